"""What `enumerate` spares itself under functions of the route."""

from itertools import permutations

import pytest
from vrpmodel.formulations.enumeration import catalogue

import vrpmodel as vm
from tests.formulations.bpc.test_functions import Erratic
from tests.formulations.bpc.towns import town
from tests.functions import Rule, erratic, scattered


def test_each_first_customer_apart_gives_the_same_optimum(monkeypatch):
    for seed in range(4):
        problem = town(seed, [vm.Capacity(), Erratic()], 8)
        expected = vm.solve(problem, "enumerate", warm_start=False)
        with monkeypatch.context() as patch:
            patch.setattr(catalogue, "MAX_LABELS_AT_ONCE", 0)
            result = vm.solve(problem, "enumerate", warm_start=False)
        assert (result.status, result.cost) == (expected.status, pytest.approx(expected.cost))


@pytest.mark.parametrize("most", [0, 10**6])
def test_a_single_vehicle_has_only_routes_through_all_customers_evaluated(most, monkeypatch):
    lengths = set()

    def noted(places):
        lengths.add(len(places) - 1)
        return erratic(places, 0)

    rule = Rule(lambda route: route.charge(route.apply(noted, route.place)))
    problem = scattered(5, 0, rule).replace(fleet=[vm.Vehicle("van", count=1)])
    best = min(vm.check(problem, [list(order)]).cost for order in permutations(range(1, 6)))
    monkeypatch.setattr(catalogue, "MAX_LABELS_AT_ONCE", most)
    lengths.clear()
    result = vm.solve(problem, "enumerate", start=[[1, 2, 3, 4, 5]])
    assert (result.status, result.cost) == ("optimal", pytest.approx(best))
    assert lengths == {5}
