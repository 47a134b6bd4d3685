import random
from itertools import permutations

import pytest
from vrpmodel.heuristics.population.encoding.edits import exchange, keep, undo
from vrpmodel.heuristics.population.encoding.plans import evaluate, randomise, value_of
from vrpmodel.heuristics.population.local_search.descent import descend
from vrpmodel.heuristics.population.local_search.move_filter import (
    could_improve,
    is_move,
    update_positions,
)

from tests.heuristics.population.pools import (
    assert_priced_as_by_the_checker,
    on_a_line,
    parts_for,
    read,
    write,
)
from tests.heuristics.shapes import each_shape, problems
from tests.support import case
from vrpmodel.codegen.jit import hot


@hot
def is_ruled_out(population, period, i, a, j, b, flip):
    move = period, i, a, j, b, flip
    return is_move(population, *move) and not could_improve(population, 0, *move)


def value_after(population, *move):
    exchange(population, 0, *move)
    evaluate(population, 0)
    value = value_of(population, 0)
    undo(population, 0)
    return value


def test_it_untangles_a_route_and_merges_two():
    population = parts_for(on_a_line(range(1, 7), vehicles=2), local_search=True).population
    write(population, 0, [0, 5, 1, 3, 0, 2, 6, 4])
    descend(population, 0, True)
    assert population.totals[0, -1] == 12


@each_shape
def test_a_descent_never_worsens_a_plan_and_prices_it_as_the_checker_does(shape):
    for problem in problems(shape, count=3, customers=6):
        population = parts_for(problem, local_search=True).population
        before = value_of(population, 0)
        descend(population, 0, True)
        population.weights.fill(10)
        assert value_of(population, 0) <= before
        assert_priced_as_by_the_checker(problem, population, 0)


@pytest.mark.parametrize("name", ["core/cap", "core/hard", "core/depots-cap", "rules/Battery"])
def test_after_a_descent_no_relocation_or_swap_of_customers_improves(name):
    population = parts_for(case(name).problem, local_search=True).population
    for _ in range(5):
        randomise(population, 0)
        descend(population, 0, True)
        population.weights.fill(10)
        least = value_of(population, 0) - 1e-9
        for i, j in permutations([k for k, symbol in enumerate(read(population, 0)) if symbol], 2):
            assert value_after(population, 0, i, 1, j, 1, False) >= least
            assert value_after(population, 0, i, 1, j + (j > i), 0, False) >= least


def test_no_exchange_that_its_legs_rule_out_would_have_improved():
    rng, ruled_out = random.Random(0), 0
    names = ["core/cap", "core/hard-per", "core/depots-all", "edge/large-fixed-cost"]
    known = [case(name).problem for name in (*names, "edge/direction-matters", "rules/LoadFuel")]
    for problem in known + [p for shape in range(10) for p in problems(shape, 1, customers=6)]:
        population = parts_for(problem, local_search=True, weight=0.01).population
        for _ in range(10):
            randomise(population, 0)
            update_positions(population, 0, 0)
            for _ in range(200):
                i, j = (rng.randint(1, max(population.lengths[0, 0], 1)) for _ in range(2))
                move = 0, i, rng.randint(1, 3), j, rng.randint(0, 2), rng.random() < 0.5
                if is_ruled_out(population, *move):
                    ruled_out += 1
                    assert value_after(population, *move) >= value_of(population, 0) - 1e-9
            keep(population)
    assert ruled_out > 200
