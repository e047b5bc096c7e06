"""The flexible bus on many days: tables, folders, samples, ranges and users' generators."""

import json
import pickle

import numpy as np
import polars as pl
import pytest
from pettingzoo.test import parallel_api_test

import flexride
from flexride import InputError
from flexride.core.requests import write_requests
from flexride.envs.flexbus import BatchedFlexBus, FlatFlexBus, FlexBusEnv, plan_to_actions

HEADER = "day,id,origin,destination,earliest,latest,passengers,kind"
HOURS = {"opens": "07:00", "closes": "10:00"}


def place(kind, rng):
    if kind == "coordinates":
        return f'"{35 + rng.random() / 20:.5f},{-85 + rng.random() / 20:.5f}"'
    return rng.integers(2, 25) if kind == "sioux-falls" else rng.integers(1, 150)


def days_table(folder, days, kind="sioux-falls"):
    """Write days 1 to `days`, the last first. Day d has 5 + d trips, named d-0, d-1, ..."""
    rng, rows = np.random.default_rng(0), []
    for day in range(days, 0, -1):
        for number in range(5 + day):
            start = 420 + rng.integers(0, 60)
            ends = f"{place(kind, rng)},{place(kind, rng)}"
            booked = ("immediate", "reservation")[number % 2]
            rows.append(f"{day},{day}-{number},{ends},{start},{start + 10},1,{booked}")
    (path := folder / "days.csv").write_text("\n".join([HEADER, *rows]))
    settings = {"requests": path, "time_unit": "minutes"}
    if kind == "coordinates":
        settings["depot"] = "35.02,-84.98"
    elif kind == "ring":  # over 100 nodes, so that each day has stops of its own
        links = [f"{a},{b},0.1\n{b},{a},0.1" for a in range(150) for b in [(a + 1) % 150]]
        (folder / "links.csv").write_text("\n".join(["from,to,minutes", *links]))
        settings |= {"network": folder / "links.csv", "depot": "0"}
    return settings


def days_played(env, resets=60):
    env.reset(seed=0)
    return {env.reset() and env.day for _ in range(resets)}


def judged_days(**settings):
    return flexride.evaluate("flexbus", ["random"], gap=False, **settings)["random"]["suite"][
        "days"
    ]


def first_legal_actions(masks):
    """Choose the first legal action other than waiting, or else wait."""
    return np.where(masks[..., 1:].any(-1), 1 + masks[..., 1:].argmax(-1), 0)


def step_greedily(env, seen):
    return env.step({bus: int(first_legal_actions(seen[bus]["action_mask"])) for bus in seen})


def test_days_are_split_in_the_order_of_their_names(tmp_path):
    table = days_table(tmp_path, 10)
    assert days_played(FlexBusEnv(**table)) == set("12345678")
    assert days_played(FlexBusEnv(**table, split="validation")) == {"9"}
    assert days_played(FlexBusEnv(**table, split="test")) == {"10"}
    assert judged_days(**table) == ["10"]
    assert judged_days(**table, train_days=5, validation_days=2) == ["8", "9", "10"]
    assert judged_days(**table, train_days=5, split="validation") == ["6", "7"]
    assert judged_days(**table, train_days=0) == [str(day) for day in range(1, 11)]
    assert judged_days(**table, day="3") == ["3"]
    arrays = flexride.demonstrations("flexbus", "insertion", episodes=3, **table, train_days=2)
    assert arrays["days"].tolist() == ["1", "2", "1"]
    again = FlexBusEnv(**json.loads(str(arrays["settings"])))
    seen, _ = again.reset(seed=int(arrays["seeds"][0]), options={"day": "1"})
    assert np.array_equal(seen["bus_0"]["observation"], arrays["observations"][0, 0])


def test_three_days_give_each_split_one(tmp_path):
    source = FlexBusEnv(**days_table(tmp_path, 3)).source
    assert [*map(source.names, ("train", "validation", "test"))] == [["1"], ["2"], ["3"]]


