"""The compiled archive, and the values that it is given."""

import moocore
import numpy as np
import pytest
from vrpmodel.heuristics.fronts import driver
from vrpmodel.heuristics.fronts.archive import (
    CAPACITY,
    Member,
    add_member,
    empty_archive,
    members_of,
    thin,
)
from vrpmodel.heuristics.search.driver import new_best

import vrpmodel as vm
from tests.heuristics.population.pools import on_a_line
from tests.support import case
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Limits


def archive_of(points):
    """Each point's plan has one stop, which is the point's number."""
    archive = empty_archive(len(points[0]), new_best(model_of(on_a_line([1])), Limits()))
    for number, point in enumerate(points):
        plan = (np.array(part, dtype=np.int32) for part in ([number], [0, 1], [0]))
        add_member(archive, Member(np.append(point, 0.0), *plan, np.zeros(1)))
    return archive


def numbers_in(archive):
    return sorted(int(member.stops[0]) for member in members_of(archive))


def test_it_keeps_the_first_plan_of_each_non_dominated_vector():
    points = np.random.default_rng(0).integers(0, 12, (400, 3)).astype(float)
    points[:, 2] += 24 - points[:, 0] - points[:, 1]
    firsts = np.unique(points, axis=0, return_index=True)[1]
    expected = firsts[moocore.is_nondominated(points[firsts])]
    assert numbers_in(archive_of(points)) == sorted(expected)


def test_thinning_drops_near_copies_first_and_the_ends_last():
    archive = archive_of([[0, 10], [0.1, 9.9], [5, 5], [5.2, 4.9], [10, 0]])
    thin(archive, 3)
    assert numbers_in(archive) == [0, 2, 4]
    thin(archive, 2)
    assert numbers_in(archive) == [0, 4]


def test_a_full_archive_keeps_its_ends_and_an_even_spread():
    xs = np.random.default_rng(0).permutation(3 * CAPACITY)
    archive = archive_of(np.column_stack([xs, -xs]).astype(float))
    kept = np.sort(xs[numbers_in(archive)])
    assert len(kept) <= CAPACITY
    assert (kept[0], kept[-1]) == (0, 3 * CAPACITY - 1)
    assert np.diff(kept).max() <= 15


def test_a_front_that_takes_too_long_to_check_is_thinned_to_its_ends(monkeypatch):
    known = case("fronts/cost-imbalance")

    def measure(checking):
        checking._per_plan = 1000.0

    monkeypatch.setattr(driver._CheckingTime, "measure", measure)
    front = vm.pareto(
        known.problem, known.answer["objectives"], "heuristic", iterations=80_000, seconds=2000
    )
    ends = [known.answer["front"][end]["values"] for end in (0, -1)]
    assert front.values == pytest.approx(np.array(ends))
