"""The starts, departures and amounts that the checker decides, and routes that wait for others."""

import itertools
import math
import random

import pytest

import vrpmodel as vm
from tests.cases.links.rules import CloseInTime, Handover
from tests.cases.waiting.rules import Punctual
from tests.support import cases, each


def on_a_line(customers, *rules, depot=(), **vehicle):
    """Each customer is its position on the line, and its attributes."""
    places = [vm.Customer(id, x=x, y=0, **given) for id, (x, given) in customers.items()]
    fleet = [vm.Vehicle("van", **vehicle)]
    return vm.Problem([vm.Depot("D", x=0, y=0, **dict(depot))], places, fleet, constraints=rules)


def starts_in(checked):
    return [[visit.start for visit in route.schedule[:-1]] for route in checked.routes]


@each(cases("waiting", "links", "amounts"))
def test_a_checked_plan_has_the_same_cost_with_the_decisions_that_it_was_given(case):
    bare = [{k: v for k, v in r.items() if k != "amounts"} for r in case.answer["routes"]]
    checked = vm.check(case.problem, bare)
    again = vm.check(case.problem, [route.to_dict() for route in checked.routes])
    assert again.violations == []
    assert again.cost == checked.cost == pytest.approx(case.answer["cost"], abs=1e-5)


def a_ride(opens=0):
    trip = {"on": (1, {"deliver_to": "off"}), "off": (3, {"earliest": opens + 20.1})}
    rules = vm.PickupAndDelivery(), vm.TimeWindows(), vm.RideTime(5.3), vm.FlexibleWaiting()
    return on_a_line(trip, *rules, depot={"earliest": opens}, capacity=1)


@pytest.mark.parametrize("opens", [0, 1_700_000_000])
def test_a_vehicle_waits_before_a_pickup_just_long_enough_to_shorten_the_ride(opens):
    checked = vm.check(a_ride(opens), [["on", "off"]])
    assert checked.violations == []
    assert checked.routes[0].starts == pytest.approx([opens + 14.8, opens + 20.1], abs=1e-5, rel=0)


def test_starts_are_taken_as_given():
    def faults(starts):
        checked = vm.check(a_ride(), [{"stops": ["on", "off"], "starts": starts}])
        return [(fault.rule, pytest.approx(fault.amount)) for fault in checked.violations]

    assert faults([30, 32]) == []
    assert faults([10, 21]) == [("RideTime", 5.7)]
    assert faults([18, 20]) == [("starts", 0.1)]
    with pytest.raises(vm.InputError, match="a list of 2 finite numbers"):
        faults([18])


def test_a_late_start_needs_flexible_waiting():
    checked = vm.check(on_a_line({"a": (1, {})}), [{"stops": ["a"], "starts": [4]}])
    assert "without FlexibleWaiting it does at 1" in checked.violations[0].message


class Curved(vm.Constraint):
    def declare(self, route):
        route.charge((route.clock.start - 5) ** 2)


class LaterIsBetter(vm.Constraint):
    def declare(self, route):
        route.charge(-route.clock.start)


def test_the_checker_says_where_it_cannot_find_the_starts():
    problem = on_a_line({"a": (1, {})}, Curved(), vm.FlexibleWaiting())
    with pytest.raises(vm.UnsupportedError, match='cheapest "starts": a rule is not piecewise'):
        vm.check(problem, [["a"]])
    assert vm.check(problem, [{"stops": ["a"], "starts": [4]}]).cost == 2 + 1 + 0
    with pytest.raises(vm.RuleError, match="without end"):
        vm.check(on_a_line({"a": (1, {})}, LaterIsBetter(), vm.FlexibleWaiting()), [["a"]])


class Surcharge(vm.Constraint):
    """A step, and a charge that is not convex."""

    def declare(self, route):
        start = route.clock.start
        route.charge(3 * ((start >= 4) & (start <= 7.5)) * route.stop.is_customer)
        route.charge(0.25 * vm.min(abs(start - route.stop.wanted), 2))


class Makespan(vm.Constraint):
    def declare_plan(self, plan):
        plan.charge(0.5 * plan.peak(plan.route.duration))


