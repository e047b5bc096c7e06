"""What TensorBoard shows of runs and sweeps, read through its own plugins."""

import json

import numpy as np
import pytest
import torch
from tensorboard import context
from tensorboard.backend.event_processing.data_provider import MultiplexerDataProvider
from tensorboard.backend.event_processing.plugin_event_multiplexer import EventMultiplexer
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams.hparams_plugin import HParamsPlugin
from tensorboard.plugins.scalar.scalars_plugin import ScalarsPlugin
from werkzeug.test import Client

import flexride
from flexride.agents.checkpoints import read_checkpoint
from flexride.agents.diagnostics import Diagnostics
from flexride.envs.booking import BookingEnv
from flexride.problems.booking.training import BookingTraining
from flexride.problems.dispatch.training import RebalancingTraining
from flexride.problems.flexbus.training import GeneralPolicyTraining
from flexride.reports.runs import read_runs
from tests.booking_support import avenue
from tests.experiments.test_resuming import BOOKING, DISPATCH
from tests.support import BRIEF, events_of

GENERAL = {"request_count": 4, "replan_iterations": 5} | {
    "general": {"rounds": 2, "days": 1, "updates": 2, "expert_iterations": 2, "hidden": 4}
}
SEARCH = BRIEF | {"request_count": 6, "value": {"rounds": 2, "days": 2, "updates": 2}}
SB3 = BOOKING | {"held_out_days": 1, "sb3": {"steps": 120, "round": 60, "batch_size": 30}}
RUNS = {
    "flexbus": (BRIEF | {"request_count": 6}, "vdn, final network", "q_value"),
    "flexbus-general": (GENERAL, "policy", "q_value"),
    "flexbus-search": (SEARCH, "vdn-search", "value"),
    "booking": (BOOKING | {"held_out_days": 2}, "dqn", "q_value"),
    "booking-sb3-dqn": (SB3, "sb3-dqn", "q_value"),
    "booking-maskable-ppo": (SB3, "maskable-ppo", "entropy"),
    "dispatch": (DISPATCH | {"held_out_days": 1}, "policy", "entropy"),
}
BASELINES = {
    "flexbus": {"insertion", "vnd", "anneal"},
    "flexbus-general": {"insertion", "replan"},
    "flexbus-search": {"replan", "replan-tuned"},
    "dispatch": {"insertion", "insertion-rebalance"},
}


def board(folder):
    runs = EventMultiplexer().AddRunsFromDirectory(str(folder))
    runs.Reload()
    return TBContext(data_provider=MultiplexerDataProvider(runs, str(folder)))


def chart(folder, tag="validation/cost"):
    """Return the lines of one chart, as steps and values by TensorBoard's name for the run."""
    plugin, request = ScalarsPlugin(board(folder)), context.RequestContext()
    shown = [run for run, tags in plugin.index_impl(request, "").items() if tag in tags]
    rows = {run: plugin.scalars_impl(request, tag, run, "", "json")[0] for run in shown}
    return {run: {step: value for _, step, value in each} for run, each in rows.items()}


@pytest.mark.parametrize("preset", RUNS)
def test_the_validation_cost_shares_a_chart_with_the_baselines(tmp_path, preset):
    settings, learner, figure = RUNS[preset]
    run = flexride.train(preset, out=tmp_path / "run", **settings)
    comparison = json.loads((run / "metrics.json").read_text())["comparison"]
    lines = chart(run / "tensorboard")
    curve = lines.pop(".")
    assert len(curve) > 1
    assert curve[max(curve)] == pytest.approx(comparison[learner]["objective"])
    assert set(lines) == BASELINES.get(preset, {"naive", "cheapest"})
    for name, line in lines.items():
        assert line == dict.fromkeys([0, *curve], pytest.approx(comparison[name]["objective"]))
    assert read_runs([run])[0].baselines == {name: line[0] for name, line in lines.items()}
    assert events_of(run).Scalars("train/gradient_norm")[-1].value > 0
    assert np.isfinite(events_of(run).Scalars(f"train/{figure}")[-1].value)


