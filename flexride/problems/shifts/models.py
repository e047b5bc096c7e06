"""The scorers of edges by their solver's name. Torch is loaded only for the network."""

import logging
from collections.abc import Callable, Sequence
from importlib.util import find_spec

from flexride.agents.run_folder import RunFolder
from flexride.agents.shifts.features import GraphFeatures, extract_features
from flexride.agents.shifts.forest import EdgeForest
from flexride.core.errors import InputError
from flexride.core.network import Matrix
from flexride.core.requests import Request
from flexride.core.shifts.days import fingerprint
from flexride.heuristics.shifts.graph import EdgeScores
from flexride.problems.shifts.config import ShiftsConfig


def require_extra(*modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f"{missing[0]} is not installed; install flexride with its gnn extra, as in "
            'pip install ".[gnn]"'
        )


def trained_run(config: ShiftsConfig, solver: str) -> RunFolder:
    if config.model is None:
        raise InputError(f"{solver} needs --model, a run folder of `flexride train shifts`")
    folder = RunFolder(config.model)
    if (problem := folder.config().problem) != "shifts":
        raise InputError(f"{folder.path} is a run for {problem}, not shifts")
    if not folder.checkpoint.exists():
        raise InputError(f"{folder.path} has no model yet; continue it with train --resume")
    return folder


def learnt_scores(config: ShiftsConfig, solver: str, requests: Sequence[Request]) -> EdgeScores:
    """For `cg-gnn` or `cg-rf`."""
    if solver == "cg-gnn":
        require_extra("torch_geometric")
    folder = trained_run(config, solver)
    checkpoint = folder.read_checkpoint()
    if fingerprint(requests) in checkpoint.notes["days"]:
        logging.getLogger("flexride").warning(
            "warning: %s was trained on this day, so do not judge it by this plan", folder.path
        )
    scores: Callable[[GraphFeatures], Matrix] = EdgeForest(**checkpoint.groups["forest"]).scores
    if solver == "cg-gnn":
        from flexride.agents.devices import choose_device
        from flexride.agents.shifts.network import EdgeNetwork

        device = choose_device(config.device, config.threads)
        scores = EdgeNetwork.from_checkpoint(checkpoint, device).scores
    return with_features(scores, checkpoint.notes["extra_features"])


def with_features(scores: Callable[[GraphFeatures], Matrix], extra: bool) -> EdgeScores:
    return lambda day, graph: scores(extract_features(day, graph, extra))
