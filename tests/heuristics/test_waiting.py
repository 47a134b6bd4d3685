"""The searches under free waiting, against the cases and against the checker's best plan."""

import math
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator, RandomKeys

import vrpmodel as vm
from tests.random_waiting import (
    PUNCTUAL,
    RIDE,
    RULE_SETS,
    WINDOWS,
    Stated,
    squared_lateness,
    waiting_problem,
)
from tests.support import case, cases, each
from vrpmodel.checker.plans import check_alone
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of

PAPERS = "ga", "aco", "ga-aco", "pso", "abc", "bees", "bco"
slow = pytest.mark.slow


def least_cost(problem):
    """Let the checker schedule every route, and take the best partition of the pairs."""
    model = model_of(problem)

    def of_route(pickups):
        places = [place for pickup in pickups for place in model.with_delivery(pickup)]
        orders = (
            order
            for order in permutations(places)
            if all(order.index(p) < order.index(model.delivery_of[p]) for p in pickups)
        )
        checked = (check_alone(model, Tour(0, 0, order)) for order in orders)
        return min((cost for cost, holds in checked if holds), default=math.inf)

    @cache
    def of_plan(pickups):
        splits = (part for size in range(1, len(pickups)) for part in combinations(pickups, size))
        costs = (of_plan(part) + of_plan(tuple(sorted({*pickups} - {*part}))) for part in splits)
        return min([of_route(pickups), *costs])

    return of_plan(tuple(sorted(model.delivery_of)))


@each(cases("waiting"))
@pytest.mark.slow_unless("waiting/dial-a-ride")
def test_lns_reaches_the_optimum(case):
    result = vm.solve(case.problem, "lns", iterations=500)
    assert result.cost == pytest.approx(case.answer["cost"], abs=1e-5)
    assert all(len(route.starts) == len(route.stops) for route in result.routes)


@slow
@each(cases("waiting"))
@pytest.mark.parametrize("solver", [*PAPERS, "sa", "tabu", "vns"])
def test_the_other_searches_reach_the_optimum(case, solver):
    options = {"local_search": True} if solver in PAPERS else {}
    result = vm.solve(case.problem, solver, seconds=2, target=case.answer["cost"], **options)
    assert result.cost == pytest.approx(case.answer["cost"], abs=1e-5)


@slow
@pytest.mark.parametrize("name", RULE_SETS)
def test_lns_reaches_the_optimum_under_any_rule(name):
    is_large = name in ("ride and lunch", "pause", "ride and pause", "open punctual")
    is_free = len(name) % 2 == 1 or name == "max wait"
    problem = waiting_problem(RULE_SETS[name], 1, pairs=3 - is_large, leaves_freely=is_free)
    result = vm.solve(problem, "lns", iterations=500)
    assert result.cost == pytest.approx(least_cost(problem), abs=1e-5)


@slow
def test_lns_chooses_a_free_departure_beside_ride_times():
    rules = RULE_SETS["ride and duration"]
    problem = waiting_problem(rules, 1, leaves_freely=True, waits_freely=False)
    assert vm.solve(problem, "lns", iterations=500).cost == pytest.approx(least_cost(problem))


@slow
@pytest.mark.parametrize("name", ["ride and duration", "ride and soft windows"])
def test_an_evaluator_has_the_checkers_cost_and_violation(name):
    problem = waiting_problem(RULE_SETS[name], 3, leaves_freely=True)
    evaluator, rng, feasible = Evaluator(problem), np.random.default_rng(0), 0
    for _ in range(30):
        order = (rng.permutation(6) % 3 + 1).tolist()
        stops = [k + 3 * (k in order[:at]) for at, k in enumerate(order)]
        plan = [stops] if rng.random() < 0.6 else [[s for s in stops if s % 3], [3, 6]]
        checked, evaluation = vm.check(problem, plan), evaluator(plan)
        assert checked.feasible == (not evaluation.violations.any())
        assert sum(v.amount for v in checked.violations) == pytest.approx(
            evaluation.violations.sum()
        )
        if checked.feasible:
            assert evaluation.cost == pytest.approx(checked.cost)
        feasible += checked.feasible
    assert 0 < feasible < 30


@slow
def test_random_keys_have_the_checkers_cost():
    problem = case("waiting/punctual-free-departure").problem
    keys = RandomKeys(problem)
    for vector in np.random.default_rng(0).random((5, keys.size)):
        assert keys(vector) == pytest.approx(vm.check(problem, keys.plan(vector)).cost)


