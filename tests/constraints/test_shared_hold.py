"""All that is on board at once fits the one capacity, on each trip."""

import random
from itertools import pairwise, permutations
from math import inf

import pytest

import vrpmodel as vm
from vrpmodel.problem.problem import model_of

HUB = [vm.Depot("hub", x=0, y=0)]
DOCK = [vm.Facility("dock", x=0, y=0, reload=True)]
GOODS = {
    vm.Capacity: {"demand"},
    vm.Reloads: {"demand"},
    vm.Backhauls: {"pickup"},
    vm.SimultaneousPickup: {"demand", "pickup"},
    vm.PickupAndDelivery: {"quantity"},
}


def on_line(constraints, customers, facilities=(), **van):
    return vm.Problem(
        HUB,
        [vm.Customer(id, x=x, y=0, **data) for x, (id, data) in enumerate(customers.items(), 1)],
        [vm.Vehicle("van", **{"capacity": 10, **van})],
        facilities=facilities,
        constraints=constraints,
    )


def parcel_and_order(*constraints):
    customers = {
        "shop": {"demand": 0, "deliver_to": "flat", "quantity": 7},
        "cafe": {"demand": 8},
        "flat": {"demand": 0},
    }
    return on_line(constraints, customers)


def drawn(rng, kinds):
    """Four customers, of which a and b are a pair, with only the data that the rules read."""
    read = set().union(*(GOODS[kind] for kind in kinds))
    customers = {id: {"volume": rng.randint(0, 4)} for id in "abcd"}
    for data in customers.values():
        data |= {name: rng.choice([0, 0, 2, 3, 5]) for name in sorted(read - {"quantity"})}
    if "quantity" in read:
        customers["a"] |= {"deliver_to": "b", "quantity": rng.choice([0, 3, 6])}
    return customers


def trips_of(stops):
    return [trip.split() for trip in " ".join(stops).split("dock")]


def fullest(customers, stops, names):
    """By trip: the most on board of these goods, found by loading and unloading a list of items."""
    hold, peaks = [], []
    for trip in trips_of(stops):
        hold = [item for item in hold if item[0] == "quantity"]
        hold += [
            (name, id, customers[id].get(name, 0)) for id in trip for name in ("demand", "volume")
        ]
        moments = [hold]
        for id in trip:
            data = customers[id]
            hold = [item for item in hold if item[1] != id]
            hold += [("pickup", "hub", data.get("pickup", 0))]
            hold += [("quantity", data.get("deliver_to"), data.get("quantity", 0))]
            moments.append(hold)
        peaks.append(max(sum(size for name, _, size in at if name in names) for at in moments))
    return peaks


def keeps_order(customers, stops, kinds):
    served = [id for id in stops if id != "dock"]
    collects = [customers[id].get("pickup", 0) > 0 for id in served]
    if vm.Backhauls in kinds and (collects[0] or collects != sorted(collects)):
        return False
    if vm.PickupAndDelivery in kinds and ("a" in served or "b" in served):
        return [id for id in served if id in "ab"] == ["a", "b"]
    return True


def is_feasible(customers, stops, kinds):
    fits = max(fullest(customers, stops, {"demand", "pickup", "quantity"})) <= 8
    has_room = max(fullest(customers, stops, {"volume"})) <= 9
    return fits and has_room and keeps_order(customers, stops, kinds)


def with_reloads(rng, order, kinds):
    calls = [["dock"] if vm.Reloads in kinds and rng.random() < 0.3 else [] for _ in order]
    return [stop for id, call in zip(order, calls, strict=True) for stop in (*call, id)]


@pytest.mark.slow_unless("?", "1?")
@pytest.mark.parametrize("seed", range(60))
def test_the_checker_agrees_with_loading_the_items_one_by_one(seed):
    rng = random.Random(seed)
    kinds = rng.sample(list(GOODS), rng.randint(2, 4))
    customers, facilities = drawn(rng, kinds), DOCK if vm.Reloads in kinds else ()
    rules = [vm.Volume(), *(kind() for kind in kinds)]
    problem = on_line(rules, customers, facilities, capacity=8, max_volume=9)
    for order in permutations("abcd"):
        stops = with_reloads(rng, order, kinds)
        assert vm.check(problem, [stops]).feasible == is_feasible(customers, stops, kinds), stops


@pytest.mark.parametrize("seed", range(20))
def test_an_overload_is_paid_once_a_trip_at_the_prices_of_the_cheapest_goods(seed):
    rng = random.Random(seed)
    kinds = [vm.PickupAndDelivery, vm.Reloads, rng.choice([vm.Capacity, vm.SimultaneousPickup])]
    customers = drawn(rng, kinds)
    customers["a"]["quantity"], customers["c"]["demand"] = 6, 5
    prices = {kind: rng.choice([1, 3, 3, inf]) for kind in kinds}
    rules = [kind() if price == inf else vm.Soft(kind(), price) for kind, price in prices.items()]
    problem = on_line([*rules, vm.Soft(vm.Volume(), 7)], customers, DOCK, capacity=8, max_volume=5)

    def overload(stops, price):
        names = set().union(*(GOODS[kind] for kind in kinds if prices[kind] >= price))
        return sum(max(peak - 8, 0) for peak in fullest(customers, stops, names))

    for order in (order for order in permutations("abcd") if keeps_order(customers, order, kinds)):
        stops = with_reloads(rng, order, kinds)
        checked, hard = vm.check(problem, [stops]), overload(stops, inf)
        assert checked.feasible == (hard == 0)
        if not hard:
            dear, cheap = overload(stops, 3), overload(stops, 1) - overload(stops, 3)
            bulk = sum(max(peak - 5, 0) for peak in fullest(customers, stops, {"volume"}))
            assert checked.cost - checked.parts["distance"] == 3 * dear + cheap + 7 * bulk


