"""Split (Prins, 2004): the cheapest way to cut a giant tour into routes.

It is a shortest path over the positions of the tour, whose arcs are routes. Under a limited fleet
the graph has a layer for each vehicle, as in Vidal (2016), and the vehicles are taken in a given
order. The tour holds single customers and pickups, and a pickup's route also gets its delivery.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.generated import (
    BLANK,
    RETURNS,
    advance,
    begin,
    end_after,
    finish,
    frame_of,
    is_doomed,
    template,
)
from vrpmodel.codegen.jit import compiled, hot, inlined, pointer_to
from vrpmodel.codegen.layout import DEPOT
from vrpmodel.codegen.rules import FLOATS, INT, INTS, Rules
from vrpmodel.codegen.structs import Struct

from ..evaluation.cost_evaluator import CostEvaluator, RequestArrays, row_width
from ..evaluation.route_labelling import RouteLabeller, label_route
from ..primitives.compiling import copy

ANY_TYPE = -1
FREE, JOINED, CUT = range(3)  # Before a position, a cut is allowed, forbidden or forced.
MAX_ARCS = 2**24
SHORT_ROUTE = 12  # In a tour this short every route is tried, as a later stop may mend a rule.
PATIENCE = 3  # Otherwise a route stops growing once this many stops in a row have made it worse.


class Penalty(Struct):
    weights: Floats  # by requirement
    fixed: float  # the price of any violation, which is more than a plan costs
    n_route_requirements: int
    row: Floats  # scratch


class Split(Struct):
    cost_evaluator: CostEvaluator
    requests: RequestArrays
    labeller: RouteLabeller
    penalty: Penalty
    # This evaluates all prefixes of a sequence in one pass, which only some models allow.
    extend: Callable[[Floats, int, Ints, int, Penalty, Floats], int]
    can_extend: bool
    # What to split:
    order: Ints
    keys: Floats  # by place: rising along the order, and from a pickup to its delivery
    cuts: Ints  # by position
    named_type: Ints  # by position: the only vehicle type of a route that starts there
    vehicles: Ints  # the types of those whose number is limited, in the order of their use
    is_limited: Flags  # by vehicle type
    # The graph:
    values: Floats  # by type within the period, first position and length - 1
    reach: Ints  # by type and first position: the longest route
    least: Floats  # by layer and position
    came_from: Ints  # by layer and position: the first position of the last route
    came_by: Ints  # by layer and position: the vehicle type of the last route
    stops: Ints  # scratch
    used: Ints  # scratch, by vehicle type
    # The answer, from the last route to the first:
    firsts: Ints
    vehicle_types: Ints


def split_of(
    rules: Rules, cost_evaluator: CostEvaluator, requests: RequestArrays, labeller: RouteLabeller
) -> Split:
    """Compile Split, unless the cache has these rules. The caller must set the penalty."""
    model = rules.machine.model
    n, types = len(model.customers), len(model.fleet)
    penalty = Penalty(
        weights=np.ones(cost_evaluator.n_requirements),
        fixed=0.0,
        n_route_requirements=cost_evaluator.n_route_requirements,
        row=np.zeros(row_width(cost_evaluator)),
    )
    can_extend = rules.machine.program.evaluates_prefixes and not (
        labeller.is_needed or model.delivery_of
    )
    signature = FLOATS, INT, INTS, INT, numba.typeof(penalty), FLOATS
    is_limited = requests.count < n
    limited = np.where(is_limited, requests.count, 0)
    most = int(limited.reshape(model.periods, -1).sum(axis=1).max())
    order, cuts, named_type, firsts, vehicle_types = np.zeros((5, n + 1), dtype=np.int32)
    came_from, came_by = np.zeros((2, most + 1, n + 1), dtype=np.int32)
    return Split(
        cost_evaluator=cost_evaluator,
        requests=requests,
        labeller=labeller,
        penalty=penalty,
        extend=rules.bind(_extend, *signature) if can_extend else pointer_to(_nothing, *signature),
        can_extend=can_extend,
        order=order,
        keys=np.zeros(len(model.places)),
        cuts=cuts,
        named_type=named_type,
        vehicles=np.zeros(most, dtype=np.int32),
        is_limited=is_limited,
        values=np.zeros((types, n, min(n, max(MAX_ARCS // max(types * n, 1), SHORT_ROUTE)))),
        reach=np.zeros((types, n), dtype=np.int32),
        least=np.zeros((most + 1, n + 1)),
        came_from=came_from,
        came_by=came_by,
        stops=np.zeros(max(n, len(labeller.labels.route)), dtype=np.int32),
        used=np.zeros(len(is_limited), dtype=np.int32),
        firsts=firsts,
        vehicle_types=vehicle_types,
    )


@hot
def cut_into_routes(split: Split, period: int, n: int, n_vehicles: int) -> int:
    """Split the first n visits. Return the number of routes, or -1 if the fleet is too small."""
    first_type, has_unlimited = period * split.requests.n_vehicles, False
    for vehicle in range(split.requests.n_vehicles):
        has_unlimited |= not split.is_limited[first_type + vehicle]
    # A limited fleet may have to drive routes that break a rule.
    shortest = 1 if has_unlimited else -(-n // max(n_vehicles, 1))
    for vehicle in range(split.requests.n_vehicles):
        for i in range(n):
            split.reach[vehicle, i] = _evaluate_arcs(
                split, first_type + vehicle, vehicle, i, n, shortest
            )
    routes = _shortest_path(split, first_type, n, 0, True)
    if routes >= 0 and not _fits_the_fleet(split, routes):
        routes = _shortest_path(split, first_type, n, n_vehicles, False)
    return routes


@inlined
def _evaluate_arcs(
    split: Split, vehicle_type: int, vehicle: int, i: int, n: int, shortest: int
) -> int:
    """Evaluate the routes that start at position i, and return the length of the longest."""
    values = split.values[vehicle, i]
    if split.requests.count[vehicle_type] == 0 or split.cuts[i] == JOINED:
        return 0
    if split.named_type[i] != ANY_TYPE and split.named_type[i] != vehicle_type:
        return 0
    end = i + 1
    while end < min(n, i + len(values)) and split.cuts[end] != CUT:
        end += 1
    while i + shortest < end and split.cuts[i + shortest] == JOINED:
        shortest += 1
    if split.can_extend:
        numbers, customers = split.cost_evaluator.numbers, split.order[i:end]
        return split.extend(numbers, vehicle_type, customers, shortest, split.penalty, values)
    worse = 0
    for k in range(end - i):
        stops = split.stops[: complete(split, vehicle_type, i, i + k + 1)]
        values[k] = _penalised(split.penalty, evaluate(split, vehicle_type, stops))
        is_worse = k > 0 and values[k] > max(values[k - 1], split.penalty.fixed)
        worse = worse + 1 if is_worse else 0
        if worse >= PATIENCE and k + 1 >= max(shortest, SHORT_ROUTE if n <= SHORT_ROUTE else 0):
            return k + 1
    return end - i


@template
def _extend(
    numbers: Floats,
    vehicle_type: int,
    customers: Ints,
    shortest: int,
    penalty: Penalty,
    values: Floats,
) -> int:
    """Evaluate the prefixes of a sequence, and return how many were evaluated.

    It stops at the first that has at least `shortest` stops and a violation that no stop can mend.
    """
    frame = frame_of(numbers, vehicle_type)
    state, previous = begin(numbers, frame, BLANK), frame[DEPOT]
    for k in range(len(customers)):
        stop = int(customers[k])
        final = state = advance(numbers, frame, state, previous, stop)
        if RETURNS:
            final = advance(numbers, frame, state, stop, end_after(frame, stop))
        values[k] = _penalised(penalty, finish(numbers, frame, final, penalty.row))
        if k + 1 >= shortest and is_doomed(numbers, frame, state):
            return k + 1
        previous = stop
    return len(customers)


@hot
def _nothing(
    numbers: Floats, vehicle_type: int, stops: Ints, least: int, penalty: Penalty, v: Floats
) -> int:
    return 0


@inlined
def _penalised(penalty: Penalty, cost: float) -> float:
    """Add to a route's cost the penalty for the violations in the scratch row."""
    return cost + penalty_for(penalty, penalty.row, 0, penalty.n_route_requirements)


