"""The compiled scenarios agree with the checker, and so do the solvers that run them."""

import random

import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator

import vrpmodel as vm
from tests.checker.test_scenarios import DEMAND, SERVICE, line
from tests.random_scenarios import SHAPES, Written, random_problem, random_tours
from tests.support import answer_cost, cases
from vrpmodel.checker.check import route_by_id
from vrpmodel.checker.plans import check_alone, check_tours
from vrpmodel.codegen.evaluation import ROUTE_TYPES, evaluate_route
from vrpmodel.codegen.jit import compiled
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.scenarios.writer import ScenarioWriter
from vrpmodel.lowering.lower import lower
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum

QUICK = ("restocking", "chance windows")
each_shape = pytest.mark.parametrize(
    "shape", [pytest.param(s, marks=() if s in QUICK else pytest.mark.slow) for s in SHAPES]
)


@compiled
def called(function, numbers, vehicle_type, visits, row):
    return function(numbers, vehicle_type, visits, row)


@each_shape
def test_the_evaluator_gives_the_checkers_cost_and_violations(shape):
    for seed in range(4):
        problem, rng = random_problem(shape, seed, count=5 + 4 * seed), random.Random(seed)
        model, evaluate = model_of(problem), Evaluator(problem)
        for tours in (random_tours(model, rng) for _ in range(10)):
            checked = check_tours(model, tours)
            found = evaluate([route_by_id(model, tour) for tour in tours])
            assert found.cost == pytest.approx(checked.cost)
            assert found.violations.sum() == pytest.approx(
                sum(v.amount for v in checked.violations)
            )


@each_shape
def test_the_rules_of_the_searches_admit_the_same_routes_at_the_same_cost(shape):
    for seed in range(4):
        model, rng = model_of(random_problem(shape, seed, count=6)), random.Random(seed)
        rules = Rules(model)
        evaluate = rules.bind(evaluate_route, *ROUTE_TYPES)
        violations, row = len(rules.machine.violations), np.zeros(100)
        for tour in (tour for _ in range(10) for tour in random_tours(model, rng)):
            visits = np.array(model.visits_of(tour), dtype=np.int32)
            vehicle_type = model.vehicle_type_of(tour.vehicle, tour.period)
            cost = called(evaluate, rules.numbers, vehicle_type, visits, row)
            expected, is_feasible = check_alone(model, tour)
            assert is_feasible == (not row[:violations].any())
            assert cost == pytest.approx(expected) or not is_feasible


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_exact_finds_the_optimum_of_brute_force(shape):
    problem = random_problem(shape, seed=1, customers=4 if shape == "pairs" else 3)
    best, result = optimum(problem), vm.solve(problem, "exact", warm_start=False)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or result.cost == pytest.approx(best)


@pytest.mark.parametrize("solver", ["exact", "lns"])
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(c, id=c.name, marks=() if "restocking" in c.name else pytest.mark.slow)
        for c in cases("scenarios")
    ],
)
def test_the_cases_are_solved(case, solver):
    limits = {"iterations": 2000} if solver == "lns" else {}
    result = vm.solve(case.problem, solver, threads=1, **limits)
    assert result.status == ("optimal" if solver == "exact" else "feasible")
    assert result.cost == answer_cost(case)


def test_the_code_is_the_same_for_any_number_of_scenarios():
    def sources(count):
        model = model_of(random_problem("restocking", seed=0, count=count))
        [called] = {item.value.function for item in lower(model).functions}
        return ScenarioWriter(called, called.function).source()

    assert sources(3) == sources(300)


def test_a_cost_that_is_linear_in_uncertain_data_needs_no_function():
    rule = Written(lambda route: route.charge(route.leg.distance * route.stop.get("demand", 0)))
    assert not lower(model_of(line(rule, demand=DEMAND))).functions


@pytest.mark.slow
def test_nan_in_one_scenario_ends_a_solve_with_the_checkers_error():
    rule = Written(lambda route: route.charge(vm.sqrt(20 - route.total(route.stop.demand))))
    with pytest.raises(vm.RuleError, match="Written gives NaN"):
        vm.solve(line(rule, demand=DEMAND), "enumerate")


@pytest.mark.slow
def test_what_a_function_raises_in_one_scenario_ends_the_solve():
    def rule(route):
        route.charge(
            route.apply(lambda demands: 1 / (demands.max() != 13).item(), route.stop.demand)
        )

    with pytest.raises(vm.RuleError, match=r"In Written, the function .* ZeroDivisionError"):
        vm.solve(line(Written(rule), demand=DEMAND), "enumerate")


@pytest.mark.parametrize("solver", ["cpsat", "milp", "ails"])
def test_a_solver_without_scenarios_refuses_them_by_name(solver):
    with pytest.raises(vm.UnsupportedError, match="Scenarios"):
        vm.solve(line(vm.Capacity(), demand=DEMAND, capacity=30), solver)


def test_a_free_departure_is_refused_where_times_are_uncertain():
    problem = line(vm.TimeWindows(), vm.FlexibleDeparture(), service=SERVICE, latest=(50, 30))
    with pytest.raises(vm.UnsupportedError, match=r"FlexibleDeparture .* TimeWindows"):
        vm.solve(problem, "lns", iterations=1)


def test_routes_are_compared_within_only_a_few_scenarios():
    with pytest.raises(vm.UnsupportedError, match=r"Written compares routes .* has 21"):
        vm.solve(random_problem("longest day", seed=0, count=21), "lns", iterations=1)
