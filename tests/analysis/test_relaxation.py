"""A relaxation admits every feasible plan of its model, at no greater cost."""

import random

import pytest

import vrpmodel as vm
from tests.functions import Rule, line, random_rule, scattered
from tests.support import case
from vrpmodel.analysis.features import Feature, features_of
from vrpmodel.analysis.relaxation import relaxation, relaxed_requirements
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.samples import random_plan

TOURS = [Tour(0, 0, (2, 1, 3))]  # it is 8 long


def relaxed(declare):
    return relaxation(model_of(line(Rule(declare))))


def total(route, **options):
    return route.apply(sum, route.stop.size, **options)


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 700), marks=pytest.mark.slow)])
def test_no_feasible_plan_is_lost_or_dearer(seeds):
    compared = 0
    for seed in seeds:
        model, rng = model_of(scattered(4, seed, random_rule(seed))), random.Random(seed)
        with_costs, without_costs = relaxation(model), relaxed_requirements(model)
        assert Feature.FUNCTIONS not in features_of(with_costs or without_costs)
        for plan in (random_plan(model, rng) for _ in range(8)):
            if (true := check_tours(model, plan)).feasible:
                assert check_tours(without_costs, plan).feasible, seed
                if with_costs:
                    bound = check_tours(with_costs, plan)
                    assert bound.feasible, seed
                    assert bound.cost <= true.cost + 1e-9, seed
                    compared += 1
    assert compared > len(seeds)


def test_the_bound_takes_the_place_of_a_function():
    model = relaxed(lambda r: r.charge(3 * total(r, at_least=r.distance / 2) + 1))
    assert check_tours(model, TOURS).cost == 8 + 3 * 4 + 1


def test_a_limit_on_a_function_is_a_limit_on_its_bound():
    model = relaxed(lambda r: r.require(total(r, at_least=r.distance) <= 7))
    assert [broken.amount for broken in check_tours(model, TOURS).violations] == [1]


def test_a_requirement_that_a_greater_value_may_meet_is_dropped():
    assert not relaxed(lambda r: r.require(total(r, at_least=0) >= 5)).rules.requirements
    assert not relaxed(lambda r: r.require(total(r, at_least=0))).rules.requirements


def test_a_cost_without_a_bound_leaves_no_relaxation():
    assert relaxed(lambda r: r.charge(total(r))) is None
    assert relaxed(lambda r: r.charge(-total(r, at_least=0))) is None
    assert relaxed(lambda r: r.charge(vm.log(total(r, at_least=0)))) is None


def test_an_ordinary_model_is_its_own_relaxation():
    model = model_of(case("core/cap").problem)
    assert relaxation(model) is model


def test_a_plain_cause_is_found_beside_a_function():
    customers = [vm.Customer(1, x=1, y=0, size=1, demand=9)]
    rules = vm.Capacity(), Rule(lambda r: r.charge(total(r)))
    problem = line(*rules, customers=customers, fleet=[vm.Vehicle("van", capacity=5)])
    result = vm.solve(problem, "lns")
    assert (result.status, result.method) == ("infeasible", "diagnosis")
