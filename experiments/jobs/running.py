"""Running jobs, and keeping their results as they finish."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from flexride.core.errors import InputError, TrialError
from flexride.core.files import read_json, require_format, write_json
from flexride.core.progress import progress_bar
from flexride.experiments.jobs.types import Failed, Jobs, Outcomes, Workers

RECORD_FORMAT = 1


class Record(NamedTuple):
    """A file of results, which only work with the same `terms` may continue."""

    path: Path
    terms: dict[str, Any]

    def read(self) -> dict[str, Any]:
        if not self.path.exists():
            return {}
        stored = read_json(self.path)
        require_format(self.path, stored.get("format"), RECORD_FORMAT)
        if stored.get("terms") != self.terms or not isinstance(stored.get("results"), dict):
            raise InputError(f"{self.path}: was made with other settings; choose another --out")
        return dict(stored["results"])

    def write(self, results: dict[str, Any]) -> None:
        write_json(self.path, {"format": RECORD_FORMAT, "terms": self.terms, "results": results})


def run_jobs(
    jobs: Jobs, workers: Workers, record: Record | None = None, label: str | None = None
) -> dict[str, Any]:
    """A result or a `Failed` for each job. With a `label`, progress is shown."""
    results, failures = record.read() if record else {}, dict[str, Failed]()
    left = {name: job for name, job in jobs.items() if name not in results}
    if record and label and (kept := len(jobs) - len(left)):
        print(f"{kept} of {len(jobs)} results are taken from {record.path}", file=sys.stderr)
    if left:
        with (
            closing(_outcomes(left, workers)) as outcomes,
            progress_bar(label or "", shown=bool(label)) as report,
        ):
            for done, (name, outcome) in enumerate(outcomes, start=1):
                if isinstance(outcome, Failed):
                    failures[name] = outcome
                else:
                    results[name] = outcome
                    if record:
                        record.write(results)
                report(done / len(left))
    return {name: failures.get(name) or results[name] for name in jobs}


def require_all(results: dict[str, Any]) -> dict[str, Any]:
    if failed := [name for name, result in results.items() if isinstance(result, Failed)]:
        raise TrialError(
            f"{len(failed)} of {len(results)} trials failed, such as {failed[0]}: "
            f"{results[failed[0]].error}"
        )
    return results


def _outcomes(jobs: Jobs, workers: Workers) -> Outcomes:
    if workers.ray is not None:
        from flexride.experiments.jobs.cluster import on_ray

        return on_ray(jobs, workers)
    if workers.processes > 1:
        from flexride.experiments.jobs.processes import in_processes

        return in_processes(jobs, workers.processes)
    return ((name, job()) for name, job in jobs.items())
