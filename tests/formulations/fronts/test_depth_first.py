"""Under a limit on a sum, a depth-first search of the master takes turns with HiGHS."""

import pytest
from vrpmodel.formulations.enumeration import backtracking, partition

import vrpmodel as vm
from tests.formulations.fronts.support import all_values, assert_whole, made_up


class Overtime(vm.Constraint):
    """The duals include this charge, so the search would count it twice."""

    def declare_plan(self, plan):
        plan.charge(40 + plan.peak(plan.route.distance))


@pytest.fixture
def searches(monkeypatch):
    """HiGHS gets a single column, and the search does the rest. The list records each search."""
    masters, stack = [], backtracking._stack
    monkeypatch.setattr(backtracking, "_stack", lambda *a: masters.append(a[0]) or stack(*a))
    monkeypatch.setattr(partition, "FIRST_COLUMNS", 1)
    monkeypatch.setattr(partition, "SLICES_PER_COLUMN", 1000)
    return masters


def assert_true_fronts(objectives, *rules):
    for seed in range(4, 10):
        problem = made_up(seed, *rules)
        front = vm.pareto(problem, objectives.split(), "enumerate", warm_start=False)
        assert_whole(front, all_values(problem))


@pytest.mark.slow_unless("cost emissions")
@pytest.mark.parametrize("objectives", ["cost emissions", "makespan waiting cost"])
def test_the_search_proves_the_front_of_all_plans(objectives, searches):
    assert_true_fronts(objectives)
    assert searches


@pytest.mark.slow
def test_the_search_takes_optional_customers(searches):
    assert_true_fronts("cost unserved", vm.OptionalVisits())
    assert searches


@pytest.mark.slow
@pytest.mark.usefixtures("searches")
def test_a_charge_across_routes_counts_once():
    assert_true_fronts("cost emissions", Overtime())
