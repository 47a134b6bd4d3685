"""When a driver rests."""

from dataclasses import dataclass
from math import inf

from vrpmodel.data.attributes import AMOUNT, FINITE
from vrpmodel.errors import InputError
from vrpmodel.language.constraint import Constraint, require_parameters
from vrpmodel.language.functions import maximum, where
from vrpmodel.language.route import Route


@dataclass(frozen=True)
class LunchBreak(Constraint):
    """A route that ends after `latest` has one break of this `duration`, at one of its stops.

    The choice `rests` is 1 for a break after the service, and 2 for one before it, which may use
    the wait for a window, or at the first stop the way there. The break begins from `earliest` to
    `latest`, and the driver may wait for it. A route that leaves at `latest` or later has none.
    """

    earliest: float
    latest: float
    duration: float

    def declare(self, route: Route) -> None:
        require_parameters(self, earliest=FINITE, latest=FINITE, duration=AMOUNT)
        if self.latest < self.earliest:
            raise InputError("latest is before earliest.")
        rests, clock = route.choice([0, 1, 2], name="rests"), route.clock
        after, before, is_taken = rests == 1, rests == 2, rests != 0
        route.stay_for(self.duration * after)
        route.leave_stop_after(where(after, self.earliest + self.duration, -inf))
        route.require(clock.departure <= where(after, self.latest + self.duration, inf))
        route.wait_until(where(before, maximum(clock.arrival, self.earliest) + self.duration, -inf))
        on_the_way = where(route.previous.is_depot, route.leg.duration, 0)
        route.require(clock.arrival - on_the_way <= where(before, self.latest, inf))
        route.require(~(is_taken & route.stop.is_depot))
        route.require(route.total(is_taken) <= 1)
        ends = route.last(clock.departure)
        is_owed = (route.depot_departure < self.latest) & (ends > self.latest)
        route.require(route.total(is_taken) >= is_owed)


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
