"""A study's jobs, done in other processes and kept as they finish."""

import multiprocessing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from flexride.core.errors import InputError
from flexride.core.files import read_json, require_format, write_json
from flexride.experiments.progress import progress_bar

STUDY_FORMAT = 1

Jobs = Mapping[str, Callable[[], Any]]


def run_jobs(
    jobs: Jobs, terms: dict[str, Any], record: Path | None, processes: int
) -> dict[str, Any]:
    """Results by job. Those that `record` holds from a study with the same terms are kept."""
    results = _earlier_results(record, terms)
    if left := [(name, job) for name, job in jobs.items() if name not in results]:
        with (
            multiprocessing.get_context("spawn").Pool(min(processes, len(left))) as pool,
            progress_bar("studying", shown=True) as report,
        ):
            for done, (name, result) in enumerate(pool.imap_unordered(_do, left), start=1):
                results[name] = result
                if record is not None:
                    write_json(record, {"format": STUDY_FORMAT, "terms": terms, "results": results})
                report(done / len(left))
    return {name: results[name] for name in jobs}


def _do(named: tuple[str, Callable[[], Any]]) -> tuple[str, Any]:
    return named[0], named[1]()


def _earlier_results(path: Path | None, terms: dict[str, Any]) -> dict[str, Any]:
    if path is None or not path.exists():
        return {}
    record = read_json(path)
    require_format(path, record.get("format"), STUDY_FORMAT)
    if record.get("terms") != terms or not isinstance(record.get("results"), dict):
        raise InputError(f"{path}: is from a study with other settings; choose another --out")
    return dict(record["results"])
