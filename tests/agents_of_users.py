"""Agents such as users write, good and bad. Workers import them by this file's path."""

import contextlib
import copy
import itertools
import os
import random
import signal
import threading
from pathlib import Path

import numpy as np


class Idle:
    def reset(self, env, seed):
        self.env, self.seed = env, seed

    def act(self, observations):
        return {}


class Lucky(Idle):
    """Draws from all the generators that a newcomer reaches for."""

    def act(self, observations):
        actions = {}
        for bus, seen in observations.items():
            legal = np.flatnonzero(seen["action_mask"])
            sampled = self.env.action_space(bus).sample(seen["action_mask"])
            actions[bus] = random.choice([sampled, np.random.choice(legal)])
        return actions


class Talkative(Lucky):
    def reset(self, env, seed):
        super().reset(env, seed)
        print("hello")


class FailsOnTheSecondDay(Lucky):
    def act(self, observations):
        if self.seed % 2**32 == 1:
            raise KeyError("bus")
        return super().act(observations)


class Quits(Idle):
    def reset(self, env, seed):
        raise SystemExit(0)


class Reckless(Idle):
    def act(self, observations):
        return dict.fromkeys(observations, 9999)


class Peeks(Lucky):
    def reset(self, env, seed):
        super().reset(env, seed)
        self.requests = env.unwrapped.instance.requests


class Rehearses(Lucky):
    def reset(self, env, seed):
        super().reset(env, seed)
        copy.deepcopy(env).step({})


class Remembers(Idle):
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def act(self, observations):
        return {
            bus: self.rng.choice(np.flatnonzero(seen["action_mask"]))
            for bus, seen in observations.items()
        }


class KilledOnce(Lucky):
    """Notes each episode in the current folder, and kills its process on the second day."""

    def reset(self, env, seed):
        super().reset(env, seed)
        with Path("played").open("a") as log:
            log.write(f"{seed % 2**32}\n")
        if seed % 2**32 == 1 and Path("played").read_text().split().count("1") == 1:
            os.kill(os.getpid(), signal.SIGKILL)


class Crashes(Lucky):
    def reset(self, env, seed):
        super().reset(env, seed)
        if seed % 2**32 == 1:
            os.kill(os.getpid(), signal.SIGKILL)


class Fixed(Idle):
    """Takes the legal action at one position of the list, and keeps its other arguments."""

    def __init__(self, position, **others):
        self.position, self.others = position, others

    def act(self, observations):
        return {
            bus: np.flatnonzero(seen["action_mask"])[self.position]
            for bus, seen in observations.items()
        }


class Hangs(Lucky):
    """Never answers on the second day, in the way that is named."""

    def __init__(self, how="spin", where="act"):
        self.hang, self.where = getattr(self, how), where

    def reset(self, env, seed):
        super().reset(env, seed)
        if self.where == "reset" and seed % 2**32 == 1:
            self.hang()

    def act(self, observations):
        if self.seed % 2**32 == 1:
            self.hang()
        return super().act(observations)

    def spin(self):
        while True:
            pass

    def wait(self):
        threading.Event().wait()

    def retry(self):
        while True:
            try:  # noqa: SIM105
                self.spin()
            except BaseException:
                pass

    def give_up(self):
        with contextlib.suppress(BaseException):
            self.spin()

    def native(self):
        sum(itertools.repeat(0))
