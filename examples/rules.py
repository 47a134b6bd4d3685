"""Four rules that are not built in. Every solver takes them as they stand.

vrpmodel solve tests/cases/rules/Battery.json --rules examples/rules.py
"""

from dataclasses import dataclass

import vrpmodel as vm


class Battery(vm.Constraint):
    """Charge falls with distance and is refilled at every stop that has a charger."""

    def declare(self, route: vm.Route) -> None:
        full = route.vehicle.battery
        level = route.state(
            start=full,
            step=lambda level: vm.where(route.previous.charger, full, level) - route.leg.distance,
        )
        route.require(level >= 0)


@dataclass
class LoadFuel(vm.Constraint):
    """Each leg costs `rate` × its distance × the demand still on board."""

    rate: float

    def declare(self, route: vm.Route) -> None:
        # A customer's demand is on board for the whole distance driven to it.
        driven = route.state(start=0, step=lambda driven: driven + route.leg.distance)
        route.charge(self.rate * route.stop.demand * driven)


class Incompatible(vm.Constraint):
    """No route serves both a customer with `food` and one with `chemical`."""

    def declare(self, route: vm.Route) -> None:
        route.require(~(route.peak(route.stop.food) & route.peak(route.stop.chemical)))


class Latency(vm.Constraint):
    """Each customer costs `urgency` × the time at which its service starts."""

    def declare(self, route: vm.Route) -> None:
        route.charge(route.stop.urgency * route.clock.start)
