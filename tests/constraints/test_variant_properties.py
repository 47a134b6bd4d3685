"""The variant library in random combination with random rules, against trying every plan."""

import random

import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator
from vrpmodel.heuristics.evaluator import arrays_of

import vrpmodel as vm
from tests.random_models import random_tours
from tests.random_variants import random_variant
from tests.support import never_contradicts, shapes, solved_briefly
from vrpmodel.checker.plans import check_alone, check_tours
from vrpmodel.checker.routes import opening_time
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a bound that a plan refutes


@shapes(1, 60)
def test_every_solver_finds_the_optimum_of_trying_every_plan(shape):
    for seed in range(2):
        problem = random_variant(seed, shape=shape, customers=3)
        best = optimum(problem)
        expected = None if best is None else pytest.approx(best, rel=1e-7, abs=1e-6)
        rules = model_of(problem).rules
        for solver in ("enumerate", "cpsat", "milp"):
            if solver == "cpsat" and rules.speeds and rules.free_departure:
                never_contradicts(solved_briefly(problem, solver, 2), best)
                continue
            result = vm.solve(problem, solver, warm_start=False)
            assert (result.status, result.cost) == (
                "optimal" if expected is not None else "infeasible",
                expected,
            ), solver
        found = vm.solve(problem, "lns", iterations=20_000, target=best)
        assert (found.cost if found.feasible else None) == expected


@shapes(2, 60)
def test_the_evaluator_agrees_with_the_checker(shape):
    rng = random.Random(shape)
    for seed in range(4):
        problem = random_variant(seed, shape=shape, customers=5)
        model, evaluator = model_of(problem), Evaluator(problem)
        for tour in (tour for _ in range(4) for tour in random_tours(model, rng)):
            checked, found = check_tours(model, [tour]), evaluator(arrays_of(model, [tour]))
            assert found.violations.any() != checked.feasible
            if check_alone(model, tour)[1] or not model.rules.free_departure:
                assert found.cost == pytest.approx(checked.cost, abs=1e-6)


@shapes(8, 100)
def test_no_departure_on_a_fine_grid_beats_the_one_that_the_checker_chooses(shape):
    rng = random.Random(shape)
    model = model_of(random_variant(shape, shape=shape, customers=4, flexible=True))
    for tour in random_tours(model, rng):
        cost, feasible = check_alone(model, tour)
        for time in opening_time(model, tour) + np.arange(0, 40, 0.5):
            other_cost, other_feasible = check_alone(model, tour._replace(departure=float(time)))
            assert not other_feasible or (feasible and cost <= other_cost + 1e-6)
