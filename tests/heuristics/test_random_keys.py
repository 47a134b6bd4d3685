"""Random keys, decoded by Split."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from vrpmodel.heuristics import RandomKeys

import vrpmodel as vm
from tests.heuristics.population.pools import on_a_line
from tests.support import cases, each

FOLDERS = ("core", "edge", "rules", "variants", "structures", "choices")
SMALL = [
    known
    for known in cases(*FOLDERS)
    if known.answer.get("cost") is not None and known.path.stat().st_size < 20_000
]
SAMPLE = [next(known for known in SMALL if known.path.parent.name == folder) for folder in FOLDERS]


@vm.solver
def evolution(problem, budget):
    """Differential evolution, begun again every 150 generations."""
    keys, rng = RandomKeys(problem, budget), budget.rng
    for generation in budget:
        if generation % 150 == 0:
            x = rng.random((60, keys.size))
            values = keys(x)
        a, b, c = x[rng.integers(0, len(x), (3, len(x)))]
        trial = np.where(rng.random(x.shape) < 0.3, (a + 0.7 * (b - c)) % 1, x)
        new = keys(trial)
        x[new <= values], values = trial[new <= values], np.minimum(new, values)
    return keys.best


def assert_reaches_the_optimum(known):
    optimum = known.answer["cost"]
    result = vm.solve(known.problem, evolution, iterations=3000, target=optimum)
    assert result.feasible
    assert result.cost == pytest.approx(optimum, abs=1e-5)


@each(SAMPLE)
def test_keys_alone_reach_the_optimum(case):
    assert_reaches_the_optimum(case)


@pytest.mark.slow
@each(SMALL)
def test_keys_alone_reach_every_optimum(case):
    assert_reaches_the_optimum(case)


@each(SAMPLE)
def test_a_feasible_plans_value_is_its_cost_and_any_other_is_dearer(case):
    keys = RandomKeys(problem := case.problem)
    vectors = np.random.default_rng(0).random((40, keys.size))
    values = keys(vectors)
    checks = [vm.check(problem, keys.plan(vector)) for vector in vectors]
    for vector, value, check in zip(vectors, values, checks, strict=True):
        assert keys(vector) == value
        if check.feasible:
            assert value == pytest.approx(check.cost)
        else:
            assert value > max(check.cost for check in checks)


@pytest.mark.parametrize("vehicles", [3, 4, 8])
def test_split_finds_the_cheapest_cuts_that_the_fleet_allows(vehicles):
    rng = np.random.default_rng(vehicles)
    demands = rng.integers(1, 5, 8).tolist()
    problem = on_a_line(rng.integers(-9, 10, 8).tolist(), vehicles, 9, demands)
    keys, feasible = RandomKeys(problem), 0
    for vector in rng.random((8, keys.size)):
        order = (np.argsort(vector) + 1).tolist()
        cuts = (c for count in range(vehicles) for c in combinations(range(1, 8), count))
        checks = [vm.check(problem, [order[a:b] for a, b in pairwise((0, *c, 8))]) for c in cuts]
        costs = [check.cost for check in checks if check.feasible]
        assert vm.check(problem, keys.plan(vector)).feasible == bool(costs)
        feasible += bool(costs)
        assert not costs or keys(vector) == pytest.approx(min(costs))
    assert feasible


class Balanced(vm.Constraint):
    def declare_plan(self, plan):
        plan.charge(10 * plan.peak(plan.route.total(plan.route.stop.demand)))


def test_keys_make_cuts_that_only_a_rule_across_routes_pays_for():
    problem = on_a_line([1, 1, 1]).with_constraints(Balanced())
    assert vm.solve(problem, evolution, iterations=20).cost == 3 * 2 + 10


def test_keys_outside_are_clipped_and_bad_ones_refused():
    keys = RandomKeys(on_a_line([1, 2, 3]))
    assert keys.best is None
    assert keys.plan([7, 0.5, -np.inf]) == keys.plan([1, 0.5, 0])
    for bad, message in [
        ([0, 1], "vector of 3"),
        (np.zeros((3, 5)), "Transpose"),
        ([0, np.nan, 1], "NaN"),
        ("abc", "numbers"),
    ]:
        with pytest.raises(vm.InputError, match=message):
            keys(bad)


def test_evaluations_beyond_the_budget_do_not_count():
    result = vm.solve(on_a_line([1, 2, 3]), evolution, evaluations=70)
    assert result.evaluations == 70
    assert result.history[-1].cost == result.cost == 6