@slow
@pytest.mark.parametrize("solver", ["heuristic", "nsga2"])
def test_a_front_trades_the_schedule_too(solver):
    """The one route is back at 2 or, if it waits to be punctual, at 11."""
    customer, van = vm.Customer(1, x=1, y=0, wanted=10), vm.Vehicle("van")
    rules = [PUNCTUAL, vm.FlexibleWaiting()]
    problem = vm.Problem([vm.Depot(0, x=0, y=0)], [customer], [van], constraints=rules)
    iterations = 30_000 if solver == "heuristic" else 100
    front = vm.pareto(problem, ["cost", "makespan"], solver, iterations=iterations)
    ends = [(p.cost, p.objectives["makespan"]) for p in (front.points[0], front.points[-1])]
    assert ends == [pytest.approx((2, 11)), pytest.approx((2 + 9 * 0.8, 2))]


@slow
def test_a_rule_need_not_be_linear_where_no_wait_can_help():
    waiting, prompt = (
        waiting_problem([WINDOWS, squared_lateness], 0, waits_freely=free) for free in (True, False)
    )
    assert vm.solve(waiting, "lns", iterations=500).cost == pytest.approx(least_cost(prompt))


def test_a_rule_that_is_not_linear_is_refused_by_name_where_a_wait_may_help():
    with pytest.raises(vm.UnsupportedError, match="FlexibleWaiting cannot be combined with Stated"):
        vm.solve(waiting_problem([WINDOWS, RIDE, squared_lateness], 0), "lns", iterations=1)


@slow
def test_a_cost_that_falls_without_end_is_an_error():
    def later_is_better(route):
        route.charge(-route.clock.start)

    with pytest.raises(vm.RuleError, match="without end"):
        vm.solve(waiting_problem([later_is_better], 0), "lns", iterations=10)


def by_number(route):
    """Each customer wants a start that rises with its number."""
    route.charge(0.3 * route.stop.is_customer * abs(route.clock.start - 20 - 11 * route.place))


@slow
@pytest.mark.parametrize(
    "name",
    [
        *("structures/charging-windows", "structures/ends-optional", "structures/opening-windows"),
        "structures/groups-optional-periods",
        *("choices/speed-soft-periods", "links/lags"),
        "variants/Capacity-OpenRoutes-SoftTimeWindows-TimeDependentSpeeds",
    ],
)
def test_free_waiting_combines_with_the_other_features(name):
    problem = case(name).problem.with_constraints(vm.FlexibleWaiting(), Stated(by_number))
    found = vm.solve(problem, "lns", seconds=1)
    proof = vm.solve(problem, "milp", seconds=5, start=found)
    assert found.feasible
    assert found.cost == pytest.approx(proof.cost, abs=1e-5)


@slow
@pytest.mark.parametrize(
    "name", ["functions/tanks", "scenarios/chance-capacity", "structures/reloads-releases"]
)
def test_free_waiting_combines_with_rules_that_need_the_whole_route(name):
    problem = case(name).problem.with_constraints(vm.FlexibleWaiting(), Stated(by_number))
    found = vm.solve(problem, "lns", iterations=2000)
    assert found.feasible
    assert Evaluator(problem)(found).cost == pytest.approx(found.cost)


@slow
def test_waiting_that_cannot_help_combines_with_an_uncertain_clock():
    given = case("scenarios/expected-lateness")
    result = vm.solve(given.problem.with_constraints(vm.FlexibleWaiting()), "lns", iterations=2000)
    assert result.cost == pytest.approx(given.answer["cost"], abs=1e-5)


@slow
@each([case("waiting/punctual-free-departure"), case("waiting/ride-time")])
@pytest.mark.parametrize("solver", PAPERS)
def test_the_plain_methods_report_the_checkers_cost(case, solver):
    reported = []
    result = vm.solve(case.problem, solver, iterations=1000, progress=reported.append)
    assert result.feasible
    assert result.cost >= case.answer["cost"] - 1e-6
    assert reported[-1].cost == pytest.approx(result.cost)


@slow
@pytest.mark.parametrize("name", ["ride and duration", "punctual in windows", "soft ride"])
def test_a_clock_with_large_values_gives_the_same_optimum(name):
    small, large = (
        waiting_problem(RULE_SETS[name], 1, leaves_freely=True, opens=opens) for opens in (0, 1.7e9)
    )
    result = vm.solve(large, "lns", iterations=500, threads=2)
    assert result.feasible
    assert result.cost == pytest.approx(least_cost(small), abs=1e-4)


class LongestRoute(vm.Constraint):
    def declare_plan(self, plan):
        plan.charge(2 * plan.peak(plan.route.duration))


@slow
@pytest.mark.parametrize("rules", [[RIDE], [], [PUNCTUAL]], ids=["ride", "windows", "punctual"])
def test_free_times_combine_with_a_makespan(rules):
    problem = waiting_problem([WINDOWS, *rules, LongestRoute()], 2, leaves_freely=True)
    proof = vm.solve(problem, "milp", warm_start=False)
    assert proof.status == "optimal"
    assert vm.solve(problem, "lns", seconds=1).cost == pytest.approx(proof.cost, abs=1e-5)
