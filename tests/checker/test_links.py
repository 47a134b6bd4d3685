"""Cycles of waits under speeds that change."""

import pytest

import vrpmodel as vm


@pytest.mark.parametrize(("later_speed", "is_feasible"), [(2, True), (1, False)])
def test_a_cycle_of_waits_ends_only_if_the_roads_get_fast_enough(later_speed, is_feasible):
    """The leg from a to b takes 4 until time 300, and b must start within 3 of a."""
    customers = [vm.Customer("a", x=1, y=0), vm.Customer("b", x=5, y=0, after="a", max_lag=3)]
    rules = [vm.Synchronised(), vm.TimeDependentSpeeds([300], [1, later_speed])]
    problem = vm.Problem([vm.Depot(0, x=0, y=0)], customers, [vm.Vehicle("van")], constraints=rules)
    checked = vm.check(problem, [["a", "b"]])
    assert checked.feasible == is_feasible
    assert checked.routes[0].schedule[0].start == pytest.approx(298 if is_feasible else 1)
