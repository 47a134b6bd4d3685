"""No test here gives a starting plan, so each point and each proof is the method's."""

import random

import pytest

import vrpmodel as vm
from tests.cases.choices.rules import Speed
from tests.formulations.fronts.support import Objectives, all_values, assert_whole, made_up
from tests.lenient import lenient
from tests.random_models import random_problem
from tests.random_structures import random_structure
from tests.random_variants import random_variant

LISTS = [
    "cost emissions",
    "makespan waiting cost",
    "imbalance distance",
    "cost makespan",
    "routes squares shortest",
    "makespan shortest",
    "product cost routes",
    "emissions waiting makespan cost",
]
OPTIONAL_LISTS = ["cost unserved", "makespan unserved", "cost makespan", "shortest routes cost"]


def solved(problem, objectives, solver="exact"):
    return vm.pareto(problem, objectives.split(), solver, warm_start=False)


@pytest.mark.slow_unless(*LISTS[:3])
@pytest.mark.parametrize("objectives", LISTS)
def test_the_front_is_that_of_all_plans(objectives):
    for seed in range(4):
        problem = made_up(seed)
        assert_whole(solved(problem, objectives), all_values(problem))


@pytest.mark.slow_unless("cost makespan-cpsat", "cost makespan-milp")
@pytest.mark.parametrize("solver", ["bpc", "cpsat", "milp"])
@pytest.mark.parametrize("objectives", [*LISTS[:4], "makespan shortest"])
def test_any_exact_method_gives_that_front(objectives, solver):
    problem = made_up(5)
    assert_whole(solved(problem, objectives, solver), all_values(problem))


@pytest.mark.slow_unless("cost makespan-exact")
@pytest.mark.parametrize("solver", ["exact", "bpc", "cpsat", "milp"])
@pytest.mark.parametrize("objectives", OPTIONAL_LISTS)
def test_optional_customers_may_leave_the_empty_plan_on_the_front(objectives, solver):
    problem = made_up(3, vm.OptionalVisits())
    assert_whole(solved(problem, objectives, solver), all_values(problem))


@pytest.mark.slow_unless("exact")
@pytest.mark.parametrize("solver", ["exact", "bpc", "cpsat", "milp"])
def test_a_dearer_choice_is_kept_where_it_is_faster(solver):
    problem = made_up(1, Speed(0.5), customers=2)
    front = solved(problem, "cost makespan", solver)
    assert len({str(point.routes[0].choices) for point in front.points}) > 1
    assert_whole(front, all_values(problem))


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "bpc"])
@pytest.mark.parametrize("shape", [*range(11), *range(12, 17), *range(18, 24)])
def test_the_front_under_random_rules_is_that_of_all_plans(shape, solver):
    """These have periods, depots, facilities, pairs, groups and rules across routes.

    Shapes 11 and 17 have facilities in two periods, and so too many plans to try.
    """
    objectives = random.Random(shape).choice(LISTS[:5])
    for seed in range(3):
        base = [
            lambda seed: random_problem(seed, customers=3, rules_seed=shape),
            lambda seed: random_variant(seed, shape=shape // 3, customers=3, flexible=False),
            lambda seed: random_structure(seed, shape=shape // 3, customers=2),
        ][shape % 3](seed)
        problem = lenient(**base._arguments() | {"constraints": [*base.constraints, Objectives()]})
        assert_whole(solved(problem, objectives, solver), all_values(problem))
