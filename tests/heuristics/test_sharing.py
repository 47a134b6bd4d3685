"""What holds compiled state can be shared by threads, copied and pickled."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from vrpmodel.heuristics import Arrays, Evaluator, Neighbourhood, RandomKeys, price_route

import vrpmodel as vm
from tests.heuristics.population.pools import on_a_line
from tests.support import case

LINE = on_a_line([1, 2, 3], capacity=2)
# In the order 1, 2, 3 the routes are [1] and [2, 3]. In the order 2, 1, 3 they are [2, 1] and [3].
GOOD, GOOD_COST, BAD, BAD_COST = [0.1, 0.2, 0.3], 2 + 6, [0.2, 0.1, 0.3], 4 + 6
LONG_LINE = on_a_line(list(range(-30, 30)), vehicles=20, capacity=8)


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def in_threads(function, jobs):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(function, jobs))


def test_keys_give_threads_the_values_of_one_and_count_each_evaluation():
    batches = np.random.default_rng(0).random((40, 100, 60))
    expected = [*map(RandomKeys(LONG_LINE), batches)]

    @vm.solver
    def threaded(problem, budget):
        keys = RandomKeys(problem, budget)
        assert np.array_equal(in_threads(keys, batches), expected)
        return keys.best

    result = vm.solve(LONG_LINE, threaded, iterations=1)
    assert (result.evaluations, result.cost) == (40 * 100, np.min(expected))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickled])
def test_a_copy_of_keys_takes_the_best_plan_along_and_then_keeps_its_own(duplicate):
    keys = RandomKeys(LINE)
    keys(BAD)
    other = duplicate(keys)
    assert vm.check(LINE, other.best).cost == BAD_COST
    assert other(GOOD) == vm.check(LINE, other.best).cost == GOOD_COST
    assert vm.check(LINE, keys.best).cost == BAD_COST


def test_a_deep_copy_of_keys_counts_in_the_runs_budget():
    @vm.solver
    def copying(problem, budget):
        keys = RandomKeys(problem, budget)
        other, same_budget = copy.deepcopy((keys, budget))
        other([BAD, GOOD])
        same_budget.evaluations += 1
        assert pickled(keys)(BAD) == BAD_COST
        return keys.best

    result = vm.solve(LINE, copying, iterations=1, progress=lambda _: None)
    assert (result.cost, result.evaluations) == (GOOD_COST, 3)


def test_keys_and_an_evaluator_work_in_another_process():
    program = (
        "import pickle, sys; keys, evaluator = pickle.load(sys.stdin.buffer); "
        f"print(keys({GOOD}), evaluator([[1, 2, 3]]).penalised)"
    )
    sent = pickle.dumps((RandomKeys(LINE), Evaluator(LINE, weights=100)))
    printed = subprocess.check_output([sys.executable, "-c", program], input=sent)
    assert [*map(float, printed.split())] == [GOOD_COST, 6 + 100]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
def test_a_copy_of_an_evaluator_has_weights_of_its_own(duplicate):
    evaluator = Evaluator(LINE, weights=100)
    other = duplicate(evaluator)
    evaluator.weights[:] = 1
    assert other([[1, 2, 3]]).penalised == 6 + 100
    stops = np.array([2], dtype=np.int32)
    assert price_route(duplicate(evaluator.compiled), 0, stops, np.zeros(3)) == 4


def test_an_evaluator_makes_the_same_choices_in_threads():
    problem, rng = case("choices/speed").problem, np.random.default_rng(0)
    evaluator, size = Evaluator(problem), len(problem.customers)
    starts, kinds = np.arange(201, dtype=np.int32) * size, np.zeros(200, dtype=np.int32)
    orders = [np.concatenate([1 + rng.permutation(size) for _ in kinds]) for _ in range(12)]
    plans = [Arrays(order.astype(np.int32), starts, kinds) for order in orders]
    expected = [evaluator(plan).cost for plan in plans]
    assert [found.cost for found in in_threads(evaluator, plans)] == expected


def test_a_neighbourhood_prices_its_candidates_rightly_in_threads():
    @vm.solver
    def threaded(problem, budget):
        near = Neighbourhood(problem, budget)
        for candidate in in_threads(lambda _: near.improve(near.random()), range(24)):
            assert candidate.cost == pytest.approx(vm.check(problem, candidate).cost)
        return near.best

    assert vm.solve(LONG_LINE, threaded, iterations=1).feasible


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
def test_a_neighbourhood_and_its_candidates_can_be_copied(duplicate):
    @vm.solver
    def copying(problem, budget):
        near = Neighbourhood(problem, budget)
        other, candidate = duplicate((near, near.of([[2, 1], [3]])))
        assert candidate.value == vm.check(problem, candidate).cost == BAD_COST
        return other.improve(candidate)

    assert vm.solve(LINE, copying, iterations=1).cost == GOOD_COST
