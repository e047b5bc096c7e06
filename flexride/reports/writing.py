"""Writing the kind of report that a suffix asks for. Only that kind's code is imported."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import (
    StrPath,
    read_json,
    refuse_overwriting_inputs,
    require_writable,
    write_atomically,
)
from flexride.core.plan import Plan, read_plan
from flexride.core.settings import Values
from flexride.experiments.evaluation.results import (
    RESULTS_FILE,
    Results,
    holds_results,
    read_results,
)
from flexride.problems.registry import find_problem
from flexride.reports.day_loading import load_day

# The module of this folder that makes each kind from a day, by a function of its own name.
_KINDS = {".html": "plan_page", ".csv": "manifests", ".geojson": "geojson", ".gif": "animation"}


def write_report(
    sources: Sequence[Plan | Results | StrPath], out: Path, settings: Values, figure: str | None
) -> Path:
    """Write a report. `flexride.report` describes the arguments."""
    if not sources or not all(isinstance(s, Plan | Mapping | str | os.PathLike) for s in sources):
        raise InputError("report takes a plan, the results of eval, or one or more run folders")
    for each in sources:
        if isinstance(each, str | os.PathLike) and not Path(each).exists():
            raise InputError(f"{each}: there is no such plan, results file or folder")
    others = [s for s in sources if not isinstance(s, Mapping) and not _is_results(s, out)]
    if len(others) == len(sources):
        if figure is not None:
            raise InputError("--figure is for the results of eval")
        _of_plan_or_runs(others, out, settings)
    elif len(sources) > 1 or isinstance(source := sources[0], Plan):
        raise InputError("report takes the results of one eval; name all the agents in that eval")
    else:
        _of_results(source, out, settings, figure)
    return out


def _is_results(source: Plan | StrPath, out: Path) -> bool:
    if isinstance(source, Plan):
        return False
    if (path := Path(source)).is_dir():  # A page is made of the runs, if it has those too.
        return (path / RESULTS_FILE).exists() and not (
            out.suffix.lower() == ".html" and any(path.rglob("run.json"))
        )
    with suppress(InputError):
        return holds_results(read_json(path))
    return False


def _of_results(source: Results | StrPath, out: Path, settings: Values, figure: str | None) -> None:
    from flexride.reports.export import export_results

    if settings:
        raise InputError(f"a report of results takes no settings; leave out {', '.join(settings)}")
    name = None
    if not isinstance(source, Mapping):
        path = Path(source, RESULTS_FILE) if Path(source).is_dir() else Path(source)
        refuse_overwriting_inputs(out, {}, path)
        name, source = read_results(path)
    export_results(source, find_problem(name) if name else None, out, figure)


def _of_plan_or_runs(sources: Sequence[Plan | StrPath], out: Path, settings: Values) -> None:
    if (suffix := out.suffix.lower()) not in _KINDS:
        raise InputError(
            f"{out}: the suffix chooses the report: .html for a page, .csv for manifests, "
            ".geojson for routes or .gif for an animation; other tables and figures are made "
            f"from the {RESULTS_FILE} that eval --out writes"
        )
    paths = [Path(each) for each in sources if not isinstance(each, Plan)]
    require_writable(out)
    refuse_overwriting_inputs(out, settings, *paths)
    if sum(path.is_dir() for path in paths) == len(sources):
        content = _of_runs(paths, suffix, settings)
    elif len(sources) > 1:
        raise InputError(
            "report takes one plan, or else run folders; a table goes after --requests"
        )
    else:
        plan = sources[0] if isinstance(sources[0], Plan) else read_plan(sources[0])
        day = load_day(plan, paths[0].name if paths else "plan", settings)
        content = getattr(import_module(f"{__package__}.{_KINDS[suffix]}"), _KINDS[suffix])(day)
    write_atomically(out, content)


def _of_runs(folders: Sequence[Path], suffix: str, settings: Values) -> bytes:
    from flexride.reports.runs import read_runs
    from flexride.reports.runs_page import runs_page

    if suffix != ".html":
        raise InputError(f"runs are reported as .html; for {suffix}, name a plan")
    if settings:
        raise InputError(f"a report of runs takes no settings; leave out {', '.join(settings)}")
    title = ", ".join(dict.fromkeys(folder.resolve().name for folder in folders))
    return runs_page(title, read_runs(folders))
