"""Adaptive penalty weights, which keep a search near the boundary of the feasible region."""

from vrpmodel.arrays import Floats
from vrpmodel.codegen.jit import hot

MIN_WEIGHT = 1e-9
MAX_WEIGHT = 1e24


@hot
def adjust(weights: Floats, requirement: int, mostly_kept: bool, factor: float) -> None:
    """Lower the weight of a requirement that most plans satisfy, and raise it otherwise."""
    weight = weights[requirement] / factor if mostly_kept else weights[requirement] * factor
    weights[requirement] = min(max(weight, MIN_WEIGHT), MAX_WEIGHT)