TIMED = {
    "convex": [Punctual(1, 2), vm.TimeWindows()],
    "steps": [Punctual(1, 1), Surcharge()],
    "windows": [Punctual(2, 1), vm.MultipleTimeWindows()],
    "speeds": [Punctual(2, 1), vm.TimeDependentSpeeds([4], [1, 0.5])],
    "links": [Punctual(1, 2), CloseInTime(1.5), vm.Synchronised(), Makespan()],
}


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 9))]
)
@pytest.mark.parametrize("rules", TIMED)
def test_no_schedule_of_whole_times_is_cheaper_than_the_checkers(rules, seed):
    rng = random.Random(seed)
    data = {id: (rng.randint(1, 2), {"wanted": rng.randint(0, 9)}) for id in "abc"}
    data["a"][1].update({"windows": [[0, 2], [5, 6]]} if rules == "windows" else {})
    data["c"][1].update({"twin": "b", "after": "a", "max_lag": 2} if rules == "links" else {})
    problem = on_a_line(data, *TIMED[rules], vm.FlexibleWaiting(), duration_cost=0.3)
    best = vm.check(problem, [["a", "b"], ["c"]])
    assert best.violations == []
    tried = (
        vm.check(problem, [{"stops": ["a", "b"], "starts": ab}, {"stops": ["c"], "starts": [c]}])
        for ab in itertools.combinations_with_replacement(range(1, 10), 2)
        for c in range(1, 10)
    )
    least = min(checked.cost for checked in tried if checked.feasible)
    assert best.cost <= least + 1e-9
    if rules in ("convex", "links"):  # their data is whole, and so is some best schedule
        assert best.cost == pytest.approx(least)


def test_free_departures_are_chosen_together_under_a_makespan():
    """The first route can shorten to 12 by leaving at 3, and then the second need not hurry."""
    data = {"a": (1, {"latest": 4}), "b": (2, {"earliest": 13}), "c": (3, {"earliest": 12})}
    problem = on_a_line(data, vm.TimeWindows(), vm.FlexibleDeparture(), Makespan())
    checked = vm.check(problem, [["a", "b"], ["c"]])
    assert checked.cost == pytest.approx(4 + 6 + 0.5 * 12)
    assert [route.departure for route in checked.routes] == pytest.approx([3, 3])


def test_either_vehicle_waits_for_the_other():
    data = {"a": (1, {}), "b": (9, {"after": "a", "min_lag": 1, "max_lag": 3})}
    data |= {"c": (2, {"after": "a", "min_lag": 0.5})}
    checked = vm.check(on_a_line(data, vm.Synchronised()), [["a"], ["b"], ["c"]])
    assert starts_in(checked) == [[6], [9], [6.5]]


@pytest.mark.parametrize("free", [(), (vm.FlexibleWaiting(),), (vm.FlexibleDeparture(),)])
def test_a_cycle_of_waits_is_named_by_its_customers(free):
    data = {"a": (1, {"needs": "d"}), "b": (2, {}), "c": (3, {"needs": "b"}), "d": (4, {})}
    data |= {"e": (5, {"needs": "d"})}
    checked = vm.check(on_a_line(data, Handover(0), *free), [["e"], ["a", "b"], ["c", "d"]])
    (violation,) = checked.violations
    assert violation.rule == "Handover"
    assert {id for id in "abcde" if f'"{id}"' in violation.message} == set("abcd")


def test_links_hold_in_each_scenario():
    data = {"a": (1, {"service": vm.PerScenario([0, 10])}), "b": (2, {"needs": "a"})}
    problem = on_a_line(data, Handover(0), vm.Scenarios(2), duration_cost=1, distance_cost=0)
    assert vm.check(problem, [["a"], ["b"]]).cost == (2 + 12) / 2 + (4 + 13) / 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"after": "z"}, "which is no customer"),
        ({"after": "b"}, "its own id"),
        ({"max_lag": 0}, 'no "after"'),
        ({"after": "a", "min_lag": 2, "max_lag": 1}, "above its max_lag"),
    ],
)
def test_a_wrong_link_is_refused(given, message):
    with pytest.raises(vm.InputError, match=message):
        on_a_line({"a": (1, {}), "b": (2, given)}, vm.Synchronised())


def orders(*demands, unit=1, capacity=10, **given):
    data = {n: (n, {"demand": demand, **given}) for n, demand in enumerate(demands, start=1)}
    return on_a_line(data, vm.Capacity(), vm.SplitDeliveries(unit), capacity=capacity)


def test_the_checker_finds_amounts_in_the_thousands_and_in_tenths():
    large = vm.check(orders(7001, 5998, 7001, capacity=10_000), [[1, 2], [2, 3]])
    assert [route.amounts for route in large.routes] == [[7001, 2999], [2999, 7001]]
    small = vm.check(orders(0.7, 0.6, 0.7, unit=0.1, capacity=1), [[1, 2], [2, 3]])
    assert [route.amounts for route in small.routes] == [[0.7, 0.3], [0.3, 0.7]]
    assert large.feasible
    assert small.feasible


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([([1], [6]), ([1], [5])], "it gets 11, and needs 12"),
        ([([1], [7]), ([1], [6])], "takes 12 at most"),
        ([([1], [6.5]), ([1], [5.5])], "no multiple of 1"),
        ([([1], [4]), ([1], [4]), ([1], [4])], "3 visits, of at most 2"),
        ([([1, 1], [5, 5]), ([1], [2])], "visits it again"),
        ([([1], [12])], "12 ≤ 10"),
        ([], "missing from the plan"),
    ],
)
def test_wrong_amounts_are_violations(routes, message):
    plan = [{"stops": stops, "amounts": amounts} for stops, amounts in routes]
    assert message in vm.check(orders(12, max_visits=2), plan).violations[0].message


