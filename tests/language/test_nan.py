"""Roots of what rounding leaves of 0, and the error for any other NaN. The data is made up."""

import math
from dataclasses import dataclass

import pytest
from vrpmodel.heuristics import Evaluator, RandomKeys

import vrpmodel as vm
from tests.language.line import ABC, Rule, line
from tests.support import cases
from vrpmodel.codegen.machine import Machine
from vrpmodel.problem.problem import model_of

EXACT = ["auto", "enumerate", "bpc"]


@dataclass(frozen=True)
class Drag(vm.Constraint):
    exponent: float

    def declare(self, route):
        kilos = route.stop.demand
        on_board = route.state(start=route.total(kilos), step=lambda load: load - kilos)
        route.charge(on_board.before**self.exponent * route.leg.distance)


def row(demands, *constraints, **van):
    customers = [vm.Customer(n, x=10 + n, y=0, demand=q) for n, q in enumerate(demands)]
    fleet = [vm.Vehicle("van", **van)]
    return vm.Problem([vm.Depot("d", x=0, y=0)], customers, fleet, constraints=constraints)


@pytest.mark.parametrize("solver", [*EXACT, "lns"])
@pytest.mark.parametrize("demands", [(0.3, 0.4), (0.1, 0.2)], ids=["below 0", "above 0"])
def test_a_root_of_the_load_on_an_empty_vehicle_is_0(demands, solver):
    result = vm.solve(row(demands, Drag(0.25), count=1), solver, iterations=100)
    assert result.status == ("feasible" if solver == "lns" else "optimal")
    assert result.cost == pytest.approx(22 + 10 * sum(demands) ** 0.25 + demands[1] ** 0.25, 1e-12)


def test_data_within_the_tolerance_of_a_domain_belongs_to_it():
    rule = Rule(lambda route: route.charge(vm.sqrt(route.stop.demand - 0.1 - 0.2)))
    assert vm.check(row([0.3], rule), [[0]]).cost == 20
    rule = Rule(
        lambda route: route.charge(vm.exp(vm.log(route.total(route.stop.demand) - 0.1 - 0.2)))
    )
    assert vm.check(row([0.3], rule), [[0]]).cost == 20


def test_a_tiny_value_that_is_no_difference_keeps_its_root():
    rule = Rule(lambda route: route.charge(1e6 * vm.sqrt(route.total(route.stop.demand))))
    assert vm.check(row([1e-12], rule), [[0]]).cost == pytest.approx(20 + 1)


def root(route):
    """It is NaN at "b", where the load so far reaches 6."""
    return vm.sqrt(route.state(5, lambda room: room - route.stop.demand))


def root_at_b(route):
    return vm.where(route.stop.get("x", 0) == 7, root(route), 0)


def running_maximum(route, value):
    return route.state(0, lambda most: vm.max(value, most))


NAN_AT_B = {
    "a charge": lambda r: r.charge(root(r)),
    "a requirement": lambda r: r.require(root(r) <= 9),
    "a strict requirement": lambda r: r.require(root(r) > -1),
    "a number as a requirement": lambda r: r.require(root(r) + 1),
    "a minimum": lambda r: r.charge(vm.min(root(r), 1)),
    "a maximum": lambda r: r.charge(vm.max(root(r), 1)),
    "the test of a where": lambda r: r.charge(vm.where(root(r) == 1, 1, 2)),
    "a peak": lambda r: r.require(r.peak(root_at_b(r)) <= 9),
    "a total": lambda r: r.charge(r.total(root_at_b(r))),
    "a state": lambda r: r.charge(r.last(running_maximum(r, root_at_b(r)))),
    "data alone": lambda r: r.require((r.stop.x - 7) / (r.stop.x - 7) <= 1),
}


@pytest.mark.parametrize("declare", NAN_AT_B.values(), ids=NAN_AT_B)
def test_nan_is_an_error_that_names_the_rule_and_the_stop(declare):
    with pytest.raises(vm.RuleError, match=r'Rule gives NaN at customer "b".* it computes'):
        vm.check(line(Rule(declare)), ABC)