def test_a_reset_plays_the_day_that_it_is_asked_for(tmp_path):
    env = FlexBusEnv(**days_table(tmp_path, 4))
    env.reset(options={"day": 4})
    assert sorted(request.id for request in env.instance.requests) == [f"4-{n}" for n in range(9)]
    with pytest.raises(InputError, match="has no day 5; choose one of its days"):
        env.reset(options={"day": 5})
    with pytest.raises(InputError, match="only from a request table"):
        FlexBusEnv().reset(options={"day": 1})


def test_a_folder_has_a_day_for_each_table(tmp_path):
    source = FlexBusEnv(**days_table(tmp_path, 3)).source
    for name, stem in {"1": "9", "2": "10", "3": "11"}.items():
        write_requests(tmp_path / "days" / f"{stem}.csv", source.recorded_trips(name))
    folder = FlexBusEnv(requests=tmp_path / "days").source
    assert (folder.names("train"), folder.names("test")) == (["9"], ["11"])
    assert folder.trips_fingerprint("11") == source.trips_fingerprint("3")
    assert len(FlexBusEnv(requests=tmp_path / "days", day="10").instance.requests) == 7


@pytest.mark.parametrize(
    ("days", "settings", "message"),
    [
        (2, {}, "has 2 days, too few to split"),
        (4, {"train_days": 3, "validation_days": 2}, "too few for 3 training and 2 validation"),
        (4, {"train_days": 4}, "none of its 4 days is left for the split test"),
        (4, {"closes": "07:30"}, r"row \d+: earliest .* is outside the service hours"),
        (4, {"scenario": "manhattan"}, "from requests or from scenario, but not from both"),
        (4, {"vehicle_range": (5, 3)}, r"vehicle_range: input should be \[low, high\]"),
        (4, {"request_range": "5,9"}, r"request_range: input should be \[low, high\], with"),
    ],
)
def test_days_that_cannot_be_played_are_refused(tmp_path, days, settings, message):
    with pytest.raises(InputError, match=message):
        judged_days(**days_table(tmp_path, days), **settings)


def test_one_day_of_several_must_be_named_to_run_it(tmp_path):
    table = days_table(tmp_path, 4)
    for command in (flexride.run, flexride.solve):
        with pytest.raises(InputError, match="choose one of its days"):
            command("flexbus", **table)
    plan = flexride.run("flexbus", agent="insertion", **table, day="2", sample=4, seed=3)
    assert flexride.check("flexbus", plan=plan, **table, day="2", sample=4, seed=3) == plan.metrics


def test_an_agent_is_not_judged_on_its_training_days(tmp_path):
    table = days_table(tmp_path, 4)

    class Trained:
        trained_on = (FlexBusEnv(**table).source.trips_fingerprint("1"),)

        def reset(self, env, seed):
            pass

        def act(self, observations):
            return {}

    assert not flexride.evaluate("flexbus", [Trained()], gap=False, **table)["Trained"]["failures"]
    with pytest.raises(InputError, match="was trained on day 1"):
        flexride.evaluate("flexbus", [Trained()], **table, train_days=0, sample=3)


def test_all_days_share_their_hours_and_spaces(tmp_path, caplog):
    rows = ["1,a,2,3,07:10,07:20,1,immediate", "2,a,2,3,08:10,08:20,1,immediate"]
    rows += ["2,b,2,3,09:10,09:20,1,immediate"]
    (path := tmp_path / "days.csv").write_text("\n".join([HEADER, *rows]))
    env = FlexBusEnv(requests=path, slots="all")
    for day in "12":
        env.reset(options={"day": day})
        assert (env.situation().now, env.situation().closes, env.slots) == (420, 630, 2)
    assert "opens=07:00 and closes=10:30" in caplog.text


def test_each_episode_samples_its_day_afresh(tmp_path):
    table = days_table(tmp_path, 9) | {"day": "9", "sample": 5}
    env, samples = FlexBusEnv(**table, slots="all"), []
    for seed in (0, 0, 1, 2, 3):
        env.reset(seed=seed)
        samples.append(frozenset(request.id for request in env.instance.requests))
    assert env.slots == 5
    assert {len(sample) for sample in samples} == {5}
    assert samples[0] == samples[1]
    assert len(set(samples)) == 4
    assert set().union(*samples) <= {f"9-{number}" for number in range(14)}
    assert judged_days(**table) == ["9"] * 10


