"""The `flexride` command. Each part imports little until it runs, so that `--help` is quick."""

import io
import sys
from typing import Annotated

from typer import Exit, Option, Typer

from flexride.cli import agents, bench, fit, inspect, planning, report, study, training
from flexride.core.errors import AgentError, BrokenPlanError, InputError, TrialError

app = Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for name, command in {
    "train": training.train,
    "sweep": training.sweep,
    "eval": agents.evaluate,
    "tasks": agents.tasks,
    "check-agent": agents.check_agent,
    "demos": agents.demos,
    "fit": fit.fit,
    "run": planning.run,
    "solve": planning.solve,
    "check": planning.check,
    "inspect": inspect.inspect,
    "report": report.report,
    "bench": bench.bench,
    "study": study.study,
}.items():
    app.command(name)(command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name need not fit the terminal's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="flexride")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPlanError as error:
        print(f"broken: {error}", file=sys.stderr)
        sys.exit(1)
    except (AgentError, TrialError) as error:
        print(f"failed: {error}", file=sys.stderr)
        sys.exit(1)


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """A gym and agent suite for on-demand transit."""
    if version:
        from importlib.metadata import version as installed_version

        print(installed_version("flexride"))
        raise Exit
