import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import flexride
from flexride.agents.devices import choose_device
from flexride.agents.flexbus.baselines import urgent_actions
from flexride.agents.replay_buffer import ReplayBuffer
from flexride.agents.tensors import weights_of
from flexride.agents.vdn.learner import VdnLearner, double_dqn_values, margin_loss
from flexride.agents.vdn.settings import VdnSettings
from flexride.agents.vdn.trainer import VdnTrainer
from flexride.core.flexbus.state import initial_state
from flexride.core.requests import Request
from flexride.envs.flexbus.observations import BIG_M
from flexride.heuristics.flexbus.routes import objective
from tests.support import instance_of, street


def trainer_for(day=None, seed=0, **settings):
    situation = initial_state(instance_of(day or {"request_count": 10, "vehicles": 2}))
    return VdnTrainer(situation, VdnSettings(**settings), seed, choose_device("cpu", 1), 2000)


def trained(**settings):
    trainer = trainer_for(**settings)
    while trainer.progress < 1:
        trainer.step()
    return trainer


def test_the_online_network_chooses_among_legal_actions_and_the_target_values_them():
    online = torch.tensor([[[9.0, 1, 2], [5, 4, 0]]])
    target = torch.tensor([[[100.0, 30, 20], [1, 50, 70]]])
    masks = torch.tensor([[[0, 1, 1], [1, 1, 1]]])
    assert double_dqn_values(online, target, masks).tolist() == [[20, 1]]


def test_the_margin_loss_is_zero_only_where_the_expert_leads_by_the_margin():
    values = torch.tensor([[[1.0, 0.5, 7], [2, 1, 0], [0, 3, 0]]])
    masks = torch.tensor([[[1, 1, 0], [1, 1, 1], [1, 1, 1]]])
    loss = margin_loss(values, torch.tensor([[0, 0, 2]]), masks, 0.8)
    assert loss.item() == pytest.approx(0.3 + 0 + 3.8)


@pytest.mark.parametrize(
    ("step", "improved", "classic"),
    [(0, (0.4, 0.6), 1), (2000, (0.4, 0.3), 0.7), (4000, (0.4, 0), 0.4), (7000, (0.1, 0), 0.1)],
)
def test_urgent_exploration_fades_first_and_random_after_it(step, improved, classic):
    for switch, rates in ((True, improved), (False, (classic, 0))):
        trainer = trainer_for(improved_exploration=switch)
        trainer.steps = step
        assert trainer.exploration_rates() == pytest.approx(rates)


def test_the_urgent_rule_takes_the_least_slack_or_else_any_legal_action():
    seen = np.array([[0, 0, 0, 5, BIG_M, BIG_M, -2]] * 2, np.float32)
    masks = np.array([[0, 1, 0, 0, 1, 0], [1, 1, 0, 0, 0, 0]], np.int8)
    rng = np.random.default_rng(0)
    assert {tuple(urgent_actions(seen, masks, rng)) for _ in range(50)} == {(4, 0), (4, 1)}


def test_a_full_buffer_forgets_its_oldest_transitions():
    buffer = ReplayBuffer(3)
    for number in range(5):
        buffer.add({"number": number, "double": 2 * number})
    batch = buffer.sample(100, np.random.default_rng(0))
    assert set(batch["number"]) == {2, 3, 4}
    assert np.array_equal(batch["double"], 2 * batch["number"])


def test_td_learning_alone_finds_the_best_route_of_a_small_day(tmp_path):
    trips = [Request(str(n), *ends, 432, 450, 3, True) for n, ends in enumerate(["BC", "DA", "EB"])]
    day = street(tmp_path, *trips, capacity=3)
    trainer = trained(day=day, imitation=False, steps=2000, update_interval=1, discount=1)
    assert trainer.play_greedily().objective == pytest.approx(
        flexride.solve("flexbus", **day).objective
    )
    assert trainer.expert.objective == np.inf


def test_with_imitation_the_network_comes_to_drive_like_the_expert():
    full, plain = trained(steps=3000), trained(steps=3000, imitation=False)
    assert full.best.objective == pytest.approx(full.expert.objective, rel=0.01)
    assert full.play_greedily().objective < 0.9 * plain.play_greedily().objective


def test_the_polish_can_be_switched_off():
    rough, polished = trained(steps=1, polish=False), trained(steps=1)
    assert rough.best == polished.best
    assert objective(rough.result()) <= rough.best.objective + 1e-9
    assert objective(polished.result()) < objective(rough.result())


def test_a_seed_decides_the_run_and_leaves_torchs_own_generator_alone():
    before = torch.get_rng_state()
    first, again, other = (
        weights_of(trained(steps=100, seed=s).learner.network) for s in (1, 1, 2)
    )
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["head.weight"], other["head.weight"])
    assert torch.equal(before, torch.get_rng_state())


class DeviceSpy(TorchDispatchMode):
    """Notes each computation that is given a tensor on the CPU."""

    def __init__(self):
        super().__init__()
        self.calls, self.on_cpu = 0, set()

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        self.calls += 1
        moves = func.__name__ in ("to.device", "_to_copy.default", "lift_fresh.default")
        for leaf in tree_leaves((args, kwargs)):
            # The optimiser counts its steps in a scalar on the CPU, on any device.
            if isinstance(leaf, torch.Tensor) and leaf.is_cpu and leaf.dim() and not moves:
                self.on_cpu.add(str(func))
        return func(*args, **kwargs or {})


def test_nothing_stays_behind_on_the_cpu():
    source, rng = trained(steps=50), np.random.default_rng(0)
    learner = VdnLearner(source.learner.network.shape, source.settings, 0, torch.device("meta"))
    own, shown = source._replay_buffer.sample(4, rng), source._expert_buffer.sample(4, rng)
    with DeviceSpy() as spy:
        learner.update(own, shown, 10)
        learner.refresh_target()
        # Acting gets as far as copying its result back, which a meta tensor cannot.
        with pytest.raises(NotImplementedError, match="copy out of meta"):
            learner.network.predict(own["observations"][0], own["memory"][0])
    assert spy.calls > 100
    assert spy.on_cpu == set()
    figures = [each for (each,) in learner.diagnostics._figures.values()]
    assert len(figures) == 4
    moments = [entry["square_avg"] for entry in learner.optimizer.state.values()]
    held = [*learner.network.parameters(), *learner.target.parameters(), learner.target.scale]
    assert all(tensor.is_meta for tensor in [*figures, *moments, *held])


def test_auto_prefers_a_gpu_and_a_missing_one_is_refused(monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert choose_device("auto", 1).type == "cuda"
    with pytest.raises(flexride.InputError, match="mps is not available"):
        choose_device("mps", 1)
