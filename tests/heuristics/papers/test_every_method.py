import pytest

import vrpmodel as vm
from tests.heuristics.papers.states import each_method, plain_and_hybrid, stepper
from tests.heuristics.population.pools import assert_priced_as_by_the_checker, on_a_line
from tests.heuristics.shapes import each_shape, problems
from tests.support import answer_cost, case, cases
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.results.conclusion import conclude
from vrpmodel.solving.run import Limits, Run

FEW = {
    "core/depots-all",
    "core/hard-per",
    "edge/no-customers",
    "edge/one-customer",
    "edge/one-packing-fits",
    "edge/one-way-ring",
    "edge/same-address-no-demand",
    "rules/Battery-mixed",
    "variants/Capacity-OptionalVisits-TimeWindows-Periods",
    "variants/Capacity-TimeWindows-DurationLimit-FlexibleDeparture",
}
each_case = pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case.name, marks=[] if case.name in FEW else [pytest.mark.slow])
        for case in cases("core", "edge", "rules", "variants")
        if "cost" in case.answer
    ],
)
QUERETARO, SUPPLIERS = case("papers/queretaro"), case("papers/suppliers")


def searched(problem, method, **options):
    """The search's own result: `vm.solve` would name a plain cause, and not search."""
    model, run = model_of(problem), Run(Limits(iterations=20))
    return conclude(model, method, run, run_solver(method, model, run, **options))


@each_case
@each_method
def test_it_finds_a_feasible_plan(method, case):
    result = vm.solve(case.problem, method, evaluations=5_000_000, target=1e15)
    assert (result.status, result.method) == ("feasible", method)


@each_case
@each_method
def test_with_local_search_it_reaches_the_optimum(method, case):
    limits = {"evaluations": 20_000_000, "target": case.answer["cost"]}
    result = vm.solve(case.problem, method, local_search=True, **limits)
    assert result.feasible
    assert (result.cost, result.method) == (answer_cost(case), f"{method}+ls")


@each_shape
@plain_and_hybrid
def test_the_plans_that_each_holds_are_whole_and_priced_as_by_the_checker(shape, local_search):
    (problem,) = problems(shape, count=1, customers=6)
    for method, options, plans in [
        ("bco", {"bees": 3}, "bees"),
        ("bees", {"population": 4, "nb": 3, "nre": 20}, "ranking"),
        ("abc", {"employed": 3, "limit": 2, "operator": "mixed"}, "sources"),
        ("ga", {"population": 4, "mutation": 0.5}, "members"),
        ("aco", {"ants": 3}, "ants"),
        ("pso", {"particles": 3, "patience": 2}, "particles"),
    ]:
        state, iterate = stepper(method, problem, local_search=local_search, **options)
        iterate(8)
        for plan in [*getattr(state, plans), state.population.incumbent]:
            assert_priced_as_by_the_checker(problem, state.population, plan)


@each_method
@plain_and_hybrid
def test_without_a_feasible_plan_it_returns_the_least_bad_and_claims_nothing(method, local_search):
    result = searched(case("edge/no-packing-fits").problem, method, local_search=local_search)
    assert (result.status, result.bound) == ("unknown", None)
    assert [broken.rule for broken in result.violations] == ["Capacity"]
    assert all(point.cost is None for point in result.history)


@each_method
@plain_and_hybrid
def test_a_fleet_without_vehicles_leaves_the_customers_missing(method, local_search):
    result = searched(on_a_line([1], vehicles=0), method, local_search=local_search)
    assert (result.status, [broken.rule for broken in result.violations]) == ("unknown", ["visits"])


@each_method
@plain_and_hybrid
def test_a_seed_and_a_count_of_iterations_give_the_same_run(method, local_search):
    problem = case("core/cap").problem if local_search else QUERETARO.problem
    first, again, other = (
        vm.solve(problem, method, iterations=2, seed=seed, local_search=local_search)
        for seed in (1, 1, 2)
    )
    assert (first.routes, first.evaluations) == (again.routes, again.evaluations)
    assert (first.routes, first.evaluations) != (other.routes, other.evaluations)
    assert first.iterations == 2


@each_method
@plain_and_hybrid
def test_a_longer_run_passes_through_the_end_of_a_shorter_one(method, local_search):
    problem, options = case("core/cap").problem, {"local_search": local_search}
    short = vm.solve(problem, method, iterations=2, **options)
    cut = vm.solve(problem, method, seconds=1000, evaluations=short.evaluations, **options)
    assert (cut.routes, cut.evaluations) == (short.routes, short.evaluations)


@each_method
def test_each_stopping_rule_ends_the_search(method):
    def stopped(**limit):
        return vm.solve(QUERETARO.problem, method, iterations=100_000, **limit)

    assert 20_000 <= stopped(evaluations=20_000).evaluations < 30_000
    assert 5 <= stopped(stall=5).iterations < 1000
    assert stopped(seconds=0).iterations == 0
    reached = stopped(target=150)
    assert reached.feasible
    assert reached.cost <= 150
    assert reached.iterations < 10_000


@each_method
def test_the_history_falls_to_the_reported_cost(method):
    result = vm.solve(QUERETARO.problem, method, evaluations=200_000)
    costs = [point.cost for point in result.history]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1] == pytest.approx(result.cost)


@each_method
def test_two_threads_each_make_their_iterations(method):
    assert vm.solve(QUERETARO.problem, method, iterations=10, threads=2).iterations == 20


@each_method
def test_a_starting_plan_is_kept_unless_it_is_beaten(method):
    result = vm.solve(SUPPLIERS.problem, method, iterations=2, start=SUPPLIERS.answer)
    assert result.cost == answer_cost(SUPPLIERS)


def test_a_starting_plan_with_wrong_visits_and_too_many_routes_is_mended():
    start = [{"vehicle": 3, "stops": [stop, 20]} for stop in (1, 2, 3)]
    result = vm.solve(QUERETARO.problem, "abc", iterations=0, start=start)
    assert sorted(stop for route in result.routes for stop in route.stops) == list(range(1, 21))


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("bco", {"loyalty": 7}, "one of 5, 6"),
        ("bco", {"bees": 0}, "bees is 0"),
        ("bees", {"population": 20}, "nb is 30, but must be from 1 to 20"),
        ("abc", {"scheme": "new"}, "one of original, revised"),
        ("abc", {"weight": 0}, "weight is 0"),
        ("ga", {"crossover": 85}, "crossover is 85"),
        ("aco", {"rho": -1}, "rho is -1"),
        ("ga-aco", {"ants": 5}, "ants is 5, but must be 15 or more"),
        ("pso", {"particles": 0}, "particles is 0"),
    ],
)
def test_an_option_out_of_range_is_refused(method, options, message):
    with pytest.raises(vm.InputError, match=message):
        vm.solve(QUERETARO.problem, method, **options)


@pytest.mark.parametrize("method", ["bco", "aco"])
def test_a_building_method_keeps_the_rules_on_a_problem_with_many_refused_steps(method):
    problem = on_a_line(range(1, 101), vehicles=50, capacity=2)
    assert vm.solve(problem, method, iterations=1).feasible
