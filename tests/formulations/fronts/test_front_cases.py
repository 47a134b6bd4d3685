import numpy as np
import pytest

import vrpmodel as vm
from tests.support import cases, each


@pytest.mark.slow_unless("*-exact", "*cost-makespan*")
@pytest.mark.parametrize("solver", ["exact", "enumerate", "bpc", "cpsat", "milp"])
@each(cases("fronts"))
def test_each_exact_method_gives_the_whole_front(case, solver):
    front = vm.pareto(case.problem, case.answer["objectives"], solver, warm_start=False)
    assert front.complete
    expected = np.array([point["values"] for point in case.answer["front"]])
    assert front.values == pytest.approx(expected, abs=1e-5)