def test_nan_in_a_soft_requirement_is_an_error():
    with pytest.raises(vm.RuleError, match='NaN at customer "b"'):
        vm.check(line(vm.Soft(Rule(NAN_AT_B["a requirement"]), price=1)), ABC)


@dataclass(frozen=True)
class Room(vm.Constraint):
    """The root of the room that is left, which is NaN beyond a load of `size`."""

    size: float
    use: str

    def declare(self, route):
        room = route.state(self.size, lambda room: room - route.stop.demand)
        if self.use == "charge":
            route.charge(vm.sqrt(room))
        elif self.use == "require":
            route.require(vm.sqrt(room) <= 100)
        else:
            route.require((room < 0) | (vm.sqrt(room) <= 100))
            route.require((room >= 0) & (vm.sqrt(room) <= 100))


def solvers(*quick):
    slow = ["lns", "enumerate", "bpc", "abc", "ga", "bco", "aco", "pso"]
    marked = (pytest.param(name, marks=pytest.mark.slow) for name in slow if name not in quick)
    return pytest.mark.parametrize("solver", [*quick, *marked])


def solved(problem, solver):
    unaided = {"warm_start": False} if solver in ("enumerate", "bpc") else {}
    return vm.solve(problem, solver, iterations=200, **unaided)


@pytest.mark.slow_if("require-lns")
@solvers("enumerate", "bpc", "lns")
@pytest.mark.parametrize("use", ["charge", "require"])
def test_no_solver_takes_a_route_with_nan_for_an_infeasible_one(use, solver):
    with pytest.raises(vm.RuleError, match="Room gives NaN at customer"):
        solved(row([1, 1, 1, 1, 1], Room(3, use)), solver)


def test_the_evaluator_and_random_keys_raise_the_error_too():
    problem = row([1, 1, 1, 1, 1], Room(3, "charge"))
    with pytest.raises(vm.RuleError, match="Room gives NaN at customer 3"):
        Evaluator(problem)([[0, 1, 2, 3, 4]])
    # A route through everyone, which sets the penalties, is ruled out by the capacity.
    keys = RandomKeys(row([2, 2, 2], Room(3, "charge"), vm.Capacity(), capacity=4))
    with pytest.raises(vm.RuleError, match="Room gives NaN at customer"):
        keys([0.5] * keys.size)


@solvers("enumerate", "bpc", "lns")
def test_nan_on_a_route_that_another_requirement_rules_out_is_no_error(solver):
    problem = row([2, 2, 2], Room(4, "charge"), vm.Capacity(), capacity=4)
    assert vm.check(problem, [[0, 1, 2]]).violations[-1].rule == "Capacity"
    assert solved(problem, solver).cost == pytest.approx(20 + 24 + 3 * math.sqrt(2))


@pytest.mark.slow_if("lns")
@pytest.mark.parametrize("solver", ["enumerate", "lns"])
def test_one_side_of_a_test_may_guard_the_other(solver):
    assert solved(row([2, 2, 2], Room(4, "guard")), solver).cost == 20 + 24


class Spread(vm.Constraint):
    """It is NaN for a plan with one route."""

    def declare_plan(self, plan):
        others = plan.total(1) - 1
        plan.charge((plan.total(plan.route.distance) - plan.peak(plan.route.distance)) / others)


@pytest.mark.parametrize("solver", EXACT)
def test_nan_in_a_rule_across_routes_is_an_error(solver):
    with pytest.raises(vm.RuleError, match=r"Spread gives NaN for a plan with 1 route, .* 0 / 0"):
        vm.solve(row([0, 0, 0], Spread()), solver)


@pytest.mark.parametrize("solver", ["cpsat", "milp"])
def test_an_arc_model_does_not_take_nan_for_a_forbidden_leg(solver):
    rule = Rule(lambda r: r.charge((r.leg.distance - 1) / (r.leg.distance - 1)))
    with pytest.raises(vm.VrpModelError, match=r"Rule.* gives NaN"):
        vm.solve(row([0, 0], rule), solver, warm_start=False)


def test_no_built_in_rule_is_slowed_by_a_test_for_nan():
    known = cases("core", "variants", "structures", "choices")
    assert [case.name for case in known if Machine(model_of(case.problem)).may_be_nan] == []
