"""Pairs, groups, facilities and depots: the cases with known optima, and bad input."""

import pytest
from vrpmodel.heuristics import Neighbourhood

import vrpmodel as vm
from tests.support import answer_cost, case, cases, each
from vrpmodel.problem.problem import model_of

QUICK = ("pairs-charging", "groups-optional-periods", "reloads-releases", "opening", "ends")
# CP-SAT refuses release times, and takes seconds on the rest of these.
ENUMERATED = (
    *("charging-soft-td", "pairs-soft-td", "shifts-td", "reloads-releases"),
    *("opening", "opening-windows", "pairs-optional-periods"),
)
PAPERS = ("bco", "bees", "abc", "ga", "aco", "ga-aco", "pso")

each_case = pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            known, id=known.name, marks=[pytest.mark.slow] * (known.path.stem not in QUICK)
        )
        for known in cases("structures")
    ],
)


@each(cases("structures"))
def test_every_case_is_proven_by_one_method(case):
    """CP-SAT needs no compilation for each shape of rules."""
    solver = "enumerate" if case.path.stem in ENUMERATED else "cpsat"
    result = vm.solve(case.problem, solver, warm_start=False)
    assert (result.status, result.cost) == ("optimal", answer_cost(case))


@pytest.mark.slow_if("*/opening", "*/pairs-charging")
@each_case
def test_a_case_is_proven_without_a_starting_plan(case):
    rules = model_of(case.problem).rules
    for solver in ["exact", *["cpsat", "milp"] * (not rules.speeds and not rules.holds)]:
        result = vm.solve(case.problem, solver, warm_start=False)
        assert (result.status, result.cost) == ("optimal", answer_cost(case)), solver


@each_case
def test_the_searches_reach_the_optimum(case):
    target = case.answer["cost"]
    assert vm.solve(case.problem, "lns", iterations=50_000, target=target).cost == answer_cost(case)
    for solver in PAPERS:
        # The paper's weights start at 0.1 in `abc`, and take 700 iterations to double.
        evaluations = 10**6 if solver == "abc" else 10**5
        plain = vm.solve(case.problem, solver, evaluations=evaluations, target=1e15)
        assert plain.feasible, solver
        hybrid = vm.solve(case.problem, solver, evaluations=10**6, target=target, local_search=True)
        assert hybrid.cost == answer_cost(case), solver


@pytest.mark.parametrize("name", ["ends", "groups", "pairs-windows", "reloads-duration", "shifts"])
def test_pyvrp_reaches_the_optimum_of_what_it_can_state(name):
    known = case(f"structures/{name}")
    assert vm.solve(known.problem, "pyvrp", iterations=2000).cost == answer_cost(known)
    assert vm.solve(known.problem, "pyvrp", iterations=1, start=known.answer).cost == answer_cost(
        known
    )
    with pytest.raises(vm.UnsupportedError, match="cannot state"):
        vm.solve(known.problem, "ortools")


def test_a_neighbourhoods_plans_have_their_calls():
    known = case("structures/pairs-charging")

    @vm.solver
    def descent(problem, budget):
        moves = Neighbourhood(problem, budget)
        for _ in budget:
            plan = moves.improve(moves.random())
            assert vm.check(problem, plan).cost == pytest.approx(plan.cost)
        return moves.best

    assert vm.solve(known.problem, descent, iterations=100).cost == answer_cost(known)


def line(*constraints, van=None, facilities=(), **customers):
    rows = [
        vm.Customer(id, x=x, y=0, **given) for x, (id, given) in enumerate(customers.items(), 1)
    ]
    fleet = [vm.Vehicle("van", **van or {})]
    depots = [vm.Depot("home", x=0, y=0)]
    return vm.Problem(depots, rows, fleet, facilities=facilities, constraints=constraints)


@pytest.mark.parametrize(
    ("customers", "words"),
    [
        ({"a": {"deliver_to": "z"}}, 'customer "a" has deliver_to "z", which is no customer'),
        ({"a": {"deliver_to": "a"}}, 'customer "a".*a pickup itself'),
        ({"a": {"deliver_to": "b"}, "b": {"deliver_to": "a"}}, 'customer "a".*a pickup itself'),
        ({"a": {"deliver_to": "c"}, "b": {"deliver_to": "c"}, "c": {}}, '"b".*so has customer "a"'),
        ({"a": {"deliver_to": "b"}, "b": {"prize": 1}}, '"b" is a delivery, and has a prize'),
        ({"a": {"group": 1, "prize": 1}, "b": {"group": 1, "prize": 2}}, '"b".*prize|prize.*"b"'),
    ],
)
def test_a_wrong_pair_or_group_names_the_customer(customers, words):
    rules = vm.PickupAndDelivery(), vm.Alternatives(), vm.OptionalVisits()
    with pytest.raises(vm.InputError, match=words):
        line(*rules, van={"capacity": 1}, **customers)


def test_a_wrong_facility_or_end_depot_is_named():
    with pytest.raises(vm.InputError, match='"a"'):
        line(a={}, facilities=[vm.Facility("a", x=0, y=0)])
    with pytest.raises(vm.InputError, match='end_depot "yard", which does not exist'):
        line(vm.EndDepots(), van={"end_depot": "yard"}, a={})


def test_a_conflict_names_both_customers_of_a_pair():
    rules = vm.PickupAndDelivery(), vm.TimeWindows()
    late = {"deliver_to": "b", "earliest": 5}
    problem = line(*rules, van={"capacity": 1}, a=late, b={"latest": 4}, c={})
    assert 'serves customers "a" and "b" and keeps to TimeWindows' in vm.explain(problem).cause


def test_no_member_of_a_group_is_blamed_while_another_can_be_served():
    rules = vm.Alternatives(), vm.Capacity()
    heavy, light = {"group": "g", "demand": 9}, {"group": "g", "demand": 1}
    assert vm.solve(line(*rules, van={"capacity": 5}, a=heavy, b=light), "exact").cost == 4
