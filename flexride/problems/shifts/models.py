"""Loading a trained run's edge scorers. Torch is imported only for the network."""

import logging
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from flexride.agents.shifts.features import GraphFeatures, extract_features
from flexride.agents.shifts.forest import EdgeForest
from flexride.core.errors import InputError
from flexride.core.network import Matrix
from flexride.core.requests import Request
from flexride.core.shifts.days import fingerprint
from flexride.heuristics.shifts.graph import EdgeScores
from flexride.problems.runs import Run, open_run
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.solvers import ShiftSolverSettings


def require_gnn_extra(*modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f"{missing[0]} is not installed; install flexride with its gnn extra, as in "
            'pip install ".[gnn]"'
        )


def trained_run(settings: ShiftSolverSettings, solver: str) -> Run[ShiftsConfig]:
    """Open the run that the setting `model` names."""
    if settings.model is None:
        raise InputError(f"{solver} needs --model, a run folder of `flexride train shifts`")
    run = open_run(settings.model)
    if run.problem.name != "shifts":
        raise InputError(f"{settings.model} is a run for {run.problem.name}, not shifts")
    if not run.folder.checkpoint.exists():
        raise InputError(f"{settings.model} has no model yet; continue it with train --resume")
    return run


def learnt_scores(
    settings: ShiftSolverSettings, solver: str, requests: Sequence[Request]
) -> EdgeScores:
    """Load the scorer of `cg-gnn` or `cg-rf`, and warn if it was trained on these requests."""
    if solver == "cg-gnn":
        require_gnn_extra("torch_geometric")
    checkpoint = trained_run(settings, solver).read_checkpoint()
    if fingerprint(requests) in checkpoint.notes["days"]:
        logging.getLogger("flexride").warning(
            "warning: %s was trained on this day, so do not judge it by this plan", settings.model
        )
    scores: Callable[[GraphFeatures], Matrix] = EdgeForest(**checkpoint.groups["forest"]).scores
    if solver == "cg-gnn":
        from flexride.agents.devices import choose_device
        from flexride.agents.shifts.network import EdgeNetwork

        device = choose_device(settings.device, settings.threads)
        scores = EdgeNetwork.from_checkpoint(checkpoint, device).scores
    return with_features(scores, checkpoint.notes["extra_features"])


def with_features(scores: Callable[[GraphFeatures], Matrix], extra: bool) -> EdgeScores:
    """Turn a scorer of features into a scorer of a day's graph."""
    return lambda day, graph: scores(extract_features(day, graph, extra))
