"""Made-up problems with uncertain data, for each of many sets of rules."""

import random
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, permutations

import numpy as np

import vrpmodel as vm
from examples.rules import LoadFuel
from tests.cases.choices.rules import Speed
from tests.cases.scenarios.rules import WorstDay
from vrpmodel.model.model import Tour


@dataclass
class Written(vm.Constraint):
    """A rule from a function of the route or of the plan."""

    on_route: object = None
    on_plan: object = None

    def declare(self, route):
        if self.on_route:
            self.on_route(route)

    def declare_plan(self, plan):
        if self.on_plan:
            self.on_plan(plan)


def variance(route):
    load = route.total(route.stop.demand)
    route.charge(0.1 * route.expected((load - route.expected(load)) ** 2))


def concave(route):
    load = route.total(route.stop.demand)
    route.charge(vm.sqrt(load) + vm.min(load, 9) - route.peak(route.stop.demand - 3))
    route.require(vm.floor(load / 4) != 3)


def signs(route):
    level = route.state(9, lambda level: vm.min(level + 2, 12) - route.stop.get("demand", 0))
    route.require(level >= -2)
    route.charge(route.stop.get("x", 0) * abs(level - 4) / 20 - vm.min(level, 3))
    route.require(route.expected(route.total(route.stop.demand) <= 11) >= 0.4)


def tabulated(route):
    route.charge(
        vm.apply(lambda d, q: (d * q) % 5, route.leg.distance, route.stop.get("demand", 0))
    )
    route.require(vm.apply(lambda q, id: q + id != 11, route.stop.demand, route.stop.id))


def padded(route):
    """A summary shapes the clock, and a choice for the route meets uncertain data."""
    size = route.choice([1, 2], name="size", per_route=True)
    route.wait_until(route.worst(route.vehicle.capacity))
    route.require(route.total(route.stop.demand) <= size * route.vehicle.capacity / 2)
    route.charge(size + route.duration)


def farthest(places):
    return float(places.max() % 3)


def with_function(route):
    spare = route.apply(farthest, route.place, at_least=0)
    route.charge(vm.max(route.total(route.stop.demand) + spare - 8, 0))


def first_overflow(loads, limit):
    return float(np.argmax(loads > limit))


def function_of_loads(route):
    """One function is compiled, and another runs as Python and reads the first one's mean."""
    load = route.state(0, lambda so_far: so_far + route.stop.demand)
    overflow = route.apply(first_overflow, load, route.vehicle.capacity - 6, at_least=0)
    in_python = partial(lambda demands, mean, _: demands.sum() + demands.max() * mean, _={})
    total = route.total(route.stop.demand)
    route.charge(
        route.apply(in_python, route.stop.demand, route.expected(overflow), at_least=total)
    )
    route.require(route.stop.demand + overflow <= 9)


def longest_day(plan):
    plan.charge(plan.peak(plan.route.duration) + 0.5 * plan.total(plan.route.duration))
    plan.require(plan.peak(plan.route.total(plan.route.stop.demand)) <= 22)


def stock(plan):
    plan.require(plan.total(plan.route.duration) <= 230)


# By name: the uncertain data, and the constraints.
SHAPES = {
    "capacity": ("demand", [vm.Capacity()]),
    "restocking": ("demand distance_cost", [vm.Restocking()]),
    "chance": ("demand capacity", [vm.Chance(vm.Capacity(), 0.3)]),
    "soft windows": ("service duration duration_cost", [vm.SoftTimeWindows()]),
    "chance windows": ("service duration latest", [vm.Chance(vm.TimeWindows(), 0.35)]),
    "windows": ("earliest duration opens", [vm.TimeWindows(), vm.DurationLimit(), WorstDay(0.5)]),
    "soft capacity": ("demand fixed_cost", [vm.Soft(vm.Capacity(), 3), vm.Overtime()]),
    "soft chance": ("demand", [vm.Soft(vm.Chance(vm.Capacity(), 0.2), 30)]),
    "pickups": ("demand pickup", [vm.SimultaneousPickup(), vm.OpenRoutes()]),
    "fuel": ("demand", [LoadFuel(0.1), vm.Chance(vm.Capacity(), 0.25)]),
    "periods": ("demand prize", [vm.Capacity(), vm.Periods(2), vm.OptionalVisits()]),
    "speeds": ("service", [vm.SoftTimeWindows(), vm.TimeDependentSpeeds([20, 50], [1, 0.6, 1.5])]),
    "choices": ("service", [vm.SoftTimeWindows(), Speed(0.2)]),
    "several windows": ("service", [vm.MultipleTimeWindows()]),
    "pairs": ("service quantity", [vm.PickupAndDelivery(), vm.RideTime(45)]),
    "trips": (
        "demand release",
        [vm.Capacity(), vm.Reloads(), vm.ReleaseTimes(), vm.DurationLimit()],
    ),
    "free departure": ("demand", [vm.Restocking(), vm.TimeWindows(), vm.FlexibleDeparture()]),
    "variance": ("demand", [Written(variance)]),
    "concave": ("demand", [Written(concave)]),
    "signs": ("demand", [Written(signs)]),
    "tabulated": ("demand", [Written(tabulated)]),
    "padded": ("demand capacity", [Written(padded)]),
    "function": ("demand", [Written(with_function)]),
    "function of loads": ("demand capacity", [Written(function_of_loads)]),
    "longest day": ("demand service", [Written(on_plan=longest_day)]),
    "stock": ("duration", [vm.Chance(Written(on_plan=stock), 0.3)]),
    "all days": ("duration", [Written(on_plan=stock)]),
}
# In these, a cost or a requirement of one scenario reads the others.
SUMMARISING = {
    *("chance", "chance windows", "windows", "soft chance", "fuel"),
    *("variance", "signs", "padded", "stock", "function of loads"),
}