@inlined
def penalty_for(penalty: Penalty, violations: Floats, first: int, end: int) -> float:
    total = 0.0
    for q in range(first, end):
        total += penalty.weights[q] * violations[q]
    return total + penalty.fixed if total > 0 else 0.0


@hot
def complete(split: Split, vehicle_type: int, first: int, end: int) -> int:
    """Write the route through these positions to `stops`, and return its length.

    The route includes its deliveries, calls and choices.
    """
    stops, length = split.stops, end - first
    for k in range(length):
        stops[k] = split.order[first + k]
    for pickup in split.order[first:end]:
        delivery = split.requests.delivery[pickup]
        if delivery:
            k, length = length, length + 1
            while split.keys[stops[k - 1]] > split.keys[delivery]:
                stops[k] = stops[k - 1]
                k -= 1
            stops[k] = delivery
    if split.labeller.is_needed:
        numbers, labeller = split.cost_evaluator.numbers, split.labeller
        length = label_route(labeller, numbers, vehicle_type, stops[:length], math.inf)
        copy(labeller.labels.route[:length], stops)
    return length


@inlined
def evaluate(split: Split, vehicle_type: int, stops: Ints) -> float:
    """Return a route's cost, and write its violations and measures to the penalty's row."""
    cost_evaluator, row = split.cost_evaluator, split.penalty.row
    return cost_evaluator.evaluate_route(cost_evaluator.numbers, vehicle_type, stops, row)


