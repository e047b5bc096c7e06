"""Training the zones' policy."""

import json

import pytest

import flexride
from flexride.agents.checkpoints import read_checkpoint
from flexride.core.errors import InputError
from tests.dispatch_support import SMALL, avenue
from tests.support import events_of

BRIEF = {
    "imitation_rounds": 1,
    "rounds": 1,
    "parallel_days": 1,
    "steps": 8,
    "batches": 2,
    "hidden": 4,
}


@pytest.mark.integration
def test_the_policy_learns_to_shorten_waits_and_suits_another_city(tmp_path):
    policy = {"imitation_rounds": 8, "rounds": 2, "parallel_days": 2, "passes": 6}
    run = flexride.train("dispatch", out=tmp_path / "run", policy=policy, held_out_days=3)
    comparison = json.loads((run / "metrics.json").read_text())["comparison"]
    assert comparison["policy"]["objective"] < 0.75 * comparison["insertion"]["objective"]
    events = events_of(run)
    imitation = [each.value for each in events.Scalars("loss/imitation")]
    assert imitation[-1] < imitation[0]
    assert len(events.Scalars("loss/value_loss")) == 2
    assert events.Images("city")
    flexride.check_agent("dispatch", run, **SMALL)


def test_a_run_keeps_its_real_days_and_is_not_judged_on_them(tmp_path):
    day = avenue(tmp_path, *(f"{n},{n % 4},9,{480 + n},1" for n in range(9)), zones=2)
    (days := tmp_path / "days").mkdir()
    for name, end in ("mon", 7), ("tue", 8):
        (days / f"{name}.csv").write_text(day["requests"].read_text().replace(",9,", f",{end},"))
    day["requests"] = days
    run = flexride.train("dispatch", out=tmp_path / "run", policy=BRIEF, **day)
    with pytest.raises(InputError, match="trained on day mon"):
        flexride.evaluate("dispatch", [run], **day)
    assert flexride.evaluate("dispatch", [run], day="tue", **day)[str(run)]["mean"]["served"] == 9

    record = json.loads((run / "run.json").read_text())
    record["config"]["policy"]["rounds"] = 3
    (run / "run.json").write_text(json.dumps(record))
    for gone in (run / "metrics.json", day["fleet"], *days.iterdir()):
        gone.unlink()
    assert read_checkpoint(flexride.resume(run) / "checkpoint.safetensors").notes["step"] == 4 * 16


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"foresight": True}, "foresight"),
        ({"policy": {"steps": 9}}, "policy.steps"),
        ({"depot": "x"}, "not a node"),
    ],
)
def test_settings_that_are_refused_leave_no_folder(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        flexride.train("dispatch", out=tmp_path / "run", **settings)
    assert not (tmp_path / "run").exists()
