"""Each fast evaluation of a plan with amounts is held against the checker."""

import random

import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator, Neighbourhood, RandomKeys
from vrpmodel.heuristics.amounts.allocation import choose_amounts, load
from vrpmodel.heuristics.amounts.conversion import routes_of, tours_in
from vrpmodel.heuristics.amounts.preparing import empty_plan, prepare
from vrpmodel.heuristics.primitives.randomness import seeded

import vrpmodel as vm
from tests.formulations.amounts.support import OnPlan, random_problem
from tests.heuristics.amounts.problems import VARIANTS, inventory, split, two_echelons
from vrpmodel.analysis.amounts.network import flow_shape
from vrpmodel.checker.check import route_by_id, tours_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Run


def across(rule):
    return split(1, 3, OnPlan(rule, 1))


@pytest.mark.parametrize(
    ("problem", "is_exact"),
    [
        (split(1), True),
        (inventory(1), True),
        (two_echelons(1), True),
        (VARIANTS["least share"](1), True),
        (across(lambda plan, load, gets: plan.require(-2 * (gets(1) + gets(2)) <= -9)), True),
        (across(lambda plan, load, gets: plan.require(gets(1) + 2 * gets(2) >= 9)), False),
        (
            across(lambda plan, _, gets: [plan.require(gets(2) + gets(k) >= 9) for k in (1, 3)]),
            False,
        ),
        (VARIANTS["volumes"](1), False),
        (VARIANTS["unloading"](1), False),
        (VARIANTS["heaviest route"](1), False),
    ],
)
def test_only_nested_sums_with_equal_weights_make_a_network(problem, is_exact):
    assert flow_shape(model_of(problem)).is_exact == is_exact


@pytest.mark.slow
@pytest.mark.parametrize("make", [split, inventory, two_echelons])
@pytest.mark.parametrize("seed", range(8))
def test_the_flow_gives_routes_the_amounts_that_the_checker_finds_cheapest(make, seed):
    """The routes are those of a short search, whose amounts are forgotten."""
    problem = make(seed, 9)
    model, found = model_of(problem), vm.solve(problem, "lns", iterations=seed * 3, seed=seed)
    bare = [tour._replace(amounts=None) for tour in tours_of(model, found)]
    plan = empty_plan(prepare(model, Run()))
    load(plan, *routes_of(model, bare))
    choose_amounts(plan, seeded(0))
    chosen = tours_in(model, plan)
    check = check_tours(model, chosen)
    cheapest = check_tours(model, [tour._replace(amounts=None) for tour in chosen])
    assert (plan.violations.sum() == 0) == check.feasible == found.feasible
    assert plan.cost == pytest.approx(check.cost)
    assert not check.feasible or check.cost == pytest.approx(cheapest.cost)


def random_plan(model, rng):
    tours = []
    for _ in range(rng.randint(0, 3)):
        period, stops = (
            rng.randrange(model.periods),
            rng.choices(model.customers, k=rng.randint(1, 2)),
        )
        units = (
            rng.randint(rng.random() > 0.1, max(model.amounts.most[period, s], 1)) for s in stops
        )
        amounts = tuple(map(model.amounts.amount, units))
        tours.append(Tour(rng.randrange(len(model.fleet)), period, tuple(stops), amounts=amounts))
    return [route_by_id(model, tour) for tour in tours]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_the_evaluator_agrees_with_the_checker_on_random_amounts(seed):
    problem, rng = random_problem(seed), random.Random(seed)
    evaluator, found = Evaluator(problem), vm.solve(problem, "lns", iterations=200)
    for plan in [found, *(random_plan(model_of(problem), rng) for _ in range(150))]:
        check, evaluation = vm.check(problem, plan), evaluator(plan)
        assert (evaluation.violations.sum() == 0) == check.feasible
        assert not check.feasible or evaluation.cost == pytest.approx(check.cost)
        assert vm.check(problem, evaluator.decode(*evaluator.encode(plan))).cost == check.cost


@pytest.mark.slow
def test_the_evaluator_grades_an_overload_and_finds_open_amounts():
    problem = split(1, 2)
    first, second = (customer.demand for customer in problem.customers)
    evaluator = Evaluator(problem)
    overloaded = evaluator([{"stops": [1, 2], "amounts": [first, second + 5]}])
    expected = {"Capacity": first + second + 5 - 7000, "fleet": 0, "visits": 5}
    assert dict(zip(evaluator.requirements, overloaded.violations, strict=True)) == expected
    assert evaluator([[1, 2], [2]]).violations.sum() == 0
    with pytest.raises(vm.InputError, match="no multiple of the unit 1"):
        evaluator([{"stops": [1], "amounts": [0.5]}])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["split", "inventory", "two echelons", "unloading", "optional"])
def test_a_vector_of_keys_always_has_the_cost_of_its_plan(name):
    problem = VARIANTS[name](3, 8)
    keys = RandomKeys(problem)
    vectors = np.random.default_rng(0).random((30, keys.size))
    values = keys(vectors)
    assert (RandomKeys(problem)(vectors[::-1]) == values[::-1]).all()
    checks = [vm.check(problem, keys.plan(vector)) for vector in vectors]
    for value, check in zip(values, checks, strict=True):
        assert value == pytest.approx(check.cost) if check.feasible else value > check.cost
    assert vm.check(problem, keys.best).cost == pytest.approx(values.min())


@pytest.mark.slow
def test_keys_give_the_objectives_of_their_plan():
    problem, names = split(3, 8), ["cost", "makespan"]
    keys = RandomKeys(problem, objectives=names)
    for vector in np.random.default_rng(0).random((10, keys.size)):
        objectives = vm.check(problem, keys.plan(vector)).objectives
        assert keys(vector) == pytest.approx([*(objectives[name] for name in names), 0])
    assert all(vm.check(problem, plan).feasible for plan in keys.front)


@pytest.mark.slow
def test_a_candidate_of_a_neighbourhood_has_the_cost_of_its_routes():
    @vm.solver
    def stepping(problem, budget):
        plans = Neighbourhood(problem, budget)
        plan = plans.of(vm.solve(problem, "lns", iterations=10))
        for _ in budget:
            plan = plans.move(plan)
            assert plan.cost == pytest.approx(vm.check(problem, plan).cost)
        return plans.improve(plan)

    assert vm.solve(split(3, 8), stepping, iterations=30).feasible
