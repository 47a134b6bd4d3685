"""Structures, and rules that choose, in random mixes with the rest, against trying every plan."""

import random

import pytest

import vrpmodel as vm
from tests.random_models import random_problem
from tests.random_structures import random_structure
from tests.support import never_contradicts, shapes, solved_briefly
from vrpmodel.checker.plans import check_tours
from vrpmodel.diagnosis.causes import plain_cause
from vrpmodel.lowering.lower import lower
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimal_tours
from vrpmodel.verification.report import Agreement
from vrpmodel.verification.samples import random_plan
from vrpmodel.verification.trials import Trial, try_evaluator

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a bound that a plan refutes


def random_choosing(seed, *, shape, customers=3):
    """Every third shape is not linear."""
    options = {"linear": shape % 3 < 2, "rules": 1 + shape % 2, "choosing": True}
    return random_problem(seed, customers=customers, rules_seed=3000 + shape, **options)


def rank(problem, plan):
    """Of a result or a check."""
    if plan is None or not plan.feasible:
        return None
    by_routes = model_of(problem).ranks_by_routes
    return pytest.approx((len(plan.routes) * by_routes, plan.cost), rel=1e-7, abs=1e-6)


def best_of(problem):
    tours = optimal_tours(problem)
    return None if tours is None else rank(problem, check_tours(model_of(problem), tours)).expected


def assert_proves(problem, solver, best):
    """The arc model is slow with speeds, and there need only not contradict."""
    if model_of(problem).rules.speeds and solver in ("cpsat", "milp"):
        never_contradicts(solved_briefly(problem, solver, 3), best and best[1])
        return
    result = vm.solve(problem, solver, warm_start=False, seconds=600)
    assert result.status == ("infeasible" if best is None else "optimal"), solver
    assert rank(problem, result) == best, solver


@shapes(1, 27)
def test_every_solver_finds_the_optimum_of_trying_every_plan(shape):
    for seed in range(2):
        problem = random_structure(seed, shape=shape)
        best, model = best_of(problem), model_of(problem)
        cause, runs_backwards = plain_cause(model), any(slot.until for slot in lower(model).slots)
        assert best is None or cause is None
        for solver in ("enumerate", "bpc", "cpsat", "milp"):
            if runs_backwards and cause is None and solver in ("cpsat", "milp"):
                with pytest.raises(vm.UnsupportedError, match="ReleaseTimes"):
                    vm.solve(problem, solver, warm_start=False)
            else:
                assert_proves(problem, solver, best)
        assert rank(problem, vm.solve(problem, "lns", iterations=20_000)) == best


@shapes(1, 24)
def test_every_solver_finds_the_best_choices_of_trying_every_plan(shape):
    for seed in range(2):
        problem = random_choosing(seed, shape=shape)
        best = best_of(problem)
        is_linear = shape % 3 < 2
        for solver in ("enumerate", "bpc", *["cpsat", "milp"] * is_linear):
            assert_proves(problem, solver, best)
        assert rank(problem, vm.solve(problem, "lns", iterations=20_000)) == best


@pytest.mark.parametrize("draw", [random_structure, random_choosing])
@shapes(1, 18)
def test_the_evaluator_agrees_with_the_checker(shape, draw):
    rng, trial = random.Random(shape), Trial("evaluator", Agreement(), [])
    for seed in range(3):
        problem = draw(seed, shape=shape, customers=6)
        model = model_of(problem)
        checks = [check_tours(model, random_plan(model, rng)) for _ in range(15)]
        try_evaluator(trial, problem, checks)
    assert [found.message for found in trial.disagreements] == []
    assert trial.agreement.agreed == 45


@pytest.mark.parametrize("draw", [random_structure, random_choosing])
@shapes(1, 9)
def test_a_search_from_any_start_reports_the_cost_that_the_checker_finds(shape, draw):
    rng = random.Random(shape)
    for seed in range(3):
        problem = draw(seed, shape=shape, customers=9)
        start = check_tours(model_of(problem), random_plan(model_of(problem), rng))
        for solver, options in (("lns", {"iterations": 3000}), ("abc", {"iterations": 20})):
            result = vm.solve(problem, solver, start=start, **options)
            assert not {broken.rule for broken in result.violations} & {"fleet", "facilities"}
            told = [point.cost for point in result.history]
            assert told[-1:] == [pytest.approx(result.cost, abs=1e-6)] * result.feasible
