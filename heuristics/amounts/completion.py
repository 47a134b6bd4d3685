"""Completing the routes of a nominal model into a plan with amounts.

The given visits get what a maximum flow can bring them, and those left with nothing are dropped.
Greedy insertion then makes the further visits that are needed. Its random draws follow from the
routes alone, so the same routes always give the same plan. A small problem has too few routes to
reach every way to split, so there the best of several draws is taken.
"""

import math

import numpy as np

from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.codegen.functions.hook import (
    Hook,
    Key,
    extended_key,
    first_key,
    new_hook,
    recall,
    remember,
)
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.visits import place_of

from ..primitives.randomness import seeded, shuffle, uniform
from .allocation import choose_amounts, load
from .network import settle
from .plan import Copy, keep_visit, remove_empty_visits, remove_visit, restore, save
from .preparing import Prepared, empty_copy, full_loads
from .pricing import penalty, refresh
from .repair.recreate import has_deficit, recreate
from .repair.state import Repair, begin_round, list_customer, new_repair

DRAWS = 2500.0  # A plan with n nominal visits gets this many draws over n cubed, and at least one.
MAX_DRAWS = 100
OPENING_RATE, FORCING_RATE, BLINK = 0.15, 0.6, 0.2  # for every draw but the first
KEEP_ALL_RATE = 0.3  # In this share of those, each given visit brings something.
VIOLATION, COST = range(2)


class Completion(Struct):
    repair: Repair
    empty: Copy
    loaded: Copy
    best: Copy
    memo: Hook
    stops: Ints  # These three hold the given routes, in an order of their own and without calls.
    starts: Ints
    vehicle_types: Ints
    order: Ints  # scratch, by route
    keys: Longs  # scratch, by route
    nodes: Ints  # scratch, by stop
    results: Floats  # the violation and the cost
    has_choices: bool
    draws: int


def new_completion(prepared: Prepared) -> Completion:
    """This may compile."""
    model, repair = prepared.model, new_repair(prepared, seeded(0), OPENING_RATE, FORCING_RATE)
    size, none = len(model.customers) * model.periods, np.zeros(0, dtype=np.int64)
    stops, starts, vehicle_types, order, nodes = np.zeros((5, size + 1), dtype=np.int32)
    save(repair.plan, empty := empty_copy(repair.plan))
    return Completion(
        repair=repair,
        empty=empty,
        loaded=empty_copy(repair.plan),
        best=empty_copy(repair.plan),
        memo=new_hook(2, none, none, 0),
        stops=stops,
        starts=starts,
        vehicle_types=vehicle_types,
        order=order,
        keys=np.zeros(size + 1, dtype=np.int64),
        nodes=nodes,
        results=np.zeros(2),
        has_choices=model.has_choices,
        draws=min(math.ceil(DRAWS / max(size, full_loads(prepared.limits) / 2, 1) ** 3), MAX_DRAWS),
    )


@hot
def complete(completion: Completion, stops: Ints, starts: Ints, types: Ints, recalls: bool) -> None:
    """Fill in `results`. Unless it `recalls` them from the memo, the repair has the plan."""
    plan, routes = completion.repair.plan, _normalise(completion, stops, starts, types)
    key = _key(completion, routes)
    if recalls and recall(completion.memo, key, completion.results):
        return
    restore(plan, completion.empty)
    types, no_units = completion.vehicle_types[:routes], completion.keys[:0]
    load(plan, completion.stops, completion.starts, types, no_units)
    save(plan, completion.loaded)
    completion.repair.rng[0] = key[0]
    for node in range(len(plan.network.potentials) if plan.limits.cost_tolerance else 0):
        plan.network.potentials[node] = 0.0
    for draw in range(completion.draws):
        restore(plan, completion.loaded)
        _repair(completion, draw > 0)
        results = completion.results
        if draw == 0 or (plan.violations.sum(), plan.cost) < (results[VIOLATION], results[COST]):
            results[VIOLATION], results[COST] = plan.violations.sum(), plan.cost
            save(plan, completion.best)
    restore(plan, completion.best)
    remember(completion.memo, key, completion.results)


