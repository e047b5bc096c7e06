"""The `flexride study` command."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from flexride.cli import options as opt
from flexride.core.errors import InputError, unknown_name_error
from flexride.core.files import require_writable

_SECONDS, _QUICK_SECONDS, _QUICK_DAYS = 5.0, 0.2, 2
_LONG_SECONDS, _ALNS_RUNS = 60.0, 5
_SHIFTS_PARTS = ("table 4", "table 5", "figure 15", "figure 16", "figure 17")
_OF_A_PAPER = ("booking", "dispatch", "shifts", "first-mile")
_NAME_HELP = (
    "booking, dispatch, shifts, first-mile, or flexbus-centralised, -ablation, -prediction, "
    "-period, -weight, -noise, -sizes or -optimum."
)


def _studied_problem(arguments: dict[str, Any]) -> str:
    return str(arguments["name"]) if arguments["name"] in _OF_A_PAPER else "flexbus"


@opt.with_settings(
    "requests",
    "network",
    "depot",
    "vehicles",
    "fleet",
    "model",
    *opt.READING,
    problem=_studied_problem,
)
def study(
    settings: dict[str, Any],
    name: Annotated[str, Argument(help=_NAME_HELP, show_default=False)],
    agent: Annotated[str | None, Option(help="booking: dqn. flexbus: a planner; replan.")] = None,
    figure: Annotated[
        list[int] | None,
        Option(
            help="booking: 1 to 5. dispatch: 3 to 7. shifts: 15 to 17. first-mile: 13. Repeatable."
        ),
    ] = None,
    table: Annotated[
        list[int] | None,
        Option(help="dispatch: 3 or 4. shifts: 4 or 5. first-mile: 4 to 7. Repeatable."),
    ] = None,
    episodes: Annotated[int | None, Option(help="Days to play; each study has its own.")] = None,
    seeds: Annotated[
        int | None, Option(help="Runs on each day, for flexbus and first-mile's alns.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(help="Seconds a solver; booking: 5, shifts and first-mile: 60.")
    ] = None,
    out: Annotated[Path | None, Option(help="A folder for results, and to resume from.")] = None,
    ray: opt.Ray = None,
    quick: opt.Quick = False,
    as_json: opt.Json = False,
) -> None:
    """Measure a paper's figures afresh."""
    for option, count in (("episodes", episodes), ("seeds", seeds)):
        if count is not None and count < 1:
            raise InputError(f"{option} must be at least 1, not {count}")
    parts = [f"figure {n}" for n in figure or ()] + [f"table {n}" for n in table or ()]
    if name == "dispatch":
        if agent or seeds is not None or time_limit is not None:
            raise InputError("study dispatch takes no --agent, --seeds or --time-limit")
        _dispatch(settings, {*(figure or ())}, {*(table or ())}, episodes, out, ray, quick, as_json)
    elif name == "shifts":
        if agent or seeds is not None:
            raise InputError("study shifts takes no --agent or --seeds")
        _shifts(settings, parts, episodes, time_limit, out, ray, quick, as_json)
    elif name == "first-mile":
        if agent or settings.keys() & {"fleet", "vehicles", "generate", "traffic", "iterations"}:
            raise InputError("study first-mile draws its own cars and chooses its own solvers")
        _first_mile(settings, parts, episodes, seeds, time_limit, out, ray, quick, as_json)
    elif table:
        raise InputError("--table is for study dispatch, shifts and first-mile")
    elif name == "booking":
        if seeds is not None:
            raise InputError("--seeds is for the flexbus studies and first-mile")
        _booking(settings, agent or "dqn", figure, episodes, time_limit, out, ray, quick, as_json)
    elif figure or time_limit is not None:
        raise InputError("the flexbus studies take no --figure or --time-limit")
    else:
        _flexbus(settings, name, agent or "replan", episodes, seeds, out, ray, quick, as_json)


def _flexbus(
    settings: dict[str, Any],
    name: str,
    agent: str,
    days: int | None,
    seeds: int | None,
    out: Path | None,
    ray: str | None,
    quick: bool,
    as_json: bool,
) -> None:
    from flexride.experiments.studies.flexbus.catalogue import STUDIES, run_study
    from flexride.experiments.studies.flexbus.reports import table_of, write_report
    from flexride.experiments.studies.flexbus.trials import Scope
    from flexride.experiments.tables import print_table

    if name not in STUDIES:
        raise unknown_name_error("study", name, [*_OF_A_PAPER, *STUDIES])
    chosen, folder = STUDIES[name], out or Path("runs", name + "-quick" * quick)
    require_writable(folder / "study.json")
    usual_days, usual_seeds = (
        (min(chosen.days, _QUICK_DAYS), 1) if quick else (chosen.days, chosen.seeds)
    )
    scope = Scope(settings, days or usual_days, seeds or usual_seeds, quick, agent)
    rows = run_study(name, scope, folder / "study.json", ray)
    write_report(chosen, rows, folder)
    if as_json:
        print(json.dumps(rows))
    else:
        headings, *lines = table_of(chosen, rows)
        print(f"{chosen.title}\n")
        print_table(headings, lines)
        print(f"\nTable and plot: {folder}")