class Stock(vm.Constraint):
    """A customer uses 3 a day, and holding a unit overnight costs 1."""

    def declare_plan(self, plan):
        plan.decide_amounts("demand", least=0, visits=1)
        stock = 0
        for day in range(plan.periods):
            stock = stock + plan.received("a", day) - 3
            plan.require(stock >= 0)
            plan.charge(stock)


def test_rules_across_routes_decide_what_a_customer_receives():
    problem = on_a_line({"a": (1, {"demand": 20})}, vm.Periods(3), Stock())
    checked = vm.check(problem, [{"stops": ["a"], "period": day} for day in (0, 2)])
    assert [route.amounts for route in checked.routes] == [[6], [3]]
    assert (checked.cost, checked.violations) == (2 + 2 + 3, [])
    assert not vm.check(problem, []).feasible


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: orders(2.5), "no multiple of the unit 1"),
        (lambda: orders(2, unit=0), "above 0"),
        (lambda: orders(2, max_visits=0), "1 or more"),
        (lambda: orders(1e12), "over 1,000,000,000 units"),
        (lambda: orders(2, unit=math.inf), "finite"),
    ],
)
def test_amounts_that_cannot_be_decided_are_refused(make, message):
    with pytest.raises(vm.InputError, match=message):
        make()


class Stating(vm.Constraint):
    def __init__(self, statements):
        self.statements = statements

    def declare(self, route):
        self.statements(route, route.clock.start)


def on_the_hour(route, start):
    route.require(route.stop.is_depot | (start <= 60 * vm.floor(start / 60)))


def on_two_grids(route, start):
    on_the_hour(route, start)
    route.require(route.stop.is_depot | (start <= 7 * vm.floor(start / 7)))


def ever_slower(route, start):
    route.stay_for(4 * start)
    route.charge(vm.where(start >= 5, 0, 9))


def tenfold(route, start):
    route.require(route.stop.is_depot | (start >= 10 * route.state(0, lambda _: start).before))
    route.charge(vm.where(start >= 5, 0, 9))


def slow_by_day(route, start):
    route.stay_for(vm.where(start >= 1, 800, 0))


@pytest.mark.parametrize(
    ("statements", "starts"),
    [
        (on_the_hour, [60, 120, 180]),
        (on_two_grids, [420, 840, 1260]),
        (ever_slower, [5, 26, 131]),
        (tenfold, [5, 50, 500]),
        (slow_by_day, [1, 802, 1603]),
    ],
)
def test_the_cheapest_starts_may_lie_far_beyond_every_number_in_the_rules(statements, starts):
    customers = {"a": (1, {}), "b": (2, {}), "c": (3, {})}
    problem = on_a_line(customers, vm.FlexibleWaiting(), Stating(statements))
    checked = vm.check(problem, [["a", "b", "c"]])
    assert (checked.violations, checked.cost) == ([], 6)
    assert checked.routes[0].starts == pytest.approx(starts)


def test_open_amounts_may_make_a_route_very_long():
    def pumping(route, start):
        route.stay_for(50 * route.stop.demand)
        route.charge(vm.where(start >= 5, 0, 9))

    customers = {id: (x, {"demand": 4}) for x, id in enumerate("abc", start=1)}
    problem = on_a_line(customers, vm.FlexibleWaiting(), vm.SplitDeliveries(), Stating(pumping))
    checked = vm.check(problem, [["a", "b", "c"], ["a"]])
    assert (checked.violations, checked.cost) == ([], 6 + 2)


def test_starts_that_may_grow_beyond_any_precision_are_refused():
    problem = on_a_line({x: (x, {}) for x in range(1, 9)}, vm.FlexibleWaiting(), Stating(tenfold))
    with pytest.raises(vm.UnsupportedError, match="too far apart"):
        vm.check(problem, [list(range(1, 9))])


def speeds(route, _):
    route.travel_at([0.5, 1, 0.4, 1], [8, 20, 40])


