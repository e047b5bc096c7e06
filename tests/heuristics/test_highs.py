"""HiGHS beside the user's own runs, and the statuses that it returns."""

import math
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import flexride
from flexride.heuristics.colgen.highs import HighsSolver, SolverError
from flexride.heuristics.colgen.highs_threads import _in_callback
from flexride.heuristics.colgen.master import MasterProblem, pad_rows
from flexride.heuristics.colgen.mip_model import MipModel
from flexride.heuristics.search.budget import Budget
from tests.dispatch_support import SMALL


def on_new_thread(program):
    """HiGHS keeps its number of threads for each thread that calls it."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(program).result()


def users_model(threads):
    highs, rng, size = highspy.Highs(), np.random.default_rng(0), 12
    highs.silent()
    highs.setOptionValue("threads", threads)
    chosen = highs.addBinaries(size, obj=(-rng.random(size)).tolist())
    for _ in range(3):
        highs.addConstr((chosen * rng.random(size)).sum() <= 2)
    return highs


def seats():
    """Seven riders fit most cheaply into one van of four seats and one car of three."""
    model = MipModel()
    vans, cars = model.variable(0, 9, 5.0, integer=True), model.variable(0, 9, 4.0, integer=True)
    model.row(7, math.inf, [(vans, 4), (cars, 3)])
    return model.solve(Budget())[0].tolist()


@pytest.mark.parametrize("ours_first", [False, True])
def test_our_runs_and_the_users_do_not_disturb_each_other(ours_first):
    def program():
        assert not ours_first or seats() == [1, 1]
        assert users_model(3).run() == highspy.HighsStatus.kOk
        assert seats() == [1, 1]
        assert users_model(3).run() == highspy.HighsStatus.kOk

    on_new_thread(program)


@pytest.mark.parametrize("threads", [1, 2])
def test_we_can_solve_within_a_callback_of_the_users_run(threads):
    highs, found = users_model(threads), []
    highs.cbMipImprovingSolution.subscribe(lambda event: found.append((seats(), _in_callback())))
    assert on_new_thread(highs.run) == highspy.HighsStatus.kOk
    assert (found[-1], _in_callback()) == (([1, 1], True), False)


@pytest.mark.parametrize("agent", ["insertion-rebalance", "rtcg-rebalance"])
def test_rebalancing_is_the_same_after_the_user_has_run_highs(agent):
    def play():
        return flexride.run("dispatch", agent=agent, **SMALL)

    after = on_new_thread(lambda: (users_model(3).run(), play())[1])
    assert after.metrics["rebalancing"] > 0
    assert after.metrics["fallbacks"] == 0
    assert after.routes == on_new_thread(play).routes


@pytest.mark.parametrize(
    ("cost", "terms", "message"),
    [
        (1, [(0, 1), (0, 1)], "refused to add rows"),
        (1, [(5, 1)], "refused to add rows"),
        (1, [(0, 1e30)], "refused to add rows"),
        (1, [(0, math.nan)], "NaN"),
        (math.nan, [(0, 1)], "NaN"),
        (1, [(0, -1)], "Infeasible"),
        (-1, [(0, 1)], "(?i)unbounded"),
    ],
)
@pytest.mark.parametrize("integer", [False, True])
def test_a_model_that_highs_cannot_solve_raises(cost, terms, message, integer):
    model = MipModel()
    model.variable(0, math.inf, cost, integer)
    model.row(1, math.inf, terms)
    with pytest.raises(SolverError, match=message):
        model.solve(Budget())
    assert model.bound == -math.inf


@pytest.mark.parametrize("option", [{"presolv": "off"}, {"presolve": "of"}, {"mip_max_nodes": -1}])
def test_an_option_that_highs_refuses_raises(option):
    with pytest.raises(SolverError, match="refused to set"):
        HighsSolver(**option)


def test_a_failed_mip_keeps_its_start_and_says_so(monkeypatch, caplog):
    master = MasterProblem([1], [1])
    master.add(np.array([2.0, 1.0]), pad_rows([[0], [0]]))
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    assert master.choose([0], 10, Budget()) == [0]
    assert "a MIP over the routes failed" in caplog.text
