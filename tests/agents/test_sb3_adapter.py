import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO

import flexride
from flexride.agents.adapters import FlatAgent
from flexride.agents.adapters.sb3 import FleetVecEnv


def test_the_buses_rewards_add_up_to_minus_each_days_objective():
    env, rng = FleetVecEnv(3, days=8, vehicles=2, request_count=6), np.random.default_rng(0)
    env.seed(0), env.reset()
    totals, ended = np.zeros(3), 0
    while ended < 8:
        masks = np.stack(env.env_method("action_masks"))
        assert masks.any(axis=1).all()
        _, rewards, dones, infos = env.step((masks * rng.random(masks.shape)).argmax(1))
        assert not any(info["illegal_action"] for info in infos)
        totals += rewards.reshape(3, 2).sum(1)
        for fleet in np.flatnonzero(dones[::2]):
            assert infos[2 * fleet]["episode"]["r"] == pytest.approx(totals[fleet], abs=1e-3)
            totals[fleet], ended = 0, ended + 1


@pytest.mark.integration
def test_maskable_ppo_clearly_beats_random():
    torch.set_num_threads(1)
    options = {"n_steps": 64, "batch_size": 512, "n_epochs": 4, "learning_rate": 1e-3}
    model = MaskablePPO("MlpPolicy", FleetVecEnv(16), seed=0, device="cpu", **options)
    model.learn(200_000)
    agent = FlatAgent(lambda seen, masks: model.predict(seen, None, None, True, masks)[0])
    result = flexride.evaluate("flexbus", ["random", agent], episodes=30, gap=False)["FlatAgent"]
    assert result["against"]["random"]["high"] < -30  # of about 520
    assert result["mean"]["illegal_actions"] == 0


@pytest.mark.parametrize(
    ("algorithm", "options"), [(PPO, {"n_steps": 32}), (DQN, {"buffer_size": 2000})]
)
def test_an_algorithm_without_masks_trains_and_repeats_with_its_seed(algorithm, options):
    def weights(seed, steps):
        env = FleetVecEnv(2, days=4, request_count=6)
        model = algorithm("MlpPolicy", env, seed=seed, device="cpu", **options).learn(steps)
        return model.policy.parameters_to_vector().tolist()

    assert weights(0, 600) == weights(0, 600) != weights(0, 0)
