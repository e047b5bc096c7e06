"""Finding a problem by its name. Only that problem's code is imported."""

from importlib.metadata import EntryPoint, entry_points

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.user_code import call_user_code
from flexride.problems.spec import AnyProblem, ProblemSpec

DEFAULT_PROBLEM = "flexbus"  # of a TOML file or a run that names none
ENTRY_POINTS = "flexride.problems"

_BUILT_IN = {
    "flexbus": "flexbus.spec:FlexBusProblem",
    "booking": "booking.spec:BookingProblem",
    "dispatch": "dispatch.spec:DispatchProblem",
    "shifts": "shifts.spec:ShiftsProblem",
    "first-mile": "first_mile.spec:FirstMileProblem",
    "darp": "routing.spec:DarpProblem",
    "pdptw": "routing.spec:PdptwProblem",
}
_loaded: dict[str, AnyProblem] = {}


def register_problem(problem: type[AnyProblem]) -> None:
    """Make a problem known in this process, under its `name`.

    The command line and worker processes need an entry point in `flexride.problems` instead.

    Args:
        problem: A subclass of `ProblemSpec`.

    Raises:
        InputError: It is no such class, or it has the name of a built-in problem.
    """
    if not (isinstance(problem, type) and issubclass(problem, ProblemSpec)):
        raise InputError(f"{problem!r} is not a subclass of ProblemSpec")
    for needed in ("name", "config", "solvers"):
        if not getattr(problem, needed, None):
            raise InputError(f"{problem.__name__} needs the attribute {needed}")
    if problem.name in _BUILT_IN:
        raise InputError(f"{problem.name} is a built-in problem; choose another name")
    _loaded[problem.name] = call_user_code(problem, f"{problem.__name__} cannot be made")


def problem_names() -> list[str]:
    installed = sorted(entry_points(group=ENTRY_POINTS).names)
    return list(dict.fromkeys([*_BUILT_IN, *installed, *_loaded]))


def find_problem(name: str) -> AnyProblem | None:
    """Return the built-in, installed or registered problem of that name, if there is one."""
    if name in _loaded:
        return _loaded[name]
    if name in _BUILT_IN:
        _loaded[name] = EntryPoint(name, f"{__package__}.{_BUILT_IN[name]}", ENTRY_POINTS).load()()
    for entry in () if name in _loaded else entry_points(group=ENTRY_POINTS, name=name):
        register_problem(problem := call_user_code(entry.load, f"{name} cannot be imported"))
        if problem.name != name:
            raise InputError(f"the entry point {name} leads to a problem named {problem.name}")
    return _loaded.get(name)


def problem_named(name: object) -> AnyProblem:
    """Return the problem of that name, or raise `InputError`."""
    if (problem := find_problem(name) if isinstance(name, str) else None) is None:
        raise unknown_name_error("problem", str(name), problem_names())
    return problem
