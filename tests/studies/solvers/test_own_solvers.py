import numba
import pytest
from vrpmodel.heuristics import Neighbourhood

import vrpmodel as vm
from examples.own_solver import iterated
from tests.solving import scripted
from tests.studies.lab import apart, line, run, shuffling, together


def test_a_function_solves_and_its_plan_is_checked():
    result = vm.solve(line(), apart)
    assert (result.status, result.cost, result.solver) == ("feasible", 2 + 4 + 6, "apart")
    assert vm.solve(line(capacity=2), together).status == "unknown"
    assert vm.solve(line(), vm.solver(lambda problem, budget: None)).status == "unknown"


def test_a_function_enters_a_gap(monkeypatch):
    scripted.install(monkeypatch, exact=scripted.bounding(6))
    report = vm.gap(line(), [together, {"name": apart, "unused": 1}], seeds=1)
    assert [runs["mean_gap"] for runs in report.to_dict()["solvers"]] == [0, 1]


@pytest.mark.parametrize(
    ("limit", "iterations"),
    [({"iterations": 7}, 7), ({"evaluations": 7}, 4), ({"stall": 2}, 5), ({"target": 7}, 2)],
)
def test_the_loop_ends_at_the_first_limit(limit, iterations):
    @vm.solver
    def counting(problem, budget):
        for iteration in budget:
            budget.evaluations += 2
            budget.report(max(8 - iteration, 6))
        return [[1, 2, 3]]

    assert vm.solve(line(), counting, **limit).iterations == iterations


def test_the_share_used_follows_a_count_and_not_the_clock():
    shares = []
    watching = vm.solver(lambda problem, budget: shares.extend(budget.used for _ in budget))
    vm.solve(line(), watching, iterations=4, seconds=500)
    assert shares == [0.25, 0.5, 0.75, 1]


def test_a_seed_repeats_a_run():
    a, b, c = (vm.solve(line(9), shuffling, iterations=1, seed=s).routes for s in (1, 1, 2))
    assert a == b != c


def test_a_reported_cost_that_no_plan_bears_out_is_dropped():
    @vm.solver
    def boasting(problem, budget):
        budget.report(20)
        budget.report(1)
        return [[1, 2, 3]]

    assert [point.cost for point in vm.solve(line(), boasting).history] == [20, 6]


def test_the_clock_stands_while_numba_compiles():
    events = []

    @vm.solver
    def compiling(problem, budget):
        events.clear()
        return [[numba.njit(lambda: 1)(), 2, 3]]

    vm.solve(line(), compiling, progress=lambda progress: events.append(progress.compiling))
    assert (events[0], events[-1]) == (True, False)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: vm.solver(lambda problem, budget, heat=1: None), "options after a star"),
        (lambda: vm.solver(lambda problem, budget, *, seed=1: None), "reserved name"),
        (lambda: vm.solve(line(), lambda problem, budget: None), "Put @vm.solver above it"),
        (lambda: vm.solve(line(), vm.solver(lambda p, b: [[9]])), "did not return a plan"),
        (lambda: vm.solve(line(), vm.solver(lambda p, b, *, heat: None)), "needs the option heat"),
        (lambda: vm.solve(line(), apart, unused="x"), "must be a whole number"),
    ],
)
def test_a_misuse_is_named(misuse, message):
    with pytest.raises(vm.InputError, match=message):
        misuse()


def test_candidates_are_priced_as_the_checker_prices_them():
    problem, seen = line(6, capacity=3), []

    @vm.solver
    def walking(problem, budget):
        near = Neighbourhood(problem, budget)
        seen.append(near.of([[1, 2, 3], [4, 5, 6]]))
        for _ in budget:
            seen.append(near.move(seen[-1], times=2))
            seen.append(near.improve(seen[-1]))
            seen.append(near.random())
        return near.best

    result = vm.solve(problem, walking, iterations=20)
    checks = [vm.check(problem, candidate) for candidate in seen]
    assert [(c.cost, c.feasible) for c in seen] == [(c.cost, c.feasible) for c in checks]
    assert {c.feasible for c in seen} == {True, False}
    assert seen[0].cost == result.cost == 6 + 12
    assert result.evaluations > 60


def test_the_example_gives_the_same_plan_in_a_worker(tmp_path):
    problem = line(8, capacity=3)
    (row,) = run(tmp_path, problem, iterated, iterations=30).rows
    here = vm.solve(problem, iterated, iterations=30)
    assert (row["cost"], row["evaluations"]) == (16 + 10 + 4, here.evaluations)
