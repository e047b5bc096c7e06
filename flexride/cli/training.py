"""The commands that train."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import flexride
from flexride.cli import options as opt
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, read_json

_CONFIG_HELP = "A preset such as flexbus or booking, a TOML file, or a problem."


def _trained_problem(arguments: JsonObject) -> str:
    from flexride.agents.run_folder import RunFolder
    from flexride.problems.presets import load_config
    from flexride.problems.registry import DEFAULT_PROBLEM
    from flexride.problems.runs import open_run

    if (run := arguments.get("resume")) and RunFolder(run).record.exists():
        return open_run(run).problem.name
    return load_config(arguments["config"] or DEFAULT_PROBLEM, {}).problem


@opt.with_settings("requests", *opt.DATA, problem=_trained_problem)
def train(
    settings: JsonObject,
    config: Annotated[str | None, Argument(help=_CONFIG_HELP)] = None,
    out: Annotated[Path | None, Option(help="The run folder to make.")] = None,
    resume: Annotated[Path | None, Option(help="A run folder to continue.")] = None,
) -> None:
    """Train an agent, and compare it with the baselines."""
    from flexride.problems.runs import open_run

    if resume is not None:
        if config or out or settings.keys() - {"device", "threads"}:
            raise InputError(
                "--resume keeps the run's settings; it takes only --device and --threads"
            )
        run = open_run(flexride.resume(resume, progress=True, **settings))
    elif config is not None:
        run = open_run(flexride.train(config, out=out, progress=True, **settings))
    else:
        raise InputError(
            "name a preset or TOML file, as in `flexride train flexbus`, or --resume RUN"
        )
    folder = run.folder
    if comparison := read_json(folder.metrics)["comparison"]:
        print(f"On {run.spec.compared_on} (a lower objective is better):\n")
        run.table.print(comparison)
    print(f"\nRun folder:  {folder.path}\nTensorBoard: tensorboard --logdir {folder.tensorboard}")


@opt.with_settings("requests", *opt.DATA, problem=_trained_problem)
def sweep(
    settings: JsonObject,
    config: Annotated[str, Argument(help=_CONFIG_HELP, show_default=False)],
    out: Annotated[Path, Option(help="The folder of the runs. Finished ones are kept.")],
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B", help="Values to try. Repeatable.")
    ] = None,
    seeds: Annotated[int, Option(help="Runs of each combination.")] = 1,
    ray: opt.Ray = None,
    as_json: opt.Json = False,
) -> None:
    """Train with many seeds and settings. Exits 1 if a run fails."""
    from flexride.cli.assignments import parse_choices
    from flexride.problems.presets import load_config

    choices = parse_choices(vary or (), type(load_config(config, {})))
    with redirect_stdout(sys.stderr):  # Ray Tune prints.
        results = flexride.sweep(
            config, out=out, vary=choices, seeds=seeds, ray=ray, progress=True, **settings
        )
    if as_json:
        print(json.dumps(results))
    else:
        _print_ranking(results)
        print(f"\nTensorBoard: tensorboard --logdir {out}")
    if any(result["failures"] for result in results.values()):
        raise Exit(1)


def _print_ranking(results: dict[str, JsonObject]) -> None:
    """Print a sweep's learners, best first, and then its other rows in the same order."""
    from flexride.problems.runs import open_run

    scored = (item for item in results.items() if item[1]["rank"])
    if not (ranked := dict(sorted(scored, key=lambda item: item[1]["rank"]))):
        return
    run = open_run(next(iter(ranked.values()))["runs"][0])
    print(f"The learner, on {run.spec.compared_on} (best first):\n")
    run.table.print_means(ranked)
    for key in run.spec.other_rows:
        print(f"\nThe {key} results, which do not count for the ranking:\n")
        run.table.print_means({name: each[key] for name, each in ranked.items() if key in each})
