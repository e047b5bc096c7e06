"""The plan file, which every problem shares."""

import json
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from flexride.core.errors import InputError
from flexride.core.files import StrPath, read_json, require_format, write_whole

PLAN_FORMAT = 1

Metrics = dict[str, int | float | None]


class _Entry(BaseModel):
    # Keys that other tools add survive reading and writing.
    model_config = ConfigDict(extra="allow", allow_inf_nan=False, coerce_numbers_to_str=True)


class Stop(_Entry):
    """`time` is when service starts, or for a depot when the vehicle leaves or arrives."""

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


class Route(_Entry):
    vehicle: str
    stops: list[Stop]


class Unserved(_Entry):
    request: str
    time: float
    reason: str = ""


class Plan(_Entry):
    """Who is driven where and when. `reveal` says what the planner knew in advance."""

    format: int = PLAN_FORMAT
    problem: str
    objective: float
    metrics: Metrics = {}
    reveal: Literal["period", "submit", "start"] | None = None
    routes: list[Route]
    unserved: list[Unserved]

    def __eq__(self, other: object) -> bool:
        """A scene only describes the input, so a plan equals its copy without one."""
        if not isinstance(other, Plan):
            return NotImplemented
        return self.model_dump(exclude={"scene"}) == other.model_dump(exclude={"scene"})

    def write(self, path: StrPath) -> None:
        text = self.model_dump_json(indent=1, exclude_none=True, exclude={"scene"})
        if (scene := getattr(self, "scene", None)) is not None:
            # On one line, since a line for each of its numbers would double its size.
            line = json.dumps(scene, separators=(",", ":"))
            text = f'{text.removesuffix("}").rstrip()},\n "scene": {line}\n}}'
        write_whole(path, text + "\n")


def read_plan(path: StrPath) -> Plan:
    content = read_json(path)
    require_format(path, content.get("format", PLAN_FORMAT), PLAN_FORMAT)
    try:
        return Plan.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: not a plan: {key}: {first['msg']}") from None
