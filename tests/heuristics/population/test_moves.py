import numpy as np
import pytest
from vrpmodel.heuristics.population.encoding.edits import keep, undo
from vrpmodel.heuristics.population.encoding.plans import evaluate
from vrpmodel.heuristics.population.moves import ANY, OPERATORS, apply_operator, random_move

from tests.heuristics.population.pools import (
    assert_priced_as_by_the_checker,
    on_a_line,
    parts_for,
    read,
    write,
)
from tests.heuristics.shapes import each_shape, problems

FIGURE_1 = [0, 4, 1, 0, 2, 7, 5, 0, 3, 6]  # of Ji and Wu


@pytest.mark.parametrize(
    ("operator", "i", "j", "expected", "cost"),
    [
        ("swap", 1, 5, [0, 7, 1, 0, 2, 4, 5, 0, 3, 6], 14 + 10 + 12),
        ("swap", 3, 6, [0, 4, 1, 5, 2, 7, 0, 0, 3, 6], 26 + 12),
        ("insert", 1, 9, [0, 1, 0, 2, 7, 5, 0, 3, 6, 4], 2 + 14 + 12),
        ("insert", 8, 2, [0, 4, 3, 1, 0, 2, 7, 5, 0, 6], 8 + 14 + 12),
        ("inverse", 8, 2, [0, 4, 3, 0, 5, 7, 2, 0, 1, 6], 8 + 14 + 12),
    ],
)
def test_an_operator_moves_customers_and_separators_alike(operator, i, j, expected, cost):
    population = parts_for(on_a_line(range(1, 8))).population
    write(population, 0, FIGURE_1)
    apply_operator(population, 0, 0, OPERATORS[operator], i, j)
    evaluate(population, 0)
    assert (read(population, 0), population.totals[0, -1]) == (expected, cost)


@each_shape
def test_pricing_only_what_a_move_changed_agrees_with_the_checker(shape):
    for problem in problems(shape, count=2, customers=6):
        population = parts_for(problem).population
        for _ in range(40):
            random_move(population, 0, ANY)
            evaluate(population, 0)
            keep(population)
            assert_priced_as_by_the_checker(problem, population, 0)


@each_shape
def test_undoing_a_move_restores_the_plan_exactly(shape):
    for problem in problems(shape, count=2, customers=6):
        population = parts_for(problem).population
        arrays = (
            population.strings,
            population.lengths,
            population.options,
            population.rows,
            population.totals,
        )
        for _ in range(100):
            before = [array[0].copy() for array in arrays]
            random_move(population, 0, ANY)
            evaluate(population, 0)
            undo(population, 0)
            for array, old in zip(arrays, before, strict=True):
                assert np.array_equal(array[0], old)
            random_move(population, 0, ANY)
            evaluate(population, 0)
            keep(population)
