"""Random problems that share a few shapes of rules, since each shape is compiled."""

import pytest

from tests.random_models import random_problem

QUICK_SHAPES = 3
ALL_SHAPES = 80

each_shape = pytest.mark.parametrize(
    "shape",
    [
        *range(QUICK_SHAPES),
        *(pytest.param(shape, marks=pytest.mark.slow) for shape in range(QUICK_SHAPES, ALL_SHAPES)),
    ],
)


def problems(shape, count, customers):
    return [random_problem(seed, rules_seed=shape, customers=customers) for seed in range(count)]
