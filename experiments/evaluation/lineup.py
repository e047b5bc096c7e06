"""The agents of a comparison: which runs count as one agent, and which wrappers each one gets."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar, cast

from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError, unknown_name_error, warn
from flexride.problems.agent_loading import Agents, AgentSource, is_built_in, name_of
from flexride.problems.agent_names import parse_name
from flexride.problems.config import ProblemConfig
from flexride.problems.registry import problem_named
from flexride.problems.wrappers import Wrappers, WrapperSource

Lineup = dict[str, dict[str, AgentSource]]  # by the agent's label, and by the run's name

Source = TypeVar("Source")

_LOG = logging.getLogger("flexride")


def make_lineup(agents: Agents, config: ProblemConfig) -> Lineup:
    """Group agents by their labels. One without a label stands alone, under its name."""
    if not isinstance(agents, Collection) or isinstance(agents, str):
        raise InputError(f"agents must be a list, such as [{agents!r}]")
    given = list(_labelled(agents))
    labels, lineup = {label for label, _ in given}, Lineup()
    for number, (label, agent) in enumerate(given, start=1):
        if label is None:
            label = name_of(agent)
            label = f"{label} ({number})" if label in lineup or label in labels else label
        for group, source in _runs_of(label, agent, config):
            runs = lineup.setdefault(group, {})
            if any(_is_same(source, other) for other in runs.values()):
                raise InputError(f"{group} has {name_of(source)} twice; its runs must differ")
            name = name_of(source)
            runs[f"{name} ({number})" if name in runs else name] = source
    return lineup


def wrappers_by_label(
    wrappers: Wrappers, lineup: Lineup, config: ProblemConfig
) -> dict[str, list[WrapperSource]]:
    """Give a wrapper to the agent with its label, or without a label to the user's own agents."""
    if not isinstance(wrappers, Collection) or isinstance(wrappers, str):
        raise InputError(f"wrappers must be a list, such as [{wrappers!r}]")
    own = [
        label
        for label, runs in lineup.items()
        if not any(is_built_in(source, config) for source in runs.values())
    ]
    found: dict[str, list[WrapperSource]] = {label: [] for label in lineup}
    for label, wrapper in _labelled(wrappers):
        if label is None and not own:
            raise InputError(
                "a wrapper is for your own agents, and none is named; to put a built-in agent or "
                "a run folder behind it, give it that agent's label, as in LABEL=file.py:Wrapper"
            )
        if label is not None and label not in lineup:
            raise unknown_name_error("agent of a wrapper", label, lineup)
        for each in own if label is None else [label]:
            found[each].append(wrapper)
    if wrappers and (bare := [label for label in lineup if not found[label]]):
        _LOG.warning("without the wrappers: %s", ", ".join(bare))
    return found


def _labelled(
    sources: Sequence[Source] | Mapping[str, Source | Sequence[Source]],
) -> Iterator[tuple[str | None, Source]]:
    if not isinstance(sources, Mapping):
        yield from ((parse_name(e).label if isinstance(e, str) else None, e) for e in sources)
        return
    for label, members in sources.items():
        several = isinstance(members, Sequence) and not isinstance(members, str)
        listed = cast("Sequence[Source]", members if several else [members])
        if not (isinstance(label, str) and label.strip() and listed):
            raise InputError(f"a label is a text that has one member or more, unlike {label!r}")
        yield from ((label, each) for each in listed)


def _runs_of(
    label: str, agent: AgentSource, config: ProblemConfig
) -> Iterator[tuple[str, AgentSource]]:
    """Yield an agent, or the runs in its folder. Each combination of a sweep is an agent."""
    groups: dict[Path, list[RunFolder]] = {}
    if isinstance(agent, str | Path) and is_built_in(agent, config):
        name = parse_name(agent)
        if name.target not in problem_named(config.problem).require_env().agents:
            groups = _runs_in(Path(name.target))
    if not groups:
        yield label, agent
    for folder, runs in groups.items():
        group = f"{label.rstrip('/')}/{folder.name}" if len(groups) > 1 else label
        if len(runs) > 1:
            _LOG.warning("the %d runs in %s count as one agent", len(runs), folder)
        for run in runs:
            if not run.metrics.exists():
                warn(f"{run.path}: has not finished training")
            yield group, name.with_target(run.path)


def _runs_in(folder: Path) -> dict[Path, list[RunFolder]]:
    """Return the runs in a folder that is no run itself, or else those in each of its folders."""

    def runs(parent: Path) -> list[RunFolder]:
        return [run for run in map(RunFolder, sorted(parent.glob("*"))) if run.record.is_file()]

    if RunFolder(folder).record.exists():
        return {}
    parents = [folder] if runs(folder) else sorted(filter(Path.is_dir, folder.glob("*")))
    return {parent: found for parent in parents if (found := runs(parent))}


def _is_same(one: AgentSource, other: AgentSource) -> bool:
    if not (isinstance(one, str | Path) and isinstance(other, str | Path)):
        return one is other
    first, second = ((Path(n.target).resolve(), n.arguments) for n in map(parse_name, (one, other)))
    return first == second
