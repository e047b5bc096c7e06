"""Stored episodes are filed under a hash of this file, so it must never change."""


class LastLegal:
    def reset(self, env, seed):
        pass

    def act(self, observations):
        return {name: seen["action_mask"].nonzero()[0][-1] for name, seen in observations.items()}
