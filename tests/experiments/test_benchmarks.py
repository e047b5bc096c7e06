"""The benchmarks of `flexride bench`, as small trials."""

import json
from importlib.util import find_spec

import pytest

from tests.routing_support import CORDEAU, LI_LIM, SARTORI
from tests.support import flexride_cli


def test_the_speed_benchmark_has_a_rate_for_each_api(call):
    rates = json.loads(call("bench speed --quick --json")[1])
    for api in ("batch of 256", "PettingZoo parallel"):
        assert min(rates[f"{api}, urgency"], rates[f"{api}, features"]) > 0


@pytest.mark.integration
def test_the_days_benchmark_matches_the_size_of_the_given_days(call):
    line = "bench days --quick --set requests=trips.csv --set network=street.csv --set depot=A"
    [case] = json.loads(call(line, "--json")[1])
    assert case["requests"] == 2
    assert min(case[days]["steps_per_second"] for days in ("given", "built_in")) > 0
    assert "built-in days of 2 requests" in call(line)[1]


@pytest.mark.integration
def test_the_imitation_benchmark_compares_every_variant():
    result = flexride_cli("bench", "imitation", "--quick", "--json", "--set", "request_count=8")
    means = {name: row["mean"]["objective"] for name, row in json.loads(result.stdout).items()}
    assert len(means) == 11
    assert means["vdn"] <= means["vdn, best episode"] + 1e-9
    assert means["vnd, equal time"] <= means["vnd, one descent"] <= means["insertion"]


@pytest.mark.integration
def test_the_routing_benchmark_runs_every_installed_solver_that_can_model_a_file(tmp_path):
    for name, text in {"cordeau": CORDEAU, "li-lim": LI_LIM, "sartori": SARTORI}.items():
        (tmp_path / f"{name}.txt").write_text(text)
    (tmp_path / "best.csv").write_text("file,vehicles,cost,kind\nli-lim.txt,1,16,made up\n")
    words = "bench", "routing", "--data", tmp_path, "--time-limit", 0.2
    results = json.loads(flexride_cli(*words, "--json", "--out", tmp_path / "plans").stdout)
    solvers = ["flexride", *filter(find_spec, ("pyvrp", "vroom", "ortools"))]
    expected = {("cordeau.txt", name): 40 for name in solvers if name in ("flexride", "ortools")}
    expected |= {
        (f, name): d for f, d in (("li-lim.txt", 20), ("sartori.txt", 22)) for name in solvers
    }
    assert {(r["file"], r["solver"]): r["distance"] for r in results} == pytest.approx(expected)
    assert len(list((tmp_path / "plans").rglob("*.json"))) == len(expected)
    assert "25.00" in flexride_cli(*words, "--solver", "flexride").stdout  # 20 is 25% above 16


@pytest.mark.integration
def test_the_scale_benchmark_solves_each_size():
    small, large = json.loads(flexride_cli("bench", "scale", "--quick", "--json").stdout)
    assert large["objective"] > 3 * small["objective"]
    assert all(case["time_limit"] == 0.2 and case["iterations"] > 0 for case in (small, large))


def test_the_booking_benchmark_has_the_annealers_rate():
    results = json.loads(flexride_cli("bench", "booking", "--quick", "--json").stdout)
    assert results["greedy-anneal"]["rate"] > 0
    assert results["anneal"]["objective"] < results["insertion"]["objective"]


@pytest.mark.integration
def test_the_reading_benchmark_measures_each_stage(call):
    [case] = json.loads(call("bench reading --quick --json")[1])
    assert all(case[stage]["seconds"] > 0 for stage in ("polars", "checked", "requests"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sped", "did you mean 'speed'"),
        ("speed --set vehicles=3", "takes no --set"),
        ("days", "needs days, as in --set requests=FILE"),
        ("scale --time-limit 1", "takes no --time-limit"),
        ("routing", "--data"),
        ("routing --data nowhere", "no benchmark files"),
    ],
)
def test_a_mistake_exits_2_with_one_message(call, tmp_path, line, message):
    code, out, err = call(f"bench {line}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["street.csv", "trips.csv"]
