"""The bounds that need no pricing, on problems whose optimum is known by arithmetic."""

import math

import pytest
from vrpmodel.formulations.bpc.branching import tree
from vrpmodel.formulations.common.errors import SearchLimitError

import vrpmodel as vm


@pytest.fixture
def without_pricing(monkeypatch):
    def give_up(*_):
        raise SearchLimitError

    monkeypatch.setattr(tree.Tree, "_process", give_up)


def problem_at(points, capacity):
    customers = [vm.Customer(n, x=x, y=y, demand=1) for n, (x, y) in enumerate(points, start=1)]
    fleet = [vm.Vehicle("van", capacity=capacity)]
    return vm.Problem([vm.Depot(0, x=0, y=0)], customers, fleet, constraints=[vm.Capacity()])


def test_a_full_van_pays_for_its_round_trip_even_by_legs_that_cost_nothing():
    problem = problem_at([(50, 0)] * 6 + [(0, 20)] * 3, capacity=3)
    result = vm.solve(problem, "bpc", seconds=0, warm_start=False)
    assert result.bound == pytest.approx(2 * 100 + 40, abs=1e-3)


@pytest.mark.usefixtures("without_pricing")
def test_flows_may_not_circle_in_a_far_cluster():
    problem = problem_at([(1, 0), (2, 0), (100, 0), (101, 0), (102, 0)], capacity=math.inf)
    assert vm.solve(problem, "bpc", warm_start=False).bound == pytest.approx(2 * 102)


@pytest.mark.usefixtures("without_pricing")
def test_flows_send_a_cluster_all_the_vans_that_it_needs():
    problem = problem_at([(100, 0)] * 4 + [(-1, 0)] * 2, capacity=3)
    assert vm.solve(problem, "bpc", warm_start=False).bound == pytest.approx(2 * 200 + 2)


@pytest.mark.usefixtures("without_pricing")
def test_flows_send_a_cluster_its_vans_on_whichever_days():
    customers = [vm.Customer(n, x=100, y=0, demand=1, patterns=[[0], [1]]) for n in range(1, 8)]
    near = [vm.Customer(n, x=-1, y=0, demand=1, patterns=[[0], [1]]) for n in (8, 9)]
    problem = problem_at([], capacity=3).replace(
        customers=customers + near, constraints=[vm.Capacity(), vm.Periods(2)]
    )
    assert vm.solve(problem, "bpc", warm_start=False).bound == pytest.approx(3 * 200 + 2)
