"""The shortest detour to a customer in each of some routes, with the model's leg costs inlined."""

import math
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.generated import (
    RETURNS,
    Frame,
    end_after,
    frame_of,
    leg_cost,
    leg_cost_inward,
    template,
)
from vrpmodel.codegen.layout import DEPOT

from ...primitives.randomness import Random, uniform
from ..network import NO_ARC, Network

CANDIDATE = np.dtype(
    [
        *((name, np.int32) for name in ("route", "vehicle_type", "after")),
        *((name, np.int64) for name in ("wanted", "units")),
        *((name, np.float64) for name in ("detour", "delta", "score")),
    ],
    align=True,
)


@template
def shortest_detours(
    numbers: Floats,
    network: Network,
    candidates: Any,
    place: int,
    blink: float,
    detours: Floats,
    rng: Random,
) -> int:
    """Set each candidate's `after` and `delta`, and return the number of positions tried.

    `detours` is left with those of the last route, by position.
    """
    tried = 0
    for candidate in candidates:
        frame = frame_of(numbers, candidate.vehicle_type)
        after, number, previous = NO_ARC, network.nodes[candidate.route].first_out, frame[DEPOT]
        least, position, candidate.after = math.inf, 0, NO_ARC
        while True:
            detour = _detour(numbers, frame, previous, place, network.arcs[number].place, number)
            detours[position] = detour
            position += 1
            if detour < least and (uniform(rng) >= blink or (not number and least == math.inf)):
                least, candidate.after = detour, after
            if number == NO_ARC:
                break
            arc = network.arcs[number]
            after, number, previous = number, arc.next_out, arc.place
        candidate.delta = least
        tried += position
    return tried


@template
def _detour(
    numbers: Floats, frame: Frame, previous: int, place: int, following: int, number: int
) -> float:
    detour = leg_cost_inward(numbers, frame, previous, place)
    if number == NO_ARC:
        if not RETURNS:
            return detour
        following = end_after(frame, place)
        if previous == frame[DEPOT]:
            return detour + leg_cost(numbers, frame, place, following)
    driven = leg_cost(numbers, frame, previous, following)
    return detour + leg_cost(numbers, frame, place, following) - driven
