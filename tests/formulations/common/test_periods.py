import math
from functools import partial

import pytest
from vrpmodel.formulations.common.periods import by_calendar, calendars_of

from tests.random_models import random_problem
from vrpmodel.checker.plans import check_tours
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Limits, Run
from vrpmodel.verification.brute_force import optimum

solve_day = partial(run_solver, "milp", warm_start=False)


@pytest.mark.slow_if("0", "5")
@pytest.mark.parametrize("seed", range(8))
def test_the_best_combination_of_days_is_the_optimum_of_trying_every_plan(seed):
    problem = random_problem(seed, customers=3, periods=2, linear=True, plan_rules=False)
    model, best = model_of(problem), optimum(problem)
    outcome = by_calendar(solve_day, calendars_of(model), Run(Limits(seconds=600)))
    assert outcome.bound == pytest.approx(math.inf if best is None else best, abs=1e-5)
    assert best is None or check_tours(model, outcome.tours).cost == pytest.approx(best)


def test_days_that_were_not_reached_leave_no_bound():
    model = model_of(random_problem(0, customers=4, periods=2, linear=True, plan_rules=False))
    assert by_calendar(solve_day, calendars_of(model), Run(Limits(seconds=0))).bound == -math.inf
