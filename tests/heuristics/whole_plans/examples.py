"""Made-up problems whose routes depend on each other, and their optima by brute force."""

import math
import random
from itertools import combinations, permutations, product

import pytest

import vrpmodel as vm
from benchmarks.families import WorstLateness
from tests.cases.choices.rules import Speed
from tests.cases.links.rules import CloseInTime, Handover
from tests.cases.waiting.rules import Punctual
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of


class CrossDock(vm.Constraint):
    """A vehicle leaves once the goods that it `needs` are in, and pays for the load beside them."""

    def declare(self, route):
        load = route.state(0, lambda load: load + route.stop.get("demand", 0))
        ready = route.at("needs", route.clock.start, default=-math.inf)
        route.leave_stop_after(ready + 20 - route.at("needs", load))
        route.charge(0.3 * route.at("needs", route.total(route.stop.demand), default=9))


class SameVehicle(vm.Constraint):
    def declare(self, route):
        route.require(route.same_route("twin") | ~route.at("twin", 1))


class Backwards(vm.Constraint):
    """The later the `twin` starts, the sooner this visit may. Such waits have no earliest times."""

    def declare(self, route):
        route.wait_until(150 - 0.5 * route.at("twin", route.clock.start, default=math.inf))


class Makespan(vm.Constraint):
    def declare_plan(self, plan):
        plan.charge(2 * plan.peak(plan.route.duration))


class Spread(vm.Constraint):
    """All routes end close to each other, which may take a late departure."""

    def declare_plan(self, plan):
        ends = plan.route.last(plan.route.clock.arrival)
        plan.require(plan.peak(ends) + plan.peak(-ends) <= 5)


def last_start(starts):
    return 0.1 * starts[-2]


class LastStart(vm.Constraint):
    def declare(self, route):
        route.charge(route.apply(last_start, route.clock.start, at_least=0))


SYNC, SOFT, HARD = vm.Synchronised(), vm.SoftTimeWindows(), vm.TimeWindows()
SPEEDS = vm.TimeDependentSpeeds([40, 90], [1, 0.6, 1.3])
# The compiled rules give the exact value of a plan under the first, and the checker under the rest.
COMPILED = {
    "home-care": [SYNC, SOFT, vm.Skills(), WorstLateness()],
    "handover": [Handover(15), vm.Capacity(), SPEEDS],
    "twins": [CloseInTime(0.8), SameVehicle(), vm.OptionalVisits(), vm.Periods(2)],
    "cross-dock": [CrossDock(), SYNC, SOFT, vm.PickupAndDelivery()],
    "choices": [SYNC, SOFT, Speed(0.2)],
    "epoch": [SYNC, HARD, vm.Capacity()],
    "needless-waiting": [SYNC, SOFT, vm.FlexibleWaiting()],
}
CHECKED = {
    "departure": [SYNC, HARD, vm.FlexibleDeparture(), vm.DurationLimit()],
    "waiting": [SYNC, Punctual(1, 2), vm.FlexibleWaiting()],
    "makespan": [HARD, vm.FlexibleDeparture(), Makespan()],
    "spread": [HARD, vm.FlexibleDeparture(), Spread()],
    "waiting-makespan": [Punctual(1, 2), vm.FlexibleWaiting(), Makespan()],
    "function": [SYNC, SOFT, LastStart()],
    "scenarios": [SYNC, SOFT, vm.Scenarios(2)],
    "backwards": [Backwards(), SOFT],
}


def each_of(*families, quick=("home-care", "departure")):
    """Parametrise a test's `kind`. Most are slow, since each has to be compiled."""
    kinds = [kind for family in families for kind in family]
    marked = [pytest.param(k, marks=[] if k in quick else [pytest.mark.slow]) for k in kinds]
    return pytest.mark.parametrize("kind", marked)


def town(kind, size, seed):
    """Every second customer is linked to an earlier one, under each of the three attributes."""
    rng, rules = random.Random(seed), (COMPILED | CHECKED)[kind]
    opens, customers = 1.7e9 * (kind == "epoch"), []
    for id in range(size):
        earliest, lag = opens + rng.randint(0, 12 * size), rng.choice([0, 0, 10])
        service = vm.PerScenario([5, 25]) if kind == "scenarios" else rng.choice([0, 5, 12.5])
        data = {"earliest": earliest, "latest": earliest + 90, "wanted": earliest, "late_cost": 1.5}
        data |= {"demand": rng.randint(1, 9), "prize": rng.randint(60, 250), "service": service}
        data["skills"] = rng.choice([[], ["nurse"]])
        if id % 2:
            other = rng.choice(customers)
            data |= dict.fromkeys(("after", "needs", "twin"), other.id)
            data |= {"earliest": other.earliest, "latest": other.latest + 10}
            data |= {"min_lag": lag, "max_lag": rng.choice([lag, lag + 30, math.inf])}
        if kind == "cross-dock" and id == 0:
            data |= {"deliver_to": size - 1, "quantity": 3}
        customers.append(vm.Customer(id, x=rng.uniform(0, 50), y=rng.uniform(0, 50), **data))
    shared = {"capacity": 30, "duration_cost": 0.4, "max_duration": 150, "count": size // 3}
    fleet = [
        vm.Vehicle("car", skills=["nurse"], fixed_cost=10, **shared),
        vm.Vehicle("bike", skills=[], distance_cost=0.7, **shared),
    ]
    depot = vm.Depot("office", x=25, y=25, earliest=opens)
    unread = ["demand", "earliest", "latest", "late_cost", "prize", "skills", "capacity"]
    unread += ["max_duration", "after", "min_lag", "max_lag"]
    return vm.Problem([depot], customers, fleet, constraints=rules, ignore=unread)


def optimum(problem):
    """Return the least cost of at most one route for each of two vehicles, in a single period."""
    model, costs = model_of(problem), [math.inf]
    customers = set(model.customers)
    for size in range(len(customers) + 1):
        for own in combinations(customers, size):
            for routes in product(permutations(own), permutations(customers - set(own))):
                check = check_tours(model, [Tour(v, 0, stops) for v, stops in enumerate(routes)])
                costs += [check.cost] * check.feasible
    return min(costs)
