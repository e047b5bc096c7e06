"""Dispatching a day, as a user does it."""

import json

import highspy
import numpy as np
import pytest

import flexride
from flexride.core.dispatch import sites
from flexride.core.errors import InputError
from flexride.core.network import Network
from flexride.core.plan import Stop
from flexride.envs.dispatch import DispatchEnv, generator
from flexride.heuristics.colgen.master import MasterProblem
from tests.dispatch_support import SMALL, avenue

DISPATCHERS = ("insertion", "rtcg", "rtcg-paper")


def visits(plan):
    return {r.vehicle: [(s.kind, s.request, s.time) for s in r.stops[1:]] for r in plan.routes}


def waits(agents, **settings):
    results = flexride.evaluate("dispatch", agents, gap=False, **settings)
    assert all(result["mean"]["fallbacks"] == 0 for result in results.values())
    return [result["mean"]["objective"] for result in results.values()]


@pytest.mark.parametrize("agent", DISPATCHERS)
def test_a_vehicle_finishes_its_leg_and_then_takes_a_second_party_on_board(tmp_path, agent):
    day = avenue(tmp_path, "x,2,8,08:00:00,1", "y,3,5,08:00:59,2", "z,6,6,08:30,1")
    assert visits(flexride.run("dispatch", agent=agent, **day))["a"] == [
        *[("pickup", "x", 483), ("pickup", "y", 484), ("dropoff", "y", 486), ("dropoff", "x", 489)],
        *[("pickup", "z", 513), ("dropoff", "z", 513)],
    ]


def test_column_generation_sees_the_batch_where_insertion_sees_one_request(tmp_path):
    day = avenue(tmp_path, "x,4,9,08:00,4", "y,2,0,08:00,4", fleet=["a,3,4", "b,6,4"])
    assert flexride.run("dispatch", agent="insertion", **day).objective == (2 + 5) / 2
    assert flexride.run("dispatch", agent="rtcg", **day).objective == (3 + 2) / 2


def test_a_far_request_is_put_off_until_its_penalty_has_grown(tmp_path):
    """It would wait 9 minutes more, and 7 × 2^((t − 0.5) / 5) passes t + 9 at t = 6."""
    plan = flexride.run("dispatch", agent="rtcg-paper", **avenue(tmp_path, "x,9,8,08:00,1"))
    assert plan.objective == 6 + 9


@pytest.mark.parametrize("agent", [*DISPATCHERS, "rtcg-rebalance"])
def test_an_overloaded_mixed_fleet_serves_everyone(tmp_path, agent):
    requests = [f"{n},{n * 7 % 10},{n * 3 % 7},08:00,{1 + n % 6}" for n in range(90)]
    fleet = {"fleet": ["a,0,2,", "b,9,12,09:00"], "fleet_header": "id,start,capacity,earliest"}
    plan = flexride.run("dispatch", agent=agent, **avenue(tmp_path, *requests, **fleet, dwell=0.2))
    assert (plan.metrics["served"], plan.metrics["fallbacks"]) == (90, 0)


def test_a_matrix_with_short_cuts_through_stops_gives_valid_plans(tmp_path):
    nodes = range(10)
    rows = [[a, *(1 + (a * 5 + b * b * 3) % 11 for b in nodes)] for a in nodes]
    requests = [f"{n},{n * 7 % 10},{n * n % 9},{480 + n / 2},1" for n in range(80)]
    day = avenue(tmp_path, *requests, fleet=[f"{n},{n},4" for n in range(6)], ride_extra=0)
    day["network"].write_text("\n".join(",".join(map(str, row)) for row in [["", *nodes], *rows]))
    for agent in DISPATCHERS:
        assert flexride.run("dispatch", agent=agent, **day).metrics["fallbacks"] == 0


def test_a_large_network_has_travel_times_only_among_sites_and_places_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(generator, "_WHOLE_NETWORK", 9)
    monkeypatch.setattr(sites, "_SITES", 1)
    day = avenue(tmp_path, "x,2,8,08:00,1")
    assert len({*DispatchEnv(**day).source.city.places} - {"0", "2", "8"}) <= 1
    plan = flexride.run("dispatch", **day)
    plan.routes[0].stops.append(Stop(kind="move", node="5", time=600))
    plan.metrics = {}
    assert flexride.check("dispatch", plan=plan, **day)["rebalancing"] == 3
    monkeypatch.setattr(generator, "_MAX_PLACES", 2)
    with pytest.raises(InputError, match="use 3 places, over 2"):
        flexride.run("dispatch", **day)


