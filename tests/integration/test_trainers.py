"""SuperSuit, TorchRL and RLlib. They warn of much that is their own business."""

import numpy as np
import pytest

from flexride.envs.flexbus import FlatFlexBus

pytestmark = [pytest.mark.integration, pytest.mark.filterwarnings("ignore")]


def test_supersuit_stacks_frames_and_vectorises():
    import supersuit

    flat = FlatFlexBus(request_count=6)
    stacked = supersuit.frame_stack_v2(flat, 2)
    env = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(stacked), 2)
    (seen, _), rng = env.reset(seed=3), np.random.default_rng(0)
    assert seen.shape == (10, 2 * flat.observation_space("bus_0").shape[0])
    ends = 0
    while ends < 4:
        masks = seen[:, -16:]
        seen, _, ended, _, infos = env.step((masks * rng.random(masks.shape)).argmax(1))
        assert masks.any(axis=1).all()
        assert not any(info["illegal_action"] for info in infos)
        assert {*ended.reshape(2, 5).sum(1)} <= {0, 5}
        ends += ended.sum() // 5


def test_torchrl_accepts_the_specs_and_samples_only_legal_actions():
    from torchrl.envs import check_env_specs

    from flexride.agents.adapters.torchrl import fleet_env

    check_env_specs(env := fleet_env())
    steps = env.rollout(10_000)
    assert steps["next", "done"][-1]
    assert steps["bus", "action_mask"].gather(-1, steps["bus", "action"][..., None]).all()
    assert not steps["next", "bus", "info", "illegal_action"].any()
    assert steps["next", "bus", "reward"].sum().item() == pytest.approx(-env.plan().objective)


def test_rllib_trains_one_network_that_never_breaks_a_mask(cluster):
    import ray

    from flexride.agents.adapters.rllib import POLICY, ppo_config

    config = ppo_config(request_count=8).env_runners(num_env_runners=1).debugging(seed=0)
    algorithm = config.training(train_batch_size_per_learner=200, num_epochs=2).build_algo()
    try:
        before = algorithm.get_module(POLICY).get_state()["pi.net.mlp.0.weight"].copy()
        result = algorithm.train()
        after = algorithm.get_module(POLICY).get_state()["pi.net.mlp.0.weight"]
        (episodes,) = algorithm.env_runner_group.foreach_env_runner(
            lambda runner: runner.sample(num_episodes=3), local_env_runner=False
        )
    finally:
        algorithm.stop()
        ray.shutdown()
    assert list(result["env_runners"]["module_episode_returns_mean"]) == [POLICY]
    assert np.isfinite(after).all()
    assert (before != after).any()
    infos = [
        i for each in episodes for bus in each.agent_episodes.values() for i in bus.get_infos()
    ]
    assert len(infos) > 100
    assert not any(info["illegal_action"] for info in infos)
