"""The Numba kernels that step and restart a batch of flexible-bus episodes."""

from typing import Literal, get_args

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.actions import WAIT
from flexride.core.flexbus.state import (
    ABOARD,
    DELIVERED,
    NOBODY,
    REJECTED,
    WAITING,
    Integers,
    Records,
)
from flexride.envs.flexbus.dynamics import step
from flexride.envs.flexbus.masks import fill_masks
from flexride.envs.flexbus.observations import observe_features, observe_urgency
from flexride.envs.flexbus.request_pool import (
    assign_slots,
    measure_unfairness,
    reveal,
    update_waits,
)
from flexride.envs.flexbus.types import (
    EpisodeBatch,
    EpisodeState,
    InitialStates,
    Observations,
    episode_of,
)

ObservationMode = Literal["urgency", "features", "shortlist"]
MODES = get_args(ObservationMode)
_URGENCY, _FEATURES = MODES.index("urgency"), MODES.index("features")


@kernel
def step_batch(
    batch: EpisodeBatch, actions: Integers, rewards: Records, mode: int, out: Observations
) -> None:
    rules = batch.rules
    for index in range(len(batch.clocks)):
        episode, reward = episode_of(batch, index), rewards[index]
        clock = episode.clock
        step(episode, actions[index])
        for number in range(clock.fleet, actions.shape[1]):
            batch.legs[index, number].illegal = actions[index, number] != WAIT
        unfairness = measure_unfairness(episode)
        reward.cost = rules.cost_weight * (clock.rewarded_cost - clock.cost)
        reward.fairness = rules.fairness_weight * (clock.unfairness - unfairness)  # Eq. 30
        reward.objective = rules.cost_weight * clock.cost + rules.fairness_weight * unfairness
        reward.done = clock.done
        clock.rewarded_cost, clock.unfairness = clock.cost, unfairness
        _observe(episode, mode, out[index])


@kernel
def restart_ended(
    batch: EpisodeBatch, days: InitialStates, day: int, mode: int, out: Observations
) -> int:
    """Restart the ended episodes, using the days from `day` onwards. Return the next day."""
    for index in range(len(batch.clocks)):
        if batch.clocks[index].done:
            batch.clocks[index] = days.clocks[day]
            episode = episode_of(batch, index)
            for number in range(len(episode.requests)):
                episode.requests[number] = days.requests[day, number]
            for number in range(len(episode.buses)):
                episode.buses[number] = days.buses[day, number]
            _begin(episode)
            for number in range(len(episode.buses), batch.legs.shape[1]):
                leg = batch.legs[index, number]
                leg.lost, leg.illegal = NOBODY, False
                batch.masks[index, number] = 0
                batch.masks[index, number, WAIT] = 1
            _observe(episode, mode, out[index])
            day = (day + 1) % len(days.clocks)
    return day


@helper
def _begin(episode: EpisodeState) -> None:
    """Derive the rest of the episode from its clock, requests and buses."""
    clock, taken = episode.clock, 0
    episode.slots[:] = NOBODY
    for number in range(len(episode.legs)):
        leg = episode.legs[number]
        leg.count, leg.riders, leg.lost, leg.illegal = 0, 0, NOBODY, False
        leg.start, leg.departs_at = episode.buses[number].stop, clock.now
    for index in range(clock.size):
        request = episode.requests[index]
        served = request.status == ABOARD or request.status == DELIVERED
        episode.waited_until[index] = request.picked_at if served else request.revealed_at
        clock.unsettled += request.status != DELIVERED and request.status != REJECTED
        clock.backlog += request.status == WAITING
        request.slot = NOBODY
        if request.status == ABOARD:
            episode.riders[request.bus, request.seat] = index
            episode.slots[taken], request.slot = index, taken
            episode.legs[request.bus].riders += 1
            taken += 1
    reveal(episode)
    update_waits(episode)
    assign_slots(episode)
    fill_masks(episode)


@inlined
def _observe(episode: EpisodeState, mode: int, out: Observations) -> None:
    fleet = len(episode.buses)
    out[fleet:] = 0
    if mode == _FEATURES:
        observe_features(episode, out[:fleet])
    elif mode == _URGENCY:
        observe_urgency(episode, out[:fleet])
