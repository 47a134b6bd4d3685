"""`bpc` under functions of the route and scenarios, against `enumerate` and known optima."""

import math
import time
from itertools import count, islice

import pytest
from vrpmodel.formulations.bpc import parameters
from vrpmodel.formulations.bpc.obstacles import PreparedModel
from vrpmodel.formulations.bpc.pricing.full_evaluation import FullEvaluator

import vrpmodel as vm
from tests.cases.choices.rules import Speed
from tests.formulations.bpc.test_against_enumeration import AS_IF_SLOW, HANDICAPS, solved
from tests.formulations.bpc.test_timed_paths import PATHS, assert_is_valid, forced
from tests.formulations.bpc.towns import RULES, STRUCTURES, VARIANTS, structured_town, town
from tests.functions import Rule, erratic, line, random_rule, scattered
from tests.random_scenarios import SHAPES, random_problem
from tests.support import answer_cost, cases, shapes
from vrpmodel.codegen.functions import caller
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Timeline
from vrpmodel.verification.brute_force import optimum

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a bound that a plan refutes

# These make the search list few routes at a time, and keep few of them.
IN_SMALL_STEPS = [
    (parameters, "FIRST_BATCH", 1),
    (parameters, "MAX_BATCH", 64),
    (parameters, "MAX_EVALUATED", 3),
    (parameters, "RELAXED_ROUTES_KEPT", 0),
    (parameters, "GOOD_SHARE", 0),
]
SETTINGS = [*HANDICAPS.values(), IN_SMALL_STEPS]


class Erratic(vm.Constraint):
    """A cost and a requirement that change at random with the stops and with their order."""

    def declare(self, route):
        route.charge(route.apply(erratic, route.place, 0, at_least=0))
        route.require(route.apply(erratic, 3 * route.previous_place + route.place, 0) < 8)


def assert_agrees(problem, turn):
    expected = vm.solve(problem, "enumerate", warm_start=False)
    assert expected.status in ("optimal", "infeasible")
    for changes in (SETTINGS[turn % len(SETTINGS)], AS_IF_SLOW):
        result = solved(problem, changes, threads=1 + turn % 2)
        assert result.method in ("bpc", "diagnosis")
        assert result.status == expected.status
        if expected.feasible:
            assert result.cost == pytest.approx(expected.cost, rel=1e-7, abs=1e-6)
            assert_is_valid(result, expected.cost)


TOWNS = {
    **{name: RULES[name] for name in ("loads", "nothing", "open and optional", "periods")},
    **{name: RULES[name] for name in ("reward", "free departure", "totals")},
    **{name: VARIANTS[name] for name in ("drag", "makespan", "short shifts")},
    "choices": [vm.Capacity(), vm.SoftTimeWindows(), Speed(0.2)],
}


@pytest.mark.slow_unless("loads")
@pytest.mark.parametrize("name", TOWNS)
def test_an_erratic_function_gives_the_same_optimum(name):
    size = {"loads": 8, "nothing": 6, "choices": 5}.get(name, 7)
    for seed in range(12 if name == "loads" else 6):
        assert_agrees(town(f"{name} {seed}", [*TOWNS[name], Erratic()], size), seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pairs", "groups", "ends", "opening", "charging, fewest"])
def test_an_erratic_function_gives_the_same_optimum_with_structures(name):
    size = 4 if "charging" in name else 7
    for seed in range(6):
        assert_agrees(structured_town(f"{name} {seed}", [*STRUCTURES[name], Erratic()], size), seed)


def only_it_reads_choices(route):
    here, whole = (
        route.choice([1, 2], name="here"),
        route.choice([0, 5], name="all", per_route=True),
    )
    route.charge(route.apply(erratic, 3 * route.place + here + whole, 0, at_least=0))


def reward(route):
    least = -route.distance / 2
    route.charge(route.apply(erratic, route.place, least, at_least=least))


def holds_back(route):
    route.leave_depot_after(route.apply(erratic, route.place, 0, at_least=0))
    route.require(route.clock.start <= 60 - 5 * route.place)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [only_it_reads_choices, reward, holds_back])
def test_what_the_relaxation_cannot_see_gives_the_optimum_of_brute_force(rule):
    for seed in range(4):
        problem = scattered(3 if rule is only_it_reads_choices else 5, seed, Rule(rule))
        best, result = optimum(problem), solved(problem, SETTINGS[-seed])
        assert (result.status, result.cost) == ("optimal", pytest.approx(best))
        assert result.method == "bpc"


def with_relaxation(number):
    """One of the random rules that have a lower bound, and no function across routes."""
    rules = map(random_rule, count())
    taken = (rule for rule in rules if not PreparedModel(model_of(scattered(5, 0, rule))).refusal)
    return next(islice(taken, number, None))


@shapes(1, 30)
def test_any_use_of_a_function_gives_the_same_optimum(shape):
    rule = with_relaxation(shape)
    for turn in range(6):
        fleet = [vm.Vehicle("van", count=2 + turn % 3)]
        assert_agrees(scattered(5, 10 * shape + turn, rule).replace(fleet=fleet), turn)


REFUSED = {"longest day", "stock", "all days", "padded"}  # across routes, or without a bound


@pytest.mark.slow_unless("restocking")
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape not in REFUSED])
def test_scenarios_give_the_same_optimum(shape):
    size = 4 if shape in ("trips", "choices") else 6
    for seed in range(6):
        assert_agrees(random_problem(shape, seed, customers=size), seed)


