"""The users' rules of the cases in this folder, in the language of ../../DESIGN.md section 10."""

import math
from dataclasses import dataclass

import numpy as np

import vrpmodel as vm


def packs(sizes, tanks, tank_size):
    """Whether each order fits whole into one of the tanks. Numba cannot compile this."""

    def place(orders, rooms):
        return not orders or any(
            place(orders[1:], (*rooms[:k], room - orders[0], *rooms[k + 1 :]))
            for k, room in enumerate(rooms)
            if orders[0] <= room + 1e-9 and room not in rooms[:k]
        )

    return place(sorted(sizes, reverse=True), (tank_size,) * int(tanks))


class Tanks(vm.Constraint):
    def declare(self, route):
        vehicle = route.vehicle
        route.require(route.apply(packs, route.stop.demand, vehicle.tanks, vehicle.tank_size))


def with_drone(x, y, home_x, home_y, speed):
    """The least time for a truck and its drone on these stops, in order (Agatz et al., 2018)."""
    xs, ys = np.append(home_x, x), np.append(home_y, y)
    driven = np.append(0.0, np.cumsum(np.hypot(xs[1:] - xs[:-1], ys[1:] - ys[:-1])))

    def between(a, b):
        return math.hypot(xs[a] - xs[b], ys[a] - ys[b])

    best = driven.copy()
    for land in range(1, len(xs)):
        best[land] = best[land - 1] + between(land - 1, land)
        for launch in range(land - 1):
            for flown in range(launch + 1, land):
                saved = driven[flown + 1] - driven[flown - 1] - between(flown - 1, flown + 1)
                truck = driven[land] - driven[launch] - saved
                drone = (between(launch, flown) + between(flown, land)) / speed
                best[land] = min(best[land], best[launch] + max(truck, drone))
    return best[-1]


@dataclass
class Drone(vm.Constraint):
    speed: float

    def declare(self, route):
        stop, depot = route.stop, route.depot
        time = route.apply(
            with_drone, stop.x, stop.y, depot.x, depot.y, self.speed,
            at_least=route.distance / (2 + self.speed),
        )  # fmt: skip
        route.charge(time)


def expected_refills(mean, round_trip, capacity):
    """The expected length of the trips to refill, under Poisson demands (Dror et al., 1989)."""
    total, before, cost = 0.0, 0.0, 0.0
    for k in range(len(mean)):
        total += mean[k]
        chance, refills = math.exp(-total), 0.0
        for demand in range(1, int(3 * total) + 60):
            chance *= total / demand
            refills += chance * (math.ceil(demand / capacity) - 1)
        cost, before = cost + (refills - before) * round_trip[k], refills
    return cost


class PoissonDemand(vm.Constraint):
    def declare(self, route):
        stop, capacity = route.stop, route.vehicle.capacity
        route.charge(
            route.apply(expected_refills, stop.demand, stop.round_trip, capacity, at_least=0)
        )
