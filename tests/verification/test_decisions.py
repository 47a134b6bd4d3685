"""Brute force, sub-problems, keys and simulations under free waiting, links and amounts."""

import pytest

import vrpmodel as vm
from tests.support import RULES, case, cases, each
from vrpmodel.problem.subproblems import subproblem, with_linked
from vrpmodel.studies.fingerprints.keys import problem_key
from vrpmodel.verification.brute_force import optimum


def on_a_line(*rules, customers, **van):
    placed = [vm.Customer(id, y=0, **attributes) for id, attributes in customers.items()]
    return vm.Problem(
        [vm.Depot(0, x=0, y=0)], placed, [vm.Vehicle("van", **van)], constraints=rules
    )


TOGETHER = {"a": {"x": 3}, "far": {"x": 9}, "b": {"x": 3, "after": "a", "max_lag": 0}}


class Supplied(vm.Constraint):
    def declare_plan(self, plan):
        plan.decide_amounts("demand", least=0)
        plan.require(plan.received("c") >= 2)


def test_the_brute_force_lets_routes_wait_for_each_other():
    customers = {id: given | {"service": 1} for id, given in TOGETHER.items()}
    assert optimum(on_a_line(vm.Synchronised(), customers=customers)) == 18 + 6


def test_the_brute_force_drives_one_route_twice():
    orders = {"a": {"x": 3, "demand": 9}, "b": {"x": 4, "demand": 3}}
    problem = on_a_line(vm.Capacity(), vm.SplitDeliveries(), customers=orders, capacity=4, count=3)
    assert optimum(problem) == 6 + 6 + 8


@pytest.mark.slow
@each([case("waiting/punctual"), case("waiting/ride-time")])
def test_the_brute_force_finds_a_cases_optimum(case):
    assert optimum(case.problem) == pytest.approx(case.answer["cost"], abs=1e-5)


@pytest.mark.slow
@each([case("waiting/dial-a-ride"), case("links/lags"), case("amounts/unloading")])
def test_the_solvers_agree_with_the_brute_force(case):
    report = vm.verify(case.problem, samples=2)
    assert report.agree, str(report)
    assert any(method.agreed for method in report.methods.values())


def test_a_link_to_a_dropped_customer_is_cut_with_its_lags():
    problem = on_a_line(vm.Synchronised(), customers=TOGETHER)
    assert vm.check(subproblem(problem, [1, 2]), [["b", "far"]]).cost == 18
    assert subproblem(problem, [0, 2]).customers[1].after == "a"
    assert with_linked(problem, [2, 1]) == [2, 0]


@each(cases("links"))
def test_the_first_customers_of_a_file_with_links_make_a_problem(case):
    for size in (1, 3):
        problem = vm.read(case.path, rules=RULES, customers=size)
        plan = [{"vehicle": "van", "stops": [customer.id]} for customer in problem.customers]
        assert len(vm.check(problem, plan).routes) == size


def test_a_customer_that_a_rule_names_stays_and_is_renumbered():
    orders = {id: {"x": x, "demand": 5} for x, id in enumerate("abc", start=1)}
    part = subproblem(on_a_line(Supplied(), customers=orders), [0])
    assert [customer.id for customer in part.customers] == ["a", "c"]
    assert [vm.check(part, [[id]]).feasible for id in "ac"] == [False, True]
    turned = part.replace(customers=part.customers[::-1]).with_attributes(demand=4)
    assert [vm.check(turned, [[id]]).feasible for id in "ac"] == [False, True]


def test_a_key_follows_the_amounts_and_not_the_line_that_decides_them():
    def key(least, blank_lines):
        source = "class Rule(vm.Constraint):\n def declare_plan(self, plan):"
        source += "\n" * blank_lines + f"\n  plan.decide_amounts('demand', least={least})"
        exec(source, names := {"vm": vm})
        return problem_key(on_a_line(names["Rule"](), customers={"a": {"x": 1, "demand": 5}}))

    assert key(1, 0) == key(1, 2) != key(2, 0)


@each(cases("waiting", "links", "amounts"))
def test_a_simulation_without_scenarios_is_the_check(case):
    outcome = vm.simulate(case.problem, case.answer)
    assert (outcome.mean, outcome.risk) == (pytest.approx(case.answer["cost"], abs=1e-5), 0)


def test_a_delay_passes_along_a_link_in_its_own_scenario():
    customers = {
        "first": {"x": 1, "service": vm.PerScenario([0, 10])},
        "a": {"x": 3},
        "b": {"x": 2, "after": "a", "latest": 5},
    }
    rules = vm.Scenarios(2), vm.Synchronised(), vm.TimeWindows()
    problem = on_a_line(*rules, customers=customers, duration_cost=1)
    outcome = vm.simulate(problem, [["first", "a"], ["b"]])
    assert outcome.costs.tolist() == [10 + 6 + 5, 10 + 16 + 15]
    assert outcome.feasible.tolist() == [True, False]
