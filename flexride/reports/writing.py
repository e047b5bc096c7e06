"""Writing the kind of report that a suffix asks for. Only that kind's code is imported."""

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import (
    StrPath,
    refuse_overwriting_inputs,
    require_writable,
    write_atomically,
)
from flexride.core.plan import Plan, read_plan
from flexride.core.settings import Values
from flexride.reports.day_loading import load_day

# The module of this folder that makes each kind from a day, by a function of its own name.
_KINDS = {".html": "plan_page", ".csv": "manifests", ".geojson": "geojson", ".gif": "animation"}


def write_report(sources: Sequence[Plan | StrPath], out: Path, settings: Values) -> Path:
    """Write a report. `flexride.report` describes the arguments."""
    if (suffix := out.suffix.lower()) not in _KINDS:
        raise InputError(
            f"{out}: the suffix chooses the report: .html for a page, .csv for manifests, "
            ".geojson for routes or .gif for an animation"
        )
    if not sources or not all(isinstance(each, Plan | str | os.PathLike) for each in sources):
        raise InputError("report takes a plan, or one or more run folders")
    paths = [Path(each) for each in sources if not isinstance(each, Plan)]
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such plan or run folder")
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
    return out


def _of_runs(folders: Sequence[Path], suffix: str, settings: Values) -> bytes:
    from flexride.reports.runs import read_runs
    from flexride.reports.runs_page import runs_page

    if suffix != ".html":
        raise InputError(f"runs are reported as .html; for {suffix}, name a plan")
    if settings:
        raise InputError(f"a report of runs takes no settings; leave out {', '.join(settings)}")
    title = ", ".join(dict.fromkeys(folder.resolve().name for folder in folders))
    return runs_page(title, read_runs(folders))
