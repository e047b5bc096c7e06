"""A setting that was renamed is still known by its former name, wherever settings are given."""

import shutil

import pytest

import flexride
from flexride.agents.checkpoints import read_checkpoint, write_checkpoint
from flexride.core.settings import flattened, nested
from flexride.envs.booking import BookingEnv
from flexride.problems.agent_loading import make_agent
from flexride.problems.presets import load_config
from flexride.problems.registry import problem_named
from tests.booking_support import avenue
from tests.support import SAMPLES

RENAMED = [
    ("booking", "broad", "broad_window", 120),
    ("booking", "grid", "window_step", 10),
    ("booking", "weighing_iterations", "quote_iterations", 7),
    ("booking", "least_trips", "min_trips", 7),
    ("booking", "trial_days", "held_out_days", 7),
    ("booking", "annealer.alter", "annealer.operations_per_route", 0.37),
    ("booking", "annealer.first_chance", "annealer.initial_acceptance", 0.77),
    ("booking", "annealer.last_chance", "annealer.final_acceptance", 0.007),
    ("dispatch", "trial_days", "held_out_days", 7),
    ("dispatch", "policy.lessons", "policy.imitation_rounds", 7),
    ("dispatch", "policy.lesson_rate", "policy.imitation_learning_rate", 0.07),
    ("dispatch", "policy.cities", "policy.parallel_days", 7),
    ("dispatch", "policy.trace", "policy.gae_lambda", 0.77),
    ("dispatch", "rebalance.worth", "rebalance.shortage_minutes", 77),
    ("dispatch", "rtcg.choices", "rtcg.mip_columns", 7),
    ("flexbus", "general.own_share", "general.learner_share", 0.77),
    ("flexbus", "general.span", "general.td_steps", 7),
    ("flexbus", "general.softness", "general.margin_temperature", 0.77),
    ("first-mile", "nearby", "station_radius_km", 0.77),
    ("first-mile", "alns.hot", "alns.start_temperature", 0.77),
    ("first-mile", "alns.cold", "alns.end_temperature", 0.00007),
    ("first-mile", "alns.removed", "alns.max_removed_share", 0.77),
    ("first-mile", "alns.most_removed", "alns.max_removed", 7),
    ("shifts", "trial_days", "held_out_days", 7),
]


@pytest.mark.parametrize(("problem", "former", "current", "value"), RENAMED)
def test_a_former_name_sets_the_current_setting(problem, former, current, value):
    config = problem_named(problem).configure(nested({former: value, "requests": "trips.csv"}))
    assert dict(flattened(config.model_dump(exclude_defaults=True)))[current] == value


def test_as_a_keyword_and_on_the_command_line(call, tmp_path):
    day = avenue(tmp_path, "1,B,D,10:00,1", "2,B,D,12:30,1")
    usual, former, current = (
        flexride.run("booking", agent="cheapest", **day, **settings).windows
        for settings in ({}, {"broad": 60}, {"broad_window": 60})
    )
    assert former == current != usual
    line = "run booking calls.csv --network avenue.csv --depot A --agent cheapest --out plan.json"
    assert call(f"{line} --set iterations=300 --set broad=60")[0] == 0
    assert flexride.read_plan("plan.json").windows == current


def test_in_a_toml_file(tmp_path):
    (path := tmp_path / "mine.toml").write_text(
        'problem = "dispatch"\ntrial_days = 7\n[policy]\nlessons = 9\n'
    )
    config = load_config(path, {})
    assert (config.held_out_days, config.policy.imitation_rounds) == (7, 9)
    assert load_config(path, {"policy": {"imitation_rounds": 3}}).policy.imitation_rounds == 3


def test_over_a_preset_that_has_the_current_name():
    preset = load_config("booking-paper", {}).annealer
    assert "operations_per_route" in preset.model_fields_set
    changed = load_config("booking-paper", {"annealer": {"alter": 0.7}}).annealer
    assert changed == preset.replace(operations_per_route=0.7) != preset


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"broad": 60, "broad_window": 60}, "broad_window"),
        ({"annealer": {"operations_per_route": 1, "alter": 2}}, "operations_per_route"),
    ],
)
def test_both_names_at_once_are_refused(settings, name):
    with pytest.raises(flexride.InputError, match=f"{name} is given twice"):
        flexride.solve("booking", **settings)


def test_as_an_attribute_of_an_environments_settings():
    settings = BookingEnv(broad=120, window_step=10).settings
    assert (settings.broad, settings.broad_window, settings.grid) == (120, 120, 10)
    assert not hasattr(settings, "brood")


def test_in_a_journal_of_format_1(tmp_path):
    """The sample holds broad = 180 and grid = 15."""
    path = shutil.copy(SAMPLES / "format-1.journal", tmp_path)
    for name in ("grid", "window_step"):
        with pytest.raises(flexride.InputError, match="made with window_step 15"):
            flexride.BookingDesk(path, "cheapest", **{name: 10})
        with flexride.BookingDesk(path, "cheapest", **{name: 15}) as desk:
            assert len(desk.bookings) == 2


def test_in_the_view_that_a_checkpoint_of_format_1_asks_for(tmp_path):
    booking = problem_named("booking")
    run = shutil.copytree(SAMPLES / "booking-run-format-1", tmp_path / "run")
    checkpoint = read_checkpoint(run / "checkpoint.safetensors")
    checkpoint.notes["view"]["weighing_iterations"] += 13  # from the default of 20
    write_checkpoint(run / "checkpoint.safetensors", checkpoint)

    def quote_iterations(**settings):
        config = booking.configure(settings)
        agent = make_agent(run, config)
        return booking.env.config_for(agent, config).quote_iterations

    assert quote_iterations() == 33
    assert quote_iterations(quote_iterations=7) == quote_iterations(weighing_iterations=7) == 7
