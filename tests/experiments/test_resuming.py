"""A run resumes exactly, or says what is wrong with its folder or its disk."""

import errno
import json
import os
import re
import shutil
import subprocess
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import flexride
from flexride import InputError
from flexride.agents.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from flexride.core.errors import warn
from flexride.core.results_file import ResultsFile
from flexride.experiments import training
from flexride.experiments.studies.study import StudyOptions, TableStudy, run_study
from flexride.problems.registry import problem_named
from tests.support import SAMPLES, command, events_of

CHECKPOINT = "checkpoint.safetensors"
# Days are shorter than a run and longer than a round, so checkpoints fall within and after days.
ZONES = {"imitation_rounds": 2, "rounds": 3, "parallel_days": 2, "steps": 4, "batches": 2}
DISPATCH = {"request_count": 12, "vehicles": 4, "zones": 3, "interval": 40, "held_out_days": 0} | {
    "policy": ZONES | {"hidden": 4, "passes": 1}
}
BOOKING = {"request_count": 7, "iterations": 2, "anytime_iterations": 1, "held_out_days": 0} | {
    "hindsight_iterations": 1,
    "futures": 0,
    "scorer": {"hidden": 4},
    "dqn": {"episodes": 2, "episodes_at_once": 1, "updates": 1},
}
DAYS = SAMPLES / "dispatch-run-format-1"
REAL = DISPATCH | {"requests": DAYS / "days", "fleet": DAYS / "fleet.csv"}
REAL = REAL | {"request_count": None, "vehicles": None, "policy": REAL["policy"] | {"rounds": 0}}


@pytest.fixture(autouse=True)
def warnings_anew():
    warn.cache_clear()


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    flexride.train("booking", out=folder / "booking", **BOOKING)
    flexride.train("dispatch", out=folder / "dispatch", **REAL)
    return folder


@pytest.fixture
def unfinished(runs, tmp_path):
    """Returns a copy of a run that was stopped after its last checkpoint."""

    def copy(source):
        run = shutil.copytree(runs / source, tmp_path / "run")
        (run / "metrics.json").unlink()
        return run

    return copy


def cut(path):
    """Drop a file's second half, at the end of a line if it has lines."""
    content = path.read_bytes()
    half = content[: len(content) // 2]
    path.write_bytes(half[: half.rfind(b"\n") + 1] if path.suffix == ".csv" else half)


def assert_same(run, other):
    ours, theirs = (read_checkpoint(path / CHECKPOINT) for path in (run, other))
    assert ours.notes == theirs.notes
    np.testing.assert_equal(ours.groups, theirs.groups)
    assert curves_of(run) == curves_of(other)


def train_with_stops(monkeypatch, preset, stopped, settings):
    """Train a run that is stopped and resumed at every checkpoint."""

    def write_and_stop(path, checkpoint):
        write_checkpoint(path, checkpoint)
        raise KeyboardInterrupt

    monkeypatch.setattr(training, "write_checkpoint", write_and_stop)
    with pytest.raises(KeyboardInterrupt):
        flexride.train(preset, out=stopped, **settings)
    while not (stopped / "metrics.json").exists():
        with suppress(KeyboardInterrupt):
            flexride.resume(stopped)
    return stopped


def curves_of(run):
    events = events_of(run)
    tags = [tag for tag in events.Tags()["scalars"] if not tag.startswith("speed/")]
    return {tag: [(each.step, each.value) for each in events.Scalars(tag)] for tag in tags}


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("dispatch", DISPATCH),
        pytest.param(
            "booking-maskable-ppo",
            BOOKING | {"sb3": {"steps": 12, "round": 4, "batch_size": 2}},
            marks=pytest.mark.integration,
        ),
        pytest.param("dispatch", DISPATCH | {"dispatcher": "rtcg"}, marks=pytest.mark.integration),
        pytest.param(  # It starts to learn after 100 steps, and renews its target after 200.
            "booking-sb3-dqn",
            BOOKING | {"sb3": {"steps": 225, "round": 45, "batch_size": 4, "buffer_size": 60}},
            marks=pytest.mark.integration,
        ),
    ],
)
def test_a_run_that_is_stopped_at_every_checkpoint_ends_as_a_whole_one(
    tmp_path, monkeypatch, preset, settings
):
    whole, stopped = flexride.train(preset, out=tmp_path / "whole", **settings), tmp_path / "parts"
    assert "cost/objective" in curves_of(whole)  # Some days have ended.
    assert_same(whole, train_with_stops(monkeypatch, preset, stopped, settings))


@pytest.mark.parametrize("damage", [cut, Path.unlink])
@pytest.mark.parametrize(
    "file",
    ["booking/history.csv", "dispatch/fleet.csv", "dispatch/days/0000.csv", "booking/run.json"],
)
def test_a_file_that_is_cut_short_or_missing_is_named(unfinished, file, damage):
    source, name = file.split("/", 1)
    damage((run := unfinished(source)) / name)
    with pytest.raises(InputError, match=Path(name).name):
        flexride.resume(run)


def test_an_agent_does_not_forecast_from_half_of_its_history(unfinished):
    cut((run := unfinished("booking")) / "history.csv")
    with pytest.raises(InputError, match=r"history\.csv: is cut short"):
        flexride.run("booking", agent=run, request_count=3)


