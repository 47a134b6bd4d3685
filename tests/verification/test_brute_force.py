"""The exhaustive search that solvers are tested against, held against known optima."""

from itertools import permutations, product

import pytest

from tests.random_models import random_problem
from tests.support import answer_cost, cases, each
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum


@each([case for case in cases("edge") if case.path.read_text().count('"id"') <= 7])
def test_it_finds_the_known_optimum(case):
    assert optimum(case.problem) == (answer_cost(case) if "routes" in case.answer else None)


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_checking_every_plan_whole(seed):
    problem = random_problem(seed, customers=3, periods=1, rules=3)
    model = model_of(problem)
    routes = [stops for size in (1, 2, 3) for stops in permutations(model.customers, size)]
    tours = [Tour(v, 0, stops) for v, stops in product(range(len(model.fleet)), routes)]
    plans = [[]]
    for tour in tours:
        plans += [[*p, tour] for p in plans if not any({*t.stops} & {*tour.stops} for t in p)]
    costs = [c.cost for c in (check_tours(model, plan) for plan in plans) if c.feasible]
    assert optimum(problem) == (pytest.approx(min(costs)) if costs else None)