def test_goods_from_the_depot_and_a_pair_share_the_capacity_in_either_order_of_rules():
    for rules in permutations([vm.Capacity(), vm.PickupAndDelivery()]):
        problem = parcel_and_order(*rules)
        [violation] = vm.check(problem, [["shop", "cafe", "flat"]]).violations
        assert violation.amount == 8 + 7 - 10
        assert vm.check(problem, [["cafe", "shop", "flat"]]).feasible


@pytest.mark.parametrize("solver", ["cpsat", "enumerate"])
def test_a_solver_unloads_before_it_picks_up(solver):
    problem = parcel_and_order(vm.Capacity(), vm.PickupAndDelivery())
    result = vm.solve(problem, solver, warm_start=False)
    assert (result.status, result.cost) == ("optimal", 2 + 1 + 2 + 3)


def test_a_backhaul_that_also_takes_a_delivery_shares_the_capacity():
    customers = {
        "a": {"demand": 1},
        "b": {"demand": 0, "pickup": 8},
        "c": {"demand": 8, "pickup": 1},
    }
    problem = on_line([vm.Capacity(), vm.Backhauls()], customers)
    assert not vm.check(problem, [["a", "b", "c"]]).feasible
    assert vm.check(problem, [["a", "c", "b"]]).feasible


def test_a_limit_on_another_attribute_is_a_hold_of_its_own():
    pallets = vm.Capacity(of="demand", limit="max_pallets")
    customers = {"p": {"demand": 0, "deliver_to": "d", "quantity": 7}, "d": {"demand": 8}}
    problem = on_line([pallets, vm.PickupAndDelivery()], customers, max_pallets=8)
    assert vm.check(problem, [["p", "d"]]).feasible


@pytest.mark.parametrize("other", [vm.Backhauls(), vm.SimultaneousPickup()])
def test_rules_whose_goods_never_meet_unseen_record_what_each_does_alone(other):
    def requirements(*rules):
        both = on_line(
            [vm.Capacity(), other], {"a": {"demand": 4}, "b": {"demand": 0, "pickup": 3}}
        )
        problem = both.replace(constraints=rules)
        return {term.node for term in model_of(problem).rules.requirements}

    assert requirements(vm.Capacity(), other) == requirements(vm.Capacity()) | requirements(other)


def test_fuel_is_paid_for_the_mass_that_is_on_board():
    fuel = vm.PollutionRouting((1,), fuel_price=1, curb_weight=0, engine=0, weight=1, drag=0)
    customers = {
        "a": {"demand": 2, "pickup": 1, "deliver_to": "b", "quantity": 3},
        "b": {"demand": 5},
    }
    rules = [fuel, vm.Reloads(), vm.SimultaneousPickup(), vm.PickupAndDelivery()]
    checked = vm.check(on_line(rules, customers, DOCK), [["a", "dock", "b"]])
    places, masses = [0, 1, 0, 2, 0], [2, 1 + 3, 5 + 3, 0]
    legs = [abs(a - b) for a, b in pairwise(places)]
    assert checked.parts["PollutionRouting"] == sum(
        m * d for m, d in zip(masses, legs, strict=True)
    )


def test_a_depot_supplies_every_trip_and_its_excess_is_charged_once():
    rules = [vm.Reloads(), vm.Soft(vm.DepotOpening(), 10)]
    problem = on_line(rules, {"a": {"demand": 6}, "b": {"demand": 6}}, DOCK)
    problem = problem.replace(depots=[vm.Depot("hub", x=0, y=0, capacity=11)])
    assert vm.check(problem, [["a", "dock", "b"]]).parts["Soft"] == 10


@pytest.mark.parametrize("at_pickup", [{}, {"quantity": 0}, {"quantity": 3}])
def test_a_delivery_cannot_have_a_quantity_that_its_pickup_lacks(at_pickup):
    customers = {"p": {"deliver_to": "d", **at_pickup}, "d": {"quantity": 8}}
    with pytest.raises(vm.InputError, match="Give the pair's quantity to the pickup"):
        on_line([vm.PickupAndDelivery()], customers)


def test_a_quantity_outside_any_pair_is_refused():
    with pytest.raises(vm.InputError, match="is in no pair"):
        on_line([vm.PickupAndDelivery()], {"a": {"quantity": 8}})


@pytest.mark.parametrize("blank", ["", " "])
def test_blank_text_names_no_group_partner_depot_or_skill(blank):
    none = {"group": blank, "deliver_to": blank, "skills": [blank]}
    customers = {
        "p": {**none, "deliver_to": "d", "quantity": 6},
        "d": {**none, "quantity": 6},
        "a": none,
        "b": none,
    }
    rules = [vm.PickupAndDelivery(), vm.Alternatives(), vm.EndDepots(), vm.Skills()]
    problem = on_line(rules, customers, depot=blank, end_depot=blank)
    checked = vm.check(problem, [["p", "d", "a", "b"]])
    loads = [visit.states["PickupAndDelivery.load"] for visit in checked.routes[0].schedule]
    assert checked.feasible
    assert loads == [6, 0, 0, 0, 0]
    assert not vm.check(problem, [["p", "d", "a"]]).feasible


def test_two_rules_cannot_charge_the_one_battery():
    with pytest.raises(vm.InputError, match="another rule charges the battery too"):
        on_line([vm.Recharging(), vm.PartialRecharging()], {"a": {}}, battery=9)
