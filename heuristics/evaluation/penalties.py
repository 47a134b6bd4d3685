"""Adaptive penalty weights, which keep a search near the boundary of the feasible region."""

from vrpmodel.arrays import Floats
from vrpmodel.codegen.jit import hot

MIN_WEIGHT = 1e-9
MAX_WEIGHT = 1e24
STRICT_WEIGHT = 1e6  # in units of a typical change in cost
FIXED_AMOUNT_WEIGHT = 1e3  # A strict weight is at least this many times any prize or fixed cost.


@hot
def strict_weight(scale: float, max_fixed_amount: float) -> float:
    """Return a weight so heavy that a feasible plan stays feasible."""
    return max(scale * STRICT_WEIGHT, min(max_fixed_amount * FIXED_AMOUNT_WEIGHT, MAX_WEIGHT))


@hot
def adjust(weights: Floats, requirement: int, mostly_kept: bool, factor: float) -> None:
    """Lower the weight of a requirement that most plans satisfy, and raise it otherwise."""
    weight = weights[requirement] / factor if mostly_kept else weights[requirement] * factor
    weights[requirement] = min(max(weight, MIN_WEIGHT), MAX_WEIGHT)
