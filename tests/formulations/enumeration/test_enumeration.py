"""`enumerate` against the brute force, on random rules and on rules that test one part each."""

import random
from dataclasses import dataclass

import pytest
from vrpmodel.formulations.enumeration import partition, relaxation

import vrpmodel as vm
from tests.random_models import random_problem
from vrpmodel.verification.brute_force import optimum


def assert_agrees_with_brute_force(problem):
    expected = optimum(problem)
    result = vm.solve(problem, "enumerate", warm_start=False)
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is not None:
        assert result.cost == pytest.approx(expected, rel=1e-12, abs=1e-6)


@pytest.fixture
def few_columns(monkeypatch):
    """Tiny problems then take the path of large ones: sifting, and several integer programs."""
    monkeypatch.setattr(relaxation, "COLUMNS_A_ROUND", 3)
    monkeypatch.setattr(partition, "FIRST_COLUMNS", 3)


@pytest.mark.slow_unless("0", "1", "2")
@pytest.mark.usefixtures("few_columns")
@pytest.mark.parametrize(
    "shape", [*range(4), *(pytest.param(s, marks=pytest.mark.slow) for s in range(4, 150))]
)
def test_random_rules_give_the_brute_force_optimum(shape):
    for seed in range(4):
        assert_agrees_with_brute_force(random_problem(100 * shape + seed, rules_seed=shape))


@dataclass(frozen=True)
class Across(vm.Constraint):
    """One of ACROSS."""

    name: str

    def declare_plan(self, plan):
        ACROSS[self.name](plan, plan.route.distance)


ACROSS = {
    "total under a limit": lambda plan, length: plan.require(plan.total(length) / 2 <= 19),
    "total that is fixed": lambda plan, _: plan.require(plan.total(1) == 4),
    "total that is rewarded": lambda plan, length: plan.charge(5 - 1.5 * plan.total(length)),
    "peak under a limit": lambda plan, length: plan.require(plan.peak(length) <= 16),
    "peak that is charged": lambda plan, length: plan.charge(3 * plan.peak(length)),
    "strict limit": lambda plan, _: plan.require(plan.total(1) > 3),
    "square": lambda plan, length: plan.charge(plan.peak(length) ** 2),
    "negative peak": lambda plan, length: plan.charge(2 * plan.peak(-length)),
    "target": lambda plan, length: plan.charge(3 * abs(plan.total(length) - 45)),
}


def made_up(seed, *constraints):
    rng = random.Random(seed)
    customers = [
        vm.Customer(i, x=rng.uniform(-5, 5), y=rng.uniform(-5, 5), demand=rng.randint(1, 4))
        for i in range(5)
    ]
    fleet = [
        vm.Vehicle("van", count=2, capacity=7),
        vm.Vehicle("its twin", count=1, capacity=7),
        vm.Vehicle("truck", count=1, capacity=10, fixed_cost=3),
    ]
    depots = [vm.Depot("depot", x=0, y=0)]
    return vm.Problem(depots, customers, fleet, constraints=[vm.Capacity(), *constraints])


@pytest.mark.slow_if("total that is fixed", "peak under a limit", "target")
@pytest.mark.parametrize("name", ACROSS)
def test_rules_across_routes_give_the_brute_force_optimum(name):
    for seed in range(2):
        assert_agrees_with_brute_force(made_up(seed, Across(name)))


@dataclass(frozen=True)
class Prizes(vm.Constraint):
    def declare_plan(self, plan):
        plan.allow_skipping(plan.customer.prize)


@pytest.mark.parametrize("prize", [-1, 0, 4, 1e7, 1e11])
def test_prizes_of_any_size_hide_no_detour(prize):
    rng = random.Random(0)
    customers = [
        vm.Customer(i, x=rng.uniform(-5, 5), y=rng.uniform(-5, 5), demand=2, prize=prize)
        for i in range(5)
    ]
    fleet = [vm.Vehicle("van", count=2, capacity=5)]
    problem = made_up(0).replace(customers=customers, fleet=fleet).with_constraints(Prizes())
    assert_agrees_with_brute_force(problem)


def test_patterns_may_be_empty_and_tie_the_periods_together():
    choices = [[[0], [1]], [[], [0, 1]], [[]], [[0, 1]], [[1], [0, 1]]]
    customers = [
        vm.Customer(i, x=i, y=(-1) ** i, demand=4, patterns=patterns)
        for i, patterns in enumerate(choices)
    ]
    assert_agrees_with_brute_force(made_up(0, vm.Periods(2)).replace(customers=customers))


@dataclass(frozen=True)
class Mileage(vm.Constraint):
    least: float

    def declare_plan(self, plan):
        plan.require(plan.total(plan.route.distance) >= self.least)


def test_a_plan_that_only_highs_tolerates_is_ruled_out():
    customers = [vm.Customer("a", x=1, y=0, demand=1), vm.Customer("b", x=2, y=0, demand=1)]
    problem = made_up(0, Mileage(4 + 5e-9)).replace(customers=customers)
    result = vm.solve(problem, "enumerate", warm_start=False)
    assert (result.status, result.cost) == ("optimal", 6)  # apart; together they drive just 4


class LoadOnBoard(vm.Constraint):
    """Looks ahead: what the first leg costs depends on the stops still to come."""

    def declare(self, route):
        demand = route.stop.demand
        load = route.state(start=route.total(demand), step=lambda load: load - demand)
        route.charge(load.before * route.leg.distance)


class LongEnough(vm.Constraint):
    """The shortest way through some customers may be too short, so it must beat no other."""

    def declare(self, route):
        route.require(route.distance >= 25)


@pytest.mark.parametrize("rule", [LoadOnBoard(), LongEnough()], ids=["ahead", "long"])
def test_a_cheaper_partial_route_does_not_always_win(rule):
    for seed in range(4):
        problem = made_up(seed, rule).replace(fleet=[vm.Vehicle("van", count=1, capacity=20)])
        assert_agrees_with_brute_force(problem)