@hot
def _shortest_path(split: Split, first_type: int, n: int, layers: int, is_relaxed: bool) -> int:
    """Find the cheapest routes and return their number, or -1 if there is no path.

    Layer k has used some of the first k vehicles. If `is_relaxed`, the fleet is unlimited.
    """
    for layer in range(layers + 1):
        for j in range(n + 1):
            split.least[layer, j] = split.least[layer - 1, j] if layer else math.inf if j else 0.0
            split.came_by[layer, j] = ANY_TYPE
        for i in range(n):
            if layer:
                _relax(split, layer - 1, layer, split.vehicles[layer - 1], first_type, i)
            for vehicle_type in range(first_type, first_type + split.requests.n_vehicles):
                if is_relaxed or not split.is_limited[vehicle_type]:
                    _relax(split, layer, layer, vehicle_type, first_type, i)
    if split.least[layers, n] == math.inf:
        return -1
    routes, layer, j = 0, layers, n
    while j > 0:
        vehicle_type = split.came_by[layer, j]
        if vehicle_type != ANY_TYPE:
            j = split.firsts[routes] = split.came_from[layer, j]
            split.vehicle_types[routes] = vehicle_type
            routes += 1
        if not is_relaxed and (vehicle_type == ANY_TYPE or split.is_limited[vehicle_type]):
            layer -= 1
    return routes


@inlined
def _relax(
    split: Split, source: int, layer: int, vehicle_type: int, first_type: int, i: int
) -> None:
    so_far, vehicle = split.least[source, i], vehicle_type - first_type
    if so_far < math.inf:
        for k in range(split.reach[vehicle, i]):
            value, j = so_far + split.values[vehicle, i, k], i + k + 1
            if value < split.least[layer, j]:
                split.least[layer, j] = value
                split.came_from[layer, j], split.came_by[layer, j] = i, vehicle_type


@inlined
def _fits_the_fleet(split: Split, routes: int) -> bool:
    fits = True
    for vehicle_type in split.vehicle_types[:routes]:
        split.used[vehicle_type] = 0
    for vehicle_type in split.vehicle_types[:routes]:
        split.used[vehicle_type] += 1
        fits &= split.used[vehicle_type] <= split.requests.count[vehicle_type]
    return fits


@compiled
def violations_of(split: Split, vehicle_type: int, stops: Ints) -> Floats:
    evaluate(split, vehicle_type, stops)
    return split.penalty.row[: split.penalty.n_route_requirements].copy()
