from math import inf, nan

import numpy as np
import pytest

import vrpmodel as vm
from tests.language.line import ABC, PlanRule, Rule, broken, charged, line

TIMED = {"depot": {"earliest": 10}, "a": {"service": 2}, "van": {"size": 3}}


def load(route):
    return route.state(start=0, step=lambda own: own + route.stop.demand)  # 2, 6, 7, 7


def area(route):
    first = load(route)
    return route.state(start=0, step=lambda own: own + first + first.before)  # 2, 10, 23, 37


def on_board(route):
    full = route.total(route.stop.demand)
    return route.state(start=full, step=lambda own: own - route.stop.demand)  # 5, 1, 0, 0


VALUES = {
    "stop": (lambda r: r.stop.weight, 5 - 1 + 2),
    "previous is 0 at a depot that lacks it": (lambda r: r.previous.weight + 1, 1 + 6 + 0 + 3),
    "a bare attribute skips the return": (lambda r: r.stop.weight + 100, 306),
    "get counts the return": (lambda r: r.stop.get("weight", 7) + 100, 413),
    "an expression as default": (lambda r: r.stop.get("weight", r.vehicle.size), 6 + 3),
    "is_depot": (lambda r: r.stop.is_depot * r.leg.distance, 12),
    "previous is_depot": (lambda r: r.previous.is_depot * r.leg.distance, 3),
    "leg duration": (lambda r: r.leg.duration, 24),
    "arrival": (lambda r: r.clock.arrival, 13 + 19 + 24 + 36),
    "departure": (lambda r: r.clock.departure, 15 + 19 + 24 + 36),
    "state": (load, 2 + 6 + 7 + 7),
    "before": (lambda r: load(r).before, 0 + 2 + 6 + 7),
    "a state of a state": (lambda r: r.last(area(r)), 37),
    "looking ahead in a start": (lambda r: on_board(r).before * r.leg.distance, 21 + 20 + 5),
    "looking ahead at a stop": (lambda r: r.stop.demand * r.distance, 7 * 24),
    "the vehicle is charged once": (lambda r: r.vehicle.size + r.period, 3),
    "a total of 1 counts the return": (lambda r: r.total(1), 4),
    "a peak skips the return": (lambda r: r.peak(-r.stop.demand), -1),
    "last of a bare attribute": (lambda r: r.last(r.stop.weight), 2),
    "duration": (lambda r: r.duration, 26),
    "arithmetic": (
        lambda r: (1 - r.distance / 8) ** 2 + 2**r.vehicle.size + 6 / r.vehicle.size,
        14,
    ),
    "abs": (lambda r: abs(r.stop.weight), 8),
    "min and max": (lambda r: vm.max(vm.min(r.stop.weight, 4, 3), 0), 3 + 0 + 2),
    "a number as a test": (lambda r: vm.where(r.stop.weight - 2, 10, 1), 21),
    "strict": (lambda r: (r.stop.demand < 2) + 10 * (r.stop.demand > 2), 11),
    "weak": (lambda r: (r.stop.demand <= 2) + 10 * (r.stop.demand >= 2), 22),
    "equal": (lambda r: (r.stop.demand == 2) + 10 * (r.stop.demand != 2), 21),
    "logic": (lambda r: (r.stop.weight & ~(r.stop.demand > 1)) | (r.stop.demand == 4), 2),
    "NumPy on the left": (lambda r: np.float32(2) * (np.int64(2) <= r.stop.demand), 4),
    "Python's sum": (lambda r: sum(r.stop.get(name) for name in ("demand", "weight")), 13),
    "text": (lambda r: (r.stop.zone == "south") * r.stop.demand, 5),
    "text of two places": (lambda r: r.stop.get("zone", "") != r.previous.get("zone", ""), 3),
    "ids": (lambda r: (r.stop.id == "b") * (r.vehicle.id == "van") * r.clock.start, 19),
    "apply": (lambda r: vm.apply(len, r.stop.zone), 15),
    "the period as an index": (lambda r: vm.apply(lambda p: [9][p], r.period), 9),
}


@pytest.mark.parametrize(("value", "expected"), VALUES.values(), ids=VALUES)
def test_an_expression_has_its_value(value, expected):
    assert charged(value, **TIMED) == expected


