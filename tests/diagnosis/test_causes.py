import math
import random
import tracemalloc

import pytest

import vrpmodel as vm
from tests.diagnosis.tight import tight_problem, tightened_random_problem
from tests.support import case, cases
from vrpmodel.diagnosis.causes import plain_cause
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.brute_force import optimum

FAR = math.inf


def cause(problem):
    return plain_cause(model_of(problem))


def on_line(rules, fleet, *customers, depot=None, **legs):
    """Each customer stands at its `x`, or else at 1."""
    return vm.Problem(
        [vm.Depot("home", x=0, y=0, **depot or {})],
        [vm.Customer(f"c{n}", **{"x": 1, "y": 0, **given}) for n, given in enumerate(customers)],
        [vm.Vehicle(name, **given) for name, given in fleet.items()],
        constraints=rules,
        **legs,
    )


class Pallets(vm.Constraint):
    def declare(self, route):
        room = route.state(route.vehicle.slots, lambda room: room - route.stop.pallets)
        route.require(room >= 0)


def test_an_order_too_large_is_held_against_the_largest_vehicle_that_exists():
    fleet = {"van": {"capacity": 300}, "truck": {"capacity": 500}}
    fleet["sold"] = {"capacity": 900, "count": 0}
    assert cause(on_line([vm.Capacity()], fleet, {"demand": 1}, {"demand": 640})) == (
        'Customer "c1" has demand 640, and the largest capacity is 500 (truck). '
        "That breaks Capacity."
        " With SplitDeliveries(), several routes may share an order."
    )


def test_an_order_may_fail_on_each_vehicle_for_another_reason():
    fleet = {"a": {"capacity": 1, "max_volume": 9}, "b": {"capacity": 9, "max_volume": 1}}
    text = cause(on_line([vm.Capacity(), vm.Volume()], fleet, {"demand": 5, "volume": 4}))
    assert "has demand 5" in text
    assert "has volume 4" in text


def test_a_window_out_of_reach_gives_both_times():
    text = cause(case("edge/window-out-of-reach").problem)
    assert "Customer 1 cannot be served before 50, and its latest is 49." in text


def test_a_closing_depot_counts_unless_routes_are_open():
    problem = on_line([vm.TimeWindows()], {"v": {}}, {"x": 6, "service": 1}, depot={"latest": 12})
    assert "back before 13, and the depot's latest is 12" in cause(problem)
    assert cause(problem.with_constraints(vm.OpenRoutes())) is None


def test_a_free_departure_saves_the_wait_but_not_the_drive():
    rules = [vm.TimeWindows(), vm.DurationLimit()]
    waiting = on_line(rules, {"v": {"max_duration": 10}}, {"earliest": 20})
    assert "duration is at least 21" in cause(waiting)
    assert cause(waiting.with_constraints(vm.FlexibleDeparture())) is None
    far = on_line([*rules, vm.FlexibleDeparture()], {"v": {"max_duration": 10}}, {"x": 6})
    assert "duration is at least 12" in cause(far)


def test_total_demand_counts_only_what_must_be_served():
    fleet, orders = {"van": {"capacity": 10, "count": 2}}, [{"demand": 7}] * 3
    text = cause(on_line([vm.Capacity()], fleet, *orders))
    assert "total demand of at least 21, and the fleet's total capacity is 20" in text
    optional = [*orders[:2], {"demand": 7, "prize": 1}]
    assert cause(on_line([vm.Capacity(), vm.OptionalVisits()], fleet, *optional)) is None


def test_the_tolerance_of_many_routes_adds_up():
    orders = [{"demand": 1e-3 + 9e-10}] * 40
    problem = on_line([vm.Capacity()], {"van": {"capacity": 1e-3, "count": 40}}, *orders)
    assert vm.check(problem, [[f"c{n}"] for n in range(40)]).feasible
    assert cause(problem) is None


def test_a_customer_with_a_way_in_and_none_out_is_cut_off():
    distance = [[0, 1, FAR], [1, 0, 1], [FAR, FAR, 0]]
    problem = on_line([], {"v": {}}, {}, {}, distance=distance)
    assert '"c1" is cut off: every way from it back to depot "home"' in cause(problem)
    assert cause(problem.with_constraints(vm.OpenRoutes())) is None


def test_a_missing_skill_is_named():
    problem = on_line([vm.Skills()], {"v": {"skills": ["a"]}}, {"skills": ["b"]})
    assert (
        cause(problem)
        == "Customer \"c0\" is ruled out by its skills ('b',), as the vehicle has skills ('a',). "
        "That breaks Skills."
    )


def test_a_users_own_rule_gets_a_cause_by_its_shape():
    text = cause(on_line([Pallets()], {"v": {"slots": 4}}, {"pallets": 6}))
    assert "has pallets 6, and the largest slots is 4 (v). That breaks Pallets." in text
    assert cause(on_line([Pallets()], {"v": {"slots": 4}}, {"pallets": 6}, {"pallets": -2})) is None


def test_a_window_is_judged_by_the_quickest_detour():
    problem = case("edge/on-time-only-by-a-detour").problem
    assert cause(problem) is None
    first, _, third = problem.customers
    hurried = problem.replace(customers=[first, vm.Customer(2, latest=9), third])
    assert "cannot be served before 10," in cause(hurried)


@pytest.mark.parametrize("count", [3, 2500])
def test_rounding_may_make_a_chain_of_short_legs_free(count):
    chain = [{"x": 0.4 * n} for n in range(1, count)] + [{"x": 0.4 * count, "latest": 0}]
    problem = on_line([vm.TimeWindows()], {"v": {}}, *chain, rounding="nearest")
    assert vm.check(problem, [[customer.id for customer in problem.customers]]).feasible
    assert cause(problem) is None


def test_no_case_with_a_plan_gets_a_cause():
    known = cases("core", "edge", "rules", "variants", "papers", "structures")
    blamed = [each.name for each in known if cause(each.problem)]
    assert blamed == ["edge/order-too-heavy", "edge/window-out-of-reach"]


def test_ten_thousand_customers_need_no_table_of_legs():
    rng = random.Random(0)
    orders = [{"x": rng.uniform(0, 99), "demand": 1, "latest": 200} for _ in range(9_999)]
    rules, late = [vm.Capacity(), vm.TimeWindows()], {"x": 80, "demand": 1, "latest": 70}
    problem = on_line(rules, {"v": {"capacity": 9}}, *orders, late)
    tracemalloc.start()
    text, (_, peak) = cause(problem), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert '"c9999" cannot be served before 80' in text
    assert peak < 20 * 2**20


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (tight_problem, 120),
        (tightened_random_problem, 30),
        pytest.param(tight_problem, 8000, marks=pytest.mark.slow),
        pytest.param(tightened_random_problem, 3000, marks=pytest.mark.slow),
    ],
)
def test_a_cause_is_given_only_where_brute_force_finds_no_plan(make, count):
    blamed = [seed for seed in range(count) if cause(make(seed))]
    assert len(blamed) > count / 6
    assert [seed for seed in blamed if optimum(make(seed)) is not None] == []
