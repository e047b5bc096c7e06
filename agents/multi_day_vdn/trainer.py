"""Trains the multi-day policy on ever other days, with an expert's advice (DAgger)."""

import math
from collections.abc import Sequence

import numpy as np
import torch

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import Actions, random_actions
from flexride.agents.multi_day_vdn.agent import MultiDayVdnAgent
from flexride.agents.multi_day_vdn.expert import ReplanExpert
from flexride.agents.multi_day_vdn.learner import MultiDayVdnLearner
from flexride.agents.multi_day_vdn.returns import (
    UNLISTED,
    EpisodeStep,
    n_step_transitions,
    shaping_potential,
)
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.multi_day_vdn.training_days import MAX_TD_BUSES, draw_training_days, small_day
from flexride.agents.replay_buffer import ReplayBuffer, with_empty_rows, without_empty_rows
from flexride.agents.tensors import seeded
from flexride.agents.trainer import Trainer, TrainingMetrics
from flexride.core.errors import InputError
from flexride.core.flexbus.actions import WAIT
from flexride.core.flexbus.rules import FlexBusRules
from flexride.core.flexbus.state import FlexBusState
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.shortlist import DEPOT_PLACE, PARKED, WAIT_PLACE
from flexride.envs.flexbus.shortlist_actions import choice_actions, choice_mask, chosen_actions
from flexride.envs.flexbus.simulator import FlexBusSimulator
from flexride.envs.flexbus.types import Observations


