"""The cutoff for pruning: what a plan must cost to improve on the incumbent."""

import math

import numpy as np

from vrpmodel.lowering.lower import lower
from vrpmodel.model.model import Model

from ...common.incumbent import Incumbent
from ...common.precision import Precision, decimals_in


class Cutoff:
    """Compares bounds with the incumbent, rounding them up if all costs are multiples of a step."""

    def __init__(self, model: Model, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._steps_per_unit = _steps_per_unit(model)  # in a unit of cost

    def rounded(self, bound: float) -> float:
        if self._steps_per_unit is None or not math.isfinite(bound):
            return bound
        return max(
            bound, math.ceil((bound - margin(bound)) * self._steps_per_unit) / self._steps_per_unit
        )

    def excludes(self, bound: float) -> bool:
        """Whether a node with this bound can be pruned."""
        cost = self._incumbent.cost
        return self.rounded(bound) >= (cost - margin(cost) if cost < math.inf else cost)

    def gap(self, bound: float) -> float:
        """Return a value above the reduced cost of every route in a better plan.

        The reduced costs are those of the duals that gave the bound.
        """
        cost = self._incumbent.cost
        step = 0.0 if self._steps_per_unit is None else 1 / self._steps_per_unit
        return cost - step + 2 * margin(cost) - bound


def _steps_per_unit(model: Model) -> float | None:
    """Return the inverse of a step that divides every cost, or None if no step is known.

    The step is a power of ten, times the greatest common divisor if all costs are given as data.
    """
    program = lower(model)
    charges = [term.node for term in program.charges]
    decimals = Precision(model, program).decimals(*charges)
    if decimals is None or (most := max(decimals, decimals_in(model.skip_prices))) == math.inf:
        return None
    if not all(charge.is_static for charge in charges):
        return float(10.0**most)
    costs = np.concatenate([model.skip_prices, *map(model.tables.of, charges)], axis=None)
    sizes, scale = np.abs(costs[np.isfinite(costs)]), float(10.0**most)
    if sizes.max(initial=0) >= 2**50 / scale:
        return scale
    return scale / (int(np.gcd.reduce(np.rint(sizes * scale).astype(np.int64))) or 1)


def margin(cost: float) -> float:
    """Return a margin above a cost's float error, and far below the tolerance of `optimal`."""
    return 1e-7 + 1e-11 * abs(cost)
