"""The departure times of a large plan, from the compiled rules.

The checker finds a route's cheapest departure by interpreting the route once for each linear
piece, which takes seconds for a plan with hundreds of stops. Given the time, it needs one pass.
"""

from collections.abc import Sequence

import numpy as np

from vrpmodel.checker.plans import check_alone, check_tours
from vrpmodel.lowering.lower import in_one_scenario
from vrpmodel.lowering.waiting.equivalent import if_waiting_is_useless
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.run import Run

# The checker's work is about the sum of the squares of the routes' lengths.
MAX_CHECKER_WORK = 2000


def with_departures(model: Model, tours: Sequence[Tour], run: Run) -> Sequence[Tour]:
    """The same routes. The checker is left to find any time that is not filled in."""
    if model.rules.free_waiting:
        return _with_earliest_starts(model, tours, run)
    if not model.rules.free_departure:
        return tours
    if sum(len(tour.stops) ** 2 for tour in tours if tour.departure is None) <= MAX_CHECKER_WORK:
        return tours
    with run.compiling():  # numba is imported only where it is needed
        from vrpmodel.codegen.departures import departure_finder

    cheapest_departure = departure_finder(model, run.compiling)

    def timed(tour: Tour) -> Tour:
        if tour.departure is not None or not tour.stops or not model.is_decided(tour):
            return tour
        vehicle_type = model.vehicle_type_of(tour.vehicle, tour.period)
        departure = cheapest_departure(
            vehicle_type, np.array(model.visits_of(tour), dtype=np.int32)
        )
        if departure is None:
            return tour
        leaving = tour._replace(departure=departure)
        return leaving if check_alone(model, leaving)[1] else tour

    return [timed(tour) for tour in tours]


def _with_earliest_starts(model: Model, tours: Sequence[Tour], run: Run) -> Sequence[Tour]:
    """Give the starts where no wait can help, since the checker's program needs linear rules."""
    rules, driven = model.rules, [tour for tour in tours if tour.stops]
    is_open = all(tour.starts is None and model.is_decided(tour) for tour in driven)
    if rules.links or rules.amounts or not is_open:
        return tours
    if not (prompt := if_waiting_is_useless(model, in_one_scenario)):
        return tours
    routes = check_tours(prompt, with_departures(prompt, driven, run)).routes
    return [
        tour._replace(
            departure=route.departure,
            starts=tuple(visit.start for visit in route.schedule[: len(tour.stops)]),
        )
        for tour, route in zip(driven, routes, strict=True)
    ]
