"""Trains VDN on a single day or period, episode by episode (Wu et al., Fig. 4)."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import Actions, Masks, greedy_actions, linear_decay, random_actions
from flexride.agents.flexbus.baselines import urgent_actions
from flexride.agents.replay_buffer import ReplayBuffer, Transition
from flexride.agents.trainer import Trainer, TrainingMetrics
from flexride.agents.vdn.agent import VdnAgent
from flexride.agents.vdn.learner import VdnLearner
from flexride.agents.vdn.network import shape_for
from flexride.agents.vdn.settings import VdnSettings
from flexride.core.flexbus.itinerary import Itineraries, Visit
from flexride.core.flexbus.state import FlexBusState
from flexride.envs.flexbus.simulator import FlexBusSimulator, ItineraryRecorder
from flexride.envs.flexbus.types import Observations
from flexride.heuristics.flexbus.follower import ItineraryFollower
from flexride.heuristics.flexbus.insertion import secure_reservations
from flexride.heuristics.flexbus.routes import BusRoutes, itineraries_of, make_routes, objective
from flexride.heuristics.flexbus.vnd import descend

Policy = Callable[[Observations, Masks, Observations], Actions]


class EpisodeOutcome(NamedTuple):
    objective: float
    itineraries: Itineraries


class VdnTrainer(Trainer[VdnAgent]):
    """Learns to drive one `situation`, in which every request is known.

    `best` is the best episode that the learner itself has played, and `expert` the best that the
    VND has made of its episodes.
    """

    def __init__(
        self,
        situation: FlexBusState,
        settings: VdnSettings,
        seed: int,
        device: torch.device,
        vnd_iterations: int,
    ) -> None:
        self.situation, self.settings, self._vnd_iterations = situation, settings, vnd_iterations
        shape = shape_for(situation, settings.hidden, shared=settings.mixing != "independent")
        self.learner = VdnLearner(shape, settings, seed, device)
        self.steps = 0
        self.best = self.expert = self.explored = self.greedy = EpisodeOutcome(math.inf, [])
        self._simulator = FlexBusSimulator([situation], shape.slots, "urgency")
        self._recorder = ItineraryRecorder(self._simulator)
        self._replay_buffer = ReplayBuffer(settings.buffer_size)
        self._expert_buffer = ReplayBuffer(settings.expert_buffer_size)
        self._rng = np.random.default_rng(seed)

    @property
    def completed(self) -> int:
        return self.steps

    @property
    def progress(self) -> float:
        return self.steps / self.settings.steps

    def step(self) -> TrainingMetrics:
        """Learn from one exploring episode, play a greedy one, and let the expert improve both."""
        for transition in self._play(self._explore):
            self._replay_buffer.add(transition)
            if self.progress < 1:
                self._learn()
        explored = self.explored = self._outcome()
        greedy = self.greedy = self.play_greedily()
        self.best = min(self.best, explored, greedy, key=_by_objective)
        if self.settings.imitation:
            improved = (self._improve(explored), self._improve(greedy))
            self.expert = min(self.expert, *improved, key=_by_objective)
            self._demonstrate()
        random, urgent = self.exploration_rates()
        return {
            **self.learner.diagnostics.pop_means(),
            "return/explored": -explored.objective,
            "return/greedy": -greedy.objective,
            "return/best": -self.best.objective,
            "return/expert": -self.expert.objective if self.settings.imitation else None,
            "epsilon/random": random,
            "epsilon/urgent": urgent,
        }

    def agent(self) -> VdnAgent:
        return VdnAgent(self.learner.network)

    def play_greedily(self) -> EpisodeOutcome:
        for _ in self._play(lambda _, masks, values: greedy_actions(values, masks)):
            pass
        return self._outcome()

    def result(self) -> BusRoutes:
        """Return the routes of the best episode, improved by the VND if `polish` is set."""
        return self._routes_of(self.best, self.settings.polish)

    def exploration_rates(self) -> tuple[float, float]:
        """Return ε₁ and ε₂ (Eq. 38 and 39). Classic ε-greedy spends both on random actions."""
        settings, half = self.settings, max(self.settings.steps // 2, 1)
        urgent_decay, random_decay = settings.urgent_decay or half, settings.random_decay or half
        urgent = linear_decay(settings.urgent_rate, self.steps, urgent_decay)
        random = linear_decay(settings.random_rate, self.steps, random_decay, after=urgent_decay)
        return (random, urgent) if settings.improved_exploration else (random + urgent, 0.0)

    def state_dict(self) -> Checkpoint:
        buffers = {"own": self._replay_buffer.state(), "shown": self._expert_buffer.state()}
        notes = {
            "step": self.steps,
            "shape": self.learner.network.shape._asdict(),
            "rng": self._rng.bit_generator.state,
            "best": self.best,
            "expert": self.expert,
        }
        return Checkpoint(self.learner.state() | buffers, notes)

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        groups, notes = checkpoint
        self.learner.restore(groups)
        self._replay_buffer.restore(groups["own"])
        self._expert_buffer.restore(groups["shown"])
        self.steps, self._rng.bit_generator.state = notes["step"], notes["rng"]
        self.best, self.expert = (
            EpisodeOutcome(value, [[Visit(*visit) for visit in visits] for visits in itineraries])
            for value, itineraries in (notes["best"], notes["expert"])
        )

    def _play(self, policy: Policy) -> Iterator[Transition]:
        simulator, network = self._simulator, self.learner.network
        self._recorder = ItineraryRecorder(simulator)
        observations, memory = simulator.reset()[0], network.initial_memory()
        masks = simulator.batch.masks[0].copy()
        while not simulator.done:
            values, next_memory = network.predict(observations, memory)
            actions = policy(observations, masks, values)
            next_observations = simulator.step(actions[None])[0]
            next_masks = simulator.batch.masks[0].copy()
            cost, fairness, _, done = simulator.rewards.item(0)
            self._recorder.record()
            yield {
                "observations": observations,
                "memory": memory,
                "masks": masks,
                # An expert's action is illegal at times where travel is not by shortest paths.
                "actions": simulator.batch.legs["action"][0].copy(),
                "reward": np.float32(cost + fairness),
                "next_observations": next_observations,
                "next_masks": next_masks,
                "done": done,
            }
            observations, masks, memory = next_observations, next_masks, next_memory

    def _outcome(self) -> EpisodeOutcome:
        return EpisodeOutcome(self._simulator.objective, self._recorder.itineraries())

    def _explore(self, observations: Observations, masks: Masks, values: Observations) -> Actions:
        """Choose a random, urgent or greedy action, independently for each bus (Eq. 37)."""
        (random, urgent), rng = self.exploration_rates(), self._rng
        draws = rng.random(len(masks))
        by_rule = np.where(
            draws < random, random_actions(masks, rng), urgent_actions(observations, masks, rng)
        )
        return np.where(draws < random + urgent, by_rule, greedy_actions(values, masks))

    def _learn(self) -> None:
        """Count a step, and update the networks if that is due."""
        self.steps += 1
        if self.steps % self.settings.target_interval == 0:
            self.learner.refresh_target()
        if self.steps % self.settings.update_interval:
            return
        size = self.settings.batch_size
        shown = self._expert_buffer.sample(size, self._rng) if len(self._expert_buffer) else None
        own = self._replay_buffer.sample(size, self._rng)
        self.learner.update(own, shown, self.settings.max_gradient)

    def _routes_of(self, episode: EpisodeOutcome, polish: bool) -> BusRoutes:
        routes = make_routes(self.situation, episode.itineraries)
        secure_reservations(routes)
        if polish:
            descend(routes, self._vnd_iterations)
        return routes

    def _improve(self, episode: EpisodeOutcome) -> EpisodeOutcome:
        routes = self._routes_of(episode, polish=True)
        return EpisodeOutcome(objective(routes), itineraries_of(routes))

    def _demonstrate(self) -> None:
        """Replay the expert's plan into its buffer, with GRU states from the current weights."""
        follower = ItineraryFollower(self.expert.itineraries, self.learner.network.shape.slots)
        for transition in self._play(
            lambda *_: np.array(follower.actions(self._simulator.situation()))
        ):
            self._expert_buffer.add(
                {key: transition[key] for key in ("observations", "memory", "masks", "actions")}
            )


def _by_objective(solution: EpisodeOutcome) -> float:
    return solution.objective
