"""Two days that agree up to a time look the same, and are played the same, up to that time."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from flexride.envs.booking import BookingEnv
from flexride.envs.booking.generator import BookingCall, BookingDaySource
from flexride.envs.booking.simulator import Candidates
from flexride.envs.dispatch import generator as dispatch_days
from flexride.problems.monitored_env import _ALLOWED
from flexride.problems.registry import problem_named
from tests.support import BRIEF

OPENS, UNTIL = 420, 450  # Both days have the same requests before `UNTIL`.
PLAYED = 5  # the day's name
SIDES = {"coordinates": 30, "small network": 4, "large network": 30}  # nodes along a square's side


class Trip(NamedTuple):
    origin: int  # one of 16 spots on the map
    destination: int
    time: float
    passengers: int = 1
    reserved: bool = False


def trips(first, last, fewest=0, reserved=False):
    spot, half_minute = st.integers(0, 15), st.integers(2 * first, 2 * last - 1)
    trip = st.builds(Trip, spot, spot, half_minute.map(lambda n: n / 2), st.integers(1, 3))
    some = trip.filter(lambda each: each.origin != each.destination)
    return st.lists(
        some.map(lambda each: each._replace(reserved=reserved)), min_size=fewest, max_size=5
    )


class Area:
    """A square with a side of about eight minutes, whose tables are written to `folder`."""

    def __init__(self, folder, kind):
        self.folder, self.side, self.roads = folder, SIDES[kind], {}
        if kind != "coordinates":
            side, lines = self.side, ["from,to,minutes"]
            for x, y in product(range(side - 1), range(side)):
                for a, b in ((x * side + y, (x + 1) * side + y), (y * side + x, y * side + x + 1)):
                    lines += [f"{a},{b},{8 / side}", f"{b},{a},{8 / side}"]
            self.roads = {"network": self._write("links.csv", lines)}

    def place(self, spot):
        x, y = (along * (self.side - 1) // 3 for along in divmod(spot, 4))
        return str(x * self.side + y) if self.roads else f"{48 + x / 800},{11 + y / 500}"

    def table(self, name, days):
        lines = ["day,id,origin,destination,time,passengers,kind"]
        for day, requests in days.items():
            for id_, trip in requests.items():
                ends = f'"{self.place(trip.origin)}","{self.place(trip.destination)}"'
                kind = "reservation" if trip.reserved else "immediate"
                lines.append(f"{day},{id_},{ends},{trip.time},{trip.passengers},{kind}")
        return self._write(name, lines)

    def _write(self, name, lines):
        (self.folder / name).write_text("\n".join(lines))
        return self.folder / name


class CallsInTableOrder(BookingDaySource):
    """Shuffled days of different sizes would not agree on their first calls."""

    def calls(self, rng, day):
        requests = sorted(self.draw(rng, day).requests, key=lambda each: each.id, reverse=True)
        return [BookingCall(each, (1 + at) / 20) for at, each in enumerate(requests)]


def labelled(prefix, requests):
    return {f"{prefix}{number}": trip for number, trip in enumerate(requests)}


def plain(value):
    """A copy that `==` compares in full."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, repr(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return plain(vars(value)) if isinstance(value, Candidates) else value


def public_state(env):
    """All that an agent may read of the environment without being reported."""
    state = {name: getattr(env, name) for name in _ALLOWED if hasattr(env, name)}
    for name, member in state.items():
        if callable(member) and name.endswith("_space"):
            state[name] = list(map(member, env.possible_agents))
        elif callable(member):
            state[name] = member()
    return state


def record(env, agent, in_time, requests=1):
    """All that is seen and done while `in_time(info)`. Rewards are multiplied by `requests`."""
    single = isinstance(env, BookingEnv)
    (seen, infos), rewards, steps = env.reset(seed=1, options={"day": str(PLAYED)}), 0, []
    agent.reset(env, 1)
    while single or env.agents:
        if not in_time(infos if single else infos[env.possible_agents[0]]):
            break
        actions = agent.act({"desk": seen} if single else seen)
        paid = np.round(requests * np.array(rewards), 6).tolist()
        step = {"seen": seen, "rewards": paid, "infos": infos, "actions": actions}
        steps.append(plain(step | public_state(env)))
        seen, rewards, _, _, infos = env.step(actions["desk"] if single else actions)
        rewards = rewards if single else list(rewards.values())
    return steps


