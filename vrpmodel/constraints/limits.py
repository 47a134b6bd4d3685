"""How long a route may be."""

from math import inf

from vrpmodel.constraints.kinds import at_customer
from vrpmodel.data.attributes import COUNT, FINITE, LIMIT
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Vehicle
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.functions import maximum
from vrpmodel.language.route import Route

MAX_DISTANCE = Attribute(
    Vehicle,
    "max_distance",
    "length",
    implies=True,
    if_empty=inf,
    headings="distance_limit range",
    other_names="max_range max_km max_length max_route_length max_route_distance "
    "maximum_distance max_travel_distance",
)


class DistanceLimit(Constraint):
    """A route's distance is at most its vehicle's `max_distance`."""

    _ATTRIBUTES = (MAX_DISTANCE,)

    def declare(self, route: Route) -> None:
        route.require(route.distance <= route.vehicle.max_distance)


MAX_DURATION = Attribute(
    Vehicle,
    "max_duration",
    "duration",
    implies=True,
    if_empty=inf,
    headings="duration_limit max_time max_route_time max_route_duration",
    other_names="shift_duration time_limit max_travel_time max_working_time max_operation_time",
)


class DurationLimit(Constraint):
    """A route's duration, waiting included, is at most its vehicle's `max_duration`."""

    _ATTRIBUTES = (MAX_DURATION,)

    def declare(self, route: Route) -> None:
        route.require(route.duration <= route.vehicle.max_duration)


MAX_STOPS = Attribute(
    Vehicle,
    "max_stops",
    domain=COUNT,
    implies=True,
    if_empty=inf,
    headings="max_customers stop_limit",
    other_names="max_tasks max_visits max_jobs",
)


class MaxStops(Constraint):
    """A route serves at most its vehicle's `max_stops` customers."""

    _ATTRIBUTES = (MAX_STOPS,)

    def declare(self, route: Route) -> None:
        route.require(route.total(at_customer(route)) <= route.vehicle.max_stops)


SHIFT = Attribute(Vehicle, "shift", "duration", LIMIT, implies=True, headings="shift_length")
OVERTIME_COST = Attribute(
    Vehicle,
    "overtime_cost",
    "money",
    FINITE,
    per="duration",
    implies=True,
    other_names="unit_overtime_cost",
)


class Overtime(Constraint):
    """Duration beyond the vehicle's `shift` costs its `overtime_cost` per unit of time."""

    _ATTRIBUTES = (SHIFT, OVERTIME_COST)

    def declare(self, route: Route) -> None:
        vehicle = route.vehicle
        route.charge(vehicle.overtime_cost * maximum(route.duration - vehicle.shift, 0))
