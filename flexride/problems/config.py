"""`ProblemConfig`, the base of the typed settings that a command's arguments become."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, get_args

from flexride.core.data_settings import DataSettings
from flexride.core.settings import RunSettings, Values, merged

if TYPE_CHECKING:
    import torch


class ProblemConfig(DataSettings, RunSettings):
    """The settings that every problem has. Each problem adds its own in a subclass."""

    problem: str = ""
    """The problem that a TOML file is for."""

    @classmethod
    def path_names(cls) -> list[str]:
        """Return the settings that name a file or a folder."""
        types = {name: field.annotation for name, field in cls.model_fields.items()}
        return [name for name, kind in types.items() if Path in (kind, *get_args(kind))]

    def paths(self) -> dict[str, Path]:
        """Return the files and folders that are set. A shipped file has a name, and no path."""
        values = {name: getattr(self, name) for name in self.path_names()}
        return {name: value for name, value in values.items() if isinstance(value, Path)}

    @classmethod
    def upgrade(cls, stored: Values) -> Values:
        """Bring stored settings up to date: rename former keys, and add new ones' defaults."""
        return merged(cls().model_dump(mode="json"), cls.with_current_names(stored))

    def torch_device(self, threads: int | None = None) -> "torch.device":
        """Import torch, give it its CPU threads, and return the device that `device` names."""
        from flexride.agents.devices import choose_device

        return choose_device(self.device, threads or self.threads)


Config = TypeVar("Config", bound=ProblemConfig)
