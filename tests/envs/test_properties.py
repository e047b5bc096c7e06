"""What holds for every day and every sequence of actions."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flexride
from flexride.agents.vdn.network import shape_for
from flexride.core.flexbus.state import ABOARD, WAITING
from flexride.core.requests import Request, write_requests
from flexride.envs.flexbus import FlexBusEnv, plan_to_actions
from flexride.problems.agent_loading import make_agent
from flexride.problems.flexbus.config import FlexBusConfig
from tests.support import (
    BRIEF,
    days,
    env_of,
    play_actions,
    play_agent,
    play_randomly,
    random_legal,
    street,
    visits_of,
)

seeds = st.integers(0, 1000)


@given(days(), seeds, st.booleans())
def test_any_actions_end_in_a_valid_plan_and_rewards_sum_to_minus_its_objective(
    tmp_path, day, seed, masked
):
    env, rng, total = env_of(tmp_path, day), np.random.default_rng(seed), 0.0
    seen, _ = env.reset()
    while env.agents:
        actions = random_legal(seen, rng)
        if not masked:
            actions["bus_0"] = int(rng.integers(-1, env.action_space("bus_0").n + 1))
        allowed = actions["bus_0"] in np.flatnonzero(seen["bus_0"]["action_mask"])
        seen, rewards, _, _, infos = env.step(actions)
        total += sum(rewards.values())
        assert infos["bus_0"]["illegal_action"] != allowed
        assert all(view["action_mask"].any() for view in seen.values())
    figures = flexride.check("flexbus", tmp_path / "trips.csv", env.plan(), **day[1])
    assert total == pytest.approx(-figures["objective"], abs=1e-6)


def enumerated_mask(env, bus):
    """Appendix A by brute force, on the instance's own requests and rules."""
    instance, situation, slots = env.instance, env._simulator.situation(), env.slots
    minutes, rules, now = instance.minutes, instance.rules, situation.now
    here, closes = instance.stops[situation.buses[bus]["stop"]], instance.closes + 1e-9
    if situation.buses[bus]["free_at"] > now:
        return {0}

    def deliverable(riders, node, time):
        for request, picked_at in riders:
            node, time = request.destination, time + minutes(node, request.destination)
            if time - picked_at > rules.ride_factor * minutes(request.origin, node) + 1e-9:
                return False
        return any(time + minutes(node, depot) <= closes for depot in instance.depots)

    in_view = [(int(r["slot"]), instance.requests[r["number"]], r) for r in situation.requests]
    aboard = {
        slot: (request, record["picked_at"])
        for slot, request, record in in_view
        if record["status"] == ABOARD and record["bus"] == bus
    }
    free_seats = rules.capacity - sum(request.passengers for request, _ in aboard.values())
    legal = {
        2 + 2 * order[0]
        for order in itertools.permutations(aboard)
        if order and deliverable([aboard[slot] for slot in order], here, now)
    }
    for slot, request, record in in_view:
        time = max(now + minutes(here, request.origin), request.earliest)
        wanted = record["status"] == WAITING and (
            request.reserved or time <= request.latest + 20 + 1e-9
        )
        if wanted and slot >= 0 and request.passengers <= free_seats:
            orders = itertools.permutations([*aboard.values(), (request, time)])
            if any(deliverable(order, request.origin, time) for order in orders):
                legal.add(1 + 2 * slot)
    if not aboard:
        arrivals = [now + minutes(here, depot) for depot in instance.depots]
        if here in instance.depots or min(arrivals) < closes - 2e-9:
            legal.add(0)
        for number, depot in enumerate(instance.depots):
            if depot != here and arrivals[number] <= closes:
                legal.add(1 + 2 * slots + number)
    return legal


def assert_masks_match_enumeration(env, seed):
    for seen in play_randomly(env, seed):
        for bus, view in enumerate(seen.values()):
            assert set(np.flatnonzero(view["action_mask"])) == enumerated_mask(env, bus)


