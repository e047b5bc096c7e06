"""Reward shaping, and the n-step transitions that the TD loss learns from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.agents.multi_day_vdn.training_days import MAX_TD_BUSES
from flexride.agents.replay_buffer import Transition
from flexride.core.flexbus.state import ABOARD, WAITING, Floats
from flexride.envs.flexbus.shortlist_actions import choice_mask
from flexride.envs.flexbus.types import EpisodeBatch

UNLISTED = -1
_RESERVATION_CREDIT = 0.2  # of the penalty for missing it


class EpisodeStep(NamedTuple):
    shortlists: NDArray[np.float16]
    places: NDArray[np.int64]
    time: float
    reward: float


def shaping_potential(batch: EpisodeBatch) -> Floats:
    """Return each episode's shaping potential, whose changes are added to the rewards.

    A penalty comes long after the choices that led to it. With this, a pickup earns the penalty
    that it averts, and a reservation's lateness is paid as it mounts. The total shift is the same
    however the day is played.
    """
    requests, rules = batch.requests, batch.rules
    reserved, status = requests["reserved"], requests["status"]
    real = np.arange(requests.shape[1]) < batch.clocks["size"][:, None]
    worth = requests["penalty"] * np.where(reserved, _RESERVATION_CREDIT, 1)
    late = (batch.clocks["now"][:, None] - requests["latest"]).clip(0) * requests["passengers"]
    each = worth * (status >= ABOARD) - rules.late_cost * late * (reserved & (status == WAITING))
    total: Floats = rules.cost_weight * (each * real).sum(-1)
    return total


def n_step_transitions(
    steps: Sequence[EpisodeStep], span: int, discount: float, buses: int = MAX_TD_BUSES
) -> Iterator[Transition]:
    """Yield transitions that each lead `span` steps on, or to the end. Discount is per minute.

    Fleets are padded to this number of `buses`.
    """
    times, rewards = np.array([(step.time, step.reward) for step in steps]).T
    views = [_padded(step.shortlists, buses) for step in steps]
    masks = choice_mask(np.array(views))
    for first, step in enumerate(steps):
        if (step.places != UNLISTED).all():
            last = min(first + span, len(steps) - 1)
            ends = first + span >= len(steps)
            weights = discount ** (times[first : first + span + 1] - step.time)
            yield {
                "shortlists": views[first],
                "masks": masks[first],
                "places": _padded(step.places, buses),
                "reward": np.float32(weights[:span] @ rewards[first : first + span]),
                "next_shortlists": views[last],
                "next_masks": masks[last],
                "discount": np.float32(0 if ends else weights[-1]),
            }


def _padded(array: NDArray[np.generic], buses: int) -> NDArray[np.generic]:
    padded = np.zeros((buses, *array.shape[1:]), array.dtype)
    padded[: len(array)] = array
    return padded
