"""Both solvers of the arc model against known optima, and against trying every plan."""

import pytest

import vrpmodel as vm
from tests.random_models import random_problem
from tests.support import answer_cost, case, cases, each
from vrpmodel.problem.problem import model_of
from vrpmodel.problem.subproblems import subproblem
from vrpmodel.verification.brute_force import optimum

pytestmark = [
    pytest.mark.parametrize("solver", ["cpsat", "milp"]),
    pytest.mark.filterwarnings("error::RuntimeWarning"),  # a bound that a checked plan refutes
]

# With PuLP 4's order of columns, the presolve of HiGHS 1.16 loses the optimum of the last.
SAMPLE = ["core/hard", "core/soft", "core/depots-cap", "rules/Incompatible", "rules/Battery-mixed"]


def has_speeds(problem):
    return model_of(problem).rules.speeds is not None


def assert_proves(result, cost):
    if cost is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-7, abs=1e-6))


def assert_matches_answer(case, solver):
    result = vm.solve(case.problem, solver, warm_start=False, seconds=600)
    assert result.status == case.answer["status"]
    assert result.status == "infeasible" or result.cost == answer_cost(case)


@pytest.mark.slow_if("rules/Battery-mixed-cpsat", "rules/Incompatible-milp")
@each([*cases("edge"), *map(case, SAMPLE)])
def test_a_case_is_proven_at_its_known_optimum(case, solver):
    assert_matches_answer(case, solver)


@pytest.mark.slow_if("core/depots-all-*")
@each([case("core/cap-vol-dist-soft-per-td"), case("core/depots-all")])
def test_speeds_that_change_give_the_optimum_of_trying_every_plan(case, solver):
    problem = subproblem(case.problem, range(4))
    assert_proves(vm.solve(problem, solver, warm_start=False), optimum(problem))


def test_a_model_whose_optimum_highs_loses_without_its_presolve_is_proven(solver):
    problem = random_problem(70, customers=3)
    assert_proves(vm.solve(problem, solver, warm_start=False), optimum(problem))


@pytest.mark.parametrize("seed", range(12))
def test_random_linear_rules_give_the_optimum_of_trying_every_plan(seed, solver):
    problem = random_problem(seed, customers=3, linear=True)
    assert_proves(vm.solve(problem, solver, warm_start=False), optimum(problem))


@pytest.mark.slow
@each(cases("core", "rules"))
def test_every_case_is_proven_and_those_with_speeds_when_cut_to_five_customers(case, solver):
    if has_speeds(case.problem):
        problem = subproblem(case.problem, range(5))
        assert_proves(vm.solve(problem, solver, warm_start=False), optimum(problem))
    else:
        assert_matches_answer(case, solver)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 300, 20))
def test_most_random_rules_are_proven_and_the_others_are_refused_by_name(first, solver):
    refusals = []
    for seed in range(first, first + 20):
        problem = random_problem(seed, customers=3)
        try:
            result = vm.solve(problem, solver, warm_start=False)
        except vm.UnsupportedError as error:
            refusals.append(str(error))
        else:
            assert_proves(result, optimum(problem))
    assert all(refusal.startswith(f"{solver} cannot express") for refusal in refusals)
    assert len(refusals) <= 8