def test_a_function_of_a_leg_is_tabulated_only_for_legs_that_can_be_driven():
    ids = ["home", "a", "b", "c"]
    tolls = {(i, j): len(i) for i in ids for j in ids if i != j}
    rule = Rule(lambda r: r.charge(vm.apply(lambda *leg: tolls[leg], r.previous.id, r.stop.id)))
    model = line(rule)._model
    assert model.tables.of(model.rules.charges[0].node).sum() == 3 * 4 + 9 * 1


def test_only_the_return_to_a_depot_that_has_the_attribute_counts():
    problem = line(
        Rule(lambda route: route.charge(route.stop.weight + 100)),
        depots=[vm.Depot("bare", x=0, y=0), vm.Depot("full", x=0, y=0, weight=1)],
        fleet=[vm.Vehicle(depot, depot=depot) for depot in ("bare", "full")],
    )
    plans = ([{"vehicle": id, "stops": ABC[0]}] for id in ("bare", "full"))
    assert [vm.check(problem, plan).parts["Rule"] for plan in plans] == [306, 407]


def test_a_deadline_that_the_depot_lacks_leaves_the_return_free():
    rule = Rule(lambda route: route.require(route.clock.start <= route.stop.due))
    assert broken(line(rule, a={"due": 3}, b={"due": 5}, c={"due": 12})) == [("Rule", "b", 2)]


@pytest.mark.parametrize(
    ("limit", "value", "holds"),
    [(1, 1 + 9e-10, True), (1, 1 + 2e-9, False), (1e9, 1e9 + 9e-4, True), (1e9, 1e9 + 2e-3, False)],
)
def test_a_limit_holds_up_to_the_tolerance(limit, value, holds):
    rule = Rule(lambda route: route.require(route.vehicle.value <= route.vehicle.limit))
    assert vm.check(line(rule, van={"value": value, "limit": limit}), ABC).feasible == holds


def test_waits_take_their_maximum_and_stays_add_up_but_not_on_the_return():
    def shape(route):
        route.wait_until(5)
        route.wait_until(route.stop.demand * 4)
        route.stay_for(1)
        route.stay_for(route.stop.demand)
        route.travel_for(2 * route.leg.distance)

    schedule = vm.check(line(Rule(shape), a={"service": 1}), ABC).routes[0].schedule
    times = [(visit.arrival, visit.start, visit.departure) for visit in schedule]
    assert times == [(6, 8, 12), (20, 20, 25), (35, 35, 37), (61, 61, 61)]


def test_plan_rules_sum_and_maximise_over_routes():
    def balance(plan):
        plan.charge(plan.peak(plan.route.distance) + plan.peak(-plan.route.distance))
        plan.require(plan.total(1) <= 1)

    problem, plan = line(PlanRule(balance)), [["a"], ["b", "c"]]
    assert vm.check(problem, plan).parts["PlanRule"] == 24 - 6
    assert broken(problem, plan) == [("PlanRule", None, 1)]


def test_only_a_customer_with_a_finite_price_may_be_skipped():
    rule = PlanRule(lambda plan: plan.allow_skipping(plan.customer.get("prize", inf)))
    problem = line(rule, c={"prize": 9})
    checked = vm.check(problem, [["a", "b"]])
    assert (checked.cost, checked.skipped, checked.feasible) == (14 + 9, ["c"], True)
    assert broken(problem, [["a", "c"]]) == [("visits", "b", 1)]


