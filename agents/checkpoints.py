"""Reads and writes checkpoints: arrays in safetensors with JSON notes, and no pickles."""

import json
import os
import sys
from typing import NamedTuple

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from flexride.agents.replay_buffer import Arrays
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath, require_format, write_atomically

CHECKPOINT_FORMAT = 1


class Checkpoint(NamedTuple):
    """Named groups of arrays, such as "network", and notes that can be written as JSON."""

    groups: dict[str, Arrays]
    notes: JsonObject

    def joined(self, other: "Checkpoint") -> "Checkpoint":
        return Checkpoint(self.groups | other.groups, self.notes | other.notes)


def write_checkpoint(path: StrPath, checkpoint: Checkpoint) -> None:
    arrays = {
        f"{group}/{name}": np.require(array, requirements="C")
        for group, members in checkpoint.groups.items()
        for name, array in members.items()
    }
    metadata = {"format": str(CHECKPOINT_FORMAT), "notes": json.dumps(checkpoint.notes)}
    write_atomically(path, save(arrays, metadata))


def read_checkpoint(path: StrPath) -> Checkpoint:
    groups: dict[str, Arrays] = {}
    sys.audit("open", path, "r", os.O_RDONLY)  # `eval` watches for this, and Rust sends none.
    try:
        with safe_open(str(path), framework="numpy") as file:
            metadata = file.metadata() or {}
            require_format(path, json.loads(metadata.get("format", "null")), CHECKPOINT_FORMAT)
            for key in file.keys():  # noqa: SIM118 (it is not a dict)
                group, _, name = key.partition("/")
                groups.setdefault(group, {})[name] = file.get_tensor(key)
        return Checkpoint(groups, dict(json.loads(metadata["notes"])))
    except (OSError, SafetensorError, KeyError, TypeError, json.JSONDecodeError) as error:
        raise InputError(
            f"{path}: not a readable checkpoint, and maybe cut short: {error}"
        ) from None
