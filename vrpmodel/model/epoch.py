"""The *epoch* is the origin of time for a clock with large values, such as Unix time.

Floats near 1.7e9 are 2e-7 apart, which is far more than the tolerance on a duration. So solvers
count time from the epoch, and the checker carries the digits that a float drops. Both read a late
time as the decimal that it prints as.
"""

import math
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from vrpmodel.arrays import Floats

LATE = 1e5  # below this, floats are a hundred times closer together than the tolerance
NEAR = 0.1  # of the epoch: the distance within which a number is taken for a time


def epoch_of(openings: Floats, waits: Iterable[Floats]) -> float:
    """Return the epoch, a whole number, or 0 if the clock needs none. `waits` are by customer."""
    starts = np.broadcast_arrays(openings.min(), *waits)
    for times in (openings, np.max(starts, axis=0)):
        if times.size and LATE < times.min() < math.inf and is_near(times, times.min()).all():
            return float(math.floor(times.min()))
    return 0.0


def is_near(times: Floats, epoch: float) -> np.ndarray:
    return np.abs(times - epoch) <= NEAR * epoch


def since(epoch: float, time: float) -> float:
    """Return `time - epoch`, with no float error from the size of either."""
    if not math.isfinite(time):
        return time
    return float(Decimal(repr(float(time))) - Decimal(epoch))
