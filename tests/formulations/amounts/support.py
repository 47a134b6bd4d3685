"""Tiny made-up problems with decided amounts, and their optima by trying every plan."""

import math
import random
from collections import Counter
from dataclasses import dataclass
from itertools import permutations, product

import pytest

import vrpmodel as vm
from vrpmodel.checker.plans import check_alone, check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of


@dataclass
class Decide(vm.Constraint):
    unit: float

    def declare_plan(self, plan):
        plan.decide_amounts("demand", self.unit, plan.customer.least, plan.customer.limit)


@dataclass
class OnRoute(vm.Constraint):
    rule: object
    unit: float

    def declare(self, route):
        self.rule(route, route.stop.demand / self.unit)


@dataclass
class OnPlan(vm.Constraint):
    rule: object
    unit: float

    def declare_plan(self, plan):
        def gets(id, period=0):
            return plan.received(id, period) / self.unit

        self.rule(plan, plan.route.total(plan.route.stop.demand) / self.unit, gets)


def stock(plan, load, gets):
    for customer in plan.route.problem.customers:
        level = 0
        for day in range(plan.periods):
            level = level + gets(customer.id, day) - customer.id % 2
            plan.require((level >= 0) & (level <= 2))
            plan.charge(1.5 * customer.id * level)


def backlog(plan, load, gets):
    for customer in plan.route.problem.customers:
        level = 0
        for day in range(plan.periods):
            level = level + gets(customer.id, day) - 1
            plan.charge(vm.max(2 * level, -25 * level))


def fuel(route, units):
    on_board = route.state(start=route.total(units), step=lambda load: load - units)
    route.charge(0.1 * on_board.before * route.leg.distance)


# The rules that are linear in the arcs and the amounts of a route, or that read only its totals.
LINEAR_ON_ROUTE = [
    lambda route, units: route.require(units >= route.stop.ordered / 2),
    lambda route, units: route.require(units <= 2),
    lambda route, units: route.charge(-9 * units * route.stop.ordered),
    lambda route, units: route.charge(route.total(units) * route.vehicle.distance_cost * 4),
    lambda route, units: route.require(route.total(units) >= 2),
    lambda route, units: route.require(route.total(units * route.stop.ordered) <= 6),
    lambda route, units: route.require(route.distance + 5 * route.total(units) <= 75),
    lambda route, units: route.charge(-14 * route.stop.is_customer),
]
LINEAR_ON_PLAN = [
    stock,
    backlog,
    lambda plan, load, gets: plan.require(gets(1) + gets(2) >= 2),
    lambda plan, load, gets: plan.require(gets(1) == gets(2, plan.periods - 1)),
    lambda plan, load, gets: plan.charge(7 * abs(gets(1) - 2 * gets(2))),
    lambda plan, load, gets: plan.require(plan.total(1) >= 3),
    lambda plan, load, gets: plan.require(plan.total(load * (plan.route.vehicle.id == 0)) <= 3),
    lambda plan, load, gets: plan.charge(vm.where(gets(1) > 1, -30, 0)),
]
OTHER_ON_ROUTE = [
    fuel,
    lambda route, units: route.stay_for(6 * units),
    lambda route, units: route.charge(3 * units * units),
    lambda route, units: route.charge(vm.where(route.total(units) > 2, 20, 0)),
    lambda route, units: route.require(
        route.stop.is_depot | (route.stop.get("demand", 0) >= route.previous.demand)
    ),
    lambda route, units: route.charge(8 * route.peak(units)),
    lambda route, units: route.require(units != 2),
    lambda route, units: route.charge(5 * vm.ceil(route.total(units) / 2)),
]
OTHER_ON_PLAN = [
    lambda plan, load, gets: plan.charge(12 * plan.peak(load)),
    lambda plan, load, gets: plan.charge(-12 * plan.peak(load)),
    lambda plan, load, gets: plan.charge(9 * (plan.peak(load) + plan.peak(-load))),
    lambda plan, load, gets: plan.charge(plan.peak(plan.route.distance)),
]


