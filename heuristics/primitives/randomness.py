"""A random generator that compiled code passes around: SplitMix64 (Steele, Lea and Flood, 2014).

It is several times faster there than NumPy's, whose methods need reference counts.
"""

import numpy as np
from numpy.typing import NDArray

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import hot

Random = NDArray[np.uint64]  # one word of state


def seeded(seed: int, stream: int = 0) -> Random:
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64).astype(np.uint64)


@hot
def uniform(rng: Random) -> float:
    """Draw a number from [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@hot
def below(rng: Random, bound: int) -> int:
    """Draw an integer from 0 to `bound` - 1."""
    return int(uniform(rng) * bound)


@hot
def shuffle(rng: Random, items: Ints) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(rng, i + 1)
        items[i], items[j] = items[j], items[i]
