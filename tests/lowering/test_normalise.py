"""Normalising a requirement changes no plan's feasibility."""

import operator
import random
from math import inf

import pytest

import vrpmodel as vm
from tests.lenient import lenient
from tests.lowering.machine import run
from vrpmodel.checker.plans import check_alone
from vrpmodel.lowering.lower import as_written, lower
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of


class Drawn(vm.Constraint):
    """A comparison of linear sums of totals, states, peaks, times and data, perhaps guarded."""

    def __init__(self, seed):
        self.seed = seed

    def declare(self, route):
        pick, stop, vehicle = random.Random(self.seed).choice, route.stop, route.vehicle

        def amount():
            return pick([stop.get("a", 0), stop.get("b", 1), route.leg.distance, -stop.get("a", 0)])

        def data():
            return pick([vehicle.size, vehicle.endless, stop.get("due", inf), amount(), 7, 20])

        def state():
            a, step = amount(), pick([operator.add, operator.sub, lambda x, y: y + x, vm.max])
            return route.state(pick([0, 3, vehicle.size]), lambda before: step(before, a))

        def value():
            clock = route.clock
            return pick(
                [
                    *(state, state, lambda: state().before, lambda: route.total(amount())),
                    *(lambda: route.peak(state()), lambda: route.last(state())),
                    *(lambda: route.total(stop.a), lambda: route.peak(state() - 0 * stop.a)),
                    *(lambda: clock.arrival, lambda: clock.departure, lambda: route.duration),
                    lambda: route.peak(clock.start - stop.get("due", 30)),
                ]
            )()

        changes = [
            *(lambda v: v, lambda v: v + data(), lambda v: data() - v, lambda v: 2 * v),
            *(lambda v: v / vehicle.size, lambda v: vm.max(v, data()), lambda v: v + value()),
        ]
        route.wait_until(stop.get("b", 0) * 3)
        left = pick(changes)(pick(changes)(value()))
        test = pick([operator.le, operator.le, operator.ge, operator.lt])(left, data())
        guards = [test, test, test | stop.is_depot, vm.where(stop.is_depot, test, True)]
        route.require(pick(guards))


def drawn(seed):
    draw = random.Random(seed).randint
    customers = [
        vm.Customer(
            k, x=draw(0, 6), y=0, a=draw(0, 6), b=draw(0, 4), due=draw(5, 25), service=k % 2
        )
        for k in range(5)
    ]
    fleet = [vm.Vehicle(size, size=size, endless=size if size < 9 else inf) for size in (8, 16)]
    rules = [Drawn(seed), *[vm.OpenRoutes()] * (seed % 4 == 0)]
    depots = [vm.Depot("d", x=2, y=0)]
    return model_of(lenient(depots=depots, customers=customers, fleet=fleet, constraints=rules))


@pytest.mark.slow_unless("0")
@pytest.mark.parametrize("first", range(0, 1500, 500))
def test_a_route_is_feasible_just_if_the_checker_says_so(first):
    changed = 0
    for seed in range(first, first + 500):
        model, rng = drawn(seed), random.Random(seed)
        if lower(model).requirements == as_written(model).requirements:
            continue
        changed += 1
        for _ in range(20):
            tour = Tour(rng.randrange(2), 0, tuple(rng.sample(model.customers, rng.randint(1, 5))))
            assert run(model, [tour]).feasible == check_alone(model, tour)[1], (seed, tour)
    assert changed > 60
