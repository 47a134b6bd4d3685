"""When a driver rests."""

from dataclasses import dataclass
from math import inf

from vrpmodel.data.attributes import AMOUNT, FINITE
from vrpmodel.errors import InputError
from vrpmodel.language.constraint import Constraint, require_parameters
from vrpmodel.language.functions import where
from vrpmodel.language.route import Route


@dataclass(frozen=True)
class LunchBreak(Constraint):
    """A route that ends after `latest` has one break of this `duration`, after some service.

    The break begins from `earliest` to `latest`, and the driver may wait for it. A route that
    leaves its depot at `latest` or later has none.
    """

    earliest: float
    latest: float
    duration: float

    def declare(self, route: Route) -> None:
        require_parameters(self, earliest=FINITE, latest=FINITE, duration=AMOUNT)
        if self.latest < self.earliest:
            raise InputError("latest is before earliest.")
        rests, leaves = route.choice([0, 1], name="rests"), route.clock.departure
        route.stay_for(self.duration * rests)
        route.leave_stop_after(where(rests, self.earliest + self.duration, -inf))
        route.require(~(rests & route.stop.is_depot))
        route.require(leaves <= where(rests, self.latest + self.duration, inf))
        route.require(route.total(rests) <= 1)
        is_owed = (route.depot_departure < self.latest) & (route.last(leaves) > self.latest)
        route.require(route.total(rests) >= is_owed)


@dataclass(frozen=True)
class HoursOfService(Constraint):
    """After at most so much `driving`, the driver takes a `rest` at a stop, after the service."""

    driving: float
    rest: float

    def declare(self, route: Route) -> None:
        require_parameters(self, driving=AMOUNT, rest=AMOUNT)
        rests, leg = route.choice([0, 1], name="rests"), route.leg.duration
        driven = route.state(0, lambda driven: where(rests, 0, driven + leg), name="driven")
        route.stay_for(self.rest * rests)
        route.require(~(rests & route.stop.is_depot))
        route.require(driven.before + leg <= self.driving)
