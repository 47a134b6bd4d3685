"""Every search takes routes that depend on each other."""

from functools import cache
from pathlib import Path

import pytest

import vrpmodel as vm
from benchmarks.families import home_care_plan
from benchmarks.literature import instances
from tests.heuristics.whole_plans.examples import CHECKED, COMPILED, each_of, optimum, town
from tests.support import DATA, answer_cost, cases, each, needs_data

PAPERS = ["bco", "bees", "abc", "ga", "aco", "ga-aco", "pso"]


def reported(result):
    """Return the costs that the search itself gave its best plans."""
    return [point.cost for point in result.history if point.cost is not None]


@cache
def tiny(kind):
    """Return the first problem of four customers that has a plan, and its optimum."""
    problems = (town(kind, 4, seed) for seed in range(20))
    return next((p, cost) for p in problems if (cost := optimum(p)) < float("inf"))


@each(cases("links"))
@pytest.mark.slow_unless("*lags-soft-skills")
def test_lns_reaches_the_optimum(case):
    result = vm.solve(case.problem, "lns", iterations=20_000, seed=1)
    assert result.cost == answer_cost(case)
    assert reported(result)[-1] == answer_cost(case)


@each(cases("links"))
@pytest.mark.slow
@pytest.mark.parametrize("method", PAPERS)
def test_each_hybrid_reaches_the_optimum(method, case):
    target = case.answer["cost"]
    result = vm.solve(case.problem, method, local_search=True, iterations=300, target=target)
    assert result.cost == answer_cost(case)


@each(cases("links"))
@pytest.mark.slow
@pytest.mark.parametrize("method", [*PAPERS, "sa", "tabu", "vns"])
def test_each_plain_method_reports_the_true_cost_of_a_feasible_plan(method, case):
    result = vm.solve(case.problem, method, iterations=60, threads=2)
    assert result.feasible
    assert reported(result)[-1] == pytest.approx(result.cost)


@each_of(CHECKED, ["epoch", "needless-waiting", "cross-dock"], quick=())
@pytest.mark.parametrize("method", ["lns", "abc"])
def test_a_search_finds_the_optimum_over_all_schedules(method, kind):
    problem, cost = tiny(kind)
    options = {"iterations": 3000} if method == "lns" else {"iterations": 30, "local_search": True}
    result = vm.solve(problem, method, **options)
    assert result.cost == pytest.approx(cost, abs=1e-4)
    assert reported(result)[-1] == pytest.approx(cost, abs=1e-4)


@each_of(COMPILED, quick=())
def test_a_seed_gives_the_same_plan_at_its_true_cost(kind):
    problem = town(kind, 15, 2)
    first, second = (vm.solve(problem, "lns", iterations=1500, threads=2) for _ in range(2))
    assert first.feasible
    assert first.routes == second.routes
    assert reported(first)[-1] == pytest.approx(first.cost, abs=1e-4)


@each_of(["home-care", "departure", "makespan"], quick=())
@pytest.mark.parametrize("method", ["heuristic", "nsga2"])
def test_a_front_holds_the_cheapest_plan(method, kind):
    problem, cost = tiny(kind)
    iterations = 4000 if method == "heuristic" else 10
    front = vm.pareto(problem, ["cost", "distance"], method, iterations=iterations)
    assert front.values[0, 0] == pytest.approx(cost)


def test_rules_that_no_linear_program_can_schedule_are_refused_by_name():
    class Squared(vm.Constraint):
        def declare(self, route):
            route.charge((route.clock.start - route.stop.wanted) ** 2)

    with pytest.raises(vm.UnsupportedError, match="Squared, which is not piecewise linear"):
        vm.solve(town("departure", 4, 0).with_constraints(Squared()), "lns", iterations=1)


@needs_data
@pytest.mark.slow
def test_the_published_plans_for_home_care_check_at_their_values():
    published = list(instances(Path(DATA), "synchronised"))
    for instance in published:
        check = vm.check(instance.problem, home_care_plan(instance.plan, instance.problem))
        assert check.feasible
        assert check.cost == pytest.approx(instance.value, abs=instance.precision)
    assert published