@pytest.mark.parametrize("observation", ["urgency", "features", "shortlist"])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("ring", {}),
        ("coordinates", {"request_range": (2, 6), "vehicle_range": (1, 3)}),
        ("sioux-falls", {"sample": 5, "vehicle_range": (1, 3)}),
    ],
)
def test_a_batch_plays_the_days_as_single_environments_do(tmp_path, observation, kind, settings):
    """Single environments that share a random generator draw the same days in the same order."""
    settings = days_table(tmp_path, 8, kind) | settings | {"observation": observation}
    batch, singles = BatchedFlexBus(3, **settings), [FlexBusEnv(**settings) for _ in range(3)]
    together, _ = batch.reset(seed=5)
    rng, days = np.random.default_rng(5), set()
    for env in singles:
        env._rng = rng
    seen = [env.reset()[0] for env in singles]
    for _ in range(150):
        for key, arrays in together.items():
            assert np.array_equal(arrays, [[bus[key] for bus in each.values()] for each in seen])
        assert batch.on_duty.sum(-1).tolist() == [env.instance.vehicles for env in singles]
        together, rewards, *_ = batch.step(first_legal_actions(together["action_mask"]))
        for at, env in enumerate(singles):
            seen[at], shares, *_ = step_greedily(env, seen[at])
            assert sum(shares.values()) == pytest.approx(rewards[at])
            if not env.agents:
                days.add(env.day)
                seen[at] = env.reset()[0]
    assert len(days) > 3
    assert days <= set("123456")
    assert pickle.loads(pickle.dumps(batch)).on_duty.tolist() == batch.on_duty.tolist()


def test_a_batch_starts_with_the_days_that_it_is_asked_for(tmp_path):
    table = days_table(tmp_path, 4)
    batch, single = BatchedFlexBus(2, **table), FlexBusEnv(**table)
    together, _ = batch.reset(options={"day": [4, 3]})
    for at, day in enumerate((4, 3)):
        alone = single.reset(options={"day": day})[0]["bus_0"]["observation"]
        assert np.array_equal(together["observation"][at, 0], alone)
    with pytest.raises(InputError, match="name one day or 2 of them, not 3"):
        batch.reset(options={"day": [1, 2, 3]})


def test_ranges_are_drawn_in_each_episode_and_buses_off_duty_stay_at_home():
    env = FlexBusEnv(vehicle_range=(1, 3), request_range=(4, 6), **HOURS)
    fleets, sizes = set(), set()
    for seed in range(20):
        seen, infos = env.reset(seed=seed)
        fleets.add(fleet := sum(info["on_duty"] for info in infos.values()))
        sizes.add(len(env.instance.requests))
        total = 0
        while env.agents:
            for bus in env.agents[fleet:]:
                assert seen[bus]["action_mask"].nonzero()[0].tolist() == [0]
            seen, rewards, *_ = step_greedily(env, seen)
            total += sum(rewards.values())
        assert {int(route.vehicle) for route in env.plan().routes} <= set(range(fleet))
        assert total == pytest.approx(-env.plan().objective)
    assert (fleets, sizes) == ({1, 2, 3}, {4, 5, 6})
    parallel_api_test(FlatFlexBus(vehicle_range=(1, 3), request_count=4))


def test_built_in_agents_and_replay_cope_with_a_varying_fleet():
    settings = {"vehicle_range": (1, 6), "request_count": 6}
    agents = ["urgent", "replan", "vdn-pretrained"]
    for result in flexride.evaluate("flexbus", agents, episodes=3, gap=False, **settings).values():
        assert result["mean"]["illegal_actions"] == 0
    env, plan = FlexBusEnv(**settings), flexride.solve("flexbus", solver="insertion", **settings)
    env.reset(seed=0)
    total = sum(sum(env.step(actions)[1].values()) for actions in plan_to_actions(env, plan))
    assert total == pytest.approx(-plan.objective)


