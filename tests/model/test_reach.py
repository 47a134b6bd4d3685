"""Unless it is given, `facilities_in_a_row` is the least with which every customer is reached."""

import math
import random
from itertools import count

import pytest

import vrpmodel as vm
from vrpmodel.problem.problem import model_of

HUB = [vm.Depot("hub", x=0, y=0)]
CHARGERS = [vm.Facility(f"s{x}", x=x, y=0, charger=True) for x in range(8, 50, 8)]


def corridor(customers, *constraints, in_a_row=None, facilities=CHARGERS, **van):
    """A battery lasts for 9, and there is a charger at every 8."""
    return vm.Problem(
        HUB,
        [vm.Customer(id, y=0, **data) for id, data in customers.items()],
        [vm.Vehicle("van", battery=9, **van)],
        facilities=facilities,
        facilities_in_a_row=in_a_row,
        constraints=constraints,
    )


def calls(problem):
    return model_of(problem).max_calls


class LoadedBattery(vm.Constraint):
    """A battery that looks ahead: the more is on board, the more a leg takes."""

    def declare(self, route):
        kilos, full = route.stop.get("kilos", 0), route.vehicle.battery
        load = route.state(route.total(kilos), lambda load: load - kilos)
        use = route.leg.distance * (1 + load.before / 100)
        refilled = route.previous.get("charger", False)
        level = route.state(full, lambda was: vm.where(refilled, full, was) - use)
        route.require(level >= 0)


@pytest.mark.parametrize("rule", [vm.Recharging(), vm.PartialRecharging(), LoadedBattery()])
@pytest.mark.parametrize(("x", "needed"), [(4, 1), (12, 1), (20, 2), (36, 4), (100, 1)])
def test_it_is_the_number_of_chargers_on_the_way_to_the_farthest_customer(rule, x, needed):
    assert calls(corridor({"near": {"x": 1}, "farm": {"x": x, "kilos": 5}}, rule)) == needed


def test_the_checker_and_a_solver_keep_to_the_derived_number():
    problem = corridor({"farm": {"x": 20}}, vm.Recharging(), facilities=CHARGERS[:2])
    assert vm.check(problem, [["s8", "s16", "farm", "s16", "s8"]]).feasible
    result = vm.solve(problem, "cpsat", warm_start=False)
    assert (result.status, result.cost) == ("optimal", 40)


def test_a_customer_that_cannot_be_served_alone_counts_too():
    customers = {"shop": {"x": 1}, "farm": {"x": 20, "pickup": 1}}
    assert calls(corridor(customers, vm.Recharging(), vm.Backhauls(), capacity=1)) == 2


def test_a_pair_needs_the_chargers_between_its_ends():
    customers = {"p": {"x": 1, "deliver_to": "d"}, "d": {"x": 28}}
    rules = vm.Recharging(), vm.PickupAndDelivery(), vm.OpenRoutes()
    assert calls(corridor(customers, *rules, capacity=1)) == 3


@pytest.mark.parametrize(("latest", "needed"), [(10, 2), (100, 1)])
def test_a_window_may_rule_out_the_detour_over_one_slow_charger(latest, needed):
    slow = vm.Facility("slow", x=9, y=0, charger=True, service=50)
    quick = [vm.Facility(f"s{x}", x=x, y=0, charger=True) for x in (5, 13)]
    rules = vm.Recharging(), vm.TimeWindows(), vm.OpenRoutes(), vm.TimeDependentSpeeds([3], [1, 4])
    problem = corridor({"farm": {"x": 18, "latest": latest}}, *rules, facilities=[slow, *quick])
    assert calls(problem) == needed


def test_forbidden_legs_may_need_a_chain_of_facilities():
    legs = [[0, None, 1, None], [1, 0, None, None], [None, None, 0, 1], [None, 1, None, 0]]
    ferries = [vm.Facility("quay"), vm.Facility("pier")]
    places = [vm.Depot("hub")], [vm.Customer("isle")]
    assert calls(vm.Problem(*places, [vm.Vehicle("van")], facilities=ferries, distance=legs)) == 2


@pytest.mark.parametrize("seed", range(15))
def test_it_agrees_with_a_breadth_first_search_over_the_chargers(seed):
    rng = random.Random(seed)
    stations, farms = ([(rng.uniform(0, 22), rng.uniform(0, 9)) for _ in range(n)] for n in (8, 3))
    hops, frontier = {(0, 0): 0}, [(0, 0)]
    for depth in count(1):
        fresh = (s for s in stations if s not in hops)
        frontier = [s for s in fresh if any(math.dist(s, f) <= 9 for f in frontier)]
        if not frontier:
            break
        hops |= dict.fromkeys(frontier, depth)
    needs = [
        [
            max(hops[a], hops[b])
            for a in hops
            for b in hops
            if math.dist(a, c) + math.dist(c, b) <= 9
        ]
        for c in farms
    ]
    problem = vm.Problem(
        HUB,
        [vm.Customer(n, x=x, y=y) for n, (x, y) in enumerate(farms)],
        [vm.Vehicle("van", battery=9)],
        facilities=[
            vm.Facility(f"s{n}", x=x, y=y, charger=True) for n, (x, y) in enumerate(stations)
        ],
        constraints=[vm.Recharging()],
    )
    assert calls(problem) == max([1, *(min(need) for need in needs if need)])


def test_a_given_limit_that_is_too_low_is_named_with_the_number_needed():
    problem = corridor({"farm": {"x": 20}}, vm.Recharging(), in_a_row=1, facilities=CHARGERS[:2])
    result = vm.solve(problem, "cpsat", warm_start=False)
    assert result.status == "infeasible"
    assert "Set facilities_in_a_row=2" in result.cause


def test_a_derived_limit_that_is_too_low_between_two_customers_is_named():
    chargers = [vm.Facility(f"s{x}", x=x, y=0, charger=True) for x in (-8, 0, 8)]
    customers = {"east": {"x": 12}, "west": {"x": -12}}
    problem = corridor(customers, vm.Recharging(), facilities=chargers, count=1)
    result = vm.solve(problem, "cpsat", warm_start=False)
    assert "facilities_in_a_row is 1 by default" in result.cause
    assert vm.check(
        problem.replace(facilities_in_a_row=3),
        [["s8", "east", "s8", "s0", "s-8", "west", "s-8"]],
    ).feasible