@inlined
def _repair(completion: Completion, varies: bool) -> None:
    repair, plan = completion.repair, completion.repair.plan
    begin_round(repair)
    repair.blink = BLINK * uniform(repair.rng) if varies else 0.0
    _serve_given_visits(completion, varies)
    if plan.reads_amounts and (not varies or uniform(repair.rng) < 0.5):
        _shorten_broken_routes(repair)
    for place in repair.customers:
        if varies or has_deficit(repair, place):
            list_customer(repair, place)
    recreate(repair, varies)
    choose_amounts(plan, repair.rng)


@inlined
def _serve_given_visits(completion: Completion, varies: bool) -> None:
    """Serve the customers along each route in turn, or else in a random order."""
    repair, network, count = completion.repair, completion.repair.plan.network, 0
    keeps_all = varies and uniform(repair.rng) < KEEP_ALL_RATE
    for route in range(repair.plan.first_route, network.n_nodes):
        number = network.nodes[route].first_out
        while number:
            if keeps_all:
                keep_visit(repair.plan, number)
            completion.nodes[count] = network.arcs[number].head
            count, number = count + 1, network.arcs[number].next_out
    if varies:
        shuffle(repair.rng, completion.nodes[:count])
    network.borrows = len(repair.suppliers) > 0
    for of_suppliers in (False, True):
        for node in completion.nodes[:count]:
            if repair.is_supplier[node % repair.plan.n_places] == of_suppliers:
                settle(network, node)
    network.borrows = False
    if not repair.has_optional_amounts:
        remove_empty_visits(repair.plan, True)


@inlined
def _shorten_broken_routes(repair: Repair) -> None:
    """Take visits off each route's end while it breaks a rule, as the amounts may be to blame."""
    plan, network = repair.plan, repair.plan.network
    for route in range(plan.first_route, network.n_nodes):
        last, row = network.nodes[route].first_out, plan.rows[route - plan.first_route]
        for _ in range(network.nodes[route].n_out - 1):
            last = network.arcs[last].next_out
        while last:
            refresh(plan, route)
            if penalty(plan, row, 0, plan.cost_evaluator.n_route_requirements) == 0:
                break
            visit, last = last, network.arcs[last].previous_out
            remove_visit(plan, visit)


@inlined
def _normalise(completion: Completion, stops: Ints, starts: Ints, types: Ints) -> int:
    """Copy the routes, sorted by vehicle type and first customer, and return their number."""
    customers, order, keys, routes = (
        completion.repair.customers,
        completion.order,
        completion.keys,
        0,
    )
    for r in range(len(types)):
        key = -1
        for visit in stops[starts[r] : starts[r + 1]]:
            place = place_of(visit, completion.has_choices)
            key = (int(types[r]) << 32) + place if key < 0 and place <= customers[-1] else key
        if key >= 0:
            k, routes = routes, routes + 1
            while k > 0 and keys[k - 1] > key:
                order[k], keys[k], k = order[k - 1], keys[k - 1], k - 1
            order[k], keys[k] = r, key
    length = 0
    for k in range(routes):
        for visit in stops[starts[order[k]] : starts[order[k] + 1]]:
            completion.stops[length] = place_of(visit, completion.has_choices)
            length += completion.stops[length] <= customers[-1]
        completion.vehicle_types[k], completion.starts[k + 1] = types[order[k]], length
    return routes


@inlined
def _key(completion: Completion, routes: int) -> Key:
    key = first_key(routes)
    for r in range(routes):
        key = extended_key(key, ~completion.vehicle_types[r])
        for place in completion.stops[completion.starts[r] : completion.starts[r + 1]]:
            key = extended_key(key, place)
    return key
