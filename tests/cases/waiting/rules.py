"""The users' rules of the cases in this folder."""

from dataclasses import dataclass

import vrpmodel as vm


@dataclass
class RideTime(vm.Constraint):
    limit: float

    def declare(self, route):
        ride = route.clock.start - route.at_pickup(route.clock.departure)
        route.require(vm.where(route.at_pickup(1), ride, 0) <= self.limit)


@dataclass
class Punctual(vm.Constraint):
    """Starting before or after the time that a customer `wanted` is paid for."""

    early: float
    late: float

    def declare(self, route):
        off = route.clock.start - route.stop.wanted
        route.charge(vm.max(-self.early * off, self.late * off))
