"""A JSON file of finished results, from which interrupted work is continued."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from flexride.core.errors import InputError
from flexride.core.files import JsonObject, read_json, require_format, write_json
from flexride.core.settings import Values

RESULTS_FORMAT = 1


class ResultsFile(NamedTuple):
    """Results by name, which only work with the same `settings` may continue.

    `upgrade` brings the settings that an earlier release stored into today's form. `inputs` has
    the digests of the files from which the results come, by the name of their setting.
    """

    path: Path
    settings: Values
    upgrade: Callable[[JsonObject], Values] = dict
    inputs: Mapping[str, str] = {}

    def read(self) -> JsonObject:
        if not self.path.exists():
            return {}
        stored = read_json(self.path)
        require_format(self.path, stored.get("format"), RESULTS_FORMAT)
        settings, results = stored.get("terms"), stored.get("results")
        same = isinstance(settings, dict) and self.upgrade(settings) == self.settings
        if not (same and isinstance(results, dict)):
            raise InputError(f"{self.path}: was made with other settings; choose another --out")
        digests = stored.get("inputs", self.inputs)  # The first release stored none.
        for name, digest in self.inputs.items():
            if not isinstance(digests, Mapping) or digests.get(name) != digest:
                raise InputError(
                    f"{self.path}: the file of its {name} has changed since; choose another --out"
                )
        return results

    def write(self, results: JsonObject) -> None:
        content = {"format": RESULTS_FORMAT, "terms": self.settings, "results": results}
        write_json(self.path, content | ({"inputs": self.inputs} if self.inputs else {}))
