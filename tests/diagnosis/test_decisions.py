"""Plain causes under free waiting, links and amounts, none of which may be false."""

import random

import pytest

import vrpmodel as vm
from tests.cases.amounts.rules import Unloading
from tests.cases.links.rules import Handover
from tests.support import cases, each
from vrpmodel.diagnosis.causes import plain_cause
from vrpmodel.diagnosis.conflicts import narrowed
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Limits, Run
from vrpmodel.verification.brute_force import optimum


def cause(*rules, a=None, b=None, **van):
    customers = [vm.Customer("a", x=3, y=0, **a or {}), vm.Customer("b", x=7, y=0, **b or {})]
    fleet = [vm.Vehicle("van", **van)]
    return plain_cause(
        model_of(vm.Problem([vm.Depot(0, x=0, y=0)], customers, fleet, constraints=rules))
    )


class NotBefore(vm.Constraint):
    def declare(self, route):
        route.require(route.clock.start >= route.stop.get("opens", 0))
        route.require(route.duration >= route.vehicle.get("min_duration", 0))


class Supplies(vm.Constraint):
    def declare_plan(self, plan):
        plan.decide_amounts("demand", least=plan.customer.get("least", 0))


LARGE = {"a": {"demand": 12}, "b": {"demand": 1}, "capacity": 5}


@each(cases("waiting", "links", "amounts"))
def test_no_case_is_called_infeasible(case):
    assert plain_cause(model_of(case.problem)) is None


def test_an_order_larger_than_any_vehicle_is_told_of_split_deliveries():
    assert "With SplitDeliveries(), several routes" in cause(vm.Capacity(), **LARGE)
    assert cause(vm.Capacity(), vm.SplitDeliveries(), **LARGE) is None
    assert "SplitDeliveries" not in cause(vm.TimeWindows(), b={"latest": 5})


def test_too_few_visits_or_vehicles_are_named():
    split = vm.Capacity(), vm.SplitDeliveries()
    few_visits = LARGE | {"a": {"demand": 12, "max_visits": 2}}
    assert '"a" must get a demand of 12 from at most 2 visits' in cause(*split, **few_visits)
    assert "at least 13, and the whole fleet has room for 10" in cause(*split, **LARGE, count=2)
    assert cause(*split, **LARGE | {"capacity": 6.5}, count=2) is None


def test_a_customer_that_need_get_nothing_is_no_cause():
    rules, closed = (vm.TimeWindows(), Supplies()), {"demand": 4, "latest": 5}
    assert cause(*rules, a={"demand": 1}, b=closed) is None
    assert "cannot be served before 7" in cause(*rules, a={"demand": 1}, b=closed | {"least": 1})


def test_a_deadline_is_a_cause_whoever_waits():
    late = {"latest": 5, "after": "a"}
    assert "before 7" in cause(vm.TimeWindows(), vm.Synchronised(), vm.FlexibleWaiting(), b=late)


def test_waiting_may_meet_what_the_earliest_schedule_cannot():
    assert cause(NotBefore(), vm.FlexibleWaiting(), b={"opens": 99}, min_duration=200) is None


def test_a_route_that_is_held_back_is_not_taken_to_wait():
    late = {"release": 100, "earliest": 100}
    rules = vm.TimeWindows(), vm.ReleaseTimes(), vm.DurationLimit(), vm.FlexibleWaiting()
    assert cause(*rules, b=late, max_duration=20) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "a", "b", "words"),
    [
        ([], {"after": "b", "min_lag": 1}, {"after": "a"}, "keeps to Synchronised"),
        ([vm.TimeWindows()], {"after": "b", "latest": 5}, {}, "Synchronised and TimeWindows"),
    ],
)
def test_a_conflict_names_the_linked_customers_and_the_rule_that_links_them(rules, a, b, words):
    customers = [vm.Customer("a", x=3, y=0, **a), vm.Customer("b", x=7, y=0, **b)]
    places = [vm.Depot(0, x=0, y=0)], [*customers, vm.Customer("c", x=1, y=0)]
    model = model_of(
        vm.Problem(*places, [vm.Vehicle("van")], constraints=[vm.Synchronised(), *rules])
    )
    conflict = narrowed(model, run := Run(Limits(seconds=60)), "cpsat")
    sentence = conflict.sentence(model, conflict.delays(model, run, "cpsat"))
    assert conflict.is_minimal
    assert 'customers "a" and "b"' in sentence
    assert words in sentence


@pytest.mark.slow
def test_a_cause_is_given_only_where_there_is_no_plan():
    rng, found = random.Random(0), 0
    for _ in range(150):
        more, links = rng.choice(
            [
                ([vm.SplitDeliveries(), Unloading(rng.choice([0, 1]))], {}),
                ([Supplies()], {"least": rng.choice([0, 1])}),
                ([vm.Synchronised()], {"after": 0, "min_lag": rng.randint(-5, 5)}),
                ([Handover(2), NotBefore()], {"needs": 0, "opens": 9}),
            ]
        )
        customers = [
            vm.Customer(
                k, x=rng.randint(1, 9), y=0, demand=rng.randint(1, 6), latest=rng.randint(5, 25),
                **(links if k else {}),
            )
            for k in range(2)
        ]  # fmt: skip
        van = vm.Vehicle(
            "van", count=2, capacity=rng.randint(3, 7), max_duration=rng.randint(12, 40)
        )
        rules = [vm.Capacity(), vm.TimeWindows(), vm.DurationLimit(), *more]
        rules += [vm.FlexibleWaiting()] * rng.randint(0, 1)
        problem = vm.Problem([vm.Depot("d", x=0, y=0)], customers, [van], constraints=rules)
        if said := plain_cause(model_of(problem)):
            found += 1
            assert optimum(problem) is None, said
    assert 30 < found < 130
