"""The arc models under decided amounts, against known optima and against trying every plan."""

import pytest

import vrpmodel as vm
from tests.formulations.amounts.support import assert_proves, every_plan, optimum, random_problem
from tests.support import cases, each
from vrpmodel.analysis.cost_scale import CostScale
from vrpmodel.problem.problem import model_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a refuted bound


@pytest.mark.slow_if("*-milp")
@pytest.mark.parametrize("solver", ["cpsat", "milp"])
@each(cases("amounts"))
def test_a_case_is_proven_at_its_known_optimum(case, solver):
    assert_proves(vm.solve(case.problem, solver, warm_start=False), case.answer["cost"])


@pytest.mark.slow_unless("[0-3]")
@pytest.mark.parametrize("seed", range(100))
def test_random_rules_give_the_optimum_of_trying_every_plan(seed):
    problem = random_problem(seed)
    best = optimum(problem)
    for solver in ("cpsat", "milp", "exact"):
        assert_proves(vm.solve(problem, solver, warm_start=False), best)


@pytest.mark.slow_unless("[45]")
@pytest.mark.parametrize("seed", range(60))
def test_the_limit_on_routes_from_the_dearest_plan_keeps_the_optimum(seed):
    problem = random_problem(seed)
    plans = sorted(every_plan(problem), key=lambda check: check.cost)
    scale = CostScale(model_of(problem))
    assert all(len(plan.routes) <= scale.max_routes(plan.cost) for plan in plans)
    start = plans[-1].routes if plans else None
    result = vm.solve(problem, "milp", start=start, warm_start=False)
    assert_proves(result, plans[0].cost if plans else None)
