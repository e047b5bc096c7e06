"""Settings that validate themselves and explain what is wrong."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from flexride.core.errors import InputError, unknown
from flexride.core.tables import parse_clock


def _minutes_or_clock(time: object) -> object:
    minutes = parse_clock(str(time))
    return time if minutes is None else minutes


Minute = Annotated[float, BeforeValidator(_minutes_or_clock)]


class Settings(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Build from a user's values, raising one `InputError` for the first that is wrong."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            if first["type"] == "extra_forbidden":
                raise unknown("setting", key, cls.names()) from None
            cause = first["msg"].removeprefix("Value error, ")
            cause = cause[0].lower() + cause[1:]
            if key in cls.names():
                cause += f", not {first['input']!r}"
            raise InputError(f"setting {key}: {cause}" if key else cause) from None

    @classmethod
    def names(cls) -> Iterator[str]:
        """Every key, with a dot between a group and its member."""
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Settings):
                yield from (f"{name}.{member}" for member in field.default.names())
            else:
                yield name
