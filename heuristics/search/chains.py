"""The search of one thread, called a chain: its counters, its best plan and its functions."""

import math
from collections.abc import Callable
from typing import NamedTuple

from vrpmodel.arrays import Ints
from vrpmodel.codegen.structs import Struct


class Counters(Struct):
    """These record how far a search has come, and the limits at which it stops."""

    iterations: int = 0
    evaluations: int = 0  # in whole plans
    improved_at: int = 0
    evaluations_to_best: int = 0
    cost: float = math.inf  # of the best plan
    violation: float = math.inf
    routes: int = 0
    pause_at: int = 0
    expected_iterations: float = math.inf  # the estimated count when the time is up
    plan_size: int  # Pricing this many stops is one evaluation.
    max_iterations: int
    max_evaluations: int
    max_stalled: int
    target: float  # a little above the user's, which may be rounded to six decimals


class Best(Struct):
    """This is the cheapest feasible plan so far or, until there is one, the least infeasible.

    Route r < `counters.routes` is of `vehicle_types[r]`. Its stops are those of `stops` from
    `starts[r]` up to `starts[r + 1]`.
    """

    counters: Counters
    stops: Ints
    starts: Ints
    vehicle_types: Ints


class Chain(NamedTuple):
    """A chain is one thread's search. `iterate` runs for as long as `keeps_going` is true.

    `hurry` is called from another thread when the time is up, to cut a long iteration short.
    """

    best: Best
    iterate: Callable[[], None]
    hurry: Callable[[], None]