class MultiDayVdnTrainer(Trainer[MultiDayVdnAgent]):
    """Trains in rounds of play and updates.

    `validation` has the days that TensorBoard follows. Without a `source` of training days, each
    round draws a random service.
    """

    unit, checkpoint_interval = "round", 20

    def __init__(
        self,
        rules: FlexBusRules,
        settings: MultiDayVdnSettings,
        seed: int,
        device: torch.device,
        validation: Sequence[FlexBusState] = (),
        source: FlexBusDaySource | None = None,
    ) -> None:
        self._validation, self._source = list(validation), source
        self._td_buses = source.settings.max_vehicles if source else MAX_TD_BUSES
        self._trained_on = source.training_fingerprints() if source else []
        self.data_notes = {"days": self._trained_on} if self._trained_on else {}
        self.settings, self._rules, self._seed, self.round = settings, rules, seed, 0
        self.learner = MultiDayVdnLearner(settings, seed, device)
        self._replay_buffer = ReplayBuffer(settings.buffer_size)
        self._expert_buffer = ReplayBuffer(settings.expert_buffer_size)
        self._rng = np.random.default_rng(seed)
        self._agreed: list[bool] = []

    @property
    def completed(self) -> int:
        return self.round

    @property
    def progress(self) -> float:
        return self.round / self.settings.rounds

    def step(self) -> TrainingMetrics:
        self._agreed = []
        # A user's modules may draw from torch's generator, whose state no checkpoint holds.
        with seeded(int(np.random.default_rng([self._seed, self.round]).integers(2**31))):
            self._play(self._draw_days())
            self._learn()
        self.round += 1
        agreement = float(np.mean(self._agreed)) if self._agreed else None
        return {**self.learner.diagnostics.pop_means(), "expert/agreement": agreement}

    def validate(self) -> TrainingMetrics:
        return {"return/greedy": -self.evaluate(self._validation) if self._validation else None}

    def agent(self) -> MultiDayVdnAgent:
        return MultiDayVdnAgent(self.learner.network, self._td_buses, self._trained_on)

    def evaluate(self, days: list[FlexBusState]) -> float:
        """Return the mean objective of the greedy policy on days of one service."""
        simulator = _simulator_for(days)
        shortlists, objectives = simulator.reset(), np.full(len(days), np.nan)
        while np.isnan(objectives).any():
            places = self.learner.network.choose(shortlists)
            shortlists = simulator.step(chosen_actions(shortlists, places))
            ended = simulator.rewards["done"] & np.isnan(objectives)
            objectives[ended] = simulator.rewards["objective"][ended]
            simulator.restart_ended(shortlists)
        return float(objectives.mean())

    def state_dict(self) -> Checkpoint:
        """Return the training state. The large buffers are left out once training has finished."""
        kept = {} if self.progress >= 1 else self._buffers()
        buffers = {name: without_empty_rows(buffer.state()) for name, buffer in kept.items()}
        notes = {"round": self.round, "hidden": self.settings.hidden, "buses": self._td_buses}
        return Checkpoint(
            self.learner.state() | buffers, notes | {"rng": self._rng.bit_generator.state}
        )

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        groups, notes = checkpoint
        self.learner.restore(groups)
        self.round, self._rng.bit_generator.state = notes["round"], notes["rng"]
        for name, buffer in self._buffers().items():
            if name in groups:
                buffer.restore(with_empty_rows(groups[name]))

    def _buffers(self) -> dict[str, ReplayBuffer]:
        return {"own": self._replay_buffer, "shown": self._expert_buffer}

    def _draw_days(self) -> list[FlexBusState]:
        if self._source is None:
            return draw_training_days(self._rng, self._rules, self.settings.days)
        return self._source.training_states(self._rng, self.settings.days)

    def _play(self, days: list[FlexBusState]) -> None:
        settings, rng, simulator = self.settings, self._rng, _simulator_for(days)
        shortlists, running = simulator.reset(), np.ones(len(days), bool)
        experts = [
            ReplanExpert(simulator, day, settings.expert_iterations, int(rng.integers(2**31)))
            for day in range(min(settings.expert_days, len(days)) if settings.imitation else 0)
        ]
        episodes: list[list[EpisodeStep]] = [[] for _ in days]
        while running.any():
            greedy = self.learner.network.choose(shortlists)
            explores = rng.random(greedy.shape) < settings.random_rate
            places = np.where(explores, random_actions(choice_mask(shortlists), rng), greedy)
            actions = chosen_actions(shortlists, places)
            for day in np.flatnonzero(running[: len(experts)]):
                on_duty = day, slice(len(days[day].buses))
                self._consult(experts[day], shortlists[on_duty], greedy[on_duty], actions[on_duty])
                places[day] = _places_of(shortlists[day], actions[day])
            times, credited = (
                simulator.batch.clocks["now"].copy(),
                shaping_potential(simulator.batch),
            )
            following, earned = simulator.step(actions), simulator.rewards
            rewards = (
                earned["cost"] + earned["fairness"] + shaping_potential(simulator.batch) - credited
            )
            for day in np.flatnonzero(running):
                seen = shortlists[day].astype(np.float16)
                episodes[day].append(EpisodeStep(seen, places[day], times[day], rewards[day]))
            running &= ~earned["done"]
            shortlists = simulator.restart_ended(following)
        for steps in episodes if settings.td and len(days[0].buses) <= self._td_buses else ():
            for transition in n_step_transitions(
                steps, settings.td_steps, settings.discount, self._td_buses
            ):
                self._replay_buffer.add(transition)

    def _consult(
        self, expert: ReplanExpert, shortlists: Observations, greedy: Actions, actions: Actions
    ) -> None:
        """Store the expert's advice, and write it to `actions` unless the learner has control."""
        (advice, copies), masks, settings = expert.advise(), choice_mask(shortlists), self.settings
        # A bus at a depot can wait for a pickup that is not yet on its shortlist.
        advice[(_places_of(shortlists, advice) == UNLISTED) & (shortlists[:, 0, PARKED] > 0)] = WAIT
        places = _places_of(shortlists, advice)
        for bus in np.flatnonzero((places != UNLISTED) & (masks.sum(-1) > 1)):
            # The expert expects no more requests, and so idles too much.
            kept = {WAIT_PLACE: settings.wait_share, DEPOT_PLACE: settings.depot_share}
            if bus not in copies and self._rng.random() < kept.get(places[bus], 1):
                self._agreed.append(greedy[bus] == places[bus])
                seen = {"shortlists": shortlists[bus].astype(np.float16), "masks": masks[bus]}
                self._expert_buffer.add(seen | {"places": places[bus]})
        progress = min(2 * self.round / settings.rounds, 1)
        if self._rng.random() < settings.learner_share * progress:
            expert.record_deviations(np.flatnonzero(actions != advice).tolist())
        else:
            actions[:] = advice

    def _learn(self) -> None:
        settings, rng = self.settings, self._rng
        cooled = (1 + math.cos(math.pi * self.round / settings.rounds)) / 2
        self.learner.optimizer.param_groups[0]["lr"] = settings.learning_rate * cooled
        self.learner.refresh_target()
        self.learner.set_training(True)
        for _ in range(settings.updates):
            own = (
                self._replay_buffer.sample(settings.batch_size, rng)
                if len(self._replay_buffer)
                else None
            )
            shown = (
                self._expert_buffer.sample(settings.expert_batch_size, rng)
                if len(self._expert_buffer)
                else None
            )
            if own is not None or shown is not None:
                self.learner.update(own, shown, settings.max_gradient)
        self.learner.set_training(False)


def rehearse(settings: MultiDayVdnSettings) -> None:
    """Play one small day and learn from it, so that a user's wrong module fails at once."""
    brief = settings.replace(updates=2, expert_iterations=1, wait_share=1.0, buffer_size=100)
    trainer = MultiDayVdnTrainer(rules := FlexBusRules(), brief, 0, torch.device("cpu"))
    with seeded(0):
        trainer._play([small_day(rules)])
        trainer._learn()
        if settings.td:  # A first round with a large fleet leaves no transitions.
            trainer._replay_buffer = ReplayBuffer(1)
            trainer._learn()
    figures = trainer.learner.diagnostics.pop_means()
    if not figures:
        raise InputError(f"the loss {settings.loss} returns no terms")
    if wrong := [tag for tag, value in figures.items() if not math.isfinite(value)]:
        parts = ", ".join(settings.user_parts)
        raise InputError(f"with {parts}, {wrong[-1]} is not finite in the first updates")


def _simulator_for(days: list[FlexBusState]) -> FlexBusSimulator:
    return FlexBusSimulator(days, max(len(day.requests) for day in days), "shortlist", len(days))


def _places_of(shortlists: Observations, actions: Actions) -> Actions:
    matches = (choice_actions(shortlists) == actions[:, None]) & (choice_mask(shortlists) == 1)
    return np.where(matches.any(-1), matches.argmax(-1), UNLISTED)
