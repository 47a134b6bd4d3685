"""The bounds from Jensen's inequality hold for random rules, with the checker as their reference.

All solvers use these bounds, so that comparing one solver with another would not test them.
"""

import operator
import random
from functools import partial

import pytest

import vrpmodel as vm
from tests.random_scenarios import Written, random_tours
from vrpmodel.analysis.relaxation import relaxation, relaxed_requirements
from vrpmodel.checker.plans import check_alone
from vrpmodel.problem.problem import model_of

COUNT = 4  # of scenarios
UNARY = (abs, operator.neg, vm.floor, lambda a: a**2 / 9, lambda a: vm.exp(vm.min(a, 9) / 4))
BINARY = (*(operator.add, operator.sub, vm.max) * 2, vm.min, operator.mul, operator.le)


def value(rng, leaves, depth=2):
    if not depth or rng.random() < 0.2:
        return rng.choice(leaves)
    part = partial(value, rng, leaves, depth - 1)
    match rng.randrange(8):
        case 0:
            return rng.choice(UNARY)(part())
        case 1:
            return rng.choice([-2, 0.5]) * part() + rng.randint(-5, 5)
        case 2:
            return vm.where(part() <= rng.randint(0, 9), part(), part())
    return 1 * rng.choice(BINARY)(part(), part())


def declare(seed, route):
    rng, stop, clock = random.Random(seed), route.stop, route.clock
    data = [stop.get("size", 0), stop.get("swing", 0), stop.get("sign", 0), route.leg.distance]
    if rng.random() < 0.3:
        route.wait_until(5 * value(rng, data, 1))
    if rng.random() < 0.3:
        route.stay_for(abs(value(rng, data, 1)))
    at_stops = [*data, clock.start, clock.departure, route.leg.duration, route.vehicle.room]
    for _ in range(2):
        join, part = rng.choice(BINARY[:-2]), value(rng, [*data, *at_stops[-2:]], 1)
        state = route.state(rng.randint(0, 3), lambda old, join=join, part=part: join(old, part))
        at_stops += [state.before, state]
    of_route = [route.duration, route.vehicle.room, route.distance]
    for over in rng.choices([route.total, route.peak, route.last], k=3):
        of_route.append(over(value(rng, at_stops, 1) + 0 * route.place))
    of_route.append(rng.choice([route.expected, route.worst])(value(rng, of_route, 1)))
    route.charge(value(rng, rng.choice([at_stops, of_route])))
    test = value(rng, rng.choice([at_stops, of_route])) <= rng.choice([0, 5, 20, 60])
    route.require(~test if rng.random() < 0.2 else test)


def with_random_rule(seed):
    rng = random.Random(seed)

    def drawn(low, high, chance=1.0):
        values = [rng.randint(low, high) for _ in range(COUNT)]
        return vm.PerScenario(values) if rng.random() < chance else values[0]

    customers = [
        vm.Customer(
            id,
            **{"x": rng.randint(0, 9), "y": rng.randint(0, 9), "sign": rng.randint(-2, 2)},
            **{"size": drawn(0, 9), "swing": drawn(-6, 6), "service": drawn(0, 9, seed % 2)},
        )
        for id in range(1, 5)
    ]
    rule = Written(partial(declare, seed))
    return vm.Problem(
        [vm.Depot(0, x=4, y=4)],
        customers,
        [vm.Vehicle(id, room=drawn(1, 9, 0.5)) for id in ("van", "truck")],
        constraints=[
            vm.Scenarios(COUNT, rng.choice([None, [0.5, 0.3, 0.2, 0]])),
            rng.choice([rule, vm.Chance(rule, rng.choice([0, 0.25, 0.5])), vm.Soft(rule, 2)]),
        ],
    )


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 500), marks=pytest.mark.slow)])
def test_a_feasible_route_stays_feasible_and_costs_no_more(seeds):
    compared = 0
    for seed in seeds:
        model, rng = model_of(with_random_rule(seed)), random.Random(seed)
        with_costs = relaxation(model)
        relaxed = with_costs or relaxed_requirements(model)
        for tour in (tour for _ in range(8) for tour in random_tours(model, rng)):
            cost, is_feasible = check_alone(model, tour)
            if is_feasible:
                least, is_admitted = check_alone(relaxed, tour)
                assert is_admitted, seed
                assert not with_costs or least <= cost + 1e-9 * (1 + abs(cost)), seed
                compared += bool(with_costs)
    assert compared > len(seeds)