def random_problem(shape, seed, scenario=None, customers=4, count=5):
    """With `scenario`, the ordinary problem that has the data of that one."""
    rng, (uncertain, constraints) = random.Random(seed), SHAPES[shape]
    is_periodic = shape == "periods"

    def datum(name, low, high):
        if name not in uncertain.split():
            return rng.randint(low, high)
        values = [rng.randint(low, high) for _ in range(count)]
        return vm.PerScenario(values) if scenario is None else values[scenario]

    def customer(id):
        opens = rng.randint(0, 40)
        demands = [datum("demand", 0, 8) for _ in range(2)]
        given = {
            "demand": vm.PerPeriod(demands) if is_periodic else demands[0],
            "service": datum("service", 0, 12),
            "earliest": datum("earliest", 0, opens),
            "latest": datum("latest", opens + 30, opens + 70),
            "late_cost": rng.randint(0, 3),
        }
        further = {
            "pickups": {"pickup": datum("pickup", 0, 6)},
            "periods": {"prize": datum("prize", 20, 90), "patterns": [[0], [1]]},
            "several windows": {"windows": [[0, 25], [50, 110]], "earliest": None, "latest": None},
            "trips": {"release": datum("release", 0, 20)},
            "pairs": {"deliver_to": id + 1, "quantity": datum("quantity", 1, 9)} if id % 2 else {},
        }.get(shape, {})
        return vm.Customer(id, x=rng.randint(0, 20), y=rng.randint(0, 20), **given | further)

    def vehicle(id):
        return vm.Vehicle(
            id,
            capacity=datum("capacity", 11, 17),
            fixed_cost=datum("fixed_cost", 0, 20),
            distance_cost=datum("distance_cost", 1, 2),
            duration_cost=datum("duration_cost", 1, 2) if "windows" in shape else 0,
            **{"max_duration": 110, "shift": 50, "overtime_cost": 1},
        )

    places = [customer(id) for id in range(1, customers + 1)]
    facilities = [vm.Facility("store", x=8, y=9, reload=True)] if shape == "trips" else []
    duration = None
    if "duration" in uncertain.split():
        matrices = np.random.default_rng(seed).uniform(3, 25, (count, customers + 1, customers + 1))
        duration = vm.PerScenario(matrices) if scenario is None else matrices[scenario]
    shares = [rng.choice([0, 1, 2, 5]) + (number == 1) for number in range(count)]
    weights = [share / sum(shares) for share in shares] if seed % 2 else None
    return vm.Problem(
        [vm.Depot(0, x=10, y=10, earliest=datum("opens", 0, 5), latest=170)],
        places,
        [vehicle("van"), vehicle("truck")],
        facilities=facilities,
        duration=duration,
        constraints=[*constraints, *([vm.Scenarios(count, weights)] if scenario is None else [])],
        ignore=[
            *("demand", "capacity", "earliest", "latest", "late_cost"),
            *("max_duration", "shift", "overtime_cost"),
        ],
    )


def random_tours(model, rng):
    """Return a plan that serves each customer once, in one to three routes with their choices."""
    order = rng.choice(list(permutations(model.customers)))
    cuts = [0, *sorted(rng.sample(range(1, len(order)), rng.randint(0, 2))), len(order)]
    routes = [order[first:last] for first, last in pairwise(cuts)]
    if model.delivery_of and rng.random() < 0.8:
        routes = rng.choice([[(1, 2), (3, 4)], [(1, 3, 2, 4)], [(3, 1, 2, 4)], [(3, 4, 1, 2)]])
    tours = []
    for stops in routes:
        if model.facilities and len(stops) > 1 and rng.random() < 0.6:
            stops = (stops[0], model.facilities[0], *stops[1:])
        choices = tuple(
            tuple(rng.randrange(2) for _ in range(1 if choice.per_route else len(stops) + 1))
            for choice in model.rules.choices
        )
        tours.append(Tour(rng.randrange(2), rng.randrange(model.periods), stops, None, choices))
    return tours
