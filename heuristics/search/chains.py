"""One thread's search: its counters, its best plan, and how to run it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from vrpmodel.arrays import Ints
from vrpmodel.codegen.structs import Struct


class Counters(Struct):
    """How far a search has come, and where it stops."""

    iterations: int = 0
    evaluations: int = 0
    improved_at: int = 0
    evaluations_to_best: int = 0
    cost: float = math.inf  # of the best plan
    violation: float = math.inf
    routes: int = 0
    pause_at: int = 0
    expected_iterations: float = math.inf  # in all, by when the clock will end the run
    most_iterations: int
    most_evaluations: int
    most_stalled: int
    target: float  # a little above the user's, which may be rounded to six decimals


class Best(Struct):
    """The best plan so far: the cheapest feasible one, and until there is one the least bad.

    Route r < `counters.routes` is of `vehicle_types[r]` and serves `stops[starts[r]:starts[r +
    1]]`.
    """

    counters: Counters
    stops: Ints
    starts: Ints
    vehicle_types: Ints


class Chain(NamedTuple):
    """One thread's search. `iterate` goes on until `keeps_going` says no.

    `hurry` is called from another thread when the time is up, to cut a long iteration short.
    """

    best: Best
    iterate: Callable[[], None]
    hurry: Callable[[], None]
