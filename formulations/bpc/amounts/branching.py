"""Reliability branching (Achterberg, Koch and Martin, 2005)."""

import math

import numpy as np

from vrpmodel.arrays import Floats, Longs

from .relaxation import Box, Relaxation, Solution

RELIABLE = 2  # observations of each side, after which a variable is no longer probed
MAX_PROBES = 8  # variables, at one node
SMALL_GAIN = 1e-6


def halves(box: Box, variable: int, value: float) -> tuple[Box, Box]:
    """Return the boxes in which a variable is below and above a fractional value."""
    lower, upper = box.lower.copy(), box.upper.copy()
    lower[variable], upper[variable] = math.ceil(value), math.floor(value)
    return Box(box.lower, upper), Box(lower, box.upper)


class PseudoCosts:
    """By side and variable: how much the bound has risen for each unit that a branch moved it."""

    def __init__(self, size: int) -> None:
        self._sums, self._counts = np.zeros((2, size)), np.zeros((2, size))

    def record(self, variable: int, side: int, value: float, gain: float) -> None:
        if math.isfinite(gain):
            self._sums[side, variable] += max(gain, 0.0) / abs(side - value % 1)
            self._counts[side, variable] += 1

    def choose(
        self, relaxation: Relaxation, box: Box, solution: Solution, fractional: Longs, gap: float
    ) -> int:
        """Return the variable to branch on. No side counts for more than the gap that is left."""
        scores = self._scores(fractional, solution.values[fractional] % 1)
        order = np.argsort(-scores, kind="stable")[:MAX_PROBES]
        for position in order[self._counts[:, fractional[order]].min(axis=0) < RELIABLE]:
            variable = int(fractional[position])
            value, scores[position] = solution.values[variable], 1.0
            for side, half in enumerate(halves(box, variable, value)):
                gain = min(relaxation.probe(half) - solution.bound, gap)
                self.record(variable, side, value, gain)
                scores[position] *= max(gain, SMALL_GAIN)
        return int(fractional[order[np.argmax(scores[order])]])

    def _scores(self, variables: Longs, fractions: Floats) -> Floats:
        sums, counts = self._sums[:, variables], self._counts[:, variables]
        usual = (self._sums.sum() + 1) / (self._counts.sum() + 1)
        rates = np.where(counts > 0, sums / np.maximum(counts, 1), usual)
        return np.asarray(np.maximum(rates * [fractions, 1 - fractions], SMALL_GAIN).prod(axis=0))
