"""Seeded, made-up problems that are small enough for `enumerate`."""

import random

import numpy as np

import vrpmodel as vm
from examples.rules import Battery, Latency, LoadFuel
from tests.lenient import lenient
from tests.variant_rules import OF_PLANS, OF_ROUTES, Own


class LeastLoad(vm.Constraint):
    def declare(self, route):
        route.require(route.total(route.stop.demand) >= route.vehicle.capacity / 2)


class PaidToLinger(vm.Constraint):
    """A reward for lateness."""

    def declare(self, route):
        route.charge(-0.3 * vm.min(route.clock.start, route.stop.latest))


class FleetTotals(vm.Constraint):
    def declare_plan(self, plan):
        plan.require(plan.total(1) >= 4)
        plan.require(plan.total(plan.route.duration) <= 170)
        plan.charge(3 - 0.5 * plan.total(plan.route.peak(plan.route.stop.demand)))


RULES = {
    "loads": [vm.Capacity()],
    "nothing": [],
    "windows": [vm.Capacity(), vm.TimeWindows()],
    "soft windows": [vm.Capacity(), vm.SoftTimeWindows()],
    "open and optional": [vm.Capacity(), vm.TimeWindows(), vm.OpenRoutes(), vm.OptionalVisits()],
    "periods": [vm.Capacity(), vm.Periods(2)],
    "battery": [vm.Capacity(), Battery(), Latency()],
    "least load": [vm.Capacity(), LeastLoad()],
    "reward": [vm.Capacity(), vm.TimeWindows(), PaidToLinger()],
    "free departure": [
        vm.Capacity(),
        vm.TimeWindows(),
        vm.TimeDependentSpeeds([12, 25, 45], [0.6, 2, 0.8, 1.5]),
        vm.FlexibleDeparture(),
    ],
    "totals": [vm.Capacity(), FleetTotals()],
}


WINDOWS = [vm.Capacity(), vm.TimeWindows()]
VARIANTS = {rule.__name__: [vm.Capacity(), Own(rule.__name__)] for rule in OF_ROUTES + OF_PLANS} | {
    "fuel in time": [*WINDOWS, Own("fuel")],
    "fuel one way": [vm.Capacity(), LoadFuel(0.1), vm.OpenRoutes()],
    "slow in time": [*WINDOWS, Own("slow_when_full")],
    "rests in time": [*WINDOWS, Own("rests")],
    "last home in time": [*WINDOWS, Own("last_home")],
    "optional balance": [vm.Capacity(), vm.OptionalVisits(), Own("balance")],
    "exchange": [vm.SimultaneousPickup()],
    "short shifts": [*WINDOWS, vm.FlexibleDeparture(), vm.DurationLimit()],
}
STRUCTURES = {
    "pairs": [vm.PickupAndDelivery()],
    "pairs in time": [vm.PickupAndDelivery(), vm.TimeWindows(), vm.OptionalVisits()],
    "rides": [vm.PickupAndDelivery(), vm.TimeWindows(), vm.RideTime(25)],
    "groups": [*WINDOWS, vm.Alternatives()],
    "ends": [vm.Capacity(), vm.EndDepots(), vm.DistanceLimit(), vm.OptionalVisits()],
    "opening": [vm.Capacity(), vm.DepotOpening()],
    "charging": [*WINDOWS, vm.Recharging()],
    "charging, fewest": [vm.Capacity(), vm.Recharging(), vm.FewestVehicles()],
    "reloads": [vm.Reloads(), vm.DurationLimit(), Own("makespan")],
    "releases": [vm.Reloads(), vm.TimeWindows(), vm.ReleaseTimes()],
}


def town(seed, rules, size):
    """Some have lopsided distances that break the triangle inequality, many of them 0."""
    rng = random.Random(seed)
    points = np.array([[rng.uniform(0, 20), rng.uniform(0, 20)] for _ in range(size + 1)])
    distance = np.hypot(*(points[:, None] - points).T)
    if rng.random() < 0.5:
        distance *= np.array([rng.choices([0, 1, 1, 1, 2], k=size + 1) for _ in points])
    if rng.random() < 0.5:
        distance = distance.round()
    customers = [
        vm.Customer(
            number,
            demand=rng.choice([0, 2, 3, 4, 5, 6]),
            earliest=(opens := rng.randint(0, 40)),
            latest=opens + rng.randint(15, 50),
            service=rng.choice([0, 2]),
            late_cost=1,
            pickup=number * 5 % 7,
            urgency=0.1,
            charger=rng.random() < 0.3,
            prize=rng.choice([None, 6]),
            patterns=rng.choice([[[0]], [[0], [1]], [[0], [1]], [[0, 1]]]),
        )
        for number in range(1, size + 1)
    ]
    van = {
        "capacity": 11,
        "max_duration": 55,
        "battery": 45,
        "duration_cost": int(vm.FlexibleDeparture() in rules),
    }
    truck = {**van, "capacity": 16, "battery": 35, "fixed_cost": 7}
    fleet = [
        vm.Vehicle("van", count=rng.choice([3, 4, None]), **van),
        vm.Vehicle("truck", count=rng.choice([0, 1, 2]), **truck),
    ]
    arguments = {"distance": distance, "constraints": rules}
    return lenient(depots=[vm.Depot(0)], customers=customers, fleet=fleet, **arguments)


def structured_town(seed, rules, size):
    """The first customer becomes a depot, and the last two facilities if a rule has calls."""
    kinds, rng = {type(rule) for rule in rules}, random.Random(f"structure {seed}")
    calls = 2 * bool(kinds & {vm.Recharging, vm.Reloads})
    base = town(seed, [], 1 + size + calls)
    rows = [c.__replace__(release=rng.choice([0, 0, 15])) for c in base.customers[1 : 1 + size]]
    if vm.PickupAndDelivery in kinds:
        for first in range(0, size - 1, 2):
            pickup, delivery = sorted(rows[first : first + 2], key=lambda row: row.earliest)
            rows[first] = pickup.__replace__(deliver_to=delivery.id, quantity=rng.randint(2, 9))
            rows[first + 1] = delivery.__replace__(prize=None, latest=delivery.latest + 25)
    for member in range(6) if vm.Alternatives in kinds else ():
        rows[member] = rows[member].__replace__(group=member // 3)
    depots = [vm.Depot(n, opening_cost=rng.randint(5, 25), capacity=22) for n in (0, 1)]
    limits = {"max_distance": 45, "max_duration": 90, "battery": 26, "charge_time": 0.3}
    fleet = [
        vehicle.__replace__(depot=n, end_depot=rng.randint(0, 1), **limits)
        for n, vehicle in enumerate(base.fleet)
    ]
    sites = [vm.Facility(f"f{n}", charger=True, reload=n == 0) for n in range(calls)]
    changes = {"depots": depots, "customers": rows, "fleet": fleet, "facilities": sites}
    changes |= {"facilities_in_a_row": rng.randint(1, 2), "constraints": rules}
    return lenient(**base._arguments() | changes)
