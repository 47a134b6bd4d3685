"""What a problem gives a user's own algorithm."""

import math

import numpy as np
import pytest

import vrpmodel as vm

PLACES = {
    "depots": [vm.Depot("d", x=0, y=0)],
    "customers": [vm.Customer("a", x=1, y=1, size=4), vm.Customer("b", x=4, y=5, size=6)],
}
SLOW = [[9, 10, None], [10, 9, 20], [30, 20, 9]]


def test_distances_are_rounded_as_the_solvers_have_them_and_cannot_be_changed():
    problem = vm.Problem(**PLACES, fleet=[vm.Vehicle("van")], rounding="nearest")
    assert problem.distances().tolist() == [[0, 1, 6], [1, 0, 5], [6, 5, 0]]
    assert np.array_equal(problem.durations(), problem.distances())
    with pytest.raises(ValueError, match="read-only"):
        problem.distances()[0, 1] = 2


def test_a_vehicle_picks_its_own_matrix_and_its_forbidden_legs():
    fleet = [vm.Vehicle("van"), vm.Vehicle("bike", duration_matrix="slow")]
    problem = vm.Problem(**PLACES, fleet=fleet, rounding="nearest", matrices={"slow": SLOW})
    assert problem.durations("bike").tolist() == [[0, 10, math.inf], [10, 0, 20], [30, 20, 0]]
    assert problem.distances("bike")[0].tolist() == [0, 1, math.inf]
    assert problem.durations("van")[0].tolist() == problem.durations()[0].tolist() == [0, 1, 6]
    with pytest.raises(vm.InputError, match='Did you mean "bike"'):
        problem.distances("bik")


def test_attributes_are_values_or_functions_of_the_customer_as_it_was():
    problem = vm.Problem(**PLACES, fleet=[vm.Vehicle("van")])
    derived = problem.with_attributes(size=None, half=lambda c: c.size / 2, service=10)
    assert [(c.get("size"), c.half, c.service) for c in derived.customers] == [
        (None, 2, 10),
        (None, 3, 10),
    ]
    assert problem.customers[0].size == 4
    with pytest.raises(vm.InputError, match=r'half fails on customer "a".*weight'):
        problem.with_attributes(half=lambda c: c.weight / 2)


def test_a_rule_may_ask_for_the_matrices_while_it_is_declared():
    class Longest(vm.Constraint):
        def declare(self, route):
            route.charge(route.problem.distances().max() + route.problem.durations("van")[0, 1])

    fleet, rules = [vm.Vehicle("van")], [Longest()]
    problem = vm.Problem(**PLACES, fleet=fleet, rounding="nearest", constraints=rules)
    assert vm.check(problem, [["a", "b"]]).cost == (1 + 5 + 6) + (6 + 1)