@pytest.mark.parametrize(
    ("preset", "spec"),
    [
        ("booking-maskable-ppo", BookingTraining),
        ("dispatch", RebalancingTraining),
        ("flexbus-general", GeneralPolicyTraining),
    ],
)
def test_validation_does_not_change_what_is_learnt(tmp_path, monkeypatch, preset, spec):
    watched = flexride.train(preset, out=tmp_path / "watched", **RUNS[preset][0])
    monkeypatch.setattr(spec, "validation", lambda *_: None)
    alone = flexride.train(preset, out=tmp_path / "alone", **RUNS[preset][0])
    assert chart(watched) != chart(alone) == {}
    np.testing.assert_equal(
        *(read_checkpoint(run / "checkpoint.safetensors").groups for run in (watched, alone))
    )


def test_booking_plays_no_test_day_while_it_trains(tmp_path, monkeypatch):
    rows = [f"{day},{n},B,E,{570 + day},1" for day in range(5) for n in range(2)]
    table = avenue(tmp_path, *rows, header="day,id,origin,destination,time,passengers")
    played, reset = set(), BookingEnv.reset

    def noting_the_day(env, *, seed=None, options=None):
        played.add((options or {}).get("day"))
        return reset(env, seed=seed, options=options)

    monkeypatch.setattr(BookingEnv, "reset", noting_the_day)
    monkeypatch.setattr(BookingTraining, "results", lambda *_: {"comparison": {}})
    settings = BOOKING | table | {"request_count": None, "held_out_days": 2, "train_days": 3}
    flexride.train("booking", out=tmp_path / "run", **settings)
    assert played == {None, "1", "2"}


def test_the_gradient_norm_is_that_before_clipping_and_illegal_actions_have_no_value():
    weights = [torch.nn.Parameter(torch.ones(1)) for _ in range(2)]
    diagnostics, optimizer = Diagnostics(), torch.optim.SGD(weights, 0.1)
    diagnostics.watch_gradients(optimizer)
    for first, second in (3, 4), (5, 12):
        optimizer.zero_grad()
        (first * weights[0] + second * weights[1]).backward()
        torch.nn.utils.clip_grad_norm_(weights, 1)
        optimizer.step()
    values = torch.tensor([[1.0, 9], [2, 3], [7, 7]])
    diagnostics.add_q_values(values, torch.tensor([[1, 0], [1, 1], [0, 0]]))
    assert diagnostics.pop_means() == {"train/gradient_norm": (5 + 13) / 2, "train/q_value": 2}
    assert diagnostics.pop_means() == {}


def test_the_hparams_tab_has_a_row_for_each_combination_of_every_sweep_in_the_folder(tmp_path):
    small = BOOKING | {"held_out_days": 1, "threads": 1}
    flexride.sweep("booking", out=tmp_path, vary={"dqn.all_windows": [False]}, **small)
    rates = {"dqn.learning_rate": [0.001, 0.1]}
    results = flexride.sweep("booking", out=tmp_path, vary=rates, seeds=2, **small)
    pages = HParamsPlugin(board(tmp_path)).get_plugin_apps()
    experiment = Client(pages["/experiment"]).post(data="{}").json
    columns = [each["name"] for each in experiment["hparamInfos"]]
    assert sorted(columns) == ["dqn.all_windows", "dqn.learning_rate"]
    query = {"sliceSize": 9, "allowedStatuses": ["STATUS_UNKNOWN"], "aggregationType": 1}
    groups = Client(pages["/session_groups"]).post(data=json.dumps(query)).json["sessionGroups"]
    assert len(groups) == 3
    for group in (each for each in groups if each["hparams"]["dqn.all_windows"]):
        result = results[f"dqn.learning_rate={group['hparams']['dqn.learning_rate']}"]
        assert len(group["sessions"]) == 2
        assert group["metricValues"][0]["value"] == pytest.approx(result["mean"]["objective"])
