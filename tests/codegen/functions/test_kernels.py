"""Which functions numba compiles, and that their results and errors are those of Python."""

import math
import random
import sys
import time
from collections import Counter

import numba
import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator

import vrpmodel as vm
from tests.functions import Rule, line, random_rule, scattered
from tests.support import case, cases, each
from vrpmodel.checker.plans import check_tours
from vrpmodel.codegen.functions import caller, kernels
from vrpmodel.diagnosis.recognised import shapes_in
from vrpmodel.lowering.lower import lower
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum
from vrpmodel.verification.samples import random_plan
from vrpmodel.verification.trials import Agreement, Trial, try_evaluator

PLAN = [[2, 1, 3]]
RATE = 2


def charging(function, *constants, **options):
    """All rules made here have one shape, so that it is compiled once."""
    at_least = options.get("at_least", -5)
    return Rule(lambda r: r.charge(r.apply(function, r.stop.size, *constants, at_least=at_least)))


def charged(function, *constants):
    return Evaluator(line(charging(function, *constants)))(PLAN).cost - 8


def how_it_runs(problem):
    return shapes_in(model_of(problem))[-1].gains[0]


def helper(value):
    return RATE * value


def rated(sizes, table, extra):
    sizes.sort()
    return helper(sizes[1]) + table[1, 1] + extra, sizes


def test_a_function_is_compiled_with_its_helpers_and_never_stale(monkeypatch):
    assert how_it_runs(line(charging(rated, np.eye(2), 5))) == "rated is compiled by numba"
    assert charged(rated, np.eye(2), 5) == 2 * 10 + 1 + 5
    assert charged(rated, 3 * np.eye(2), 6) == 2 * 10 + 3 + 6
    monkeypatch.setattr(sys.modules[__name__], "RATE", 4)
    assert charged(rated, np.eye(2), 5) == 4 * 10 + 1 + 5


def test_explain_says_that_a_function_runs_as_python():
    explanation = vm.explain(case("functions/tanks").problem)
    assert "Tanks: packs runs as Python, once for each distinct route" in str(explanation)


def test_an_integer_that_would_overflow_is_left_to_python():
    def digits(sizes):
        product = 1
        for factor in range(1, int(sizes.max()) + 1):
            product *= factor
        return product / 1e30 + 2 ** -len(sizes)

    assert charged(digits) == pytest.approx(math.factorial(30) / 1e30 + 1 / 16)


@numba.njit
def beyond(sizes):
    return sizes[len(sizes) + 1000]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (beyond, "raised IndexError"),
        (lambda sizes: math.sqrt(-sizes[0]), "raised ValueError"),
        (lambda sizes: {}[sizes[0]], "raised KeyError"),
        (lambda sizes: None, "not a number"),
        (lambda sizes: -6, "below its at_least"),
    ],
)
@pytest.mark.parametrize("solver", ["lns", "enumerate"])
def test_a_fault_in_a_function_ends_the_solve(function, message, solver, capfd):
    with pytest.raises(vm.RuleError, match=r"on the route \[\d") as raised:
        vm.solve(line(charging(function)), solver, iterations=10)
    assert message in str(raised.value)
    assert not capfd.readouterr().err


@pytest.mark.parametrize("threads", [1, 2])
def test_python_is_called_once_for_each_route(threads):
    calls = Counter()

    def counted(places):
        calls[tuple(places)] += 1
        return len(places) ** 2

    problem = scattered(9, 0, charging(counted)).with_attributes(size=lambda c: c.id)
    result = vm.solve(problem, "lns", iterations=300, threads=threads)
    checked = {(*route.stops, 0) for route in result.routes}
    assert len(calls) > 100
    assert max(count for route, count in calls.items() if route not in checked) <= threads


@pytest.mark.parametrize("solver", ["lns", "enumerate"])
def test_no_call_is_made_once_the_time_is_up(solver, monkeypatch):
    """Each call moves the clock on by a second."""
    calls, now = [], time.perf_counter
    monkeypatch.setattr(caller.time, "perf_counter", lambda: now() + len(calls))

    def slow(sizes):
        calls.append(sizes)
        return 1

    result = vm.solve(scattered(8, 0, charging(slow)), solver, seconds=4)
    assert result.status == "feasible"
    assert len(calls) < 20


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 30))]
)
def test_the_compiled_rules_agree_with_the_checker_on_any_use_of_functions(seed):
    problem, rng = scattered(4, seed, random_rule(seed)), random.Random(seed)
    model, trial = model_of(problem), Trial("evaluator", Agreement(), [])
    try_evaluator(trial, problem, [check_tours(model, random_plan(model, rng)) for _ in range(30)])
    assert trial.agreement.agreed == 30, trial.disagreements
    assert vm.solve(problem, "enumerate", warm_start=False).cost == pytest.approx(optimum(problem))


@pytest.mark.slow
def test_a_function_reads_choices_the_clock_and_another_function():
    def declare(route):
        speed = route.choice([1, 2], name="speed")
        route.travel_for(route.leg.distance / speed)
        inner = route.apply(np.sum, speed * route.stop.get("size", 1), at_least=0)
        level = route.state(inner, lambda level: level - route.stop.size)
        route.charge(
            route.apply(
                lambda t, left, x: abs(t - left).max() + x / 9, route.clock.start, level, inner
            )
        )

    report = vm.verify(scattered(3, 0, Rule(declare)), ["enumerate", "lns"], samples=2)
    assert not report.disagreements


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["enumerate", "bpc", "milp", "cpsat", "lns"])
def test_every_solver_is_right_about_places_and_distributions(solver):
    def static(route):
        back = route.distance_between(route.place, route.previous_place)
        home = route.distance_between(route.place, route.depot_place)
        route.charge(vm.erf(back / 9) * route.place + home * (route.previous_place == 1))
        route.charge(20 * vm.normal_cdf(route.total(route.stop.size) - 12))

    def from_a_state(route):
        last = route.state(route.depot_place, lambda _: route.previous_place)
        route.charge(route.distance_between(last.before, route.place))

    for declare in (static, from_a_state):
        report = vm.verify(scattered(4, 1, Rule(declare)), solver, samples=1, seconds=10)
        assert not report.disagreements
        is_refused = declare is from_a_state and solver in ("milp", "cpsat")
        assert bool(report.methods[solver].refused) == is_refused


@each(cases("functions"))
@pytest.mark.slow_unless("functions/tanks")
def test_exact_proves_each_case(case):
    result = vm.solve(case.problem, "exact")
    assert (result.status, result.cost) == ("optimal", pytest.approx(case.answer["cost"], abs=1e-5))


def test_an_evaluator_works_on_after_its_function_has_raised():
    evaluator = Evaluator(line(charging(lambda sizes: {10.0: 1, 20.0: 2}[sizes[0]])))
    with pytest.raises(vm.RuleError, match=r"KeyError.* \[3, 2, 1\]"):
        evaluator([[3, 2, 1]])
    assert evaluator(PLAN).cost == 8 + 2


def test_the_checker_uses_a_slow_kernel_and_never_a_stale_one(monkeypatch):
    monkeypatch.setattr(kernels, "SLOW_SECONDS", 0.0)
    problem = line(charging(rated, np.eye(2), 5))
    Evaluator(problem)
    [function] = lower(model_of(problem)).functions
    assert function.value.function.shortcut(function.value.function, [np.array([3.0, 4.0])]) == [14]
    monkeypatch.setattr(sys.modules[__name__], "RATE", 4)
    assert vm.check(problem, PLAN).cost == 8 + 4 * 10 + 1 + 5
