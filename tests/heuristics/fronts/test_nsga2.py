"""NSGA-II's sorting, and its options."""

import math

import moocore
import numpy as np
import pytest
from vrpmodel.heuristics.fronts.sorting import new_ranking, sort_by_crowded_comparison

import vrpmodel as vm
from tests.heuristics.fronts.examples import known_front, share_found
from tests.heuristics.papers.test_own_operators import swap
from tests.support import case

CASE = case("fronts/cost-makespan")


def ranked(objectives, violations=0.0):
    ranking = new_ranking(*np.shape(objectives))
    ranking.objectives[:], ranking.violations[:] = objectives, violations
    sort_by_crowded_comparison(ranking, len(objectives))
    return ranking


def evolved(**options):
    return vm.pareto(CASE.problem, CASE.answer["objectives"], "nsga2", **options)


def test_the_ranks_are_those_of_another_implementation():
    points = np.unique(np.random.default_rng(0).integers(0, 6, (80, 3)), axis=0)
    expected = moocore.pareto_rank(points)
    assert ranked(points).rank.tolist() == (expected - expected.min()).tolist()


def test_a_front_is_ordered_by_the_gaps_between_each_plans_neighbours():
    ranking = ranked([[0, 20], [1, 12], [3, 10], [10, 0]])
    assert ranking.distance == pytest.approx([math.inf, 0.3 + 0.5, 0.9 + 0.6, math.inf])
    assert ranking.fronts[2:].tolist() == [2, 1]


def test_less_violation_comes_first_and_a_copy_after_its_original():
    ranking = ranked([[0, 0], [1, 1], [9, 9], [9, 9]], violations=[2, 1, 0, 0])
    assert ranking.rank.tolist() == [3, 2, 0, 1]


def test_the_result_is_the_archive_and_not_the_last_population():
    assert len(evolved(population=2, local_search=False, iterations=3000).points) > 2


@pytest.mark.parametrize("local_search", [False, True])
def test_the_method_says_whether_it_had_a_local_search(local_search):
    front = evolved(local_search=local_search, iterations=300)
    assert front.method == ("nsga2+ls" if local_search else "nsga2")
    assert share_found(known_front(CASE), front.values) == 1


def test_a_users_mutation_is_the_one_that_is_made():
    def nothing(string, rng):
        pass

    options = {"population": 2, "crossover": 0, "local_search": False, "iterations": 2000}
    idle, moving = (evolved(mutation_operator=move, **options) for move in (nothing, swap))
    assert moving.values[0, 0] < idle.values[:, 0].min(initial=math.inf)


def test_a_users_crossover_that_loses_a_customer_is_named():
    def careless(mother, father, child, rng):
        child[:] = mother
        child[1] = child[2]

    with pytest.raises(vm.InputError, match=r"careless.*no rearrangement"):
        evolved(crossover_operator=careless, iterations=3)
