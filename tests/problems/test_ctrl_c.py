"""Ctrl-C gives the best plan so far, from every solver that searches."""

import signal
import threading

import pytest

import flexride
from flexride.heuristics.search import budget as budget_module
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import require_uninterrupted
from flexride.problems.registry import problem_named

DAYS = {
    "flexbus": {"request_count": 6},
    "shifts": {"request_count": 20},
    "booking": {"request_count": 20},
    "first-mile": {"generate": "5_2_1"},
}
SOLVERS = [
    (problem, solver)
    for problem in DAYS
    for solver in problem_named(problem).solvers
    if solver not in ("cg-rf", "cg-gnn")  # They are `cg-near` with a trained model.
]


@pytest.fixture
def ctrl_c(monkeypatch):
    """Press Ctrl-C as soon as a solver has begun, when it has the least to show."""
    run = Budget.run_interruptibly

    def late(budget, search):
        return run(budget, lambda: budget.stop.wait(60) and search())

    monkeypatch.setattr(Budget, "run_interruptibly", late)
    monkeypatch.setattr(budget_module, "wait", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(("problem", "solver"), SOLVERS)
def test_ctrl_c_gives_a_valid_plan(ctrl_c, caplog, problem, solver):
    day = DAYS[problem]
    plan = flexride.solve(problem, solver=solver, time_limit=600, **day)
    assert plan.interrupted
    served = flexride.check(problem, None, plan, **day)["served"]
    # The MILP of shifts has no first solution to fall back on.
    assert served > 0 or (problem, solver) == ("shifts", "milp")
    assert "ran out of time" not in caplog.text
    with pytest.raises(KeyboardInterrupt):
        require_uninterrupted(plan)


def test_a_search_that_is_called_off_the_main_thread_stays_there():
    seen = []
    thread = threading.Thread(
        target=lambda: seen.append(Budget().run_interruptibly(threading.current_thread))
    )
    thread.start()
    thread.join()
    assert seen == [thread]
