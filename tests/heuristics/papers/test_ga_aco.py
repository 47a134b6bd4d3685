from itertools import pairwise

import numpy as np
import pytest
from vrpmodel.heuristics.population.encoding.plans import value_of

from tests.heuristics.papers.states import stepper
from tests.heuristics.population.pools import on_a_line, read, write
from tests.support import case

TEN = on_a_line(range(1, 11), vehicles=1)


def strings(state):
    return [read(state.population, member) for member in state.members]


def test_without_crossover_or_mutation_children_are_copies_and_the_fitter_take_over():
    state, iterate = stepper("ga", TEN, population=30, crossover=0, mutation=0, elites=0)
    iterate()
    parents, mean = strings(state), state.values.mean()
    iterate(5)
    assert all(child in parents for child in strings(state))
    assert state.values.mean() < mean


def test_a_crossover_puts_one_section_into_the_other_parents_order():
    state, iterate = stepper("ga", TEN, population=200, crossover=1, mutation=0)
    iterate()
    up, down = list(range(1, 11)), list(range(10, 0, -1))
    for k, member in enumerate(state.members):
        write(state.population, member, [0, *(up if k % 2 else down)])
    iterate()
    possible = [
        [0, *parent[:i], *parent[i:j][::-1], *parent[j:]]
        for parent in (up, down)
        for i in range(10)
        for j in range(i, 11)
    ]
    assert all(child in possible for child in strings(state))
    assert len(set(map(tuple, strings(state)))) > 20


def test_the_best_individual_survives():
    state, iterate = stepper("ga", TEN, population=5, mutation=1)
    best = []
    for _ in range(30):
        iterate()
        best.append(state.values[0])
    assert best == sorted(best, reverse=True)
    assert best[0] > best[-1]


def test_eq_15_draws_by_pheromone_to_the_alpha_and_visibility_to_the_beta():
    colony, iterate = stepper("aco", on_a_line([1, 2], vehicles=1), ants=1, alpha=3, beta=2)
    nearer_first = 0
    for _ in range(3000):
        colony.pheromone[0, 1:] = 1, 2
        iterate()
        nearer_first += read(colony.population, 0) == [0, 1, 2]
    assert nearer_first / 3000 == pytest.approx(1 / (1 + 2**3 / 2**2), abs=0.03)


def test_eq_16_evaporates_and_then_adds_more_to_an_ants_shorter_legs():
    colony, iterate = stepper("aco", on_a_line([1, 2, 4, 8], vehicles=1), ants=1, rho=0.25)
    iterate()
    places, expected = [0, 1, 2, 4, 8], np.full((5, 5), 0.75)
    for i, j in pairwise([*read(colony.population, 0), 0]):
        share = abs(places[i] - places[j]) / colony.population.totals[0, -1]
        expected[i, j] = expected[j, i] = 0.75 + 1 - share
    assert colony.pheromone == pytest.approx(expected)


def test_the_best_ants_replace_a_tenth_of_the_population_which_the_best_of_all_then_leads():
    combined, iterate = stepper("ga-aco", case("papers/queretaro").problem)
    iterate()
    population, members = combined.state.population, strings(combined.state)
    ants = sorted(combined.colony.ants, key=lambda ant: value_of(population, ant))
    assert [read(population, ant) in members for ant in ants] == [True] * 15 + [False] * 15
    plans = [*ants, *combined.state.members]
    assert value_of(population, combined.state.members[0]) == min(
        value_of(population, p) for p in plans
    )
