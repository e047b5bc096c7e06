"""Files that a release has stored must open in every later one. The samples are never rewritten."""

import json
import shutil

import pytest
import torch

import flexride
from flexride.agents.checkpoints import read_checkpoint
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.shortlist_actions import choice_mask
from flexride.problems.agent_loading import make_agent
from flexride.problems.booking.config import BookingConfig
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.flexbus.config import FlexBusConfig
from tests.support import SAMPLES, events_of

RUN = SAMPLES / "run-format-1"
DAY = {"requests": RUN / "requests.csv", "vehicles": 2, "reveal": "start"}


def stored(name):
    return json.loads((RUN / "metrics.json").read_text())["comparison"][name]


def test_a_plan_of_format_1_opens_whole(tmp_path):
    path = SAMPLES / "plan-format-1.json"
    plan = flexride.read_plan(path)
    figures = flexride.check("flexbus", SAMPLES / "trips.csv", plan, depot=[1, 10], vehicles=2)
    assert {key: figures[key] for key in plan.metrics} == pytest.approx(plan.metrics)
    plan.write(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(path.read_text())


def test_a_dial_a_ride_plan_of_format_1_checks_and_starts_a_search():
    path, trips = SAMPLES / "darp-plan-format-1.json", SAMPLES / "trips.csv"
    plan = flexride.read_plan(path)
    assert flexride.check("darp", trips, plan, vehicles=2) == pytest.approx(plan.metrics)
    again = flexride.solve("darp", trips, vehicles=2, start=path, solver="insertion")
    assert again.objective == pytest.approx(plan.objective)


def test_a_checkpoint_of_format_1_drives_as_it_did():
    plan = flexride.run("flexbus", agent=RUN, **DAY)
    assert plan.objective == pytest.approx(stored("vdn, final network")["objective"])


def test_a_run_of_format_1_trains_on(tmp_path):
    run = shutil.copytree(RUN, tmp_path / "run")
    record = json.loads((run / "run.json").read_text())
    record["config"]["vdn"]["steps"] += 20
    (run / "run.json").write_text(json.dumps(record))
    (run / "metrics.json").unlink()
    checkpoint = read_checkpoint(flexride.resume(run) / "checkpoint.safetensors")
    assert checkpoint.notes["step"] == 420
    assert min(event.step for event in events_of(run).Scalars("return/best")) > 400
    assert checkpoint.notes["best"][0] <= stored("vdn, best episode")["objective"] + 1e-6


def test_a_run_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text('{"format": 2}')
    with pytest.raises(flexride.InputError, match="has format 2"):
        flexride.resume(tmp_path)


def test_a_booking_plan_of_format_1_opens_whole(tmp_path):
    path, trips = (
        SAMPLES / "booking-plan-format-1.json",
        SAMPLES / "booking-run-format-1/requests.csv",
    )
    plan = flexride.read_plan(path)
    assert flexride.check("booking", trips, plan, day=2, depot="0,0") == pytest.approx(plan.metrics)
    plan.write(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(path.read_text())


@pytest.mark.parametrize(
    ("name", "score", "steps"),
    [
        ("booking", -0.484496, 20),
        ("booking-sb3-dqn", 0.035483, 120),
        ("booking-ppo", -0.513171, 20),
    ],
)
def test_a_booking_run_of_format_1_scores_as_it_did_and_trains_on(tmp_path, name, score, steps):
    run = shutil.copytree(SAMPLES / f"{name}-run-format-1", tmp_path / "run")
    scorer = make_agent(run, BookingConfig()).scorer
    assert scorer(torch.linspace(0, 1, 29)).item() == pytest.approx(score, abs=1e-5)
    plan = flexride.run(
        "booking", run / "requests.csv", day=2, depot="0,0", agent=run, iterations=9
    )
    assert plan.metrics["served"] == 5
    record = json.loads((run / "run.json").read_text())
    record["config"]["dqn"]["episodes"], record["config"]["sb3"]["steps"] = 4, steps
    (run / "run.json").write_text(json.dumps(record))
    (run / "metrics.json").unlink()
    assert read_checkpoint(flexride.resume(run) / "checkpoint.safetensors").notes["step"] == steps


def test_a_journal_of_format_1_opens_whole_and_takes_more(tmp_path):
    path = shutil.copy(SAMPLES / "format-1.journal", tmp_path)
    with flexride.BookingDesk(path, "cheapest") as desk:
        assert desk.bookings == {"007": (585, 615), "Zoë": (832, 862)}
        assert desk.plan().metrics["served"] == 2
        with pytest.raises(flexride.RefusedError, match="more seats"):
            desk.offer("seven", (35.03, -85.14), (35.05, -85.27), "11:00", passengers=7)
        desk.confirm(desk.offer("gone", (35.03, -85.14), (35.05, -85.27), "11:00"))
        assert len(desk.bookings) == 3


def test_a_plan_of_format_1_with_moves_opens_whole(tmp_path):
    path = SAMPLES / "moves-plan-format-1.json"
    plan = flexride.read_plan(path)
    figures = flexride.check("flexbus", SAMPLES / "trips.csv", plan, depot=[1, 10], vehicles=2)
    assert figures == pytest.approx(plan.metrics)
    plan.write(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(path.read_text())


def test_a_general_run_of_format_1_values_what_it_sees_as_it_did_and_trains_on(tmp_path):
    run = shutil.copytree(SAMPLES / "general-run-format-1", tmp_path / "run")
    seen, _ = FlexBusEnv(**DAY, depot=10, observation="shortlist").reset()
    rows = seen["bus_0"]["observation"][None]
    values = make_agent(run, FlexBusConfig())._network(
        torch.tensor(rows), torch.tensor(choice_mask(rows))
    )
    assert values[0, 2:5].tolist() == pytest.approx([0.02427, 0.02659, 0.02391], abs=1e-4)
    assert read_checkpoint(flexride.resume(run) / "checkpoint.safetensors").notes["round"] == 2


def test_the_runs_of_format_1_of_planners_keep_what_they_learnt_and_train_on(tmp_path):
    runs = [SAMPLES / f"{name}-run-format-1" for name in ("search", "prices")]
    search, tuned = (make_agent(run, FlexBusConfig(demand="dynamic")) for run in runs)
    assert search.weights.leg[1, :3] == pytest.approx([0.0956096, -0.1193781, 0.0425646])
    assert (search.prices.rejection, tuned.prices.rejection) == pytest.approx((1.3, 1.8753849))
    for run in runs:
        resumed = flexride.resume(shutil.copytree(run, tmp_path / run.name))
        assert json.loads((resumed / "metrics.json").read_text())["rounds"] == 2


def test_a_dispatch_plan_of_format_1_opens_whole(tmp_path):
    path, run = SAMPLES / "dispatch-plan-format-1.json", SAMPLES / "dispatch-run-format-1"
    plan = flexride.read_plan(path)
    figures = flexride.check("dispatch", run / "days", plan, fleet=run / "fleet.csv")
    assert figures | {"fallbacks": 0} == pytest.approx(plan.metrics)
    plan.write(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(path.read_text())


def test_a_dispatch_run_of_format_1_chooses_as_it_did_and_trains_on(tmp_path):
    run = shutil.copytree(SAMPLES / "dispatch-run-format-1", tmp_path / "run")
    logits = make_agent(run, DispatchConfig()).policy(torch.linspace(0, 9, 24).view(1, 2, 12))
    assert logits[0, :3].tolist() == pytest.approx([3.9474, -0.6410, -0.0878], abs=1e-4)
    record = json.loads((run / "run.json").read_text())
    record["config"]["policy"]["rounds"] = 2
    (run / "run.json").write_text(json.dumps(record))
    (run / "metrics.json").unlink()
    assert read_checkpoint(flexride.resume(run) / "checkpoint.safetensors").notes["step"] == 36


def test_a_run_of_format_1_with_digests_and_days_under_way_trains_on(tmp_path):
    run = shutil.copytree(SAMPLES / "stopped-dispatch-run-format-1", tmp_path / "run")
    before = read_checkpoint(run / "checkpoint.safetensors")
    after = read_checkpoint(flexride.resume(run) / "checkpoint.safetensors")
    assert after.notes["run_folder"]["after"] == {"rounds": 2}
    begun, continued = (each.groups["actions"]["0"].tolist() for each in (before, after))
    assert (len(continued), continued[:4]) == (8, begun)


def test_a_shifts_plan_of_format_1_opens_whole(tmp_path):
    path, run = SAMPLES / "shifts-plan-format-1.json", SAMPLES / "shifts-run-format-1"
    plan = flexride.read_plan(path)
    figures = flexride.check("shifts", run / "requests.csv", plan, day="wed", depot="0,0")
    assert figures == pytest.approx(plan.metrics)
    plan.write(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(path.read_text())


def test_a_shifts_run_of_format_1_scores_as_it_did_and_trains_on(tmp_path):
    run = shutil.copytree(SAMPLES / "shifts-run-format-1", tmp_path / "run")
    before = json.loads((run / "metrics.json").read_text())["comparison"]
    (run / "metrics.json").unlink()
    after = json.loads((flexride.resume(run) / "metrics.json").read_text())["comparison"]
    assert after == {name: pytest.approx(figures) for name, figures in before.items()}

    checkpoint = read_checkpoint(run / "checkpoint.safetensors")
    tuning = json.loads((run / "tuning.json").read_text())
    for trial in tuning["results"].values():
        trial["gnn"]["epochs"] = 3
    (run / "tuning.json").write_text(json.dumps(tuning))
    (run / "metrics.json").unlink()
    losses = read_checkpoint(flexride.resume(run) / "checkpoint.safetensors").notes["losses"]
    assert losses[:-1] == checkpoint.notes["losses"]


@pytest.mark.parametrize("name", ["plan", "rolling-plan"])
def test_a_first_mile_plan_of_format_1_opens_whole(tmp_path, name):
    folder = SAMPLES / "first-mile"
    plan = flexride.read_plan(path := folder / f"{name}-format-1.json")
    tables = {
        "fleet": folder / "fleet.csv",
        "traffic": folder / "traffic.csv" if plan.reveal else None,
    }
    figures = flexride.check("first-mile", folder / "requests.csv", plan, **tables)
    assert figures == pytest.approx({key: plan.metrics[key] for key in figures})
    plan.write(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text()) == json.loads(path.read_text())


def test_a_scenario_of_format_1_gives_the_days_that_it_gave():
    env = FlexBusEnv(scenario=SAMPLES / "scenario-format-1.json")
    env.reset(seed=0)
    first, *_, last = env.instance.requests
    assert (first.origin, first.destination, last.origin, last.destination) == tuple("BEDC")
    assert env.instance.fingerprint().startswith("b4b78ec7353141f6")
