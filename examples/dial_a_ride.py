"""Shared rides: each passenger is a pair, and no one rides for too long. Made-up data.

Every service starts as early as it can. This is therefore not the dial-a-ride problem of the
literature, in which a vehicle may wait before a pickup to shorten a ride.
"""

from dataclasses import dataclass

import vrpmodel as vm


@dataclass
class RideTime(vm.Constraint):
    limit: float

    def declare(self, route: vm.Route) -> None:
        ride = route.clock.start - route.at_pickup(route.clock.departure)
        route.require(vm.where(route.at_pickup(1), ride, 0) <= self.limit)


TRIPS = {  # from, to, and the latest arrival
    "Ada": ((2, 9), (16, 3), 60),
    "Ben": ((5, 14), (19, 12), 60),
    "Cy": ((9, 11), (4, -5), 80),
    "Di": ((17, 8), (11, -3), 80),
}

customers = []
for name, ((x, y), (to_x, to_y), latest) in TRIPS.items():
    customers.append(vm.Customer(f"{name} on", x=x, y=y, quantity=1, deliver_to=f"{name} off"))
    customers.append(vm.Customer(f"{name} off", x=to_x, y=to_y, latest=latest))

shared = vm.Problem(
    name="Shared rides",
    depots=[vm.Depot("garage", x=0, y=0)],
    customers=customers,
    fleet=[vm.Vehicle("minibus", count=2, capacity=3)],
    constraints=[vm.PickupAndDelivery(), vm.TimeWindows()],
)
problem = shared.with_constraints(RideTime(limit=22)).replace(name="Rides of at most 22")

if __name__ == "__main__":
    print(vm.solve(shared, "exact"), end="\n\n")
    print(result := vm.solve(problem, "exact"))
    vm.plot_routes(result).savefig("dial_a_ride.png")
