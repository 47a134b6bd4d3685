import numpy as np
import pytest
from vrpmodel.heuristics.population.encoding.plans import review_weights
from vrpmodel.heuristics.population.selection import fill_fitness, rank, roulette
from vrpmodel.heuristics.primitives.randomness import seeded

from tests.heuristics.population.pools import on_a_line, parts_for, write

TOGETHER, APART = [0, 1, 2, 0], [0, 1, 0, 2]  # they cost 4 and 6; the first is 1 too heavy


def population_of(*strings, **settings):
    population = parts_for(
        on_a_line([1, 2], vehicles=2, capacity=1), len(strings), **settings
    ).population
    for plan, symbols in enumerate(strings):
        write(population, plan, symbols)
    return population, np.arange(len(strings), dtype=np.int32)


def test_the_wheel_draws_in_proportion_to_the_weights():
    rng, weights = seeded(0), np.array([1.0, 0.0, 3.0])
    counts = np.bincount([roulette(rng, weights) for _ in range(4000)])
    assert counts[1] == 0
    assert counts[2] / 4000 == pytest.approx(0.75, abs=0.02)
    assert roulette(rng, np.zeros(3)) == -1


def test_fitness_is_inverse_to_the_cost_with_its_penalty():
    population, plans = population_of(TOGETHER, APART, weight=8.0)
    fill_fitness(population, plans, fitness := np.zeros(2))
    assert fitness.tolist() == [6 / 12, 1]


@pytest.mark.parametrize(("weight", "order"), [(1.0, [0, 2, 1]), (3.0, [1, 0, 2])])
def test_the_ranking_follows_the_weights(weight, order):
    population, plans = population_of(TOGETHER, APART, TOGETHER, weight=weight)
    rank(population, plans, np.zeros(3))
    assert plans.tolist() == order


@pytest.mark.parametrize(
    ("strings", "weight"), [((APART, APART, TOGETHER), 0.1 / 1.001), ((APART, TOGETHER), 0.1001)]
)
def test_a_weight_falls_only_if_more_than_half_the_plans_keep_its_rule(strings, weight):
    population, plans = population_of(*strings, weight=0.1, step=1.001)
    review_weights(population, plans)
    assert population.weights.tolist() == pytest.approx([weight])
