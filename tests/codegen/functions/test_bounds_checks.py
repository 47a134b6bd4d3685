"""An index out of range is an error in any function that an operator calls."""

from types import ModuleType

import numba
import numpy as np
import pytest
from numba.extending import overload, register_jitable

from vrpmodel.codegen.functions.bounds_checks import with_bounds_checks


def plain(array, i):
    return array[i]


jitted, typed = numba.njit(plain), numba.njit("int64(int64[:], int64)")(plain)
package = ModuleType("package")
package.module = ModuleType("package.module")
package.module.read, package.module.package = jitted, package


@register_jitable
def jitable(array, i):
    return array[i]


def overloaded(array, i):
    raise NotImplementedError


overload(overloaded)(lambda array, i: lambda array, i: jitted(array, i))


@numba.njit
def nested(array, i):
    return jitable(array, i)


@numba.njit
def recursive(array, i, depth=2):
    if depth == 0:
        return array[i]
    return recursive(array, i, depth - 1)


def through_modules(array, i):
    return package.module.read(array, i)


@pytest.mark.parametrize(
    "helper", [plain, jitted, typed, jitable, overloaded, nested, recursive, through_modules]
)
def test_a_helper_gives_its_value_within_range_and_an_error_beyond(helper):
    checked, array = with_bounds_checks(lambda array, i: helper(array, i)), np.arange(10, 20)[:3]
    assert checked(array, 2) == 12
    with pytest.raises(IndexError):
        checked(array, 3)


def test_the_users_own_function_stays_unchecked():
    array = np.arange(10, 20)[:3]
    assert with_bounds_checks(lambda array: jitted(array, 0))(array) == 10
    assert jitted(array, 3) == 13


def test_a_helpers_signature_still_converts_its_result():
    half = numba.njit("int64(float64)")(lambda number: number / 2)
    assert with_bounds_checks(lambda: half(5.0))() == 2
