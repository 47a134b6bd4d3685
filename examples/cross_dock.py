"""A cross-dock: goods that one van has collected may go on with another. Made-up data.

Each order is two pairs: from its supplier to the dock, and from the dock to its shop.
"""

from dataclasses import dataclass
from math import inf

import vrpmodel as vm


@dataclass
class CrossDock(vm.Constraint):
    """Goods leave the dock after their `source` has brought them, and later if they change vans."""

    sorting: float

    def declare(self, route: vm.Route) -> None:
        unloaded = route.at("source", route.clock.departure, default=-inf)
        route.wait_until(unloaded + self.sorting * ~route.same_route("source"))


ORDERS = {  # the supplier, the shop, and the deadline there
    "eggs": ((-20, 12), (14, 16), 100),
    "flour": ((-12, -18), (20, 10), 100),
    "milk": ((-24, 4), (9, -14), 100),
}

customers = []
for name, ((x, y), (to_x, to_y), latest) in ORDERS.items():
    dock, shop = {"x": 0, "y": 0, "service": 2}, f"{name} at shop"
    customers += [
        vm.Customer(name, x=x, y=y, quantity=1, deliver_to=f"{name} in"),
        vm.Customer(f"{name} in", **dock),
        vm.Customer(f"{name} out", **dock, quantity=1, deliver_to=shop, source=f"{name} in"),
        vm.Customer(shop, x=to_x, y=to_y, latest=latest),
    ]

problem = vm.Problem(
    name="Cross-dock",
    depots=[vm.Depot("dock", x=0, y=0)],
    customers=customers,
    fleet=[vm.Vehicle("van", count=2, capacity=2)],
    constraints=[vm.PickupAndDelivery(), vm.TimeWindows(), CrossDock(sorting=5)],
)

if __name__ == "__main__":
    print(result := vm.solve(problem, "heuristic", iterations=2000))
    vm.plot_schedule(result).savefig("cross_dock.png")
