import pytest
from hypothesis import given
from hypothesis import strategies as st

import flexride
from flexride.agents.flexbus.planner import PlanningMethod, RollingPlanner, insertion
from flexride.core.requests import Request
from flexride.problems.agent_loading import make_agent
from flexride.problems.flexbus.config import FlexBusConfig
from tests.support import BRIEF, days, env_of, play_agent, street, visits_of


@given(days(), st.sampled_from(["insertion", "vnd", "anneal", "replan", "ga", "vns"]))
def test_planners_make_no_illegal_move(tmp_path, day, name):
    agent = make_agent(name, FlexBusConfig(**BRIEF))
    assert play_agent(env_of(tmp_path, day, slots="all"), agent).illegal_actions == 0


@pytest.mark.parametrize("agent", ["insertion", "vnd", "vdn", "replan"])
@pytest.mark.parametrize("reveal", ["period", "submit", "start"])
def test_planners_serve_every_reservation(agent, reveal):
    settings = {
        "demand": "dynamic",
        "reveal": reveal,
        "vehicles": 3,
        "replan_iterations": 100,
        "vdn": {"steps": 30, "polish": False},
    }
    assert flexride.run("flexbus", agent=agent, **settings).metrics["missed_reservations"] == 0


def test_the_solver_runs_once_a_period_on_what_is_known_then(tmp_path):
    requests = [
        Request("booked", "B", "A", 440, 445, reserved=True),
        Request("call", "B", "A", 425, 430, 3),
        Request("tomorrow's problem", "B", "A", 500, 505, reserved=True),
    ]
    asked = []

    def solver(routes, seed, budget):
        asked.append((routes.situation.now, routes.situation.requests["earliest"].tolist()))
        return insertion(routes, seed, budget)

    settings = street(tmp_path, *requests, reveal="submit")
    plan = flexride.run(
        "flexbus", agent=RollingPlanner(PlanningMethod(solver), lookahead=30), **settings
    )
    assert asked[:2] == [(420, [440]), (450, [500])]
    assert visits_of(plan)["0"][0] == ("pickup", "call", 429)


def test_a_call_joins_a_bus_that_was_holding_for_a_reservation(tmp_path):
    requests = (
        Request("booked", "B", "D", 435, 440, reserved=True),
        Request("call", "A", "D", 429, 435),
    )
    plan = flexride.run(
        "flexbus", agent="insertion", **street(tmp_path, *requests, reveal="submit")
    )
    assert visits_of(plan)["0"][:2] == [("pickup", "call", 429), ("pickup", "booked", 435)]


def test_a_bus_leaves_in_time_for_a_reservation_far_beyond_the_lookahead(tmp_path):
    settings = street(
        tmp_path, Request("1", "B", "B", 600, 605, reserved=True), opens="6:00", closes="12:00"
    )
    settings["network"].write_text("from,to,minutes\nA,B,100\nB,A,100\n")
    assert visits_of(flexride.run("flexbus", **settings))["0"][0] == ("pickup", "1", 600)


def test_replan_moves_a_planned_request_to_make_room_for_a_call(tmp_path):
    """The first bus should take the call on its way, and leave the reservation to the second."""
    requests = (
        Request("rider", "A", "C", 420, 420, reserved=True),
        Request("booked", "B", "A", 432, 433, reserved=True),
        Request("call", "C", "E", 427, 428, 9),
    )
    settings = street(tmp_path, *requests, reveal="submit", vehicles=2)
    inserted, replanned = (
        flexride.run("flexbus", agent=agent, **settings) for agent in ("insertion", "replan")
    )
    assert replanned.metrics["alat"] == 0 < inserted.metrics["alat"]
    assert replanned.objective == pytest.approx(0.8 * 10 * 2.4)
