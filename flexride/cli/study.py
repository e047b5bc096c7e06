"""The `flexride study` command."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flexride.cli import options as opt
from flexride.core.files import JsonObject
from flexride.experiments.studies.registry import STUDIES, study_named

_DATA = ("requests", "network", "depot", "vehicles", "fleet", "model", *opt.READING)
_AGENT = "The agent to study. The default is dqn for booking, and replan for flexbus."
_EPISODES = "Days to play. The default depends on the study."
_FIGURES = "booking: 1 to 5. dispatch: 3 to 7. shifts: 15 to 17. first-mile: 13. Repeatable."
_TABLES = "dispatch: 3 or 4. shifts: 4 or 5. first-mile: 4 to 7. Repeatable."
_SEEDS = "Runs on each day, for flexbus and first-mile's alns."
_TIME_LIMIT = "Seconds for each solver. The default is 5 for booking, and otherwise 60."


@opt.with_settings(*_DATA, problem=lambda arguments: study_named(arguments["name"]).problem.name)
def study(
    settings: JsonObject,
    name: Annotated[str, Argument(help=", ".join(STUDIES) + ".", show_default=False)],
    agent: Annotated[str | None, Option(help=_AGENT)] = None,
    figure: Annotated[list[int] | None, Option(help=_FIGURES)] = None,
    table: Annotated[list[int] | None, Option(help=_TABLES)] = None,
    episodes: Annotated[int | None, Option(help=_EPISODES)] = None,
    seeds: Annotated[int | None, Option(help=_SEEDS)] = None,
    time_limit: Annotated[float | None, Option(help=_TIME_LIMIT)] = None,
    out: Annotated[Path | None, Option(help="A folder for results, and to resume from.")] = None,
    ray: opt.Ray = None,
    quick: opt.Quick = False,
    as_json: opt.Json = False,
) -> None:
    """Repeat a paper's experiments, and print its tables."""
    from flexride.experiments.studies.study import StudyOptions, run_study

    options = StudyOptions(
        name, settings, agent, figure, table, episodes, seeds, time_limit, out, ray, quick
    )
    report = run_study(chosen := study_named(name)(options))
    if as_json:
        print(json.dumps(report))
    else:
        chosen.show(report)
