"""Intervals over runs and days. The t quantiles are from a printed table."""

import math

import numpy as np
import pytest
from scipy import stats

import flexride
from flexride.core.requests import write_requests
from flexride.envs.days import Episode
from flexride.envs.flexbus.demand import dynamic_demand
from flexride.experiments.evaluation.results import summarise_agents
from flexride.experiments.evaluation.statistics import improvement, performance_profile
from tests.agents_of_users import Idle
from tests.interval_coverage import coverage
from tests.result_support import results_of

T1, T2, T3 = 12.7062, 4.3027, 3.1824  # by degrees of freedom


def ends(estimate):
    return estimate["low"], estimate["high"]


def around(value, reach, rel=1e-4):
    return pytest.approx((value - reach, value + reach), abs=rel * reach)


def intervals_of(result):
    estimates = (result[key].values() for key in ("scores", "against", "improvement"))
    return [ends(each) for group in estimates for each in group]


def test_several_runs_are_one_agent_whose_intervals_have_both_variations():
    # The runs' means are 15, 25 and 35, and the days' means 22, 22, 28 and 28.
    runs = [[12, 12, 18, 18], [22, 22, 28, 28], [32, 32, 38, 38]]
    result = results_of({"rule": [[20, 20, 26, 26]], "learner": runs})["learner"]
    of_runs, of_days = 10 / math.sqrt(3), math.sqrt(12) / 2
    assert [row["objective"] for row in result["episodes"]] == [22, 22, 28, 28]
    assert [run["mean"]["objective"] for run in result["runs"].values()] == [15, 25, 35]
    assert result["standard_error"]["objective"] == pytest.approx(math.hypot(of_runs, of_days))
    assert ends(result["scores"]["mean"]) == around(
        25, math.hypot(T2 * of_runs, T3 * of_days), 0.05
    )
    assert result["scores"]["iqm"]["value"] == (18 + 22 + 22 + 28 + 28 + 32) / 6
    # Pairing removes the days' variation, and leaves that of the runs.
    assert ends(result["against"]["rule"]) == around(2, T2 * of_runs)


def test_a_difference_carries_the_variation_of_both_agents_runs():
    results = results_of({"a": [[0, 50], [2, 52]], "b": [[10, 60], [20, 70], [30, 80]]})
    assert ends(results["b"]["against"]["a"]) == around(19, math.hypot(T1, T2 * 10 / math.sqrt(3)))


def test_one_failed_run_leaves_the_agent_without_scores():
    result = results_of({"learner": [[1, 2], [3, None]]})["learner"]
    assert [(each["run"], each["episode"]) for each in result["failures"]] == [("seed-1", 1)]
    assert (result["scores"], len(result["runs"]), len(result["episodes"])) == (None, 2, 3)


def test_a_single_run_has_scipys_percentile_bootstrap():
    days = np.random.default_rng(0).normal(100, 20, 10)
    expected = stats.bootstrap([days], np.mean, n_resamples=10_000, method="percentile", rng=0)
    found = results_of({"a": [days]})["a"]["scores"]["mean"]
    assert ends(found) == pytest.approx(tuple(expected.confidence_interval))


def test_the_probability_of_improvement_is_mann_and_whitneys_on_each_day():
    rng = np.random.default_rng(0)
    ours, theirs = rng.integers(5, size=(3, 12)), rng.integers(1, 6, size=(4, 12))
    expected = stats.mannwhitneyu(theirs, ours, axis=0).statistic.mean() / (3 * 4)
    found = results_of({"b": theirs.tolist(), "a": ours.tolist()})["a"]["improvement"]["b"]
    assert found["low"] < found["value"] == pytest.approx(expected)
    assert expected < found["high"] < 1


def test_winning_all_of_ten_days_is_no_certainty():
    days = np.arange(10.0)[None]
    assert ends(improvement(days, days + 1)) == pytest.approx(
        tuple(stats.binomtest(10, 10).proportion_ci(method="wilson"))
    )


def test_a_profile_is_the_share_of_episodes_at_or_below_each_threshold():
    profile = performance_profile(np.array([[1, 1.5], [2, 4]]), np.array([0.5, 1, 1.9, 4]))
    assert [each["value"] for each in profile] == [0, 0.25, 0.5, 1]


@pytest.mark.parametrize("days", [None, ["monday"] * 5])
@pytest.mark.parametrize("runs", [1, 3])
def test_repeating_one_deterministic_day_gives_no_interval(days, runs):
    agents = {"a": [[0.1] * 5] * runs, "b": [[0.7] * 5] * runs}
    result = results_of(agents, days, [0.05] * 5)["b"]
    assert intervals_of(result) == [(None, None)] * 5
    assert set(result["standard_error"].values()) == {None}


def test_ties_leave_the_interquartile_mean_without_an_interval():
    found = results_of({"a": [[5] * 59 + [9]]})["a"]["scores"]
    assert found["mean"]["high"] > 5
    assert ends(found["iqm"]) == (None, None)


def test_the_repeats_of_one_day_count_if_they_differ():
    result = results_of({"a": [[0, 0, 0]], "b": [[1, 2, 3]]}, ["monday"] * 3)["b"]
    assert ends(result["against"]["a"]) == around(2, T2 / math.sqrt(3))


@pytest.mark.parametrize("days", ["abcd", "a"])
@pytest.mark.parametrize("runs", [1, 2])
def test_repeating_a_tables_days_narrows_no_interval(days, runs):
    def result(times):
        ours, theirs = [[1, 5, 2, 9], [2, 8, 3, 9]][:runs], [[3, 4, 7, 20]]
        agents = {"a": theirs, "b": ours}
        agents = {name: [run[: len(days)] * times for run in each] for name, each in agents.items()}
        return results_of(agents, list(days) * times, [1, 3, 2, 5][: len(days)] * times)["b"]

    once, often = result(1), result(10)
    for found, expected in zip(intervals_of(often), intervals_of(once), strict=True):
        assert found == pytest.approx(expected)
    assert often["standard_error"]["objective"] == pytest.approx(
        once["standard_error"]["objective"]
    )


def test_days_that_are_repeated_unequally_are_drawn_whole():
    result = results_of({"a": [[10, 40, 10]]}, list("aba"))["a"]
    assert result["scores"]["mean"] == {"value": 20, "low": 10, "high": 40}


def test_an_episode_stored_without_a_figure_is_left_out_of_its_mean():
    old, new = {"objective": 1}, {"objective": 2, "mean_decision_ms": 7}
    for first, second in ((old, new), (new, old)):
        run = {Episode(n): {"figures": f, "read": []} for n, f in enumerate((first, second))}
        assert summarise_agents({"a": {"a": run}}, [None] * 2)["a"]["mean"]["mean_decision_ms"] == 7


def test_eval_of_a_one_day_table_has_intervals_only_for_a_random_agent(tmp_path):
    write_requests(table := tmp_path / "day.csv", dynamic_demand(np.random.default_rng(0), 8))
    agents = [Idle, "insertion", "random"]
    results = flexride.evaluate("flexbus", agents, requests=table, episodes=4, gap=False)
    assert intervals_of(results["insertion"]) == [(None, None)] * 4
    assert all(low < high for low, high in intervals_of(results["random"]))


@pytest.mark.integration
def test_three_runs_are_covered_where_a_percentile_bootstrap_fails():
    found = coverage(runs=3, days=30, spread=30, experiments=200)
    assert min(found[key] for key in ("mean", "IQM", "difference", "improvement")) > 0.92
    assert found["percentile"] < 0.92