def test_trips_with_coordinates_need_no_network(tmp_path):
    header = "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers"
    (trips := tmp_path / "trips.csv").write_text(f"{header}\nx,0.01,0,0.02,0,08:00,1")
    plan = flexride.run("dispatch", trips, depot="0,0", vehicles=1)
    assert plan.objective == pytest.approx(1 + 1.11195 * 1.3 / 40 * 60)


def commuters(folder):
    """For an hour, a trip every two minutes from 5 km north of the depot to the depot."""
    header = "id,origin_lat,origin_lon,destination_lat,destination_lon,time"
    rows = [f"{n},{48.045 + n % 3 / 1000},11,48,11,{480 + 2 * n}" for n in range(30)]
    (folder / "trips.csv").write_text("\n".join([header, *rows]))
    return {"requests": folder / "trips.csv", "depot": "48,11", "vehicles": 30, "capacity": 1}


def test_zones_that_know_only_the_depot_bring_vehicles_to_the_demand(tmp_path):
    plain, rebalanced = waits(["insertion", "insertion-rebalance"], **commuters(tmp_path))
    assert plain == pytest.approx(1 + 5.115 * 1.3 / 40 * 60, abs=0.2)
    assert rebalanced < 0.7 * plain


def test_a_vehicle_may_move_to_any_coordinates(tmp_path):
    plan = flexride.run("dispatch", agent="insertion", **(day := commuters(tmp_path)))
    plan.routes[0].stops.append(move := Stop(kind="move", node="48.01,11", time=700))
    plan.metrics = {}
    figures = flexride.check("dispatch", plan=plan, **day)
    assert figures["rebalancing"] == pytest.approx(1.11195 * 1.3 / 40 * 60)
    plan.routes[0].stops[-1] = move.model_copy(update={"node": "garage"})
    with pytest.raises(flexride.BrokenPlanError, match="moves to unknown node garage"):
        flexride.check("dispatch", plan=plan, **day)


def test_the_sites_of_a_large_network_are_densest_near_the_fleet():
    road = [(str(n), str(n + 1), 0.1) for n in range(4000)]
    network = Network.from_links([*road, *((b, a, minutes) for a, b, minutes in road)])
    near, spread = (
        np.histogram(list(map(int, sites.network_sites(network, starts))), 4, (0, 4000))[0]
        for starts in (["0"], [])
    )
    assert near[0] > 400 > near[1] > near[3] > 0
    assert spread == pytest.approx([150] * 4, abs=3)


def test_a_picture_shows_no_place_of_a_request_that_is_still_to_come(tmp_path):
    day, pictures = commuters(tmp_path), []
    known = day["requests"].read_text()
    for later in ("48.02,11.1", "47.9,10.9"):
        day["requests"].write_text(f"{known}\nlast,{later},48,11,600")
        (env := DispatchEnv("rgb_array", **day)).reset(0)
        pictures.append(env.render())
    assert np.array_equal(*pictures)


@pytest.mark.parametrize(
    ("request_row", "changes", "message"),
    [
        ("y,1,2,09:00,5", {}, "row 3: request y has 5 passengers, and the largest vehicle has 4"),
        ("y,20,2,09:00,1", {"links": ["20,0,1"]}, "row 3: node 20 cannot be reached"),
        ("y,2,20,09:00,1", {"links": ["0,20,1"]}, "row 3: node 20 cannot be left"),
        ("y,2,20,09:00,1", {"links": ["0,20,1", "20,0,99999"]}, "row 3: node 20 cannot be left"),
        ("y,2,20,09:00,1", {}, "row 3: unknown node: destination 20"),
        ("y,2,3,999:00,1", {}, "row 3: 999:00:00 is over a week after"),
        ("", {"links": ["0,20,1"], "fleet": ["a,20,4"]}, "vehicle a cannot leave node 20"),
        ("", {"fleet": ["a,20,4"]}, "fleet.csv, row 2: unknown node: start 20"),
        ("", {"fleet": ["a,0,17:00"], "fleet_header": "id,start,latest"}, "cannot keep to latest"),
        ("", {"fleet_header": "id,node,capacity"}, "row 2: has no start"),
        ("", {"vehicles": 2}, "has 1 vehicles, not 2"),
        ("", {"rtcg": {"order": "best"}}, "setting rtcg.order"),
    ],
)
def test_what_could_not_be_served_is_named_at_once(tmp_path, request_row, changes, message):
    with pytest.raises(InputError, match=message):
        flexride.run("dispatch", **avenue(tmp_path, "x,0,1,08:00,1", request_row, **changes))