@pytest.mark.slow
@pytest.mark.parametrize("case", cases("functions", "scenarios"), ids=lambda case: case.name)
@pytest.mark.parametrize("method", ["bpc", "exact"])
def test_the_cases_are_proven(case, method):
    result = vm.solve(case.problem, method, seconds=600)
    assert (result.status, result.cost) == ("optimal", answer_cost(case))


def loaded(seed, size=8):
    return town(seed, [vm.Capacity(), Erratic()], size)


@pytest.mark.slow
@pytest.mark.parametrize("path", PATHS)
def test_every_timed_path_leads_to_the_optimum(path):
    for problem in (loaded(seed, 10) for seed in range(4)):
        best = vm.solve(problem, "enumerate", warm_start=False).cost
        result, _ = forced(path, problem)
        assert_is_valid(result, best)
        assert result.status == "optimal"


def test_a_solve_that_is_cut_short_anywhere_stays_valid(monkeypatch):
    """The clock advances by a second at each reading, and then no function is called any more."""
    problem, ticks = loaded(0), count()
    best = vm.solve(problem, "enumerate", warm_start=False).cost
    monkeypatch.setattr(Timeline, "now", lambda _: float(next(ticks)))
    monkeypatch.setattr(caller, "GRACE_SECONDS", -1)
    results = [solved(problem, [], math.ceil(1.3**power)) for power in range(14, 36)]
    for result in results:
        assert_is_valid(result, best)
    assert results[-1].status == "optimal"
    assert len({result.bound for result in results}) > 4  # the bound rises by steps


def test_routes_that_are_rejected_for_lack_of_time_prove_nothing(monkeypatch):
    """Time runs out just as each evaluation in turn begins."""
    problem, evaluated = loaded(1), FullEvaluator.evaluated
    best = vm.solve(problem, "enumerate", warm_start=False).cost
    monkeypatch.setattr(caller, "GRACE_SECONDS", -1)
    monkeypatch.setattr(caller, "MAX_CALLS_BETWEEN_LOOKS", 1)
    for last in range(0, 60, 6):

        def interrupting(evaluator, routes, calls=count(), last=last):  # noqa: B008
            evaluator._storage.run.timeline.interrupted |= next(calls) == last
            return evaluated(evaluator, routes)

        assert_is_valid(solved(problem, [(FullEvaluator, "evaluated", interrupting)]), best)


def test_vehicles_that_only_a_function_tells_apart_keep_their_own_routes():
    def by_floor(route):
        route.charge(route.apply(erratic, route.place, route.vehicle.floor, at_least=0))

    fleet = [vm.Vehicle("dear", floor=50), vm.Vehicle("cheap", floor=0)]
    problem = scattered(5, 0, Rule(by_floor), floor=0).replace(fleet=fleet)
    result = solved(problem, [])
    assert result.status == "optimal"
    assert result.cost == pytest.approx(vm.solve(problem, "enumerate").cost)
    assert result.cost < 100  # so no route is dear


def unbounded(route):
    route.charge(route.apply(erratic, route.place, 0))


def longest(plan):
    plan.charge(plan.peak(plan.route.apply(erratic, plan.route.place, 0, at_least=0)))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (Rule(unbounded), r"no lower bound on the cost of Rule \(route.apply's at_least would"),
        pytest.param(Rule(None, longest), "Rule, which spans routes", marks=pytest.mark.slow),
    ],
)
def test_what_has_no_relaxation_is_enumerated_or_refused_by_name(rule, words):
    result = vm.solve(line(rule), "bpc")
    assert (result.status, result.method) == ("optimal", "enumerate")
    for method in ("bpc", "exact"):
        with pytest.raises(vm.UnsupportedError, match=words):
            vm.solve(scattered(30, 0, rule), method)


@pytest.mark.slow
def test_a_function_may_guard_a_cost_that_is_undefined_without_it():
    def guarded(route):
        room = 35 - route.total(route.stop.size)
        route.require(route.apply(lambda sizes: sizes.sum() <= 35, route.stop.size))
        route.charge(vm.sqrt(room))

    result = solved(line(Rule(guarded)), [])
    assert result.status == "optimal"
    assert result.cost == pytest.approx(4 + 6 + 2 * math.sqrt(5))  # the routes 1 2, and 3


@pytest.mark.slow
def test_a_weak_relaxation_hands_over_to_enumeration():
    def only_cost(route):
        route.charge(route.apply(erratic, route.place, 5, at_least=0))

    fleet = [vm.Vehicle("van", count=1, distance_cost=0)]
    problem = scattered(8, 0, Rule(only_cost)).replace(fleet=fleet)
    for method in ("bpc", "exact"):
        result = vm.solve(problem, method)
        assert (result.status, result.cost) == ("optimal", 5)
        assert "enumerate" in result.method


@pytest.mark.slow
def test_a_slow_function_is_called_no_more_once_the_time_is_up():
    calls = []

    def slow(places):
        calls.append(time.sleep(0.01))
        return erratic(places, 0)

    def rule(route):
        route.require(route.total(route.stop.size) <= 30)
        route.charge(route.apply(slow, route.place, at_least=0))

    result = vm.solve(scattered(20, 0, Rule(rule)), "bpc", seconds=2)
    assert result.status == "feasible"
    assert result.bound < result.cost
    assert "a higher at_least would help" in result.cause
    assert len(calls) < 400
