"""`vdn-search`: its value, what that learns from, and its runs."""

import numba
import numpy as np
import pytest
import torch

import flexride
from flexride import InputError
from flexride.agents.checkpoints import read_checkpoint
from flexride.agents.flexbus.services import make_service
from flexride.agents.flexbus.tuned_planner import SearchSettings
from flexride.agents.tensors import on_device, weights_of
from flexride.agents.vdn_search.agent import VdnSearchAgent, value_weights
from flexride.agents.vdn_search.experience import RecordingAgent, joined
from flexride.agents.vdn_search.network import RouteValueNetwork
from flexride.agents.vdn_search.settings import ValueTrainingSettings
from flexride.agents.vdn_search.trainer import VdnSearchTrainer
from flexride.core.requests import Request
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.heuristics.flexbus.anticipation import features
from flexride.heuristics.flexbus.anticipation.features import FEATURES
from flexride.heuristics.flexbus.anticipation.prices import PlanningPrices
from flexride.heuristics.flexbus.anticipation.route_value import make_route_value, value_of
from flexride.problems.flexbus.anticipation import SHIPPED_VALUE
from flexride.problems.presets import load_config
from tests.agents.test_anticipation import HOURS, TRUE_PRICES
from tests.envs.test_flexbus_days import days_table
from tests.experiments.test_resuming import assert_same, train_with_stops
from tests.support import BRIEF, SAMPLES, street, visits_of

TINY = {"rounds": 2, "days": 2, "iterations": 3, "updates": 2, "batch_days": 2, "buffer_days": 3}
UNTRAINED = value_weights(weights_of(RouteValueNetwork()))
SEARCH, PRICES = SearchSettings(iterations=50, samples=0), PlanningPrices(**TRUE_PRICES)


def service_of(settings):
    return make_service(FlexBusEnvSettings.of(settings), np.random.default_rng(0))


def trainer_on(device, **changes):
    settings, service = ValueTrainingSettings(**TINY | changes), service_of({"reveal": "submit"})
    return VdnSearchTrainer(settings, SEARCH, service, 0, torch.device(device))


def linear_value(**weights):
    """A value that is the weighted sum of some features, mostly of the first legs."""
    noise = np.zeros(FEATURES, np.float32)
    for name, weight in weights.items():
        noise[getattr(features, name)] = weight
    return UNTRAINED._replace(noise=noise)


def two_steps(cost, rides):
    """A day of two decisions with a route each. Feature 0 marks the first, and 1 the second."""
    return {
        "legs": np.eye(2, FEATURES, dtype=np.float16),
        "leg_routes": np.arange(2),
        "route_decisions": np.arange(2),
        "arrivals": np.zeros((0, FEATURES), np.float16),
        "arrival_steps": np.arange(0),
        "costs": np.float32(cost),
        "rides": np.float32([rides, np.inf]),
    }


def test_compiled_code_and_torch_give_a_route_the_same_value():
    network, rows = RouteValueNetwork(), torch.randn(7, FEATURES).relu()
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter)
    routes, one = torch.tensor([0] * 5 + [1] * 2), torch.zeros(2, dtype=torch.long)
    value = make_route_value(value_weights(weights_of(network)), 3.0)
    compiled = numba.njit(lambda *given: value_of(*given))
    found = compiled(value, rows[:5].numpy(), 5) + compiled(value, rows[5:].numpy(), 2)
    assert found == pytest.approx(3 * network(rows, routes, one, 1).item(), rel=1e-4)


def test_the_value_decides_whether_a_call_is_served(tmp_path):
    """To C and back costs 9.6, and rejection 10."""
    settings = street(tmp_path, Request("1", "A", "C", 430, 435), **HOURS)
    history, served = service_of(settings).history, []
    for value in linear_value(), linear_value(_IS_UNSERVED=-5), linear_value(_LOAD=100):
        agent = VdnSearchAgent(value, SEARCH, history, PRICES)
        served.append(flexride.run("flexbus", agent=agent, **settings).metrics["served"])
    assert served == [1, 0, 0]


@pytest.mark.parametrize(("moves", "picked_at"), [(True, 440), (False, 444)])
def test_the_value_moves_an_empty_bus_to_where_calls_come_from(tmp_path, moves, picked_at):
    """The call at B is made at 440. From the depot, a bus needs four minutes."""
    settings = street(tmp_path, Request("1", "B", "E", 440, 441, 3), **HOURS)
    value, search = linear_value(IS_MOVE=-5, _END_CLOSENESS=-0.1), SEARCH.replace(moves=moves)
    agent = VdnSearchAgent(value, search, service_of(settings).history, PRICES)
    plan = flexride.run("flexbus", agent=agent, **settings | {"opens": 430})
    assert visits_of(plan)["0"][0] == ("pickup", "1", picked_at)


