"""The exact methods where routes affect each other, by links or by the times that they share."""

from math import inf

import pytest
from vrpmodel.formulations.bpc import parameters
from vrpmodel.formulations.bpc import solver as bpc_solver

import vrpmodel as vm
from tests.formulations.times.support import RULES, OnPlan, assert_proves, last_home, linked_problem
from tests.random_waiting import Stated
from tests.support import answer_cost, case, cases, each, never_contradicts, solved_briefly
from vrpmodel.analysis.links.lags import Lag
from vrpmodel.analysis.links.relaxation import link_relaxation
from vrpmodel.analysis.links.windows import windowed
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum

NOT_ON_ARCS = ["squared", "function", "scenarios"]
WITH_WINDOWS = ["windows", "home care", "limited lateness", "open"]


@pytest.fixture
def bpc_alone(monkeypatch):
    """Keep `bpc` from handing a problem over to `enumerate`."""
    monkeypatch.setattr(bpc_solver, "_enumerates", lambda *_: False)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "enumerate", "bpc"])
@each(cases("links"))
def test_each_case_is_proven(case, solver):
    result = vm.solve(case.problem, solver, warm_start=False)
    assert (result.status, result.cost) == ("optimal", answer_cost(case))


@pytest.mark.slow_if("*-milp")
@pytest.mark.parametrize("solver", ["cpsat", "milp"])
@each([case(f"links/{name}") for name in ("together", "lags", "lags-soft-skills", "close-in-time")])
def test_the_arc_model_proves_a_case(case, solver):
    result = vm.solve(case.problem, solver, warm_start=False)
    assert (result.status, result.cost) == ("optimal", answer_cost(case))


@pytest.mark.slow_unless("home care-1")
@pytest.mark.parametrize("turn", range(2))
@pytest.mark.parametrize("name", RULES)
def test_the_methods_agree_with_trying_every_plan(name, turn):
    problem = linked_problem(name, seed=list(RULES).index(name) + 1 + 5 * turn)
    best = optimum(problem)
    for solver in ("enumerate", "bpc"):
        assert_proves(vm.solve(problem, solver, warm_start=False), best)
    on_arcs = ["cpsat", "milp"][turn]
    if name in NOT_ON_ARCS:
        with pytest.raises(vm.UnsupportedError):
            vm.solve(problem, on_arcs)
    else:
        never_contradicts(solved_briefly(problem, on_arcs, 1), best)


@pytest.mark.slow
@pytest.mark.usefixtures("bpc_alone")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", WITH_WINDOWS)
def test_bpc_agrees_with_enumeration_by_either_labelling(name, seed, monkeypatch):
    problem = linked_problem(name, seed, size=5)
    best = vm.solve(problem, "enumerate", warm_start=False).cost
    assert_proves(vm.solve(problem, "bpc", warm_start=False), best)
    monkeypatch.setattr(parameters, "FEW_ELEMENTARY", 0)
    monkeypatch.setattr("vrpmodel.formulations.bpc.links.search.MAX_CUSTOMERS", 0)
    never_contradicts(solved_briefly(problem, "bpc", 1), best)


@pytest.mark.slow
@pytest.mark.usefixtures("bpc_alone")
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7])
def test_the_deadlines_from_shortcuts_lose_no_route(seed, monkeypatch):
    problem = linked_problem("home care", seed, size=8)
    result = vm.solve(problem, "bpc", warm_start=False)
    monkeypatch.setattr("vrpmodel.formulations.bpc.links.search.shortcuts_of", lambda *_: None)
    assert_proves(result, vm.solve(problem, "bpc", warm_start=False).cost)


@pytest.mark.slow
@pytest.mark.usefixtures("bpc_alone")
@pytest.mark.parametrize(
    "name", ["tariff", "close", "defaults", "apart", "holds", "leaves", "makespan"]
)
def test_bpc_is_right_where_only_the_checker_knows_a_cost(name):
    problem = linked_problem(name, seed=3)
    assert_proves(vm.solve(problem, "bpc", warm_start=False), optimum(problem))


def two_visits(*rules, first=None, second=None, **depot):
    """Return a problem with a customer on each side of the depot, 10 from it."""
    customers = [
        vm.Customer("a", x=10, y=0, service=2, **first or {}),
        vm.Customer("b", x=-10, y=0, **second or {}),
    ]
    stated = [rule if isinstance(rule, vm.Constraint) else Stated(rule) for rule in rules]
    return vm.Problem(
        [vm.Depot(0, x=0, y=0, **depot)], customers, [vm.Vehicle("van")], constraints=stated
    )


def not_before_50(route):
    route.require(route.stop.is_depot | (route.clock.start >= 50))


@pytest.mark.parametrize("solver", ["cpsat", "milp"])
def test_a_cycle_of_waits_holds_up_no_later_times(solver):
    together = {"after": "a", "max_lag": 0}
    problem = two_visits(vm.Synchronised(), not_before_50, second=together)
    assert vm.solve(problem, solver, warm_start=False).status == "infeasible"
    waiting = problem.with_constraints(vm.FlexibleWaiting())
    assert_proves(vm.solve(waiting, solver, warm_start=False), 40)


@pytest.mark.parametrize("solver", ["cpsat", "milp"])
def test_a_free_departure_combines_with_a_rule_on_all_returns(solver):
    rules = vm.TimeWindows(), vm.FlexibleDeparture(), OnPlan(last_home)
    problem = two_visits(*rules, first={"earliest": 30}, latest=100)
    assert_proves(vm.solve(problem, solver, warm_start=False), 40 + 42)


def after_leaving(route):
    ready = route.at("needs", route.clock.departure - 1, default=-inf)
    route.wait_until(vm.max(5, 4 + ready + 15 * ~route.same_route("needs")))


def test_a_wait_gives_the_least_lag_that_it_implies():
    model = model_of(two_visits(after_leaving, second={"needs": "a"}))
    narrowed = windowed(model, link_relaxation(model))
    assert (narrowed.lags, narrowed.banned) == ([Lag(0, 1, 2, 2 - 1 + 4)], {(0, 2, 1)})


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "cpsat"])
def test_a_front_under_links_is_complete(solver):
    # One van drives 40 and is back at 42. Two drive as far and cost 10 more, but b waits until 15.
    problem = two_visits(vm.Synchronised(), second={"after": "a", "min_lag": 5})
    problem = problem.replace(fleet=[vm.Vehicle("van", fixed_cost=10)])
    front = vm.pareto(problem, ["cost", "makespan"], solver, warm_start=False)
    values = [(point.cost, point.objectives["makespan"]) for point in front.points]
    assert (front.complete, values) == (True, [(50, 42), (60, 25)])
