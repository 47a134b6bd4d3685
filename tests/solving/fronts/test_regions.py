from itertools import product

import numpy as np
import pytest

from vrpmodel.solving.fronts.archive import Archive, just_below
from vrpmodel.solving.fronts.regions import (
    are_non_dominated,
    is_refuted,
    local_upper_bounds,
    open_corners,
    region_below,
)


def front_of(vectors):
    archive = Archive(len(vectors[0]))
    for vector in vectors:
        archive.offer(vector, None)
    archive.sort()
    return archive.values


def test_values_within_the_tolerance_are_equal():
    vectors = [(1, 5), (1 + 1e-7, 4), (2, 4 - 1e-7), (0.99999, 9), (1, 4)]
    assert front_of(vectors).tolist() == [[0.99999, 9], [1 + 1e-7, 4]]


@pytest.mark.parametrize("size", [2, 3, 4])
def test_just_the_vectors_that_no_point_dominates_lie_below_a_local_upper_bound(size):
    rng, grid = np.random.default_rng(size), np.array([*product(range(5), repeat=size)])
    for _ in range(20):
        points = front_of(rng.integers(0, 5, (8, size)))
        is_dominated = (points[:, None] <= grid).all(axis=2).any(axis=0)
        is_below = (grid < local_upper_bounds(points)[:, None]).all(axis=2).any(axis=0)
        assert (is_below == ~is_dominated).all()


def test_a_least_cost_proves_a_point_only_once_no_tie_is_better():
    points, limit = np.array([[10.0, 5.0]]), just_below(np.array(5.0))
    first = np.array([[10, np.inf]])
    assert not are_non_dominated(points, open_corners(points, first), first).any()

    second = np.array([*first, [12, limit]])
    (corner,) = corners = open_corners(points, second)
    assert are_non_dominated(points, corners, second).all()
    assert region_below(corner, second) == ((12, -np.inf), (np.inf, 5))

    assert not len(open_corners(points, np.array([*first, [np.inf, limit]])))


def test_a_plan_below_a_bound_refutes_it():
    bounds = np.array([[10, 5.0]])
    assert is_refuted(bounds, np.array([[9, 4.0]]))
    assert not is_refuted(bounds, np.array([[10 - 1e-7, 4.0], [9, 5.0]]))
