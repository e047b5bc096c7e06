"""Tasks: named settings and test days that never change, so that results can be cited."""

from importlib import resources
from pathlib import Path

from pydantic import BaseModel

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.files import JsonObject, read_text
from flexride.core.settings import Values, merged
from flexride.core.settings_files import parse_settings
from flexride.problems.config import ProblemConfig
from flexride.problems.registry import problem_named

TASKS = Path(str(resources.files("flexride.configs.tasks")))


class Task(BaseModel, frozen=True, extra="forbid"):
    """A task's file. `agents` are those whose scores on its first `days` test days are stored."""

    name: str
    problem: str
    description: str
    days: int
    agents: list[str]
    settings: JsonObject

    def require_problem(self, problem: str | None) -> None:
        if problem not in (None, self.problem):
            raise InputError(f"{self.name} is a task of {self.problem}, and not of {problem}")

    def with_changes(self, changes: Values) -> dict[str, object]:
        """Return the task's settings with the user's laid over them."""
        return merged(self.settings, problem_named(self.problem).config.with_current_names(changes))

    def configure(self, changes: Values) -> ProblemConfig:
        """Return the settings to be judged under, in which only an agent's own may differ."""
        problem = problem_named(self.problem)
        env, fixed = problem.require_env(), problem.configure(self.settings)
        free = {"threads", *env.required_settings}.union(*map(env.own_settings, env.agents))
        config: ProblemConfig = problem.configure(self.with_changes(changes))
        for key, value in config:
            if key not in free and value != getattr(fixed, key):
                raise InputError(
                    f"setting {key} would change the task {self.name}; leave it out, or evaluate "
                    f"on {self.problem} without the task"
                )
        return config


def task_names() -> list[str]:
    return sorted(path.stem for path in TASKS.glob("*.toml"))


def task_named(name: str) -> Task:
    """Return the task of that name, or raise `InputError`."""
    if name not in task_names():
        raise unknown_name_error("task", str(name), task_names())
    return Task.model_validate({"name": name} | parse_settings(read_text(TASKS / f"{name}.toml")))


def configure(problem: str | None, task: str | None, settings: Values) -> ProblemConfig:
    """Validate the user's settings for a problem, or laid over those of a task."""
    if task is not None:
        (found := task_named(task)).require_problem(problem)
        problem, settings = found.problem, found.with_changes(settings)
    if problem is None:
        raise InputError("name a problem, or a task of those that `flexride tasks` lists")
    config: ProblemConfig = problem_named(problem).configure(settings)
    return config
