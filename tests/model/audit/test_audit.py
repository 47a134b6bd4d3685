import pytest

import vrpmodel as vm
from tests.language.line import ABC, line


def bare(depot=None, customer=None, van=None):
    return vm.Problem(
        [vm.Depot(0, x=0, y=0, **depot or {})],
        [vm.Customer(1, x=1, y=0, **customer or {})],
        [vm.Vehicle("van", **van or {})],
    )


def test_a_missing_attribute_names_the_rule_the_attribute_and_its_owner():
    with pytest.raises(vm.RuleError, match='Capacity needs "demand", which customer "b" lacks'):
        line(vm.Capacity(), van={"capacity": 9}, b={"demand": None})
    with pytest.raises(vm.RuleError, match='Capacity needs "capacity", which vehicle "van" lacks'):
        line(vm.Capacity())


@pytest.mark.parametrize("typed", ["lastest", "Latest", "latets", "lates"])
def test_a_near_miss_of_a_known_attribute_is_an_error(typed):
    with pytest.raises(vm.InputError, match='Did you mean "latest"'):
        line(vm.TimeWindows(), a={typed: 9})


def test_a_near_miss_may_be_ignored():
    assert vm.check(line(vm.TimeWindows(), a={"lastest": 1}, ignore=["lastest"]), ABC).feasible


def test_values_by_period_need_their_periods():
    with pytest.raises(vm.InputError, match=r"Periods\(2\)"):
        line(a={"demand": vm.PerPeriod([1, 2])})


def test_a_depot_named_by_a_spreadsheets_float_is_found():
    assert vm.check(bare(van={"depot": 0.0}), [[1]]).cost == 2
