"""A checkpoint names its kind of run. One that names none is recognised by its other notes."""

import shutil

import pytest

from flexride import InputError
from flexride.agents.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from flexride.problems.runs import open_run
from tests.support import SAMPLES

KINDS = {
    "run": "vdn",
    "general-run": "vdn-general",
    "booking-run": "booking-scorer",
    "dispatch-run": "dispatch-policy",
    "shifts-run": "edge-scorers",
}


@pytest.mark.parametrize("sample", KINDS)
@pytest.mark.parametrize("named", [True, False], ids=["named", "unnamed"])
def test_a_run_takes_only_a_checkpoint_of_its_own_kind(tmp_path, sample, named):
    run = open_run(shutil.copytree(SAMPLES / f"{sample}-format-1", tmp_path / "run"))
    for other, kind in KINDS.items():
        stored = read_checkpoint(SAMPLES / f"{other}-format-1" / "checkpoint.safetensors")
        assert "kind" not in stored.notes
        notes = stored.notes | ({"kind": kind} if named else {})
        write_checkpoint(run.folder.checkpoint, stored._replace(notes=notes))
        if other == sample:
            assert run.read_checkpoint().notes == notes
        else:
            with pytest.raises(InputError, match="another kind of run"):
                run.read_checkpoint()


def test_the_named_kind_decides_whatever_the_other_notes_are(tmp_path):
    run = open_run(shutil.copytree(SAMPLES / "run-format-1", tmp_path / "run"))
    write_checkpoint(
        run.folder.checkpoint, run.read_checkpoint().joined(Checkpoint({}, {"kind": "other"}))
    )
    with pytest.raises(InputError, match="another kind of run"):
        run.read_checkpoint()
