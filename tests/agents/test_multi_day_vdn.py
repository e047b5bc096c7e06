import json

import numpy as np
import pytest
import torch

import flexride
from flexride.agents.checkpoints import read_checkpoint, write_checkpoint
from flexride.agents.multi_day_vdn.network import ChoiceNetwork
from flexride.agents.multi_day_vdn.returns import EpisodeStep, n_step_transitions, shaping_potential
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer
from flexride.agents.tensors import weights_of
from flexride.agents.vdn.mixers import make_mixer
from flexride.core.flexbus.rules import FlexBusRules
from flexride.core.flexbus.state import initial_state
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.shortlist_actions import choice_mask
from flexride.envs.flexbus.simulator import FlexBusSimulator
from flexride.problems.flexbus.agents import PRETRAINED
from flexride.problems.presets import load_config
from tests.support import events_of, instance_of

TINY = {"rounds": 2, "days": 1, "updates": 3, "expert_iterations": 5, "hidden": 8}
CPU = torch.device("cpu")


def test_a_choice_keeps_its_value_in_any_place_and_any_fleet():
    seen, _ = FlexBusEnv(observation="shortlist").reset(seed=0)
    rows, network = seen["bus_0"]["observation"], ChoiceNetwork(16)
    order = np.random.default_rng(0).permutation(len(rows) - 1)
    shuffled = rows[[0, *(1 + order)]]
    alone, fleet = rows[None], np.stack([2 * rows, shuffled])
    one, other = (network(torch.tensor(x), torch.tensor(choice_mask(x))) for x in (alone, fleet))
    assert choice_mask(rows).sum() > 5
    assert torch.allclose(one[0, order], other[1], atol=1e-4)


@pytest.mark.parametrize("mixing", ["sum", "qmix", "independent"])
def test_a_mixer_rises_with_each_bus_and_ignores_padding(mixing):
    mixer, views = make_mixer(mixing, 6), torch.randn(50, 4, 6)
    values, present = torch.randn(50, 4, requires_grad=True), torch.tensor([[1, 1, 1, 0]] * 50)
    mixed = mixer(values, views, present)
    mixed.sum().backward()
    assert (values.grad[:, :3] > 0).all()
    assert torch.allclose(
        mixed.sum(-1), mixer(values[:, :3], views[:, :3], present[:, :3]).sum(-1), atol=1e-5
    )


def test_the_credit_comes_to_the_same_whatever_the_buses_do():
    situation, totals = initial_state(instance_of({"demand": "dynamic"})), set()
    for seed in range(3):
        simulator, rng = FlexBusSimulator([situation], 32, "urgency"), np.random.default_rng(seed)
        simulator.reset()
        assert shaping_potential(simulator.batch) == 0
        while not simulator.done:
            simulator.step(
                (simulator.batch.masks * rng.random(simulator.batch.masks.shape)).argmax(-1)
            )
        totals.add((round(shaping_potential(simulator.batch)[0], 6), simulator.objective))
    assert [len(set(column)) for column in zip(*totals, strict=True)] == [1, 3]


def test_a_transition_sums_rewards_with_a_discount_by_the_minute():
    view, places = np.ones((1, 3, 6), np.float16), np.zeros(1, np.int64)
    steps = [EpisodeStep(view, places, time, reward) for time, reward in ((0, 8), (1, 4), (3, 16))]
    found = [(each["reward"], each["discount"]) for each in n_step_transitions(steps, 2, 0.5)]
    assert found == [(8 + 2, 0.125), (4 + 4, 0), (16, 0)]


@pytest.mark.parametrize("mixing", ["sum", "qmix", "independent"])
def test_training_that_is_resumed_ends_with_the_same_weights(tmp_path, mixing):
    whole, resumed = (
        MultiDayVdnTrainer(FlexBusRules(), MultiDayVdnSettings(**TINY, mixing=mixing), seed, CPU)
        for seed in (0, 1)
    )
    whole.step()
    halfway = weights_of(whole.learner.network)
    write_checkpoint(tmp_path / "half", whole.state_dict())
    resumed.load_state_dict(read_checkpoint(tmp_path / "half"))
    for trainer in (whole, resumed):
        trainer.step()
    one, other = (weights_of(trainer.learner.network) for trainer in (whole, resumed))
    assert all(np.array_equal(one[name], other[name]) for name in one)
    assert not np.array_equal(one["choice.weight"], halfway["choice.weight"])


def test_a_general_run_drives_another_fleet(tmp_path):
    small = {"request_count": 6, "replan_iterations": 5}
    run = flexride.train("flexbus-general", out=tmp_path / "run", general=TINY, **small)
    assert [*json.loads((run / "metrics.json").read_text())["comparison"]] == [
        "insertion",
        "replan",
        "policy",
    ]
    assert {"return/greedy", "loss/td", "expert/agreement"} <= {*events_of(run).Tags()["scalars"]}
    result = flexride.evaluate("flexbus", [run], episodes=1, gap=False, vehicles=13, depot=[1, 20])
    assert result[str(run)]["mean"]["illegal_actions"] == 0


@pytest.mark.long
def test_a_few_minutes_of_training_beat_insertion(tmp_path):
    run = flexride.train("flexbus-general", out=tmp_path / "run", general={"rounds": 30})
    comparison = json.loads((run / "metrics.json").read_text())["comparison"]
    assert comparison["policy"]["objective"] < comparison["insertion"]["objective"]


def test_the_shipped_policy_is_small_is_the_presets_and_beats_insertion():
    preset, notes = load_config("flexbus-general", {}).general, read_checkpoint(PRETRAINED).notes
    assert PRETRAINED.stat().st_size < 2e6
    assert (notes["round"], notes["hidden"]) == (preset.rounds, preset.hidden)
    results = flexride.evaluate(
        "flexbus", ["insertion", "vdn-pretrained"], demand="dynamic", episodes=12, gap=False
    )
    assert results["vdn-pretrained"]["against"]["insertion"]["high"] < 0


def test_a_large_fleet_does_not_stay_at_the_depot():
    large = {"demand": "dynamic", "request_count": 400, "vehicles": 40}
    figures = flexride.run("flexbus", agent="vdn-pretrained", **large).metrics
    assert figures["vehicles"] > 20
    assert figures["rr"] > 95
