import numpy as np
import pytest

import vrpmodel as vm
from tests.support import cases, each


def assert_is_answer(front, case):
    assert front.complete
    expected = np.array([point["values"] for point in case.answer["front"]])
    assert front.values == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow_unless("*-exact", "*cost-makespan-bpc", "*routes-distance-cpsat")
@pytest.mark.parametrize("solver", ["exact", "enumerate", "bpc", "cpsat", "milp"])
@each(cases("fronts"))
def test_each_exact_method_gives_the_whole_front(case, solver):
    options = {"warm_start": False, "seconds": 600}
    assert_is_answer(vm.pareto(case.problem, case.answer["objectives"], solver, **options), case)


@pytest.mark.slow_unless("*cost-makespan-*")
@pytest.mark.parametrize("solver", ["auto", "bpc"])
@each(cases("fronts"))
def test_a_search_before_the_proof_gives_the_same_front(case, solver):
    assert_is_answer(vm.pareto(case.problem, case.answer["objectives"], solver, seconds=600), case)
