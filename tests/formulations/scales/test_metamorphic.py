"""A change of clock, unit or order changes the optimum only as arithmetic says."""

import sys
from functools import cache

import pytest

import vrpmodel as vm
from tests.formulations.scales.towns import VARIANTS, Statement, town
from vrpmodel.verification.brute_force import optimum

METHODS = ["enumerate", "bpc", "cpsat", "milp"]
CHANGES = {
    "unix-time": Statement(clock=1.7e9),
    "renumbered": Statement(order=1),
    **{f"closed-{big:.0e}": Statement(closed=big) for big in (1e9, 1e30, sys.float_info.max)},
    **{
        f"{unit}-{factor:.0e}": Statement(**{unit: factor})
        for unit in ("cost", "load", "distance", "time")
        for factor in (1e-9, 1e-4, 1e5, 1e9)
    },
}
# In these, the tolerance of 1e-9 on a requirement is a whole unit of the data, and so a limit
# means something else. The optimum is then that of the brute force on the changed problem.
BELOW_THE_TOLERANCE = {"distance-1e-09", "time-1e-09"}


@cache
def right_cost(variant, seed, change):
    if change in BELOW_THE_TOLERANCE:
        return optimum(town(variant, seed, CHANGES[change]))
    return optimum(town(variant, seed, Statement())) * CHANGES[change].cost


def assert_proves_the_optimum(method, variant, seed, change):
    right = right_cost(variant, seed, change)
    result = vm.solve(town(variant, seed, CHANGES[change]), method, warm_start=False, seconds=120)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(right, rel=2e-7, abs=0)
    assert all(point.bound <= right * (1 + 2e-7) for point in result.history if point.bound)


@pytest.mark.slow_if("*-1e+05", "*-1e-04")
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("method", METHODS)
def test_each_change_keeps_the_optimum(method, change):
    assert_proves_the_optimum(method, "windows", 0, change)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("method", ["cpsat", "milp"])
def test_each_variant_keeps_its_optimum_in_unix_time(method, variant):
    assert_proves_the_optimum(method, variant, 0, "unix-time")


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("method", METHODS)
def test_each_change_keeps_the_optimum_of_each_variant(method, variant, change):
    for seed in range(3):
        assert_proves_the_optimum(method, variant, seed, change)