def test_a_day_that_was_added_is_refused_but_other_line_ends_are_not(unfinished):
    day = (run := unfinished("dispatch")) / "days" / "0000.csv"
    day.write_bytes(day.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert (flexride.resume(run) / "metrics.json").exists()
    shutil.copy(day, day.with_name("0001.csv"))
    with pytest.raises(InputError, match=r"0001\.csv"):
        flexride.resume(run)


@pytest.mark.parametrize("rows", [True, False], ids=["after a row", "within a row"])
def test_a_released_run_notices_a_history_that_is_cut_short(unfinished, rows):
    history = (run := unfinished(SAMPLES / "booking-run-format-1")) / "history.csv"
    lines = history.read_text().splitlines(keepends=True)
    history.write_text("".join(lines[:6]) if rows else "".join(lines)[:-4])
    with pytest.raises(InputError, match=r"history\.csv: .*cut short"):
        flexride.resume(run)


def test_a_checkpoint_of_another_run_or_of_the_network_alone_is_refused(runs, unfinished):
    groups, notes = read_checkpoint((run := unfinished("booking")) / CHECKPOINT)
    other = notes | {"run_folder": notes["run_folder"] | {"seed": 1}}
    write_checkpoint(run / CHECKPOINT, Checkpoint(groups, other))
    with pytest.raises(InputError, match="is of another run"):
        flexride.resume(run)
    training.export_network(runs / "booking", run / CHECKPOINT)
    with pytest.raises(InputError, match="which training needs"):
        flexride.resume(run)


def test_a_run_without_its_checkpoint_says_so_and_trains_again(runs, unfinished, caplog):
    ((run := unfinished("booking")) / CHECKPOINT).unlink()
    assert_same(flexride.resume(run), runs / "booking")
    assert "starts from the beginning" in caplog.text


def test_curves_that_are_cut_short_get_a_warning(unfinished, caplog, tmp_path):
    (events,) = ((run := unfinished("booking")) / "tensorboard").glob("events*")
    events.write_bytes(events.read_bytes()[:200])
    flexride.resume(run)
    assert "the curves lack 1 to 14" in caplog.text
    warn.cache_clear()
    flexride.report(run, out=tmp_path / "runs.html")
    assert caplog.text.count("the curves lack 1 to 14") == 2


def other_steps(path):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"steps": 7}))


@pytest.mark.parametrize(
    ("name", "damage"),
    [("metrics.json", cut), ("metrics.json", other_steps), (CHECKPOINT, cut), ("history.csv", cut)],
)
def test_a_sweep_does_not_take_a_damaged_run_for_a_finished_one(runs, tmp_path, name, damage):
    run = shutil.copytree(runs / "booking", tmp_path / "default" / "seed-0")
    assert flexride.sweep("booking", out=tmp_path, **BOOKING)["default"]["failures"] == []
    damage(run / name)
    with pytest.raises(InputError, match=name):
        flexride.sweep("booking", out=tmp_path, **BOOKING)


def test_stored_results_that_are_cut_short_are_refused(tmp_path):
    (record := ResultsFile(tmp_path / "episodes.json", {})).write({"a": 1, "b": 2})
    content = record.path.read_text().rstrip()
    for length in range(len(content)):
        record.path.write_text(content[:length])
        with pytest.raises(InputError, match=r"episodes\.json"):
            record.read()


class RowCount(TableStudy):
    problem = problem_named("darp")

    def trials(self):
        return {"rows": lambda: self.config.requests.read_text().count("\n")}

    def report(self, results):
        return results

    def files(self, report):
        yield from ()


def test_a_study_does_not_reuse_the_results_of_a_table_that_has_changed(tmp_path):
    trips = Path(shutil.copy(SAMPLES / "trips.csv", tmp_path))
    options = StudyOptions("rows", {"requests": trips}, out=tmp_path / "study")
    assert run_study(RowCount(options)) == run_study(RowCount(options)) == {"rows": 6}
    cut(trips)
    with pytest.raises(InputError, match="its requests has changed"):
        run_study(RowCount(options))


@pytest.mark.parametrize(
    ("name", "allowed"),
    [("run.json", 0), ("tfevents", 0), ("tfevents", 3), (CHECKPOINT, 1), ("metrics", 0)],
)
def test_a_full_disk_is_one_message_and_loses_nothing(runs, tmp_path, monkeypatch, name, allowed):
    run, real_open, writes = tmp_path / "run", Path.open, count()

    def open_until_full(path, mode="r", *more, **options):
        if mode in ("wb", "ab") and name in path.name and next(writes) >= allowed:
            with real_open(path, mode) as file:
                file.write(b"\x40\0\0")  # the start of what was to be written
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real_open(path, mode, *more, **options)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "open", open_until_full)
        with pytest.raises(InputError, match=f"{name}.*: cannot be written: No space left"):
            flexride.train("booking", out=run, **BOOKING)
    if name == "run.json":
        flexride.train("booking", out=run, **BOOKING)
    assert_same(flexride.resume(run), runs / "booking")


@pytest.mark.integration
def test_the_command_exits_with_2_when_the_system_refuses_to_write(runs, tmp_path):
    resource = pytest.importorskip("resource")
    run = shutil.copytree(runs / "dispatch", tmp_path / "run")
    for name in CHECKPOINT, "metrics.json":
        (run / name).unlink()
    shutil.rmtree(run / "tensorboard")
    result = subprocess.run(
        command("train", "--resume", run),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 2
    assert "Traceback" not in result.stderr
    assert re.search(r"(?m)^error: \S+tfevents\S+: cannot be written: .*\n\Z", result.stderr)
    assert_same(flexride.resume(run), runs / "dispatch")


def test_a_dispatch_run_continues_from_its_round_with_other_zones(tmp_path):
    run = flexride.train("dispatch", out=tmp_path / "run", **DISPATCH)
    record = json.loads((run / "run.json").read_text())
    record["config"]["zones"], record["config"]["policy"]["rounds"] = 5, 4
    (run / "run.json").write_text(json.dumps(record))
    (run / "metrics.json").unlink()
    steps = [step for step, _ in curves_of(flexride.resume(run))["train/entropy"]]
    assert steps == [1, 2, 3, 4, 5, 6]