def test_a_forecast_learns_from_the_days_before_the_test_days(tmp_path):
    from flexride.problems.flexbus.config import FlexBusConfig
    from flexride.problems.flexbus.forecasts import past_days

    config = FlexBusConfig.of(days_table(tmp_path, 6) | {"train_days": 2, "validation_days": 1})
    assert [len(day) for day in past_days(config)] == [6, 7, 8]
    assert [len(day) for day in past_days(config.replace(sample=4))] == [4, 4, 4]
    assert past_days(config.replace(split="train")) == []


def commuters(rng):
    trip = {"destination": 10, "kind": "reservation"}
    return [
        trip | {"origin": rng.integers(2, 9), "earliest": 420 + 60 * rng.random()}
        for _ in range(rng.integers(3, 9))
    ]


@pytest.mark.parametrize(
    "generator", [commuters, f"{__name__}:commuters", lambda rng: pl.DataFrame(commuters(rng))]
)
def test_a_users_generator_makes_the_days(generator):
    env = FlexBusEnv(generator=generator, **HOURS)
    env.reset(seed=4)
    wanted = sorted(commuters(np.random.default_rng(4)), key=lambda row: row["earliest"])
    assert [(r.origin, r.destination, r.earliest, r.latest) for r in env.instance.requests] == [
        (str(row["origin"]), "10", row["earliest"], row["earliest"] + 15) for row in wanted
    ]
    results = flexride.evaluate(
        "flexbus", ["insertion"], episodes=2, gap=False, generator=generator, **HOURS
    )
    assert results["insertion"]["mean"]["rr"] == 100


GOOD = {"origin": 2, "destination": 3, "earliest": "07:10"}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (None, "must return a list of requests, not NoneType"),
        (GOOD, "must return a list of requests, not dict"),
        ([], "returned no requests"),
        ([GOOD, (2, 3, 430)], "request 2: must be a dictionary, not tuple"),
        ([{"origin": 2, "earliest": 430}], "request 1: has no destination"),
        ([GOOD | {"seats": 2}], "request 1: unknown key 'seats'"),
        ([GOOD | {"earliest": float("nan")}], "request 1: key earliest: .* finite number"),
        ([GOOD | {"origin": 99}], "request 1: unknown node: 99"),
        ([GOOD | {"latest": 400}], "request 1: latest 06:40:00 is before earliest"),
        ([GOOD | {"passengers": 0}], "request 1: a party of 0"),
        ([GOOD | {"earliest": 700}], "request 1: earliest 11:40:00 is outside the service hours"),
        ([GOOD | {"id": 2}, GOOD], "request 2: duplicate id 2"),
    ],
)
def test_a_generator_that_returns_bad_requests_is_refused(rows, message):
    with pytest.raises(InputError, match=f"^generator <lambda>.*{message}"):
        FlexBusEnv(generator=lambda rng: rows, **HOURS)


def test_settings_that_are_not_set_are_not_recorded():
    result = flexride.evaluate("flexbus", ["random"], episodes=1, gap=False, request_count=3)
    assert result["random"]["suite"]["settings"] == {"request_count": 3}


def test_a_generator_needs_hours_and_must_not_fail():
    between_points = GOOD | {"origin": (48.1, 11.5), "destination": (48.2, 11.5)}
    with pytest.raises(
        InputError, match=r"^generator <lambda>: trips with coordinates need --depot"
    ):
        FlexBusEnv(generator=lambda rng: [between_points], **HOURS)
    with pytest.raises(InputError, match="needs fixed service hours"):
        FlexBusEnv(generator=commuters)
    with pytest.raises(InputError, match="generator <lambda> failed: ZeroDivisionError"):
        FlexBusEnv(generator=lambda rng: 1 / 0, **HOURS)


def test_the_vec_env_starts_on_the_day_of_its_options(tmp_path):
    from flexride.agents.adapters.sb3 import FleetVecEnv

    env = FleetVecEnv(2, **days_table(tmp_path, 10))
    env.set_options({"day": "10"})
    for on_the_test_day in (True, False):  # Options hold for one reset.
        env.reset()
        assert ((env._batch._simulator.batch.clocks["size"] == 5 + 10) == on_the_test_day).all()
