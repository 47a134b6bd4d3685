"""The rules across routes, as linear forms in the measures."""

import numpy as np
import pytest

import vrpmodel as vm
from vrpmodel.analysis.plan_rules import lasting_plan_rules, linear_plan_rules
from vrpmodel.codegen.machine import Machine
from vrpmodel.problem.problem import model_of


def machine_with(declare):
    class OnDistance(vm.Constraint):
        def declare_plan(self, plan):
            declare(plan, plan.total(plan.route.distance))

    problem = vm.Problem(
        depots=[vm.Depot("depot", x=0, y=0)],
        customers=[vm.Customer("a", x=3, y=4), vm.Customer("b", x=0, y=7)],
        fleet=[vm.Vehicle("van")],
        constraints=[OnDistance()],
    )
    return Machine(model_of(problem))


def test_a_linear_charge_gives_its_coefficient_and_its_constant():
    machine = machine_with(lambda plan, total: plan.charge((3 * total + 8) / 4))
    assert linear_plan_rules(machine).cost.tolist() == [0.75, 2.0]


def test_an_equation_gives_two_opposite_limits():
    machine = machine_with(lambda plan, total: plan.require(total == 24))
    limits = sorted(limit.tolist() for limit in linear_plan_rules(machine).limits)
    assert limits == [[-1.0, 24.0], [1.0, -24.0]]


@pytest.mark.parametrize(
    "declare",
    [
        lambda plan, total: plan.charge(total * total),
        lambda plan, total: plan.require((total <= 20) | (total >= 23)),
    ],
)
def test_a_square_or_a_disjunction_has_no_linear_form(declare):
    assert linear_plan_rules(machine_with(declare)) is None


def test_further_routes_cure_a_shortfall_but_not_an_excess():
    distances = np.array([[10.0], [14.0]])
    at_most = machine_with(lambda plan, total: plan.require(total <= 20))
    at_least = machine_with(lambda plan, total: plan.require(total >= 20))
    assert lasting_plan_rules(at_most, distances).violations.tolist() == [True]
    assert lasting_plan_rules(at_least, distances).violations.tolist() == [False]