def test_departures_are_found_for_long_linked_routes_under_speeds():
    customers = {n: (3 * n, {"earliest": 5 * n + 6}) for n in range(1, 7)} | {7: (21, {"after": 1})}
    rules = vm.TimeWindows(), vm.Synchronised(), vm.FlexibleDeparture(), Stating(speeds)
    problem = on_a_line(customers, *rules, depot={"latest": 200}, duration_cost=1)
    checked = vm.check(problem, [[1, 2, 3, 4, 5, 6], [7]])
    assert checked.violations == []
    assert checked.cost == pytest.approx(2 * (36 + 42))  # Both leave after the last slow hour.


@pytest.mark.slow
@pytest.mark.parametrize("seed", [22, 23, 35])
def test_no_given_departures_beat_the_checkers_under_speeds(seed):
    rng, size = random.Random(seed), 4 + seed % 9
    data = [(rng.randint(0, 6), rng.randint(0, 6), rng.randint(0, 9)) for _ in range(size + 1)]
    customers = [
        vm.Customer(n, x=x, y=y, earliest=5 * n + late, **({"after": 1} if n > size else {}))
        for n, (x, y, late) in enumerate(data, start=1)
    ]
    rules = vm.TimeWindows(), vm.Synchronised(), vm.FlexibleDeparture(), Stating(speeds)
    depots, fleet = [vm.Depot("D", x=0, y=0, latest=200)], [vm.Vehicle("van", duration_cost=1)]
    problem = vm.Problem(depots, customers, fleet, constraints=rules)
    routes = [list(range(1, size + 1)), [size + 1]]
    given = [{"stops": stops, "departure": 100 + 20 * k} for k, stops in enumerate(routes)]
    assert vm.check(problem, routes).cost <= vm.check(problem, given).cost + 1e-6


def test_a_cycle_beside_several_windows_needs_no_further_rounds(monkeypatch):
    monkeypatch.setattr("vrpmodel.checker.links.EXTRA_ROUNDS", 10**9)
    second = {"windows": [[0, 4], [20, 30]], "after": "a", "max_lag": 0}
    rules = vm.MultipleTimeWindows(), vm.Synchronised()
    checked = vm.check(on_a_line({"a": (1, {}), "b": (2, second)}, *rules), [["a", "b"]])
    assert "there is no schedule" in checked.violations[0].message


def test_waits_that_settle_too_slowly_are_not_called_a_cycle():
    def nearly_as_late(route, start):
        route.wait_until(5 + 0.999 * route.at("after", start))

    customers = {"a": (1, {"after": "b"}), "b": (2, {"after": "a"})}
    problem = on_a_line(customers, Stating(nearly_as_late))
    with pytest.raises(vm.UnsupportedError, match="have not settled"):
        vm.check(problem, [["a"], ["b"]])
    checked = vm.check(problem.with_constraints(vm.FlexibleWaiting()), [["a"], ["b"]])
    assert [route.starts[0] for route in checked.routes] == pytest.approx([5000, 5000])


def behind_a_count(route, _):
    route.wait_until(9 * route.at("after", route.state(0, lambda count: count + 1)))


@pytest.mark.parametrize("link", [vm.Synchronised(), Stating(behind_a_count)])
def test_a_wait_for_a_linked_customer_goes_on_to_the_next_window(link):
    second = {"windows": [[0, 4], [20, 30]], "after": "a"}
    second |= {"min_lag": 8} if isinstance(link, vm.Synchronised) else {}
    problem = on_a_line({"a": (1, {}), "b": (2, second)}, vm.MultipleTimeWindows(), link)
    checked = vm.check(problem, [["a"], ["b"]])
    assert (checked.violations, starts_in(checked)) == ([], [[1], [20]])


@pytest.mark.parametrize(
    ("rule", "load"),
    [
        (vm.Volume(), "volume"),
        (vm.SimultaneousPickup(), "pickup"),
        (vm.Backhauls(), "pickup"),
        (vm.Capacity(of="pallets", limit="max_volume"), "pallets"),
    ],
)
def test_split_deliveries_neither_repeat_nor_drop_another_load(rule, load):
    limit = "capacity" if load == "pickup" else "max_volume"

    def problem(**given):
        customers = {"a": (1, {"demand": 6, load: 0}), "b": (2, {load: 3, **given})}
        return on_a_line(customers, vm.SplitDeliveries(), rule, **{limit: 9})

    with pytest.raises(vm.InputError, match=f'"b" has {load} 3, which each visit would carry'):
        problem(demand=2)
    with pytest.raises(vm.InputError, match="would not be visited"):
        problem(demand=0, max_visits=1)
    assert vm.check(problem(demand=2, max_visits=1), [["a"], ["a", "b"]]).feasible
