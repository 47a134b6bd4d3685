import vrpmodel as vm
from tests.support import answer_cost, cases, each

SOLVABLE = [
    c
    for c in cases("core", "edge", "rules", "variants", "papers", "structures")
    + cases("waiting", "links", "amounts")
    if "routes" in c.answer
]


@each(SOLVABLE)
def test_an_optimal_plan_is_feasible_at_its_known_cost(case):
    checked = vm.check(case.problem, case.answer)
    assert checked.violations == []
    assert checked.cost == answer_cost(case)
