"""The `episodes.json` of `eval --out`, and which of its episodes still hold."""

import hashlib
import inspect
import logging
import pickle
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

from flexride.agents.run_folder import RunFolder
from flexride.core.digests import digest_of
from flexride.core.files import StrPath, require_writable
from flexride.core.network_files import network_files
from flexride.core.results_file import ResultsFile
from flexride.core.settings import flattened
from flexride.experiments.evaluation.runner import EpisodeRunner
from flexride.experiments.evaluation.used_files import changed_file, short_name
from flexride.problems.agent_loading import can_be_remade
from flexride.problems.agent_names import parse_name
from flexride.problems.config import ProblemConfig


def episodes_file(out: StrPath, config: ProblemConfig) -> ResultsFile:
    require_writable(path := Path(out, "episodes.json"))
    settings = {"flexride": version("flexride"), **config.model_dump(mode="json")}
    return ResultsFile(path, settings, config.upgrade)


def inputs_digest(config: ProblemConfig) -> str:
    """Hash the files that the settings name. Without any, the result is empty."""
    files = list(_input_files(config))
    return digest_of(*files)[:12] if files else ""


def revision_of(runner: EpisodeRunner) -> str:
    """Hash an agent's main files, its input and what it is given. `drop_outdated` sees to the rest.

    One that cannot be told from its earlier versions gets a revision that is always new.
    """
    source, digest = runner.source, hashlib.sha256()
    given = [*runner.options.wrappers, *[source] * isinstance(source, partial)]
    try:
        for file in _main_files(runner):
            digest.update(file.read_bytes())
        digest.update(pickle.dumps(given, protocol=5) if given else b"")
    except (TypeError, OSError, AttributeError, pickle.PicklingError):  # as in a notebook
        return uuid4().hex
    digest.update(inputs_digest(runner.env_config).encode())
    return digest.hexdigest()[:12] if can_be_remade(source) else uuid4().hex


def drop_outdated(record: ResultsFile, starts: Mapping[EpisodeRunner, str]) -> None:
    """Remove the episodes that were played with other files. `starts` begin each agent's keys."""
    stored, changes = record.read(), dict[str, None]()
    outdated = set()
    for runner, start in starts.items():
        main = set(map(short_name, _main_files(runner, strict=False)))
        for key in (key for key in stored if key.startswith(f"{start}/")):
            files = stored[key].get("files", {})  # Earlier releases stored none.
            new = sorted(runner.files.keys() - files.keys() - main)
            if file := changed_file(files) or next(iter(new), None):
                outdated.add(key)
                changes[f"{file} has changed, so {start.rpartition('@')[0]} plays again"] = None
    for change in changes:
        logging.getLogger("flexride").warning(change)
    if outdated:
        record.write({key: result for key, result in stored.items() if key not in outdated})


def _main_files(runner: EpisodeRunner, strict: bool = True) -> Iterable[Path]:
    """Return a run's weights, the file that was named, and that of the agent's class."""
    name = parse_name(runner.source).target if isinstance(runner.source, str | Path) else ""
    files = [RunFolder(name).checkpoint, Path(name.rpartition(":")[0])] if name else []
    try:
        files.append(Path(inspect.getfile(type(runner.agent))).resolve(strict=True))
    except (TypeError, OSError):
        if strict:
            raise
    return filter(Path.is_file, files)


def _input_files(config: ProblemConfig) -> Iterator[Path]:
    for key, value in flattened(config.model_dump()):
        for each in value if isinstance(value, tuple) else [value]:
            if key == "network" and isinstance(each, Path):
                yield from network_files(each)
            elif isinstance(each, Path) and each.exists():
                yield each
            elif isinstance(each, str):  # as for a setting that is a known name or a file
                paths = map(Path, (each, each.rpartition(":")[0]))
                yield from (path for path in paths if path.suffix and path.is_file())
