"""Made-up problems with several objectives, and their fronts by trying every plan."""

import math
import random
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pytest

import vrpmodel as vm
from tests.lenient import lenient
from vrpmodel.checker.choices import completions
from vrpmodel.checker.plans import check_alone, check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import calls_in, choices


class Objectives(vm.Constraint):
    """Sums, maxima and non-linear values. Some look ahead, and some are negative."""

    def declare_plan(self, plan):
        route = plan.route
        demand, distance = route.stop.get("demand", 0), route.distance
        left = route.state(start=route.total(demand), step=lambda load: load - demand)
        emitted = route.total(route.leg.distance * (1 + (left + demand) / 8))
        plan.objective("emissions", plan.total(route.vehicle.get("emits", 1) * emitted))
        plan.objective("waiting", plan.total(route.total(demand * route.clock.start)))
        plan.objective("unserved", -plan.total(route.total(demand)))
        plan.objective("shortest", plan.peak(-distance))
        plan.objective("imbalance", plan.peak(distance) + plan.peak(-distance))
        plan.objective("squares", plan.total(distance**2))
        plan.objective("product", plan.total(distance) * plan.peak(route.total(demand)))


def made_up(seed, *rules, customers=4, **changes):
    """The distances are small integers, so ties are common. They are not symmetric or metric."""
    rng = random.Random(seed)
    size = customers + 1
    rows = [
        vm.Customer(
            i, demand=rng.randint(1, 4), earliest=rng.randint(0, 9), prize=rng.randint(2, 9)
        )
        for i in range(1, size)
    ]
    given = {
        "depots": [vm.Depot(0)],
        "customers": [row.__replace__(latest=row.earliest + rng.randint(8, 25)) for row in rows],
        "fleet": [
            vm.Vehicle("van", count=2, capacity=6, emits=2),
            vm.Vehicle("truck", count=2, capacity=10, emits=1, fixed_cost=rng.randint(1, 6)),
        ],
        "distance": [[rng.randint(1, 7) * (i != j) for j in range(size)] for i in range(size)],
        "constraints": [vm.Capacity(), vm.TimeWindows(), Objectives(), *rules],
    }
    return lenient(**given | changes)


def two_customers(*rules, **attributes):
    """Each is 10 from the depot and 4 from the other. Together they take 24, and apart 40."""
    rows = [{name: values[i] for name, values in attributes.items()} for i in (0, 1)]
    return vm.Problem(
        depots=[vm.Depot(0)],
        customers=[vm.Customer(1, **rows[0]), vm.Customer(2, **rows[1])],
        fleet=[vm.Vehicle("van")],
        distance=[[0, 10, 10], [10, 0, 4], [10, 4, 0]],
        constraints=rules,
    )


class Apart(vm.Constraint):
    def declare(self, route):
        route.charge(vm.where(route.total(route.stop.weight) > 1, math.inf, 0))


def all_plans(model):
    """Yield each plan whose routes are feasible alone. No dominance is used."""

    @cache
    def routes(period, places):
        found = []
        gaps = [calls_in(model)] * (len(places) + 1)
        ways = product(range(len(model.fleet)), permutations(places), product(*gaps))
        for vehicle, order, (first, *calls) in ways:
            later = ((place, *then) for place, then in zip(order, calls, strict=True))
            tours = completions(model, Tour(vehicle, period, sum(later, first)))
            found += [tour for tour in tours if check_alone(model, tour)[1]]
        return found

    def days(period, places):
        if not places:
            yield ()
        for size in range(len(places)):
            for along in combinations(places[1:], size):
                rest = days(period, tuple(place for place in places[1:] if place not in along))
                for others, route in product(rest, routes(period, (places[0], *along))):
                    yield route, *others

    for visits in product(*(choices(model, group) for group in model.groups)):
        served = (
            tuple(place for places, pattern in visits if period in pattern for place in places)
            for period in range(model.periods)
        )
        for plan in product(*(days(period, places) for period, places in enumerate(served))):
            yield sum(plan, ())


def all_values(problem):
    """Return the objectives of each feasible plan."""
    model = model_of(problem)
    checks = (check_tours(model, plan) for plan in all_plans(model))
    return [check.objectives for check in checks if check.feasible]


def true_front(values, objectives):
    vectors = sorted({tuple(round(row[name], 8) for name in objectives) for row in values})
    front = []
    for vector in vectors:  # in this order, only an earlier one can dominate
        if not any(all(a <= b for a, b in zip(kept, vector, strict=True)) for kept in front):
            front.append(vector)
    return np.array(front).reshape(-1, len(objectives))


def assert_whole(front, values):
    assert front.complete, front.cause
    both = front.values, true_front(values, front.objectives)
    found, expected = (vectors[np.lexsort(vectors.round(6).T)] for vectors in both)
    assert found == pytest.approx(expected, abs=1e-6)
