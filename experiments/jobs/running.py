"""Running jobs, and keeping their results as they finish."""

import sys
from collections.abc import Mapping
from contextlib import closing

from flexride.core.errors import TrialError
from flexride.core.progress import progress_bar
from flexride.core.results_file import ResultsFile
from flexride.experiments.jobs.types import Failed, Jobs, Outcomes, Value, Workers


def run_jobs(
    jobs: Jobs[Value], workers: Workers, record: ResultsFile | None = None, label: str | None = None
) -> dict[str, Value | Failed]:
    """Run the jobs whose results `record` lacks. With a `label`, progress is shown."""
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


def require_all(results: Mapping[str, Value | Failed]) -> dict[str, Value]:
    """Return the results, or raise `TrialError` if any job has failed."""
    if failed := [(name, each) for name, each in results.items() if isinstance(each, Failed)]:
        raise TrialError(
            f"{len(failed)} of {len(results)} trials failed, such as {failed[0][0]}: "
            f"{failed[0][1].error}"
        )
    return {name: each for name, each in results.items() if not isinstance(each, Failed)}


def _outcomes(jobs: Jobs[Value], workers: Workers) -> Outcomes[Value]:
    if workers.ray is not None:
        from flexride.experiments.jobs.cluster import on_ray

        return on_ray(jobs, workers)
    if workers.processes > 1:
        from flexride.experiments.jobs.processes import in_processes

        return in_processes(jobs, workers.processes)
    return ((name, job()) for name, job in jobs.items())