MISUSES = {
    "if": (lambda r: 1 if r.stop.demand > 1 else 0, "vm.where"),
    "and": (lambda r: r.stop.demand and r.stop.weight, "& | ~"),
    "chain": (lambda r: 0 <= r.distance <= 9, "(a <= x) & (x <= b)"),
    "max": (lambda r: max(r.distance, 0), "vm.max"),
    "in": (lambda r: r.stop.zone in ("north", "east"), "for `in`"),
    "float": (lambda r: float(r.distance), "vm.sqrt"),
    "NumPy function": (lambda r: np.maximum(r.distance, 0), "vm.max"),
    "sum": (lambda r: sum(r.stop.demand), "route.total"),
    "key": (lambda r: {"a": 1}[r.stop.id], "vm.apply"),
    "modulo": (lambda r: r.period % 2, "vm.apply"),
    "total in step": (lambda r: r.state(0, lambda s: s + r.distance), "`start`"),
    "stop in start": (lambda r: r.state(r.stop.demand, lambda s: s), "cannot read a stop"),
    "step is a value": (lambda r: r.state(0, r.stop.demand), "lambda"),
    "step returns nothing": (lambda r: r.state(0, lambda s: None), "`return`"),
    "require in step": (lambda r: r.state(0, lambda s: r.require(s)), "after route.state"),
    "unclear return": (lambda r: r.charge(r.stop.demand * r.leg.distance), 'get("demand"'),
    "unclear total": (lambda r: r.total(r.stop.demand - r.previous.demand), 'get("demand"'),
    "text as a number": (lambda r: r.charge(r.stop.zone + 1), 'customer "a" has zone'),
    "the vehicle itself": (lambda r: r.vehicle == "van", "route.vehicle.id"),
    "clock": (lambda r: r.clock.arival, 'Did you mean "arrival"'),
    "route": (lambda r: r.stops, 'Did you mean "stop"'),
    "leg": (lambda r: r.leg.toll, "no such matrix"),
    "one value": (lambda r: vm.max(r.stop.demand), "route.peak"),
    "no values": (lambda r: r.choice([]), "at least one value"),
    "text to choose": (lambda r: r.choice(["slow", "fast"]), "plain, finite numbers"),
    "data to choose": (lambda r: r.choice([0, r.stop.demand]), "plain, finite numbers"),
    "NaN to choose": (lambda r: r.choice([0, nan]), "plain, finite numbers"),
    "a count to choose": (lambda r: r.choice(3), "a list"),
    "one name twice": (lambda r: [r.choice([0, 1], name="x") for _ in "ab"], "Rename"),
    "65 at a stop": (lambda r: [r.choice(range(n), name=f"x{n}") for n in (5, 13)], "at a stop"),
    "65 for a route": (lambda r: r.choice(range(65), per_route=True), "for a route"),
    "choice in step": (lambda r: r.state(0, lambda s: r.choice([0, 1])), "before route.state"),
    "a step too few": (lambda r: r.states((0, 0), lambda a, b: (a + b,)), "tuple of 2"),
    "NaN": (lambda r: r.distance + nan, "NaN"),
    "apply on the clock": (lambda r: vm.apply(abs, r.clock.start), "only data"),
    "a wait on itself": (lambda r: r.wait_until(r.clock.start + 1), "clock.arrival"),
    "a stay on the duration": (lambda r: r.stay_for(r.duration), "depends on the result"),
    "division by zero": (lambda r: r.charge(1 / (r.stop.demand - 4)), 'customer "b"'),
    "too deep": (lambda r: r.charge(sum(r.stop.x == x for x in range(999))), "vm.apply"),
}
PLAN_MISUSES = {
    "a route's value": (lambda p: p.charge(p.route.distance), "plan.total"),
    "a stop's value": (lambda p: p.total(p.route.stop.demand), "plan.route.total"),
    "the plan's value": (lambda p: p.route.charge(p.total(1)), "plan.charge"),
    "skipping by route": (lambda p: p.allow_skipping(p.route.distance), "plan.customer"),
}


@pytest.mark.parametrize("name", [*MISUSES, *PLAN_MISUSES])
def test_a_misuse_points_at_its_line_and_says_what_to_write(name):
    statement, advice = {**MISUSES, **PLAN_MISUSES}[name]
    with pytest.raises(vm.RuleError) as raised:
        line((Rule if name in MISUSES else PlanRule)(statement))
    place, _, message = str(raised.value).partition("`): ")
    assert advice in message
    assert f"{__file__}, line {statement.__code__.co_firstlineno} " in place


@pytest.mark.parametrize("name", ["is_customer", "is_facility"])
def test_data_with_a_reserved_name_is_read_only_by_get(name):
    class ByGet(vm.Constraint):
        def declare(self, route):
            route.charge(route.stop.get(name, 0))

    class ByName(vm.Constraint):
        def declare(self, route):
            route.charge(getattr(route.stop, name))

    assert vm.check(line(ByGet(), a={name: 7}), ABC).parts["ByGet"] == 7
    with pytest.raises(vm.RuleError, match=rf'customer "a" has .* Write get\("{name}"\)'):
        line(ByName(), a={name: 7})
