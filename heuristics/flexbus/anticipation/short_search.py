"""The short annealing run that improves a plan between two calls."""

import numpy as np

from flexride.core.flexbus.state import Floats
from flexride.heuristics.flexbus.annealing.loop import AnnealingRun, anneal, initialise
from flexride.heuristics.flexbus.annealing.search import typical_ride
from flexride.heuristics.flexbus.annealing.state import MoveOptions, copy_of, make_search_state
from flexride.heuristics.flexbus.routes import BusRoutes

_HOT, _COLD = 0.4, 0.05  # times the cost of a typical ride; the plan to start from is good
_STAGES = 5


def start_run(routes: BusRoutes, seed: int) -> AnnealingRun:
    """Insert the new requests, of which at least one must be waiting, and return the run."""
    state = make_search_state(routes, MoveOptions(), seed)
    initialise(run := AnnealingRun(state, copy_of(routes), copy_of(routes)))
    return run


def temperatures(routes: BusRoutes, count: int) -> Floats:
    return typical_ride(routes) * _HOT * (_COLD / _HOT) ** ((np.arange(count) + 0.5) / count)


def cool(run: AnnealingRun, iterations: int) -> None:
    """Anneal on the plan's own cost."""
    stages = min(_STAGES, iterations)
    for stage, temperature in enumerate(temperatures(run.best, stages).tolist()):
        anneal(run, (iterations + stage) // stages, temperature)