def _booking(
    settings: dict[str, Any],
    agent: str,
    figure: list[int] | None,
    episodes: int | None,
    time_limit: float | None,
    out: Path | None,
    ray: str | None,
    quick: bool,
    as_json: bool,
) -> None:
    from flexride.experiments.studies.booking.figures import (
        TITLES,
        draw_study,
        figures_of,
        print_study,
    )
    from flexride.experiments.studies.booking.study import OWN_SOLVERS, Study, run_study
    from flexride.problems.registry import require_time_limit

    if not (wanted := {*(figure or TITLES)}) <= TITLES.keys():
        raise InputError("--figure takes a number from 1 to 5")
    require_time_limit(time_limit)
    chosen = Study(settings, agent, time_limit or (_QUICK_SECONDS if quick else _SECONDS))
    if quick:
        chosen, episodes = chosen.quick(), episodes or _QUICK_DAYS
    if (own := chosen.config().final_solver) not in OWN_SOLVERS:
        raise InputError(f"the study's final_solver must be {' or '.join(OWN_SOLVERS)}")
    if (record := out and out / "study.json") is not None:
        require_writable(record)
    figures = figures_of(run_study(chosen, wanted, episodes, record, ray), wanted, own)
    if out is not None:
        draw_study(figures, out)
    print(json.dumps(figures)) if as_json else print_study(figures)


def _dispatch(
    settings: dict[str, Any],
    figures: set[int],
    tables: set[int],
    episodes: int | None,
    out: Path | None,
    ray: str | None,
    quick: bool,
    as_json: bool,
) -> None:
    from flexride.experiments.studies.dispatch.report import draw_study, print_study
    from flexride.experiments.studies.dispatch.running import quickly, sensitivity, waits_by_size
    from flexride.experiments.studies.dispatch.sensitivity import FIGURES
    from flexride.problems.dispatch.config import DispatchConfig

    if not (figures <= FIGURES.keys() and tables <= {3, 4}):
        raise InputError("--figure takes a number from 3 to 7, and --table 3 or 4")
    if not figures | tables:
        figures, tables = {*FIGURES}, {4}
    if quick:
        settings, episodes = quickly(settings), episodes or 1
    if out is not None:
        require_writable(out / "study.json")
    found = sensitivity(
        DispatchConfig.of(settings), figures | ({7} if 3 in tables else set()), out, ray
    )
    if 4 in tables:
        found |= waits_by_size(settings, episodes, out, ray)
    if out is not None:
        draw_study(found, out)
    print(json.dumps(found)) if as_json else print_study(found)


def _shifts(
    settings: dict[str, Any],
    parts: list[str],
    episodes: int | None,
    time_limit: float | None,
    out: Path | None,
    ray: str | None,
    quick: bool,
    as_json: bool,
) -> None:
    from flexride.problems.registry import require_time_limit
    from flexride.problems.shifts.models import require_extra

    require_extra("torch_geometric", "sklearn")
    from flexride.experiments.studies.shifts.report import draw_study, print_study
    from flexride.experiments.studies.shifts.study import Study, measure

    if not {*parts} <= {*_SHIFTS_PARTS}:
        raise InputError("--figure takes a number from 15 to 17, and --table 4 or 5")
    require_time_limit(time_limit)
    folder = out or Path("runs", "shifts-study" + "-quick" * quick)
    require_writable(folder / "study.json")
    seconds = time_limit or (_QUICK_SECONDS if quick else _LONG_SECONDS)
    chosen = Study.of(settings, folder, quick, seconds, episodes)
    draw_study(found := measure(chosen, parts or _SHIFTS_PARTS, folder, ray), folder)
    print(json.dumps(found)) if as_json else print_study(found)


def _first_mile(
    settings: dict[str, Any],
    parts: list[str],
    episodes: int | None,
    seeds: int | None,
    time_limit: float | None,
    out: Path | None,
    ray: str | None,
    quick: bool,
    as_json: bool,
) -> None:
    from flexride.experiments.studies.first_mile.report import draw_study, print_study
    from flexride.experiments.studies.first_mile.study import PARTS, REAL, Study, measure
    from flexride.problems.first_mile.config import FirstMileConfig
    from flexride.problems.registry import require_time_limit

    if not {*parts} <= {*PARTS}:
        raise InputError("--table takes a number from 4 to 7, and --figure 13")
    require_time_limit(time_limit)
    folder = out or Path("runs", "first-mile-study" + "-quick" * quick)
    require_writable(folder / "study.json")
    config = FirstMileConfig.of(settings)
    seconds = time_limit or (_QUICK_SECONDS if quick else _LONG_SECONDS)
    chosen = Study(config, seconds, episodes or 1, seeds or (1 if quick else _ALNS_RUNS), quick)
    # Real trips come first, so that a fault in their table shows at once.
    wanted = [REAL] * (config.requests is not None) + (parts or [*PARTS])
    draw_study(found := measure(chosen, wanted, folder, ray), folder)
    print(json.dumps(found)) if as_json else print_study(found)
