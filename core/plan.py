"""The plan, which is the result of every problem, and its JSON file."""

import json
from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    JsonValue,
    SkipValidation,
    ValidationError,
    model_validator,
)

from flexride.core.errors import InputError
from flexride.core.files import StrPath, read_json, require_format, write_atomically

PLAN_FORMAT = 1

Metrics = dict[str, int | float | None]
_ABSENT: Any = NotImplemented  # the default of an optional key, which is never kept


class _Entry(BaseModel):
    # Keys that other tools add survive reading and writing.
    model_config = ConfigDict(extra="allow", allow_inf_nan=False, coerce_numbers_to_str=True)


class Stop(_Entry):
    """A stop of a route. `time` is when service starts, or a depot is left or reached."""

    kind: Literal["depot", "pickup", "dropoff", "move"]
    request: str | None = None
    node: str | None = None
    time: float

    @model_validator(mode="after")
    def _names_its_subject(self) -> Self:
        if self.kind in ("pickup", "dropoff") and self.request is None:
            raise ValueError(f"a {self.kind} needs a request")
        if self.kind == "move" and self.node is None:
            raise ValueError("a move needs a node")
        return self


class _EntryWithOptionalKeys(_Entry):
    """An entry with optional keys, each of which is an attribute only if it is present.

    They are read as they stand: a malformed one is for the problem's check to report.
    """

    def model_post_init(self, context: object) -> None:
        for name in [name for name, value in vars(self).items() if value is _ABSENT]:
            del vars(self)[name]


class Route(_EntryWithOptionalKeys):
    """The stops of one vehicle. Where drivers work shifts, `shift` is the start and the end."""

    vehicle: str
    stops: list[Stop]
    shift: SkipValidation[list[float]] = _ABSENT


class Unserved(_Entry):
    """A request that is on no route."""

    request: str
    time: float
    reason: str = ""


class Plan(_EntryWithOptionalKeys):
    """The vehicles' routes, and the requests that are left unserved.

    The attributes from `iterations` on exist only if the problem or the solver sets them, so read
    them as `getattr(plan, "proven", None)` where you do not know.

    Attributes:
        problem: The name of the problem that was solved.
        objective: The problem's objective.
        metrics: The figures that `flexride.check` computes, and any that the solver adds.
        reveal: When the planner learnt of requests.
        routes: The stops of each vehicle.
        unserved: The requests that are on no route.
        iterations: The iterations that one thread of the solver made.
        proven: Whether the plan is proven optimal.
        interrupted: Whether Ctrl-C ended the search.
        windows: The pickup window that was promised, by request.
        promises: The pickup time that was promised, by request.
        plannings: How often a rolling horizon planned.
        unproven: How many of those plans were not proven optimal.
        broken_promises: The requests whose promise was not kept.
        late_requests: The requests that arrived late.
        late_vehicles: The vehicles that returned late.
        scene: The summary of the input from which reports are drawn.
    """

    format: int = PLAN_FORMAT
    problem: str
    objective: float
    metrics: Metrics = {}
    reveal: Literal["period", "submit", "start"] | None = None
    routes: list[Route]
    unserved: list[Unserved]
    iterations: SkipValidation[int] = _ABSENT
    proven: SkipValidation[bool] = _ABSENT
    interrupted: SkipValidation[bool] = _ABSENT
    windows: SkipValidation[dict[str, list[float]]] = _ABSENT
    promises: SkipValidation[dict[str, int | float]] = _ABSENT
    plannings: SkipValidation[int] = _ABSENT
    unproven: SkipValidation[int] = _ABSENT
    broken_promises: SkipValidation[list[str]] = _ABSENT
    late_requests: SkipValidation[list[str]] = _ABSENT
    late_vehicles: SkipValidation[list[str]] = _ABSENT
    scene: SkipValidation[dict[str, JsonValue]] = _ABSENT

    def __eq__(self, other: object) -> bool:
        """Compare all but the scenes, which only describe the input."""
        if not isinstance(other, Plan):
            return NotImplemented
        ours, theirs = (p.model_dump(exclude={"scene"}, warnings=False) for p in (self, other))
        return ours == theirs

    def write(self, path: StrPath) -> None:
        """Write the plan as JSON, whole or not at all."""
        text = self.model_dump_json(indent=1, exclude_none=True, exclude={"scene"}, warnings=False)
        if (scene := getattr(self, "scene", None)) is not None:
            # On one line, since a line for each of its numbers would double its size.
            line = json.dumps(scene, separators=(",", ":"))
            text = f'{text.removesuffix("}").rstrip()},\n "scene": {line}\n}}'
        write_atomically(path, text + "\n")


def mean_metrics(rows: Sequence[Metrics]) -> Metrics:
    """Average each metric over the rows in which it is not None."""
    columns = {key: [value for row in rows if (value := row[key]) is not None] for key in rows[0]}
    return {key: fmean(values) if values else None for key, values in columns.items()}


def read_plan(path: StrPath) -> Plan:
    """Read a plan file, also one that another tool wrote.

    Raises:
        InputError: The file is missing, is not a plan, or has a newer format.
    """
    content = read_json(path)
    require_format(path, content.get("format", PLAN_FORMAT), PLAN_FORMAT)
    try:
        return Plan.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: not a plan: {key}: {first['msg']}") from None
