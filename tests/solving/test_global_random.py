"""The global random generators follow a run's seed, and are left as they were."""

import random

import numba
import numpy as np

import vrpmodel as vm
from tests.studies.lab import line
from vrpmodel.solving.global_random import NumbaGenerators, seeded_globally


@numba.njit
def compiled_draws():
    return random.random(), np.random.normal()  # noqa: NPY002


def draws():
    return *compiled_draws.py_func(), *compiled_draws()


def test_a_solver_that_draws_from_them_repeats_with_its_seed():
    seen = []
    drawing = vm.solver(lambda problem, budget: seen.append(draws()))
    for seed in (1, 1, 2):
        vm.solve(line(), drawing, seed=seed)
    assert seen[0] == seen[1]
    assert set(seen[0]).isdisjoint(seen[2])


def test_a_solve_leaves_them_as_they_were():
    with seeded_globally(7):
        expected = draws(), draws()
    with seeded_globally(7):
        first = draws()
        vm.solve(line(), vm.solver(lambda problem, budget: draws() and None))
        assert (first, draws()) == expected


def test_numbas_draws_do_not_depend_on_where_a_search_is_cut_into_slices():
    with NumbaGenerators(3).in_use():
        expected = [compiled_draws() for _ in range(4)]
    generators = NumbaGenerators(3)
    for draw in expected:
        with generators.in_use():
            assert compiled_draws() == draw
        compiled_draws()
