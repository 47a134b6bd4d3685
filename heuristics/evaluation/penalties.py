"""Weights on violations that adjust themselves, so that a search stays near the feasible edge."""

from vrpmodel.arrays import Floats
from vrpmodel.codegen.jit import hot

LIGHTEST = 1e-9
HEAVIEST = 1e24


@hot
def adjust(weights: Floats, requirement: int, mostly_kept: bool, factor: float) -> None:
    """Lighten the weight of a requirement that plans mostly keep, and raise any other."""
    weight = weights[requirement] / factor if mostly_kept else weights[requirement] * factor
    weights[requirement] = min(max(weight, LIGHTEST), HEAVIEST)
