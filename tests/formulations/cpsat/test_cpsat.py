"""CP-SAT's integers lose no real solution."""

import math
import random

import pytest
from vrpmodel.formulations.compact.linear import Variable
from vrpmodel.formulations.cpsat.scaling import Scaled, rounded

import vrpmodel as vm
from tests.random_models import random_problem
from tests.support import case
from vrpmodel.verification.brute_force import optimum


def test_queretaro_is_proven():
    result = vm.solve(case("papers/queretaro").problem, "cpsat")
    assert (result.status, result.cost) == ("optimal", pytest.approx(90.99))


@pytest.mark.parametrize("threads", [1, 8])
@pytest.mark.parametrize("seed", [161, 164, 166])
def test_models_that_presolve_would_call_infeasible_are_solved(seed, threads):
    problem = random_problem(seed, customers=3, linear=True)
    result = vm.solve(problem, "cpsat", warm_start=False, threads=threads)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(problem)))


def test_short_decimals_are_scaled_exactly():
    binaries = [Scaled.of(Variable("x", 0, 1, 0, integer=True))] * 2
    row = rounded({0: 0.1, 1: 0.25}, binaries)
    assert (row.terms, row.limit(0.3)) == ({0: 10, 1: 25}, 30)


def test_a_real_point_that_meets_a_row_exactly_still_meets_it_in_integers():
    rng = random.Random(1)
    for _ in range(2000):
        sizes = [10 ** rng.uniform(-2, 8) for _ in range(rng.randint(1, 5))]
        scaled = [Scaled.of(Variable("v", -size, size, None, integer=False)) for size in sizes]
        point = [rng.uniform(-size, size) for size in sizes]
        terms = {n: rng.choice([1, -1, rng.uniform(-9, 9)]) for n in range(len(sizes))}
        real = math.fsum(terms[n] * point[n] for n in terms)
        row = rounded(terms, scaled)
        whole = sum(c * round(point[n] * scaled[n].scale) for n, c in row.terms.items())
        assert whole <= row.limit(real)
        assert -1e-12 <= (real - row.real_bound(whole)) / max(1, *sizes) <= 0.01
