"""The users' rules of the cases in this folder."""

from dataclasses import dataclass
from math import inf

import vrpmodel as vm


@dataclass
class Handover(vm.Constraint):
    """A visit waits for the end of the one that it `needs`, and longer if on another route."""

    delay: float

    def declare(self, route):
        ready = route.at("needs", route.clock.departure, default=-inf)
        route.wait_until(ready + self.delay * ~route.same_route("needs"))


@dataclass
class CloseInTime(vm.Constraint):
    """The time between a visit and its `twin` is paid for, and nobody waits for that."""

    rate: float

    def declare(self, route):
        start = route.clock.start
        route.charge(self.rate * abs(start - route.at("twin", start, default=start)))
