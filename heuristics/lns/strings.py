"""Drawing the strings that a ruin removes (Christiaens and Vanden Berghe, 2020)."""

import math

from vrpmodel.codegen.jit import inlined

from ..primitives.randomness import Random, below, uniform
from .state import Settings

SPLIT_RATE = 0.5  # the chance that a string keeps some stops in its middle
SPLIT_DEPTH = 0.3  # the chance, at each further stop, that the kept part ends


@inlined
def draw_strings(rng: Random, settings: Settings, mean_length: float) -> tuple[int, float]:
    """Return the number of strings to remove, and the limit on their length."""
    longest = min(settings.string, max(mean_length, 1.0))
    return int(uniform(rng) * max(4 * settings.removed / (1 + longest) - 1, 1.0)) + 1, longest


@inlined
def draw_string(
    rng: Random, settings: Settings, length: int, through: int, longest: float, whole: bool
) -> tuple[int, int, int, int]:
    """Draw a string through a position of a route.

    Return its first position, the stops removed before those kept, those kept, and its length.
    """
    removed = int(uniform(rng) * min(length, longest)) + 1
    if whole and length <= 3 * settings.string:
        removed = length
    kept = 0
    if 1 < removed < length and uniform(rng) < SPLIT_RATE:
        further = math.log(1 - uniform(rng)) / math.log(1 - SPLIT_DEPTH)
        kept = min(1 + int(further), length - removed)
    span = removed + kept
    earliest = max(through - span + 1, 0)
    first = earliest + below(rng, min(through, length - span) - earliest + 1)
    before = 1 + below(rng, removed - 1) if kept else removed
    return first, before, kept, span