def random_problem(seed, linear=False, more=()):
    """Draw a problem. Its distances are not metric, and its fleet may have no limit."""
    rng = random.Random(seed)
    periods, unit = rng.choice([1, 1, 1, 2]), rng.choice([1, 1, 0.1, 5])
    size = rng.choice([2, 3, 3, 4]) if periods == 1 else 2
    orders = [rng.randint(1, {2: 4, 3: 3, 4: 2}[size] - 2 * (periods - 1)) for _ in range(size)]
    if rng.random() < 0.1:
        orders[-1] = 0
    is_flexible, is_optional, has_windows = (rng.random() < share for share in (0.4, 0.15, 0.3))
    has_windows &= not linear
    customers = [
        vm.Customer(
            number,
            demand=round(order * unit, 1),
            ordered=order,
            least=round(unit * (rng.randint(0, order) if is_flexible else order), 1),
            limit=rng.choice([1, 2, math.inf, math.inf, math.inf]),
            service=rng.choice([0, 3]),
            **({"prize": rng.randint(5, 60)} if is_optional else {}),
            **(
                {"earliest": rng.randint(0, 20), "latest": rng.randint(30, 70)}
                if has_windows
                else {}
            ),
            **({"patterns": rng.choice([[[0, 1]], [[0], [1]]])} if periods > 1 else {}),
        )
        for number, order in enumerate(orders, 1)
    ]
    depots = [vm.Depot(f"d{number}") for number in range(rng.choice([1, 1, 2]))]
    fleet = [
        vm.Vehicle(
            number,
            depot=depots[number % len(depots)].id,
            count=rng.choice([None, None, 2, 3]),
            capacity=round(rng.randint(2, 4) * unit, 1),
            fixed_cost=rng.choice([0, 0, 7.5]),
            distance_cost=rng.choice([1, 1.3]),
            duration_cost=rng.choice([0, 0, 0.5]),
        )
        for number in range(len(depots) if sum(orders) > 5 else rng.choice([1, 2]))
    ]
    places = range(len(depots) + size)
    distance = [[rng.choice([1, 2, 9, 14, 23, 30]) for _ in places] for _ in places]
    if rng.random() < 0.6:
        distance = [[distance[min(i, j)][max(i, j)] for j in places] for i in places]
    if rng.random() < 0.15:
        distance[-1][-2] = None
    rules = [Decide(unit), vm.Capacity(), *more]
    rules += [vm.Periods(periods)] * (periods > 1) + [vm.OptionalVisits()] * is_optional
    rules += [vm.TimeWindows()] * has_windows + [vm.OpenRoutes()] * (rng.random() < 0.15)
    on_route = LINEAR_ON_ROUTE + ([] if linear else OTHER_ON_ROUTE)
    on_plan = LINEAR_ON_PLAN + ([] if linear else OTHER_ON_PLAN)
    rules += [OnRoute(rule, unit) for rule in rng.sample(on_route, rng.choice([0, 1, 1]))]
    rules += [OnPlan(rule, unit) for rule in rng.sample(on_plan, rng.choice([0, 0, 1]))]
    return vm.Problem(depots, customers, fleet, distance=distance, constraints=rules)


def every_plan(problem):
    """Yield the check of each feasible plan without facilities. Only the checker judges them."""
    model = model_of(problem)
    limits = model.amounts
    keys = list(product(range(model.periods), model.customers))
    routes = []
    for period, vehicle in product(range(model.periods), range(len(model.fleet))):
        for length in range(1, len(model.customers) + 1):
            for stops in permutations(model.customers, length):
                for units in product(*(range(1, limits.most[period, s] + 1) for s in stops)):
                    tour = Tour(vehicle, period, stops, amounts=tuple(map(limits.amount, units)))
                    if model.rules.links or check_alone(model, tour)[1]:
                        routes.append(
                            (tour, dict(zip(product([period], stops), units, strict=True)))
                        )

    def extended(tours, first, brought):
        if all(not brought[key] or brought[key] >= limits.least[key] for key in keys):
            yield tours
        for number, (tour, units) in enumerate(routes[first:], first):
            if all(brought[key] + more <= limits.most[key] for key, more in units.items()):
                used = sum(other[:2] == tour[:2] for other in tours)
                if used < model.count(tour.vehicle, tour.period):
                    yield from extended([*tours, tour], number, brought + Counter(units))

    needed = [] if model.rules.skipping or model.periods > 1 or model.rules.grouping else keys
    for tours in extended([], 0, Counter()):
        visited = {stop for tour in tours for stop in tour.stops}
        if all(key[1] in visited or not limits.least[key] for key in needed):
            check = check_tours(model, tours)
            yield from [check] * check.feasible


def optimum(problem):
    return min((check.cost for check in every_plan(problem)), default=None)


def assert_proves(result, cost):
    if cost is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-7, abs=1e-6))