def agent_and_config(problem, name, values):
    spec = problem_named(problem)
    agent = spec.env.agents[name](config := spec.config.of(values))
    return agent, spec.env.config_for(agent, config)


def before_the_days_part(info):
    return info["time"] < UNTIL


def play_flexbus(area, days, name, more):
    hours = {"opens": OPENS, "closes": 600, "vehicles": 2, "day": PLAYED, "depot": area.place(5)}
    past = labelled("past", [Trip(n, 15 - n, OPENS + 10 * n + 1.25) for n in range(6)])
    table = area.table("trips.csv", {PLAYED - 1: past} | days)
    values = BRIEF | area.roads | hours | more | {"requests": table}
    agent, config = agent_and_config("flexbus", name, values)
    # With `slots="all"`, which the planners ask for, the spaces have the size of the day.
    env = problem_named("flexbus").env.make(config.replace(slots=16))
    return record(env, agent, before_the_days_part)


def play_dispatch(area, days, name, more):
    fleet = {"vehicles": 4, "interval": 4, "requests": area.table("trips.csv", days)}
    depot = {"depot": area.place(5)} if more["depot"] or not area.roads else {}
    agent, config = agent_and_config("dispatch", name, area.roads | fleet | depot | more["zones"])
    env = problem_named("dispatch").env.make(config)
    # A reward is a share of the mean wait, so it is divided by the day's number of requests.
    return record(env, agent, before_the_days_part, requests=len(days[PLAYED]))


def play_booking(area, days, name, more):
    past = labelled("past", [Trip(n, 15 - n, 431.25 + 10 * n) for n in range(6)])
    days = {PLAYED - 1: past} | days
    quick = {"futures": 2, "anytime_iterations": 10, "iterations": 10, "depot": area.place(5)}
    if more["history"] == "another table":
        quick["history"], days = area.table("history.csv", days), {PLAYED: days[PLAYED]}
    quick["requests"] = area.table("trips.csv", days)
    if more["history"] == "the same table":
        quick["history"] = quick["requests"]
    quick["train_days"] = len(days) if more["trained_on"] else 1
    agent, config = agent_and_config("booking", name, area.roads | quick)
    env = BookingEnv(source=CallsInTableOrder(config))
    return record(env, agent, lambda info: info.get("request", "").startswith("known"))


PLAYERS = {"flexbus": play_flexbus, "dispatch": play_dispatch, "booking": play_booking}
VARIANTS = {
    "flexbus": {
        "reveal": ["submit", "period"],
        "observation": ["urgency", "features", "shortlist"],
    },
    "dispatch": {"depot": [True, False], "zones": [{}, {"zones": 3}]},
    "booking": {
        "history": [None, "the same table", "another table"],
        "trained_on": [True, False],
    },
}


@pytest.mark.parametrize("kind", SIDES)
@pytest.mark.parametrize("problem", PLAYERS)
@settings(max_examples=settings().max_examples // 15, phases=[Phase.generate])  # too slow to shrink
@given(st.data())
def test_days_that_agree_so_far_are_played_alike(tmp_path, monkeypatch, problem, kind, data):
    monkeypatch.setattr(dispatch_days, "_WHOLE_NETWORK", 100)
    # `milp` is stopped by the clock.
    agents = sorted(problem_named(problem).env.agents.keys() - {"milp"})
    agent = data.draw(st.sampled_from(agents), "agent")
    more = {key: data.draw(st.sampled_from(each), key) for key, each in VARIANTS[problem].items()}
    known = [Trip(0, 6, OPENS + 1), *data.draw(trips(OPENS + 1, UNTIL), "known")]
    if problem != "dispatch":  # A reservation is known from the start, however late it is.
        known += data.draw(trips(OPENS + 10, UNTIL + 60, reserved=True), "reservations")
    area, has_next_day, records = Area(tmp_path, kind), data.draw(st.booleans(), "next day"), []
    for _ in range(2):
        # A dispatch episode ends with its last request.
        hidden = data.draw(trips(UNTIL, UNTIL + 40, fewest=problem == "dispatch"), "hidden")
        days = {PLAYED: labelled("hidden", hidden) | labelled("known", known)}
        if has_next_day:
            days[PLAYED + 1] = labelled("next", data.draw(trips(OPENS, UNTIL + 40, 1), "next"))
        records.append(PLAYERS[problem](area, days, agent, more))
    assert records[0]
    for step, other in zip(*records, strict=True):
        assert [name for name in step if step[name] != other[name]] == []
