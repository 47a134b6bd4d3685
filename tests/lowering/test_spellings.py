"""However a limit is spelt, every solver sees the same shape."""

import random
from math import inf

import pytest
from vrpmodel.heuristics import Evaluator

import vrpmodel as vm
from vrpmodel.diagnosis.recognised import shapes_in
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum

HORIZON = 500


def rising(route, amount):
    return route.state(0, lambda so_far: so_far + amount)


def of_a_total(amount_of, limit_of):
    """Spellings of: the total of an amount is at most a limit."""
    spellings = {
        "total": lambda r, a, most: r.total(a) <= most,
        "room": lambda r, a, most: most - r.total(a) >= 0,
        "rising": lambda r, a, most: rising(r, a) <= most,
        "falling": lambda r, a, most: r.state(most, lambda left: left - a) >= 0,
        "swapped": lambda r, a, most: r.state(5, lambda n: a + n) - 5 <= most,
        "before": lambda r, a, most: rising(r, a).before <= most - a,
        "share": lambda r, a, most: r.total(a) / most <= 1,
        "doubled": lambda r, a, most: 2 * most >= r.total(a) * 2,
        "halves": lambda r, a, most: r.total(a / 2) + r.total(0.5 * a) <= most,
        "negated": lambda r, a, most: ~(r.total(a) > most),
        "no excess": lambda r, a, most: vm.max(r.total(a) - most, 0) == 0,
        "peak": lambda r, a, most: r.peak(rising(r, a)) <= most,
        "last": lambda r, a, most: r.last(rising(r, a)) <= most,
    }
    return {
        name: lambda r, spelt=spelt: spelt(r, amount_of(r), limit_of(r))
        for name, spelt in spellings.items()
    }


def due(route):
    return route.stop.get("due", inf)


SPELLINGS = {
    "capacity": of_a_total(lambda r: r.stop.kilos, lambda r: r.vehicle.payload)
    | {"strict": lambda r: r.total(r.stop.kilos) < r.vehicle.payload + 1},
    "distance limit": of_a_total(lambda r: r.leg.distance, lambda r: r.vehicle.reach),
    "time windows": {
        "start": lambda r: r.clock.start <= due(r),
        "slack": lambda r: due(r) - r.clock.start >= 0,
        "rising": lambda r: rising(r, r.leg.distance) <= due(r),
        "falling": lambda r: r.state(HORIZON, lambda t: t - r.leg.distance) >= HORIZON - due(r),
        "departure": lambda r: r.clock.departure <= due(r),
        "peak": lambda r: r.peak(vm.max(r.clock.arrival - due(r), 0)) <= 0,
    },
}
FIRST = {shape: next(iter(each)) for shape, each in SPELLINGS.items()}
each_spelling = pytest.mark.parametrize(
    ("shape", "spelling"), [(shape, name) for shape, each in SPELLINGS.items() for name in each]
)


def town(shape, spelling, size=12, far=0):
    class Mine(vm.Constraint):
        def declare(self, route):
            route.require(SPELLINGS[shape][spelling](route))

    draw = random.Random(size).randint
    customers = [
        vm.Customer(k, x=draw(0, 60), y=draw(0, 60), kilos=draw(3, 9), due=draw(45, 90))
        for k in range(size)
    ]
    customers += [vm.Customer("far", x=far, y=30, kilos=far, due=50)] * bool(far)
    fleet = [vm.Vehicle("van", payload=20, reach=100)]
    depots = [vm.Depot("d", x=30, y=30)]
    return vm.Problem(depots, customers, fleet, rounding="nearest", constraints=[Mine()])


@each_spelling
def test_the_shape_and_the_diagnosis_are_those_of_the_first_spelling(shape, spelling):
    assert [each.shape for each in shapes_in(model_of(town(shape, spelling)))] == [shape]
    result = vm.solve(town(shape, spelling, far=200))
    assert (result.status, result.method) == ("infeasible", "diagnosis")


@pytest.mark.slow_if("distance limit-*")
@each_spelling
def test_the_optimum_is_that_of_the_rule_as_written(shape, spelling):
    result = vm.solve(problem := town(shape, spelling, size=5), "cpsat", warm_start=False)
    assert (result.status, result.cost) == ("optimal", optimum(problem))


@pytest.mark.slow_if("distance limit-*")
@each_spelling
def test_bpc_has_the_same_bounds_from_its_root_on(shape, spelling):
    def bounds(spelling):
        result = vm.solve(town(shape, spelling), "bpc", warm_start=False)
        assert (result.status, result.method) == ("optimal", "bpc")
        return list(dict.fromkeys(round(p.bound, 3) for p in result.history if p.bound is not None))

    assert bounds(spelling) == bounds(FIRST[shape])


@pytest.mark.slow_if("ortools-*")
@each_spelling
@pytest.mark.parametrize("peer", ["pyvrp", "ortools", "hgs"])
def test_a_peer_takes_it_if_it_takes_the_first(shape, spelling, peer):
    problem, limit = town(shape, spelling), {"stall": 20}
    if (peer, shape) == ("hgs", "time windows"):
        with pytest.raises(vm.UnsupportedError):
            vm.solve(problem, peer, **limit)
    else:
        assert vm.solve(problem, peer, **limit).feasible


def test_the_evaluator_keeps_the_violation_as_it_was_written():
    problem, plan = town("capacity", "rising"), [range(12)]
    by = sum(violation.amount for violation in vm.check(problem, plan).violations)
    assert Evaluator(problem)(plan).violations[0] == by > sum(c.kilos for c in problem.customers)


def test_explain_says_what_each_solver_gains():
    [shape] = vm.explain(town("capacity", "falling", far=200)).to_dict()["shapes"]
    assert (shape["rule"], shape["shape"]) == ("Mine", "capacity")
    assert "bpc: a resource, with completion bounds and capacity cuts" in shape["gains"]
