import numpy as np
import pytest
import torch

import flexride
from flexride.agents.booking.dqn import shaped_loss
from flexride.agents.booking.scorer import CandidateScorer, ScoringAgent
from flexride.agents.booking.settings import DqnSettings, ScorerSettings
from flexride.envs.booking import FEATURES, BookingEnv
from flexride.heuristics.search.budget import Budget
from flexride.problems.booking.training import make_trainer
from flexride.problems.presets import load_config
from tests.booking_support import FEE, QUICK, avenue


def first_column(features):
    return features[..., 0]


def test_cheapest_joins_a_trip_that_naive_windows_keep_apart(tmp_path):
    settings = avenue(tmp_path, "1,B,D,10:00,1", "2,B,D,11:00,1")
    naive, cheapest = (flexride.run("booking", agent=a, **settings) for a in ("naive", "cheapest"))
    assert naive.windows == {"1": [585, 615], "2": [645, 675]}
    assert naive.objective == pytest.approx(10 + 30 + 20 + 30 + 30 + FEE)
    assert cheapest.objective == pytest.approx(10 + 10 + 20 + 10 + 30 + FEE)


@pytest.mark.parametrize(
    ("settings", "loss"),
    [
        ({"all_windows": False}, 0.5 * 0.2**2),
        ({"all_windows": False, "discount": 0.5}, 0.5 * (0.2 - 0.5 * 0.8) ** 2),
        ({}, 0.5 * 0.2**2 + 2 * 0.5 * 0.1**2),
    ],
)
def test_the_loss_is_as_worked_by_hand_and_ignores_illegal_rows(settings, loss):
    batch = {
        "observation": torch.tensor([[[0.5], [0.9], [-7.0]]]),
        "mask": torch.tensor([[1, 1, 0]]),
        "action": torch.tensor([0]),
        "cost": torch.tensor([0.3]),
        "estimates": torch.tensor([[5.0, 5.2, 0.0]]),
        "next_observation": torch.tensor([[[-9.0], [0.8], [1.0]]]),
        "next_mask": torch.tensor([[0, 1, 1]]),
        "done": torch.tensor([False]),
    }
    found = shaped_loss(
        first_column(batch["observation"]), first_column, batch, DqnSettings(**settings)
    )
    assert float(found) == pytest.approx(loss, abs=1e-6)


def test_the_papers_network_reads_only_the_papers_features():
    scorer, rows = (
        CandidateScorer(ScorerSettings(features="paper", layers=1)),
        torch.zeros(2, len(FEATURES)),
    )
    rows[1, FEATURES.index("tightness") + 1 :] = 5
    first, second = scorer(rows).tolist()
    assert first == pytest.approx(second, abs=1e-6)
    assert sum(weights.numel() for weights in scorer.parameters()) == 8 * 64 + 64 + 64 + 1


SMALL = QUICK | {"request_count": 25, "futures": 0, "threads": 1, "hindsight_iterations": 50}


@pytest.mark.parametrize(
    ("preset", "length"),
    [
        ("booking", {"dqn": {"episodes": 16, "updates": 30}}),
        ("booking", {"dqn": {"episodes": 16, "updates": 30, "discount": 0.5}}),
        ("booking-sb3-dqn", {"sb3": {"steps": 1500, "round": 500}}),
        ("booking-maskable-ppo", {"sb3": {"steps": 2000, "round": 200}}),
    ],
)
@pytest.mark.integration
def test_learners_come_to_beat_naive_windows(preset, length):
    trainer = make_trainer(load_config(preset, SMALL | length))
    while trainer.progress < 1:
        trainer.step()
    agents = ["naive", ScoringAgent(trainer.scorer, {"places": 1})]
    results = flexride.evaluate("booking", agents, episodes=12, gap=False, **SMALL)
    assert results["ScoringAgent"]["against"]["naive"]["high"] < 0


def test_the_masked_dqn_never_takes_or_counts_on_an_illegal_action():
    settings = SMALL | {"places": 3, "day_of": 0.5, "sb3": {"steps": 200, "random_rate": 0.5}}
    trainer = make_trainer(load_config("booking-sb3-dqn", settings))
    trainer.step()
    batch = trainer.model.replay_buffer.sample(2000)
    assert batch.observations["action_mask"].gather(1, batch.actions).all()
    best = trainer.model.q_net_target(batch.next_observations).argmax(1, keepdim=True)
    assert batch.next_observations["action_mask"].gather(1, best).all()
    assert batch.observations["action_mask"].float().mean() < 0.6


def test_an_update_stays_on_its_device(monkeypatch):
    monkeypatch.setattr(CandidateScorer, "choose", lambda self, seen: 0)
    monkeypatch.setattr("flexride.agents.devices.choose_device", lambda *_: "meta")
    trainer = make_trainer(load_config("booking", SMALL | {"dqn": {"discount": 0.9}}))
    for transition in trainer._play(0, 0.0, Budget()).transitions:
        trainer._buffer.add(transition)
    assert trainer.update(0, np.random.default_rng(0)).device.type == "meta"


@pytest.mark.integration
def test_the_shipped_network_beats_cheapest_insertion():
    settings = {"request_count": 80, "iterations": 10_000, "threads": 2}
    results = flexride.evaluate("booking", ["cheapest", "dqn"], episodes=6, gap=False, **settings)
    assert results["dqn"]["against"]["cheapest"]["high"] < 0


def test_looking_ahead_moves_a_trip_towards_the_usual_crowd(tmp_path):
    crowd = [f"{day},{n},B,E,{570 + day},1" for day in range(4) for n in range(6)]
    header = "day,id,origin,destination,time,passengers"
    settings = avenue(tmp_path, *crowd, "4,1,B,E,12:00,1", header=header, day=4)
    rule = flexride.run("booking", agent="cheapest", **settings)
    ahead = flexride.run("booking", agent="lookahead", **settings)
    assert rule.windows["1"] == [705, 735]
    assert ahead.windows["1"][0] <= 660
    assert not BookingEnv(**settings).reset(seed=0)[0]["observation"][:, -5:].any()
