"""The base of all settings, which validate themselves and explain what is wrong."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.tables import parse_clock

# Settings as a user gives them, with a mapping for each group.
Values = Mapping[str, object]
Part = TypeVar("Part", bound="Settings")
TRAINING_SEEDS = 2**31  # Larger seeds are kept for validation and test days.


def _minutes_or_clock(time: object) -> object:
    minutes = parse_clock(str(time))
    return time if minutes is None else minutes


Minute = Annotated[float, BeforeValidator(_minutes_or_clock)]


def formerly(name: str) -> object:
    """Annotate a setting with the name that it had in an earlier release.

    That name still works, and stored files keep it: they are dumped with `by_alias=True`.
    """
    return Field(serialization_alias=name)


class Settings(BaseModel):
    """Immutable settings. A field whose default is `Settings` too is a group, such as `vdn`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @classmethod
    def of(cls, values: Values) -> Self:
        """Build from a user's values, raising one `InputError` for the first that is wrong."""
        try:
            return cls.model_validate(cls.with_current_names(values))
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            if first["type"] == "extra_forbidden":
                raise unknown_name_error("setting", key, cls.names()) from None
            cause = first["msg"].removeprefix("Value error, ")
            cause = cause[0].lower() + cause[1:]
            if key in cls.names():
                cause += f", not {first['input']!r}"
            raise InputError(f"setting {key}: {cause}" if key else cause) from None

    @classmethod
    def names(cls) -> Iterator[str]:
        """Yield every key, with a dot between a group and its member."""
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Settings):
                yield from (f"{name}.{member}" for member in field.default.names())
            else:
                yield name

    @classmethod
    def aliases(cls) -> dict[str, str]:
        """Return the current key for each former one, dotted as in `names`."""
        found: dict[str, str] = {}
        for name, field in cls.model_fields.items():
            if field.serialization_alias:
                found[field.serialization_alias] = name
            if isinstance(group := field.default, Settings):
                found |= {f"{name}.{old}": f"{name}.{new}" for old, new in group.aliases().items()}
        return found

    @classmethod
    def with_current_names(cls, values: Values) -> dict[str, object]:
        """Replace the former names among the keys of `values`."""
        aliases, renamed = cls.aliases(), {}
        for key, value in values.items():
            if (name := aliases.get(key, key)) in renamed:
                raise InputError(f"setting {name} is given twice, once by its former name")
            group = cls.model_fields[name].default if name in cls.model_fields else None
            if isinstance(group, Settings) and isinstance(value, Mapping):
                value = group.with_current_names(value)
            renamed[name] = value
        return renamed

    def replace(self, **changes: object) -> Self:
        """Return a copy with some values changed, which are not validated."""
        return self.model_copy(update=changes)

    def part(self, kind: type[Part]) -> Part:
        """Return the settings of a base class alone."""
        return kind.of({name: getattr(self, name) for name in kind.model_fields})

    if not TYPE_CHECKING:  # which would otherwise accept any misspelt name

        def __getattr__(self, name: str) -> object:
            """Let an agent read `env.settings` by former names too."""
            if name.startswith("_") or name not in (aliases := self.aliases()):
                return super().__getattr__(name)
            return getattr(self, aliases[name])


class RunSettings(Settings):
    """The settings that every command takes."""

    seed: int = Field(default=0, ge=0, lt=TRAINING_SEEDS)
    """The seed of the generated day and of every random choice."""
    threads: int = Field(default=1, ge=1, le=1024)
    """Cores to use: threads in a solver or trainer, processes in a comparison."""
    device: str = "auto"
    """Where networks run: cpu, cuda, cuda:N or mps. auto takes a GPU if it can."""


def merged(base: Values, overrides: Values) -> dict[str, object]:
    """Lay `overrides` over `base`, member by member within a group."""
    result = dict(base)
    for key, value in overrides.items():
        earlier = result.get(key)
        if isinstance(earlier, Mapping) and isinstance(value, Mapping):
            value = merged(earlier, value)
        result[key] = value
    return result


def nested(dotted: Values) -> dict[str, object]:
    """Turn keys such as `vdn.steps` into a dictionary for each group."""
    settings: dict[str, object] = {}
    for key, value in dotted.items():
        head, *members = key.split(".")
        for member in reversed(members):
            value = {member: value}
        settings = merged(settings, {head: value})
    return settings


def flattened(settings: Values) -> Iterator[tuple[str, object]]:
    """Yield each value with its dotted key, which undoes `nested`."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{member}", inner) for member, inner in flattened(value))
        else:
            yield key, value