@pytest.mark.parametrize("start_routes", [True, False])
def test_a_solver_that_fails_in_one_epoch_is_counted(monkeypatch, caplog, start_routes):
    calls, relax = [], MasterProblem.relax

    def failing_once(master, seconds):
        calls.append(master)
        if len(calls) == 9:
            monkeypatch.setattr(
                master._highs._highs, "getModelStatus", lambda: highspy.HighsModelStatus.kSolveError
            )
        return relax(master, seconds)

    monkeypatch.setattr(MasterProblem, "relax", failing_once)
    plan = flexride.run("dispatch", agent="rtcg", rtcg={"start_routes": start_routes}, **SMALL)
    assert (plan.metrics["served"], plan.metrics["fallbacks"]) == (120, 1)
    assert "fell back to insertion" in caplog.text
    assert "Solve error" in caplog.text


def test_with_no_time_at_all_the_routes_are_those_of_insertion():
    hurried = flexride.run("dispatch", agent="rtcg-paper", rtcg={"seconds": 1e-9}, **SMALL)
    assert hurried.routes == flexride.run("dispatch", agent="insertion", **SMALL).routes
    assert hurried.metrics["fallbacks"] > 50


def test_the_least_work_still_serves_everyone():
    least = dict.fromkeys(("rounds", "steps", "mip_columns", "nodes", "columns", "candidates"), 1)
    plan = flexride.run("dispatch", agent="rtcg", rtcg=least | {"start_routes": False}, **SMALL)
    assert (plan.metrics["served"], plan.metrics["fallbacks"]) == (120, 0)


def test_anticipation_and_rebalancing_shorten_waits_in_the_built_in_city():
    plain, rebalanced = waits(["insertion", "insertion-rebalance"], episodes=4)
    (anticipating,) = waits(["insertion"], episodes=4, anticipation=2.5)
    assert rebalanced < 0.75 * plain
    assert rebalanced < anticipating < 0.97 * plain


def test_a_folder_is_a_day_for_each_table(tmp_path):
    day = avenue(tmp_path, "x,1,2,08:00,1")
    (days := tmp_path / "days").mkdir()
    for name, origin in ("mon", 1), ("tue", 3):
        (days / f"{name}.csv").write_text(day["requests"].read_text().replace("x,1", f"x,{origin}"))
    day["requests"] = days
    result = flexride.evaluate("dispatch", ["rtcg"], **day)["rtcg"]
    assert result["suite"]["days"] == ["mon", "tue"]
    assert [row["objective"] for row in result["episodes"]] == [2, 4]
    assert flexride.run("dispatch", day="tue", **day).objective == 4
    with pytest.raises(InputError, match="choose one of its days with --day: mon, tue"):
        flexride.run("dispatch", **day)


def test_solve_sends_a_vehicle_ahead_of_requests_that_run_cannot_foresee(tmp_path):
    later = [f"{n},8,7,08:08,1" for n in range(3)]
    day = avenue(tmp_path, "x,0,0,08:00,1", *later, fleet=["a,0,4", "b,3,4", "c,3,4"], zones=2)
    assert flexride.solve("dispatch", **day).objective < flexride.run("dispatch", **day).objective
    with pytest.raises(InputError, match=r"rtcg\.seconds"):
        flexride.solve("dispatch", time_limit=5, **day)


def test_the_commands_run_check_and_refuse(call, tmp_path):
    day = avenue(tmp_path, "x,2,8,08:00,1")
    data = day["requests"], "--network", day["network"], "--fleet", day["fleet"]
    code, out, _ = call("run dispatch", *data, "--agent", "rtcg", "--out", "plan.json")
    assert (code, "mean wait" in out) == (0, True)
    _, out, _ = call("check dispatch", *data, "plan.json", "--json")
    assert json.loads(out)["objective"] == 3
    code, _, err = call("run dispatch", *data[:3])
    assert (code, err.count("\n")) == (2, 1)
    assert "--fleet" in err


def test_agents_are_checked_and_recorded():
    flexride.check_agent("dispatch", "random", **SMALL)
    arrays = flexride.demonstrations("dispatch", "insertion-rebalance", episodes=1, **SMALL)
    assert arrays["observations"].shape[1:] == (6, 6, 12)
    assert arrays["actions"].any()