def test_a_step_costs_what_its_call_adds_to_the_plan(tmp_path):
    """The reservation is planned at opening. The call adds a drive to C and back, in two rides."""
    booked, call = Request("1", "A", "B", 425, 430, reserved=True), Request("2", "A", "C", 470, 475)
    service = service_of(street(tmp_path, booked, call, **HOURS))
    day, objective = RecordingAgent(UNTRAINED, SEARCH, service.history, PRICES).play(service.env, 0)
    assert objective == pytest.approx(0.8 * 0.6 * (8 + 16))
    assert day["arrival_steps"].tolist() == [0]  # The decisions are at 420, 470 and 482.
    assert day["costs"] == pytest.approx([2, 0, 0], abs=1e-6)
    assert day["rides"].tolist() == [50 / 8, 12 / 8, np.inf]


def test_td_finds_the_discounted_cost_to_come_and_keeps_days_apart():
    trainer, day = trainer_on("cpu", horizon=2 / np.log(2)), two_steps([1, 2], rides=2)
    batch = on_device(joined([day, day]), torch.device("cpu"))
    for _ in range(500):
        trainer.update(batch)
    values = trainer.network(batch["legs"], batch["leg_routes"], batch["route_decisions"], 4)
    assert values.tolist() == pytest.approx([1 + 2 / 2, 2] * 2, abs=0.05)


def test_an_update_leaves_no_tensor_behind_and_never_waits_for_the_device():
    """The meta device has no values, so reading one fails, as does a tensor on the CPU."""
    trainer = trainer_on("meta")
    trainer.update(on_device(two_steps([1, 2], rides=2), torch.device("meta")))
    assert all(parameter.grad.is_meta for parameter in trainer.network.parameters())


@pytest.mark.parametrize("varied", [False, True])
def test_training_resumes_exactly(tmp_path, monkeypatch, varied):
    monkeypatch.setattr(VdnSearchTrainer, "checkpoint_interval", 1)
    settings = BRIEF | {"request_count": 5, "value": TINY | {"rounds": 3, "varied": varied}}
    whole = flexride.train("flexbus-search", out=tmp_path / "whole", **settings)
    assert (
        read_checkpoint(whole / "checkpoint.safetensors")
        .groups["network"]["leg_output.weight"]
        .any()
    )
    assert_same(
        whole, train_with_stops(monkeypatch, "flexbus-search", tmp_path / "parts", settings)
    )


@pytest.mark.parametrize("kind", ["ring", "coordinates"])
def test_a_run_on_an_operators_days_is_an_agent_and_a_model(tmp_path, kind):
    days = days_table(tmp_path, 6, kind) | BRIEF
    run = flexride.train("flexbus-search", out=tmp_path / "run", value=TINY, **days)
    results = flexride.evaluate("flexbus", [run, "vdn-search"], model=run, gap=False, **days)
    assert results["vdn-search"]["mean"]["objective"] == results[str(run)]["mean"]["objective"]
    with pytest.raises(InputError, match="trained on day 4"):
        flexride.evaluate("flexbus", ["vdn-search"], model=run, train_days=0, **days)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"reveal": "start"}, "nothing to anticipate"), ({"history": "past.csv"}, "takes no history")],
)
def test_training_that_cannot_work_leaves_no_run(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        flexride.train("flexbus-search", out=tmp_path / "run", **changes)
    assert not (tmp_path / "run" / "run.json").exists()


def test_a_model_of_another_kind_is_refused():
    with pytest.raises(InputError, match="is not a run of `flexride train flexbus-search`"):
        flexride.run("flexbus", agent="vdn-search", model=SAMPLES / "run-format-1")


def test_the_shipped_value_is_the_presets_and_improves_the_search():
    preset = load_config("flexbus-search-varied", {}).value
    assert read_checkpoint(SHIPPED_VALUE).notes["round"] == preset.rounds
    agents = {"without": "vdn-search(search.value_weight=0)", "with": "vdn-search"}
    settings = {"demand": "dynamic", "search": {"iterations": 40, "samples": 0}}
    results = flexride.evaluate("flexbus", agents, episodes=30, gap=False, **settings)
    assert results["with"]["against"]["without"]["high"] < 0


@pytest.mark.long
def test_two_minutes_of_training_improve_the_search(tmp_path):
    settings = {"demand": "dynamic", "search": {"iterations": 100, "samples": 0}}
    run = flexride.train("flexbus-search", out=tmp_path / "run", value={"rounds": 40}, **settings)
    results = flexride.evaluate(
        "flexbus", ["replan-tuned", run], episodes=100, gap=False, **settings
    )
    assert results[str(run)]["against"]["replan-tuned"]["high"] < 0
