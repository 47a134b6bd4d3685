"""Values at the edge of what floats and the solvers' libraries hold."""

import sys
from math import inf

import pytest

import vrpmodel as vm
from tests.formulations.scales.towns import VARIANTS, Statement, town
from tests.solving.scripted import bounding, install
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Outcome
from vrpmodel.verification.brute_force import optimum

UNIX = 1_700_000_000
SHOPS = [(20, 70, 6), (30, 10, 11), (90, 60, 9), (80, 40, 7), (10, 60, 5)]


def shops(declare):
    rule = type("Mine", (vm.Constraint,), {"declare": lambda _, route: declare(route)})
    customers = [vm.Customer(i, x=x, y=y, kilos=kilos) for i, (x, y, kilos) in enumerate(SHOPS)]
    return vm.Problem(
        [vm.Depot("d", x=50, y=50)], customers, [vm.Vehicle("v")], constraints=[rule()]
    )


def zero_times_infinity(route):
    load = route.state(start=0, step=lambda load: load + route.stop.kilos)
    route.require(vm.min(load.before * route.stop.get("factor", inf), 5) >= 1)


def tiny_factor(route):
    route.require(route.total(route.stop.kilos * 1e7) / 1e9 >= 0.15)
    route.require(route.total(route.stop.kilos) <= 22)


def own_late_clock(route):
    clock = route.state(start=UNIX, step=lambda time: time + route.leg.distance)
    route.require(clock <= UNIX + 130)


def huge_charge(route):
    route.charge(1e30)


def huge_gain(route):
    route.charge(-1e35 * (route.stop.get("kilos", 0) + route.previous.get("kilos", 0) == 15))


def steep_price(route):
    route.charge(1e15 * vm.max(route.total(route.stop.kilos) - 20, 0))


@pytest.mark.parametrize("method", ["enumerate", "bpc", "cpsat", "milp"])
@pytest.mark.parametrize(
    "declare",
    [tiny_factor, own_late_clock, huge_charge, huge_gain, steep_price],
)
def test_the_optimum_is_proven_under_a_rule_with_extreme_values(declare, method):
    result = vm.solve(problem := shops(declare), method, warm_start=False)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(problem), rel=1e-7))


@pytest.mark.parametrize("method", ["enumerate", "bpc", "cpsat", "milp"])
def test_zero_times_infinity_is_an_error_even_inside_a_minimum(method):
    with pytest.raises(vm.VrpModelError, match=r"Mine.* gives NaN"):
        vm.solve(shops(zero_times_infinity), method, warm_start=False)


@pytest.mark.parametrize("method", ["enumerate", "bpc", "cpsat", "milp"])
def test_a_big_m_that_no_plan_avoids_is_paid_once_and_hides_no_detour(method):
    problem = shops(lambda route: route.charge(1e9 * (route.stop.kilos == 9)))
    result = vm.solve(problem, method, warm_start=False)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum(problem), rel=1e-12)


def test_a_plan_whose_cost_overflows_is_broken_and_no_crash():
    most = sys.float_info.max
    customers = [vm.Customer(1), vm.Customer(2)]
    legs = [[0, most, most], [1, 0, 1], [1, 1, 0]]
    problem = vm.Problem([vm.Depot(0)], customers, [vm.Vehicle("v")], distance=legs)
    assert vm.check(problem, [[1, 2]]).feasible
    assert "more than a float can hold" in str(vm.check(problem, [[1], [2]]).violations[0])


@pytest.mark.slow_if("flexible")
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_checker_prices_a_plan_in_unix_time_as_it_does_from_0(variant):
    early, late = (town(variant, 1, Statement(clock=clock)) for clock in (0, UNIX))
    assert (model_of(early).epoch, model_of(late).epoch) == (0, UNIX)
    assert optimum(late) == pytest.approx(optimum(early), rel=1e-9)


@pytest.mark.parametrize("method", ["enumerate", "bpc", "cpsat", "milp", "lns"])
def test_windows_in_unix_time_need_no_opening_time_at_the_depot(method):
    problem = town("speeds", 2, Statement(clock=UNIX))
    problem = problem.replace(depots=[vm.Depot("home")], constraints=problem.constraints[:2])
    result = vm.solve(problem, method, iterations=2000)
    assert result.cost == pytest.approx(optimum(problem))
    assert result.status == ("feasible" if method == "lns" else "optimal")


@pytest.mark.parametrize("bound", [inf, 1e6])
def test_a_bound_that_the_starting_plan_refutes_is_dropped_everywhere(monkeypatch, bound):
    def wrong(model, run, /):
        run.report(bound=1e6)
        return Outcome(bound=bound)

    install(monkeypatch, wrong=wrong)
    with pytest.warns(RuntimeWarning, match="fault in the solver"):
        result = vm.solve(shops(lambda route: route.charge(1)), "wrong", start=[range(5)])
    assert (result.status, result.bound) == ("feasible", None)
    assert {point.bound for point in result.history} == {None}
    assert "ruled out a checked plan" in str(result)


def test_a_tiny_cost_is_not_optimal_just_for_being_tiny(monkeypatch):
    install(monkeypatch, weak=bounding(0.0))
    problem = town("ramp", 0, Statement(cost=1e-9))
    assert vm.solve(problem, "weak", start=vm.solve(problem, "cpsat")).status == "feasible"
