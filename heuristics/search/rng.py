"""Random numbers for compiled code, from a state that is passed in (SplitMix64)."""

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import inlined

RngState = NDArray[np.uint64]


def make_rng(*seed: int) -> RngState:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def uniform(rng: RngState) -> float:
    """Draw a float from [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) / 2.0**53


@inlined
def random_index(rng: RngState, count: int) -> int:
    """Draw an integer from 0 to `count` - 1."""
    return int(uniform(rng) * count)