@given(days(), seeds)
def test_masks_agree_with_enumeration(tmp_path, day, seed):
    assert_masks_match_enumeration(env_of(tmp_path, day), seed)


@pytest.mark.parametrize("seed", range(12))
def test_masks_agree_with_enumeration_in_a_crowded_bus(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ends = zip(rng.choice(["10", "16", "17"], 20), rng.integers(1, 25, 20).astype(str), strict=True)
    trips = [Request(str(n), str(a), str(b), 420, 500) for n, (a, b) in enumerate(ends)]
    settings = {"vehicles": 1, "capacity": 6, "ride_factor": 4, "depot": "10", "reveal": "start"}
    assert_masks_match_enumeration(env_of(tmp_path, (trips, settings)), seed)


@pytest.mark.parametrize("agent", ["random", "insertion", "vdn"])
def test_a_bus_with_thirty_riders_is_driven_without_trying_every_order(tmp_path, agent):
    places = np.random.default_rng(0).uniform(0.1, 0.25, (40, 2)) + np.array([35, -85])
    trips = [
        Request(str(n), "35.0,-85.0", f"{lat},{lon}", 430 + n // 4, 460, reserved=True)
        for n, (lat, lon) in enumerate(places.tolist())
    ]
    settings = {"depot": "35,-85", "vehicles": 1, "capacity": 30, "closes": 900, "ride_factor": 5}
    env = env_of(tmp_path, (trips, settings), slots="all")
    played = play_agent(env, make_agent(agent, FlexBusConfig(vdn={"steps": 10})))
    changes = [1 if kind == "pickup" else -1 for kind, *_ in visits_of(played.plan)["0"]]
    assert agent == "random" or (max(np.cumsum(changes)), played.illegal_actions) == (30, 0)


@pytest.mark.parametrize("seed", range(30))
def test_a_bus_too_full_for_the_exact_search_can_still_drop_everyone_off(tmp_path, seed):
    rng = np.random.default_rng(seed)
    trips = [
        Request(str(n), *map(str, (rng.choice([10, 16]), rng.integers(1, 25))), 420, 500)
        for n in range(40)
    ]
    settings = {
        "depot": "10",
        "vehicles": 1,
        "capacity": 20,
        "ride_factor": 6,
        "slots": "all",
        "closes": 560,
    }
    env, fullest = env_of(tmp_path, (trips, settings)), 0
    seen, _ = env.reset()
    while env.agents:
        legal = np.flatnonzero(seen["bus_0"]["action_mask"])
        pickups = legal[(legal % 2 == 1) & (legal < 80)]
        seen, *_ = env.step(
            {"bus_0": rng.choice(pickups if len(pickups) and fullest < 12 else legal)}
        )
        fullest = max(fullest, seen["bus_0"]["observation"][1])
    assert env.plan().metrics["served"] >= fullest > 10


@given(days(), st.sampled_from(["insertion", "vnd", "anneal"]))
def test_an_expert_plan_replayed_costs_what_the_expert_said(tmp_path, day, solver):
    settings = day[1] | {"reveal": "start", "slots": "all"}
    env = env_of(tmp_path, (day[0], settings))
    plan = flexride.solve("flexbus", tmp_path / "trips.csv", solver=solver, **BRIEF, **settings)
    env.reset()
    assert play_actions(env, plan_to_actions(env, plan)) == pytest.approx(-plan.objective, abs=1e-5)
    assert visits_of(env.plan()) == visits_of(plan)


@given(days(), seeds)
def test_the_plan_of_any_episode_can_be_replayed(tmp_path, day, seed):
    env = env_of(tmp_path, day, slots="all")
    list(play_randomly(env, seed))
    plan = env.plan()
    env.reset()
    assert play_actions(env, plan_to_actions(env, plan)) == pytest.approx(-plan.objective, abs=1e-6)
    assert visits_of(env.plan()) == visits_of(plan)


def test_a_plan_that_lingers_between_steps_keeps_its_times(tmp_path):
    settings = street(tmp_path, Request("1", "B", "C", 420, 440))
    plan = flexride.solve("flexbus", **settings)
    for stop in plan.routes[0].stops:
        stop.time += 1.25
    env = FlexBusEnv(**settings)
    env.reset()
    play_actions(env, plan_to_actions(env, plan))
    assert visits_of(env.plan()) == {"0": [("pickup", "1", 425.25), ("dropoff", "1", 429.25)]}


def test_a_plan_that_needs_foresight_is_not_replayed_without_it(tmp_path):
    settings = street(tmp_path, Request("1", "B", "C", 424, 425))  # gone by the next period
    plan = flexride.solve("flexbus", **settings)
    with pytest.raises(flexride.BrokenPlanError, match="cannot be driven"):
        plan_to_actions(FlexBusEnv(**settings | {"reveal": "period"}), plan)


def history(env, name, until):
    """All that an agent sees and does before the time `until`."""
    agent = make_agent(name, FlexBusConfig(**BRIEF))
    (seen, infos), steps = env.reset(), []
    agent.reset(env, 0)
    while env.agents and infos["bus_0"]["time"] < until:
        actions = agent.act(seen)
        views = [
            (view["observation"].tolist(), view["action_mask"].tolist()) for view in seen.values()
        ]
        steps.append((views, env.state().tolist(), infos, actions))
        seen, _, _, _, infos = env.step(actions)
    return steps


def assert_no_foresight(tmp_path, day, name, secrets, **view):
    requests, settings = day
    settings = settings | {"opens": 420, "closes": 560} | view
    first, second = (env_of(tmp_path, ([*requests, secret], settings)) for secret in secrets)
    until = min(first.instance.revealed_at(secret, settings["reveal"]) for secret in secrets)
    assert history(first, name, until) == history(second, name, until)


SECRET = Request("secret", "7", "13", 455, 460)


@given(
    days(),
    st.sampled_from(["random", "urgent", "insertion", "vnd", "replan"]),
    st.sampled_from(["period", "submit"]),
    st.integers(421, 490),
    st.integers(421, 490),
    st.sampled_from(["urgency", "features", "shortlist"]),
)
def test_a_request_that_is_not_yet_revealed_changes_nothing(
    tmp_path, day, name, reveal, one, other, observation
):
    secrets = (
        replace(SECRET, earliest=one, latest=one),
        Request("secret", "2", "9", other, other + 9, 2),
    )
    view = {"slots": "all"} if name in ("insertion", "vnd", "replan") else {}
    view["observation"] = "urgency" if name == "urgent" else observation
    assert_no_foresight(tmp_path, day, name, secrets, reveal=reveal, **view)


def test_nor_does_it_change_what_vdn_decides(tmp_path):
    env = FlexBusEnv(demand="dynamic", request_count=40)
    env.reset(seed=0)
    day = [r for r in env.instance.requests if r.earliest < 490], {"vehicles": 2, "slots": "all"}
    secrets = SECRET, Request("secret", "2", "9", 470, 480, 3)
    assert_no_foresight(tmp_path, day, "vdn", secrets, reveal="submit")


def test_nor_do_its_stops_on_a_large_network(tmp_path):
    links = "".join(f"{n},{n + 1},1\n{n + 1},{n},1\n" for n in range(1, 300))
    (tmp_path / "links.csv").write_text(f"from,to,minutes\n{links}")
    settings = {"requests": tmp_path / "trips.csv", "network": tmp_path / "links.csv", "depot": 1}
    shapes = []
    for end in ("5", "300"):
        write_requests(
            settings["requests"],
            [Request("1", "2", "9", 420, 430), replace(SECRET, destination=end)],
        )
        env = FlexBusEnv(**settings)
        env.reset()
        shapes.append(shape_for(env.situation(), hidden=8))
    assert shapes[0] == shapes[1]
