import numpy as np
import pytest
from vrpmodel.heuristics.papers.abc import replacement_phase

import vrpmodel as vm
from tests.heuristics.papers.states import stepper
from tests.heuristics.population.pools import on_a_line, read, write

BY_COST = {6: [0, 1, 2, 3, 0, 0], 8: [0, 1, 0, 2, 3, 0], 10: [0, 2, 0, 1, 3, 0]}


@pytest.mark.parametrize(
    ("scheme", "costs"), [("original", [8, 10, 10, 6]), ("revised", [10, 10, 8, 6])]
)
def test_an_onlookers_find_replaces_its_source_or_revised_the_stalest_worse_one(scheme, costs):
    colony, _ = stepper("abc", on_a_line([1, 2, 3]), employed=4, scheme=scheme)
    for plan, cost in enumerate([10, 10, 10, 6, 8]):  # the last is the neighbour of the first
        write(colony.population, plan, BY_COST[cost])
    colony.unimproved[:], colony.has_neighbour[0] = [1, 2, 5, 9], True
    replacement_phase(colony)
    assert colony.population.totals[:4, -1].tolist() == costs


@pytest.mark.parametrize(("before", "after"), [([10, 10, 6], [10, 8, 6]), ([10, 6, 6], [10, 6, 6])])
def test_revised_a_neighbour_never_replaces_its_own_source_though_that_is_the_stalest(
    before, after
):
    colony, _ = stepper("abc", on_a_line([1, 2, 3]), employed=3, scheme="revised")
    for plan, cost in enumerate([*before, 8]):  # the last is the neighbour of the first
        write(colony.population, plan, BY_COST[cost])
    colony.unimproved[:], colony.has_neighbour[0] = [9, 2, 5], True
    replacement_phase(colony)
    assert colony.population.totals[:3, -1].tolist() == after


@pytest.mark.parametrize("scheme", ["original", "revised"])
def test_after_limit_iterations_a_source_gives_way_to_a_random_one_or_revised_a_neighbour(scheme):
    problem = on_a_line(range(1, 13), vehicles=1)
    colony, iterate = stepper("abc", problem, employed=1, limit=5, scheme=scheme)
    write(colony.population, 0, optimum := [0, *range(1, 13)])
    iterate(4)
    assert read(colony.population, 0) == optimum
    iterate()
    moved = np.count_nonzero(np.subtract(read(colony.population, 0), optimum))
    assert moved == 2 if scheme == "revised" else moved > 6


def test_the_defaults_are_the_papers():
    problem = on_a_line([1, 2, 3], vehicles=1)  # so each move prices the whole plan again
    result = vm.solve(problem, "abc", scheme="original", limit=10**6)
    assert (result.iterations, result.evaluations) == (500 * 3, 25 + 500 * 3 * (25 + 25))
    assert stepper("abc", problem)[0].limit == 80 * 3
