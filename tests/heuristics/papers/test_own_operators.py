"""A user's moves and crossovers inside the papers' methods."""

import random
from collections import Counter

import numba
import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator, price_route
from vrpmodel.heuristics.population.encoding.edits import keep, undo
from vrpmodel.heuristics.population.encoding.plans import evaluate, evaluate_routes, randomise
from vrpmodel.heuristics.population.operators import operators_of

import vrpmodel as vm
from tests.heuristics.population.pools import on_a_line, parts_for
from tests.support import case, cases


def swap(string, rng):
    i, j = rng.integers(1, len(string)), rng.integers(1, len(string))
    string[i], string[j] = string[j], string[i]


@numba.njit
def any_edit(string, rng):
    i, j = rng.integers(1, len(string)), rng.integers(1, len(string))
    part = string[min(i, j) : max(i, j) + 1]
    kind = rng.integers(0, 3)
    part[:] = (
        np.roll(part, 1) if kind == 0 else np.roll(part, -1) if kind == 1 else part[::-1].copy()
    )


def one_point(mother, father, child, rng):
    """It fails unless the parents have the same entries, and the same first one."""
    if mother[0] != father[0] or len(mother) != len(father) or mother.sum() != father.sum():
        raise ValueError("unlike parents")
    cut = written = rng.integers(1, len(mother) + 1)
    for k in range(cut):
        child[k] = mother[k]
    for entry in father:
        if entry not in mother[:cut]:
            child[written] = entry
            written += 1


OPTIONS = {
    "abc": {"operator": any_edit},
    "bees": {"operator": any_edit},
    "ga": {"mutation_operator": any_edit, "crossover_operator": one_point},
    "ga-aco": {"mutation_operator": any_edit, "crossover_operator": one_point},
    "pso": {"crossover_operator": one_point},
}
LINE = on_a_line([3, -2, 5, -4, 1, 6], capacity=4)
PERIODIC = next(known for known in cases("core") if known.path.stem.startswith("per"))


@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.parametrize("local_search", [False, True])
def test_own_operators_reach_the_optimum(method, local_search):
    options = {**OPTIONS[method], "local_search": local_search, "iterations": 300}
    assert vm.solve(LINE, method, **options).cost == 2 * 6 + 2 * 4


@pytest.mark.parametrize("method", OPTIONS)
def test_patterns_stay_with_the_methods_own_moves(method):
    result = vm.solve(PERIODIC.problem, method, iterations=300, **OPTIONS[method])
    assert result.feasible
    assert result.history[0].cost >= result.cost >= PERIODIC.answer["cost"] - 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.parametrize("name", [known.name for known in cases("structures", "choices")])
def test_own_operators_run_on_any_model(name, method):
    known = case(name)
    result = vm.solve(known.problem, method, iterations=30, local_search=True, **OPTIONS[method])
    assert result.feasible
    assert result.cost >= known.answer["cost"] - 1e-6


def swap_globally(string, rng):
    i, j = np.random.randint(1, len(string)), random.randrange(1, len(string))  # noqa: NPY002
    string[i], string[j] = string[j], string[i]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("operator", [swap, swap_globally])
def test_a_seed_repeats_a_run_and_another_does_not(operator, threads):
    problem = on_a_line(list(range(-15, 15)), vehicles=5, capacity=8)
    options = {"operator": operator, "iterations": 20, "threads": threads}
    runs = [vm.solve(problem, "abc", seed=seed, **options) for seed in (1, 1, 2)]
    assert runs[0].routes == runs[1].routes != runs[2].routes


def test_a_move_evaluates_every_route_that_it_changes_and_can_be_undone():
    population = parts_for(PERIODIC.problem).population
    operators = operators_of(population, any_edit, None)
    for step in range(500):
        before = population.strings[0].copy(), population.rows[0].copy()
        operators.move(population, operators.user, 0, step % population.lengths.shape[1])
        evaluate(population, 0)
        if step % 2:
            undo(population, 0)
            assert np.array_equal(population.strings[0], before[0])
            assert np.array_equal(population.rows[0], before[1])
        keep(population)
        rows = population.rows[0].copy()
        evaluate_routes(population, 0)
        assert np.array_equal(population.rows[0], rows)
        if step % 50 == 0:
            randomise(population, 0)


def repeats(string, rng):
    string[2] = string[1]


def moves_the_first(string, rng):
    string[0], string[1] = string[1], string[0]


def invents(string, rng):
    string[1] = 10**9


def overruns(string, rng):
    string[len(string)] = 1


def helper(string):
    return Counter(string)


@numba.njit
def clear(string, i):
    string[i] = 0


def overruns_in_a_helper(string, rng):
    clear(string, len(string))


def calls_python(string, rng):
    helper(string)


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (repeats, r"repeats, given the string .* no rearrangement. It has \[-?\d\] in place of"),
        (moves_the_first, "The first entry must stay"),
        (invents, r"It has \[1000000000\]"),
        (overruns, "overruns, .* raised IndexError"),
        (overruns_in_a_helper, "overruns_in_a_helper, .* raised IndexError"),
        (calls_python, "(?s)cannot compile the operator calls_python.*Counter"),
        (one_point, r"must take \(string, rng\)"),
        ("swop", "one of swap, insert, inverse, mixed, or a function"),
    ],
)
def test_a_faulty_move_is_an_error_that_names_it(operator, message):
    with pytest.raises(vm.InputError, match=message):
        vm.solve(LINE, "abc", operator=operator, iterations=5)


def test_a_crossover_must_fill_the_child():
    def lazy(mother, father, child, rng):
        pass

    with pytest.raises(vm.InputError, match=r"lazy, given the mother .* no rearrangement"):
        vm.solve(LINE, "ga", crossover_operator=lazy, iterations=5)


def test_an_operator_is_compiled_again_when_what_it_reads_has_changed():
    allowed = np.ones(1)

    def picky(string, rng):
        if allowed[0] == 0:
            raise ValueError("no longer")

    vm.solve(LINE, "abc", operator=picky, iterations=1)
    allowed[0] = 0
    with pytest.raises(vm.InputError, match="no longer"):
        vm.solve(LINE, "abc", operator=picky, iterations=1)


def test_an_array_that_an_operator_returns_is_its_result():
    def returns(string, rng):
        return string[::-1]

    with pytest.raises(vm.InputError, match="The first entry must stay"):
        vm.solve(LINE, "abc", operator=returns, iterations=1)


def test_an_operator_reads_the_evaluator_that_it_was_given():
    def reading(rules):
        def operator(string, rng):
            if price_route(rules, 0, np.ones(1, np.int32), np.zeros(3)) == 2 * 7:
                raise ValueError("the second problem")

        return operator

    vm.solve(LINE, "abc", operator=reading(Evaluator(on_a_line([1])).compiled), iterations=1)
    with pytest.raises(vm.InputError, match="the second problem"):
        vm.solve(LINE, "abc", operator=reading(Evaluator(on_a_line([7])).compiled), iterations=1)
