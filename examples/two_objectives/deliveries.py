"""Made-up instances: shops are served by cheap diesel vans, or by dearer and cleaner hybrids."""

from random import Random

import vrpmodel as vm


class Emissions(vm.Constraint):
    def declare_plan(self, plan):
        route = plan.route
        plan.objective("co2_kg", plan.total(route.vehicle.co2_per_km * route.distance))


def district(seed, customers):
    draw = Random(f"{customers}/{seed}").randint
    return vm.Problem(
        depots=[vm.Depot("depot", x=50, y=50)],
        customers=[
            vm.Customer(k, x=draw(0, 100), y=draw(0, 100), demand=draw(5, 25))
            for k in range(1, customers + 1)
        ],
        fleet=[
            vm.Vehicle("diesel", capacity=60, distance_cost=1.0, co2_per_km=0.30),
            vm.Vehicle("hybrid", capacity=40, distance_cost=1.3, co2_per_km=0.12),
        ],
        constraints=[vm.Capacity(), Emissions()],
    )
