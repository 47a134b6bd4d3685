"""The users' rules of the cases in this folder."""

from dataclasses import dataclass

import vrpmodel as vm


@dataclass
class LeastShare(vm.Constraint):
    """No visit brings less than this share of what the customer `ordered`."""

    share: float

    def declare(self, route):
        route.require(route.stop.demand >= self.share * route.stop.ordered)


@dataclass
class Unloading(vm.Constraint):
    """Each unit takes time to unload."""

    pace: float

    def declare(self, route):
        route.stay_for(self.pace * route.stop.demand)
