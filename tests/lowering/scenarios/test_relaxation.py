"""The relaxation of a model with scenarios admits each of its plans, at no higher cost."""

import random

import pytest

import vrpmodel as vm
from tests.checker.test_scenarios import DEMAND, SERVICE, line
from tests.random_scenarios import SHAPES, Written, random_problem, random_tours
from vrpmodel.analysis.features import Feature, features_of
from vrpmodel.analysis.relaxation import relaxation, relaxed_requirements
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of

BOTH = [Tour(0, 0, (1, 2))]


def relaxed_check(problem):
    return check_tours(relaxation(model_of(problem)), BOTH)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 30), marks=pytest.mark.slow)])
def test_a_feasible_plan_stays_feasible_and_costs_no_more(shape, seeds):
    feasible = 0
    for seed in seeds:
        model, rng = model_of(random_problem(shape, seed)), random.Random(seed)
        relaxed = (relaxed_requirements if shape == "padded" else relaxation)(model)
        assert not {Feature.SCENARIOS, Feature.FUNCTIONS} & features_of(relaxed).keys()
        for tours in (random_tours(model, rng) for _ in range(12)):
            if (checked := check_tours(model, tours)).feasible:
                feasible += 1
                eased = check_tours(relaxed, tours)
                assert eased.feasible
                assert eased.cost <= checked.cost + 1e-9
    assert feasible


def test_a_convex_cost_is_that_of_the_mean_data():
    late = line(vm.SoftTimeWindows(), service=SERVICE, latest=(50, 10), late_cost=(2, 2))
    assert relaxed_check(late).cost == pytest.approx(14 + 2 * (14 - 10))
    overloaded = line(vm.Soft(vm.Capacity(), 3), demand=DEMAND)
    assert relaxed_check(overloaded).cost == pytest.approx(14 + 3 * 2.2)


def test_a_capacity_holds_for_the_mean_and_for_the_heaviest_scenarios():
    checked = relaxed_check(line(vm.Capacity(), demand=DEMAND))
    assert sorted(broken.amount for broken in checked.violations) == pytest.approx([1, 2.2, 12])


def test_a_chance_constraint_holds_for_the_means_of_the_lightest_scenarios():
    [broken] = relaxed_check(
        line(vm.Chance(vm.Capacity(), 0.2), demand=DEMAND, capacity=9)
    ).violations
    assert broken.amount == pytest.approx((0.5 * 9 + 0.3 * 11) / 0.8 - 9)


def test_a_cost_without_a_bound_leaves_only_the_requirements():
    reward = Written(lambda route: route.charge(-(route.total(route.stop.demand) ** 2)))
    model = model_of(line(reward, vm.Capacity(), demand=DEMAND))
    assert relaxation(model) is None
    assert not check_tours(relaxed_requirements(model), BOTH).feasible
