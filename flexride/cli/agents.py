"""The commands that evaluate, check and record agents."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import flexride
from flexride.cli import options as opt
from flexride.core.files import JsonObject


@opt.with_settings("requests", *opt.DATA)
def evaluate(
    settings: JsonObject,
    env: opt.Env,
    agent: Annotated[list[str], Option(help=f"{opt.AGENT_HELP} Repeatable.")],
    episodes: opt.Episodes = None,
    gap: Annotated[bool, Option(help="Also solve each day with foresight.")] = True,
    out: Annotated[Path | None, Option(help="A folder that keeps finished episodes.")] = None,
    ray: opt.Ray = None,
    as_json: opt.Json = False,
) -> None:
    """Compare agents on the same days. Exits 1 if one of them fails."""
    from flexride.problems.registry import problem_named
    from flexride.reports.leaderboard import print_leaderboard

    with redirect_stdout(sys.stderr):  # An agent may print.
        results = flexride.evaluate(
            env, agent, episodes=episodes, gap=gap, out=out, ray=ray, progress=True, **settings
        )
    print(json.dumps(results)) if as_json else print_leaderboard(results, problem_named(env))
    if any(result["failures"] for result in results.values()):
        raise Exit(1)


@opt.with_settings("requests", *opt.DATA)
def check_agent(
    settings: JsonObject,
    env: opt.Env,
    agent: Annotated[str, Argument(help=opt.AGENT_HELP, show_default=False)],
) -> None:
    """Check that an agent keeps to the rules. Exits 1 if not."""
    flexride.check_agent(env, agent, **settings)
    print(f"{agent} passes: it is legal and repeatable, and uses no unrevealed request.")


@opt.with_settings("requests", *opt.DATA)
def demos(
    settings: JsonObject,
    env: opt.Env,
    out: Annotated[Path, Option(help="The .npz file to write.")],
    agent: Annotated[str | None, Option(help=opt.AGENT_HELP)] = None,
    episodes: Annotated[int, Option(help="Training days to play.")] = 10,
) -> None:
    """Write an expert's episodes as arrays, for imitation or offline learning."""
    opt.guard_output(out, settings)
    arrays = flexride.demonstrations(
        env, agent, episodes=episodes, out=out, progress=True, **settings
    )
    print(f"{out}: {len(arrays['rewards']):,} steps of {episodes} episodes")
