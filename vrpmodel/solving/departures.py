"""The departure times of a large plan, from the compiled rules.

The checker finds a route's cheapest departure by interpreting the route once for each linear
piece, which takes seconds for a plan with hundreds of stops. Given the time, it needs one pass.
"""

from collections.abc import Sequence

import numpy as np

from vrpmodel.checker.plans import check_alone
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.run import Run

# The checker's work is about the sum of the squares of the routes' lengths.
MAX_CHECKER_WORK = 2000


def with_departures(model: Model, tours: Sequence[Tour], run: Run) -> Sequence[Tour]:
    """The same routes. The checker is left to find any departure that is not filled in."""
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
