"""How long a route may be."""

from vrpmodel.constraints.kinds import at_customer
from vrpmodel.data.attributes import COUNT, FINITE, LIMIT
from vrpmodel.language.constraint import Constraint, Domains
from vrpmodel.language.functions import maximum
from vrpmodel.language.route import Route


class DistanceLimit(Constraint):
    """A route's distance is at most its vehicle's `max_distance`."""

    def declare(self, route: Route) -> None:
        route.require(route.distance <= route.vehicle.max_distance)


class DurationLimit(Constraint):
    """A route's duration, waiting included, is at most its vehicle's `max_duration`."""

    def declare(self, route: Route) -> None:
        route.require(route.duration <= route.vehicle.max_duration)


class MaxStops(Constraint):
    """A route serves at most its vehicle's `max_stops` customers."""

    _DOMAINS = Domains(vehicles={"max_stops": COUNT})

    def declare(self, route: Route) -> None:
        route.require(route.total(at_customer(route)) <= route.vehicle.max_stops)


class Overtime(Constraint):
    """Duration beyond the vehicle's `shift` costs its `overtime_cost` per unit of time."""

    _DOMAINS = Domains(vehicles={"shift": LIMIT, "overtime_cost": FINITE})

    def declare(self, route: Route) -> None:
        vehicle = route.vehicle
        route.charge(vehicle.overtime_cost * maximum(route.duration - vehicle.shift, 0))
