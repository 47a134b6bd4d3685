"""The indicators, the reference front and attainment surfaces, against arithmetic."""

import math

import numpy as np
import pytest

from tests.studies.fronts.star import FRONT
from vrpmodel.plots.attainment import attainment_surfaces
from vrpmodel.studies.fronts.records import from_fronts
from vrpmodel.studies.references.front import indicator_text, normalisation


def array(points, size=2):
    return np.array(points, dtype=float).reshape(-1, size)


def proof(status, points=(), candidates=()):
    listed = {"points": points, "candidates": candidates}
    plans = {key: [{"values": values} for values in rows] for key, rows in listed.items()}
    return {"status": status, "method": "mine", **plans}


def union(*runs):
    size = len(runs[0][0])
    return from_fronts("abc"[:size], [], [array(run, size) for run in runs]).front


def test_the_indicators_are_in_objectives_normalised_by_the_ideal_and_the_nadir():
    reference = union(FRONT)
    assert reference.hypervolume == pytest.approx(0.61)
    assert reference.point == pytest.approx([21.2, 19])
    # The missing point (0.5, 0.2) is 0.5 from what (1, 0) dominates.
    expected = 0.21, 40 / 61, 0.5 / 3, 0.5, 2 / 3
    assert reference.indicators(array(FRONT[::2])) == pytest.approx(expected)


def test_points_within_the_tolerance_of_the_reference_lose_nothing():
    reference = union(FRONT)
    noisy = array(FRONT)[::-1] + 1e-7 * array([[1, -1], [-1, 1], [1, 1]])
    assert reference.indicators(noisy) == (reference.hypervolume, 0, 0, 0, 1)


def test_a_reference_of_one_point_measures_relative_excess():
    reference = union([[200, 0]])
    assert reference.hypervolume == pytest.approx(1.1**2)
    expected = 0.8 * 0.7, 1 - 0.56 / 1.21, 0.5, 0.4, 0
    assert reference.indicators(array([260, 0.4])) == pytest.approx(expected)
    assert "one value" in normalisation([reference], with_failures=False)[1]


def test_three_objectives_of_which_one_has_a_single_value():
    reference = union([[*point, -50] for point in FRONT])
    assert reference.hypervolume == pytest.approx(0.61 * 1.1)
    worse = reference.indicators(array([[*point, -45] for point in FRONT], 3))
    assert worse == pytest.approx((0.61 * 1.0, 1 / 11, 0.1, 0.1, 0))


@pytest.mark.parametrize("size", [2, 3])
def test_a_point_beyond_the_reference_point_adds_no_hypervolume(size):
    reference = union(np.eye(size).tolist())
    inside, beyond = [0.5] * size, [0] * (size - 1) + [3]
    assert reference.indicators(array([inside, beyond], size))[0] == pytest.approx(0.6**size)
    alone = reference.indicators(array(beyond, size))
    assert (alone.hypervolume, alone.gap, alone.epsilon) == (0, 1, 3)


def test_a_run_without_a_plan_is_no_better_than_any_other():
    reference = union(FRONT, [[25, 9]], [])
    # It counts as (3, 1.1): the worst cost of any run, and the reference point's makespan.
    distances = math.hypot(3, 0.1), math.hypot(2.5, 0.9), math.hypot(2, 1.1)
    assert reference.indicators(array([])) == pytest.approx((0, 1, sum(distances) / 3, 3, 0))


@pytest.mark.parametrize(
    ("proofs", "run", "kind", "values", "is_fault"),
    [
        ([proof("optimal", FRONT)], [[20, 10 - 1e-7]], "exact front", FRONT, False),
        ([proof("optimal", FRONT), proof("unknown")], [], "exact front", FRONT, False),
        ([proof("feasible", FRONT[:1], FRONT[1:2])], [[21, 8], [22, 9]], "union", FRONT, False),
        ([proof("optimal", FRONT[::2])], [[20, 10]], "union", FRONT, True),
        ([proof("optimal", [[19, 19]])], [[19, 18]], "union", FRONT[:1], True),
        ([proof("infeasible")], [[19, 18]], "union", FRONT[:1], True),
    ],
)
def test_only_a_complete_front_that_no_plan_beats_is_exact(proofs, run, kind, values, is_fault):
    front = from_fronts("ab", proofs, [array(run)]).front
    assert (front.kind, front.values.tolist()) == (kind, values)
    fault = "mine ruled out a checked plan, which is a fault in it."
    assert front.note == (fault if is_fault else None)


def test_without_any_plan_there_is_no_reference():
    assert from_fronts("ab", [proof("infeasible")], [array([])]).note == "It has no feasible plan."
    assert from_fronts("ab", [proof("unknown")], [array([])]).note == "No run found a plan."


def test_attainment_surfaces_count_the_runs_without_a_plan():
    runs = [array([[0, 2], [2, 0]]), array([[1, 1]]), array([[3, 3]])]
    best, median = [[0, 2], [1, 1], [2, 0]], [[1, 2], [2, 1]]
    assert [s.tolist() for s in attainment_surfaces(runs)] == [best, median, [[3, 3]]]
    runs += [array([])] * 2
    assert [s.tolist() for s in attainment_surfaces(runs)] == [best, [[3, 3]], []]


def test_a_tiny_indicator_is_not_shown_as_zero():
    assert [*map(indicator_text, (0, 1e-6, 0.12345678))] == ["0.0000", "<0.0001", "0.1235"]
