"""The `flexride study` command."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from flexride.core.errors import InputError, unknown
from flexride.core.files import require_writable
from flexride.experiments import options as opt
from flexride.experiments.problems import require_time_limit

_SECONDS, _QUICK_SECONDS, _QUICK_DAYS = 5.0, 0.2, 2


@opt.with_settings("requests", "network", "depot", problem=lambda arguments: "booking")
def study(
    settings: dict[str, Any],
    name: Annotated[str, Argument(help="booking", show_default=False)],
    agent: Annotated[str, Option(help=opt.AGENT_HELP)] = "dqn",
    figure: Annotated[list[int] | None, Option(help="1 to 5; all if none. Repeatable.")] = None,
    episodes: opt.Episodes = None,
    time_limit: Annotated[float | None, Option(help="Seconds for each solver; 5.")] = None,
    out: Annotated[Path | None, Option(help="A folder for pictures, and to resume from.")] = None,
    quick: opt.Quick = False,
    as_json: opt.Json = False,
) -> None:
    """Measure a paper's figures afresh."""
    from flexride.experiments.booking.figures import TITLES, draw_study, figures_of, print_study
    from flexride.experiments.booking.study import OWN_SOLVERS, Study, run_study

    if name != "booking":
        raise unknown("study", name, ["booking"])
    if not (wanted := {*(figure or TITLES)}) <= TITLES.keys():
        raise InputError("--figure takes a number from 1 to 5")
    if episodes is not None and episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}")
    require_time_limit(time_limit)
    chosen = Study(settings, agent, time_limit or (_QUICK_SECONDS if quick else _SECONDS))
    if quick:
        chosen, episodes = chosen.quick(), episodes or _QUICK_DAYS
    if (own := chosen.config().final_solver) not in OWN_SOLVERS:
        raise InputError(f"the study's final_solver must be {' or '.join(OWN_SOLVERS)}")
    if (record := out and out / "study.json") is not None:
        require_writable(record)
    figures = figures_of(run_study(chosen, wanted, episodes, record), wanted, own)
    if out is not None:
        draw_study(figures, out)
    print(json.dumps(figures)) if as_json else print_study(figures)
