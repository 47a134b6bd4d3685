"""An archive keeps the non-dominated vectors among those that it is offered."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.solving.bounds import ABSOLUTE_GAP, RELATIVE_GAP

Item = TypeVar("Item")


def tolerance(values: Floats) -> Floats:
    """Return how far apart two values of an objective may be and still count as equal."""
    return np.where(np.isfinite(values), ABSOLUTE_GAP + RELATIVE_GAP * np.abs(values), 0.0)


def just_below(values: Floats) -> Floats:
    """Return the greatest values that count as better than these."""
    return values - tolerance(values)


def just_above(values: Floats) -> Floats:
    """Return the greatest values that count as equal to these."""
    return values + tolerance(values)


class Archive(Generic[Item]):
    """Each vector comes with an item, such as its plan. Of equal vectors the first one stays."""

    def __init__(self, n_objectives: int) -> None:
        self.values: Floats = np.empty((0, n_objectives))
        self.items: list[Item] = []

    def admits(self, values: Sequence[float] | Floats) -> bool:
        """Whether each vector in the archive is worse than this one in some objective."""
        return bool((np.asarray(values) <= just_below(self.values)).any(axis=1).all())

    def offer(self, values: Sequence[float] | Floats, item: Item) -> bool:
        """Add a vector if the archive admits it, and drop those that it dominates."""
        if not self.admits(values):
            return False
        vector = np.asarray(values, dtype=np.float64)
        kept = np.flatnonzero((self.values <= just_below(vector)).any(axis=1))
        self.values = np.vstack([self.values[kept], vector])
        self.items = [*(self.items[row] for row in kept), item]
        return True

    def sort(self) -> None:
        """Order the vectors by their first objective, then by their second, and so on."""
        order = np.lexsort(self.values.T[::-1])
        self.values, self.items = self.values[order], [self.items[row] for row in order]
