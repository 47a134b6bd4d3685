"""Every solver counts evaluations in whole plans, or refuses to be limited by them."""

import pytest
from vrpmodel.heuristics import Neighbourhood
from vrpmodel.heuristics.population.encoding.edits import exchange
from vrpmodel.heuristics.population.encoding.plans import randomise

import vrpmodel as vm
from tests.heuristics.population.pools import on_a_line, parts_for, write
from tests.recorded.runs import classical_town
from tests.support import case

CAP, BEST = case("core/cap").problem, case("core/cap").answer


@pytest.mark.parametrize("name", ["core/cap", "variants/Capacity-OptionalVisits", "core/hard-per"])
def test_a_whole_plan_is_one_evaluation_whatever_it_skips(name):
    population = parts_for(case(name).problem).population
    for _ in range(9):
        randomise(population, 0)
    assert population.best.counters.evaluations == 1 + 9


def test_a_move_counts_as_the_share_of_the_routes_that_it_changes():
    population = parts_for(on_a_line(range(1, 9), vehicles=4)).population
    write(population, 0, [0, 1, 2, 0, 3, 4, 0, 5, 6, 0, 7, 8])
    counters, counts = population.best.counters, []
    before = counters.evaluations
    for _ in range(4):  # Each swap changes two routes of the four.
        population.journal.n_exchanges = population.journal.n_rows = 0
        exchange(population, 0, 0, 1, 1, 4, 1, False)
        counts.append(counters.evaluations - before)
    assert counts == [1, 1, 2, 2]


def test_building_a_plan_by_insertion_counts_as_at_most_n_plans():
    """Each of the n customers is tried at under 2n positions, and changes at most n stops."""
    result = vm.solve(on_a_line(range(1, 41), capacity=15), "lns", iterations=1)
    assert 40 / 8 < result.evaluations < 3 * 40


@pytest.mark.parametrize("solver", ["lns", "ails", "heuristic"])
def test_an_incremental_search_stops_within_an_iteration_of_the_limit(solver):
    result = vm.solve(classical_town("loads"), solver, evaluations=20_000)
    assert 20_000 <= result.evaluations < 21_000
    assert result.iterations > 100


def test_objectives_in_order_share_the_limit():
    result = vm.solve(CAP, "abc", evaluations=900, objectives=["distance", "cost"], start=BEST)
    assert result.evaluations == 900


@vm.solver
def wandering(problem, budget):
    near = Neighbourhood(problem, budget)
    for _ in budget:
        near.move(near.best)
    return near.best


@pytest.mark.parametrize("solver", ["abc", "sa", "tabu", wandering])
def test_the_limit_ends_a_search_that_has_no_move_to_make(solver):
    assert vm.solve(on_a_line([1], vehicles=1), solver, evaluations=50).cost == 2


@pytest.mark.parametrize("solver", ["auto", "exact"])
def test_the_limit_does_not_end_a_proof(solver):
    assert vm.solve(CAP, solver, evaluations=100).status == "optimal"


def test_a_solver_that_counts_none_stays_off_the_axis():
    searched, proven = vm.solve(CAP, "lns", evaluations=100), vm.solve(CAP, "enumerate")
    (ax,) = vm.plot_convergence([searched, proven], by="evaluations").axes
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["lns"]
    with pytest.raises(vm.InputError, match="No evaluations were counted by enumerate"):
        vm.plot_convergence(proven, by="evaluations")
