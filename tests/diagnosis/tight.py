"""Seeded, made-up problems with tight limits, of which many have no plan."""

import math
import random

import numpy as np

import vrpmodel as vm
from tests.lenient import lenient
from tests.random_models import random_problem


class Cooling(vm.Constraint):
    """A value that falls, and on some data rises too, above a lower limit."""

    def declare(self, route):
        used = route.leg.distance * 0.5 + route.stop.get("swing", 0)
        level = route.state(route.vehicle.max_distance, lambda level: level - used)
        route.require(route.stop.is_depot | (level > 8))


class Balance(vm.Constraint):
    def declare(self, route):
        route.require(route.total(route.stop.swing) <= route.vehicle.capacity - 4)


class Hops(vm.Constraint):
    def declare(self, route):
        route.require(route.peak(route.leg.distance) <= route.vehicle.max_distance / 4)


RULES = [
    *(vm.Capacity, vm.Capacity, vm.TimeWindows, vm.TimeWindows, vm.DistanceLimit),
    *(vm.DurationLimit, vm.Backhauls, vm.SimultaneousPickup, vm.MaxStops, Cooling, Balance, Hops),
]
VARIANTS = [vm.OpenRoutes, vm.FlexibleDeparture, vm.OptionalVisits]


def tight_problem(seed, customers=3):
    rng = random.Random(seed)
    periods, depots = rng.choice([1, 1, 1, 2]), rng.choice([1, 1, 2])
    rules = [kind() for kind in dict.fromkeys(rng.sample(RULES, rng.randint(1, 2)))]
    rules += [kind() for kind in VARIANTS if rng.random() < 0.2]
    rules += [vm.Periods(periods)] * (periods > 1)
    if rng.random() < 0.2:
        rules.append(vm.TimeDependentSpeeds([4], rng.sample([0.5, 1, 3], 2)))

    def point():
        return {"x": rng.uniform(0, 9), "y": rng.uniform(0, 4)}

    def customer(id):
        opens = rng.choice([0, rng.randint(0, 12)])
        return vm.Customer(
            id,
            **point(),
            demand=vm.PerPeriod([rng.randint(0, 6) for _ in range(periods)]),
            swing=rng.randint(rng.choice([-4, 0, 0]), 5),
            pickup=rng.choice([0, rng.randint(1, 7)]),
            service=rng.choice([0, 0, 3]),
            earliest=opens,
            latest=opens + rng.randint(2, 12),
            prize=rng.choice([None, 1]),
            patterns=rng.choice([None, [[0], [periods - 1]]]),
        )

    def vehicle(id):
        limits = {name: rng.randint(8, 26) for name in ("max_distance", "max_duration")}
        return vm.Vehicle(
            id,
            depot=rng.randrange(depots),
            count=rng.choice([1, 1, 2, None, 0 if id else 1]),
            capacity=rng.randint(4, 9),
            max_stops=rng.randint(1, 3),
            **limits,
        )

    size = depots + customers
    legs = {"rounding": rng.choice(["none", "nearest", "trunc1"])}
    if rng.random() < 0.65:
        entries = rng.choices([0, 1, 2, 4, 9, 20, math.inf], k=size * size)
        legs = {"distance": np.reshape(entries, (size, size))}
    return lenient(
        depots=[
            vm.Depot(n, **point(), earliest=rng.choice([0, 2]), latest=rng.randint(12, 40))
            for n in range(depots)
        ],
        customers=[customer(f"c{n}") for n in range(customers)],
        fleet=[vehicle(n) for n in range(rng.choice([1, 1, 2]))],
        constraints=rules,
        **legs,
    )


def tightened_random_problem(seed):
    """Random rules, with some of the vehicles' limits moved off the values that had a plan."""
    problem, rng = random_problem(seed, customers=3), random.Random(seed)
    fixed = {"count", "depot", "size", "tags", *vm.Vehicle.DEFAULTS}

    def moved(vehicle):
        names = [name for name in vars(vehicle)["_attributes"] if name not in fixed]
        changes = {name: abs(vehicle.get(name)) * rng.choice([0.4, 0.8, 1]) for name in names}
        return vehicle.__replace__(**changes)

    return lenient(**problem._arguments() | {"fleet": map(moved, problem.fleet)})
