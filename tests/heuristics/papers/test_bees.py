import pytest
from vrpmodel.heuristics.papers.bees import NEIGHBOURHOODS
from vrpmodel.heuristics.population.encoding.edits import exchange

from tests.heuristics.papers.states import stepper
from tests.heuristics.population.pools import on_a_line, parts_for, read, write

A, B, C, D = 1, 2, 3, 4


@pytest.mark.parametrize(
    ("nbs", "i", "j", "expected"),
    [
        (1, 2, 5, [A, C, D, B]),
        (2, 1, 5, [C, D, A, B]),
        (3, 1, 3, [C, B, A, D]),
        (4, 1, 3, [C, D, A, B]),
    ],
)
def test_the_neighbourhoods_give_the_papers_examples(nbs, i, j, expected):
    population = parts_for(on_a_line(range(1, 5), vehicles=1)).population
    write(population, 0, [0, A, B, C, D])
    leaving, coming = NEIGHBOURHOODS[nbs - 1]
    exchange(population, 0, 0, i, leaving, j, coming, False)
    assert read(population, 0) == [0, *expected]


def test_a_site_is_abandoned_after_stlim_cycles_without_improvement():
    problem = on_a_line(range(1, 9), vehicles=1)
    hive, iterate = stepper("bees", problem, population=1, nb=1, ne=1, stlim=3)
    write(hive.population, 0, optimum := [0, *range(1, 9)])
    iterate(2)
    assert read(hive.population, 0) == optimum
    iterate()
    assert read(hive.population, 0) != optimum
    assert read(hive.population, hive.population.incumbent) == optimum


def test_the_elite_recruit_nre_the_other_best_nrb_and_the_rest_are_scouts():
    problem = on_a_line(range(1, 9), vehicles=1)
    hive, iterate = stepper("bees", problem, population=3, nb=2, ne=1, nre=2000, nrb=0)
    iterate()
    strings = [0, 2, 1, 4, 3, 5, 6, 7, 8], [0, 4, 1, 5, 2, 3, 6, 7, 8], [0, 8, 1, 7, 2, 6, 3, 5, 4]
    for plan, symbols in enumerate(strings):
        write(hive.population, plan, symbols)
    iterate()
    assert hive.population.totals[0, -1] == 16
    assert read(hive.population, 1) == strings[1]
    assert read(hive.population, 2) != strings[2]
