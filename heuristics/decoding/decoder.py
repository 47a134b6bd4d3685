"""Decoding a vector of random keys (Bean, 1994) into a plan and its penalised cost."""

import math

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.model import Model
from vrpmodel.model.visits import (
    AT_RETURN,
    AT_STOP,
    OF_ROUTE,
    place_of,
    with_combination,
    without_combination,
)
from vrpmodel.solving.run import Limits

from ..evaluation.cost_evaluator import add_measures, clear_measures, evaluate_plan_rules
from ..search.chains import Best
from ..search.driver import add_to_best, beats_best, clear_best, new_best
from ..search.request_options import RequestOptions, request_options_of
from ..whole_plans.evaluator import PlanEvaluator, evaluate_plan
from .split import (
    ANY_TYPE,
    CUT,
    FREE,
    JOINED,
    Split,
    complete,
    cut_into_routes,
    evaluate,
    penalty_for,
)

NO_KEY = -1
FORCING = 0.2  # This share of a key's range forbids a cut, and an equal share forces one.
LEFT_OPEN = 0.5  # This share leaves a vehicle type to Split, or the choices to labelling.
CHOICE_KEYS = 3  # A visit has keys for the choices at its stop, at the return and of the route.


class Decoder(Struct):
    """The fields that end in `key` hold positions in the vector, or `NO_KEY`.

    Split sees one route at a time. So under rules across routes, keys may also overrule its cuts,
    its vehicle types and the choices that labelling makes.
    """

    split: Split
    plan_evaluator: PlanEvaluator
    request_options: RequestOptions
    order_key: Ints  # by period and place, as are the next three
    cut_key: Ints
    type_key: Ints
    choice_key: Ints  # the first of CHOICE_KEYS
    option_key: Ints  # by place
    vehicle_key: Ints  # by vehicle type: the key of its first vehicle
    size: int
    at_stops: int  # the number of combinations of choices at a stop
    of_routes: int
    options: Ints  # by leader
    sorting: Floats  # scratch
    violations: Floats  # scratch, by requirement
    measures: Floats  # scratch
    plan: Best  # the last one decoded


def decoder_of(model: Model, split: Split, plan_evaluator: PlanEvaluator) -> Decoder:
    request_options, size = request_options_of(model, split.requests), 0

    def keys_for(counts: object) -> Ints:
        nonlocal size
        sizes = np.asarray(counts, dtype=np.int32)
        firsts = size + np.cumsum(sizes).reshape(sizes.shape) - sizes
        size += int(sizes.sum())
        return np.where(sizes > 0, firsts, NO_KEY).astype(np.int32)

    places = np.arange(len(model.places))
    may_visit = np.array(
        [
            request_options.visits[request_options.first[p] : request_options.first[p + 1]].any(0)
            for p in places
        ]
    ).T.copy()
    is_guided, is_mixed = split.cost_evaluator.has_plan_rules, len(model.fleet) > 1
    guided = may_visit & (split.requests.member == places) & is_guided
    guides_choices = is_guided and model.has_choices
    return Decoder(
        split=split,
        plan_evaluator=plan_evaluator,
        request_options=request_options,
        order_key=keys_for(may_visit),
        option_key=keys_for(np.isin(places, request_options.flexible)),
        vehicle_key=keys_for(np.where(split.is_limited & is_mixed, split.requests.count, 0)),
        cut_key=keys_for(guided),
        type_key=keys_for(guided & is_mixed),
        choice_key=keys_for(np.where(may_visit & guides_choices, CHOICE_KEYS, 0)),
        size=size,
        at_stops=model.combinations(),
        of_routes=model.combinations(per_route=True),
        options=request_options.first[:-1].copy(),
        sorting=np.zeros(len(places) + len(split.vehicles)),
        violations=np.zeros(split.cost_evaluator.n_requirements),
        measures=np.zeros(len(split.cost_evaluator.is_peak)),
        plan=new_best(model, Limits()),
    )


@hot
def decode_all(decoder: Decoder, best: Best, vectors: Floats, values: Floats) -> None:
    """Decode each vector. Within the budget, each counts as an evaluation and may be the best."""
    plan = decoder.plan
    for row in range(len(vectors)):
        values[row] = decode(decoder, vectors[row])
        is_counted = best.counters.evaluations < best.counters.max_evaluations
        best.counters.evaluations += is_counted
        if is_counted:
            keep_if_best(best, plan, plan.counters.cost, plan.counters.violation)


@inlined
def keep_if_best(best: Best, plan: Best, cost: float, violation: float) -> None:
    if beats_best(best.counters, cost, violation):
        clear_best(best, cost, violation)
        for r in range(plan.counters.routes):
            stops = plan.stops[plan.starts[r] : plan.starts[r + 1]]
            add_to_best(best, plan.vehicle_types[r], stops)


@hot
def decode(decoder: Decoder, vector: Floats) -> float:
    """Return the penalised cost, and leave the plan in the decoder.

    The penalty is stored as the plan's violation.
    """
    split, request_options, cost_evaluator = (
        decoder.split,
        decoder.request_options,
        decoder.split.cost_evaluator,
    )
    cost, penalty = request_options.settled_price, request_options.stranded * split.penalty.fixed
    for leader in request_options.flexible:
        first, end = request_options.first[leader], request_options.first[leader + 1]
        decoder.options[leader] = first + _one_of(end - first, vector[decoder.option_key[leader]])
        cost += request_options.price[decoder.options[leader]]
    prices, for_unserved = cost, penalty
    clear_best(decoder.plan, 0.0, 0.0)
    clear_measures(cost_evaluator, decoder.measures)
    for period in range(len(decoder.order_key)):
        end = _order_visits(decoder, vector, period)
        for r in range(_split(decoder, vector, period, end)):
            vehicle_type, first = split.vehicle_types[r], split.firsts[r]
            stops, end = split.stops[: complete(split, vehicle_type, first, end)], first
            _overrule_choices(decoder, vector, period, stops)
            cost += evaluate(split, vehicle_type, stops)
            penalty += penalty_for(
                split.penalty, split.penalty.row, 0, split.penalty.n_route_requirements
            )
            add_measures(cost_evaluator, split.penalty.row, decoder.measures)
            add_to_best(decoder.plan, vehicle_type, stops)
        penalty += end * split.penalty.fixed  # No vehicle was left for these customers.
        for_unserved += end * split.penalty.fixed
    if decoder.plan_evaluator.is_used:
        cost = prices + evaluate_plan(decoder.plan_evaluator, decoder.plan, math.inf)
        violations, end = decoder.plan_evaluator.results, cost_evaluator.n_requirements
        penalty = for_unserved + penalty_for(split.penalty, violations, 0, end)
    elif cost_evaluator.has_plan_rules:
        cost += evaluate_plan_rules(cost_evaluator, decoder.measures, decoder.violations)
        first, end = cost_evaluator.n_route_requirements, cost_evaluator.n_requirements
        penalty += penalty_for(split.penalty, decoder.violations, first, end)
    decoder.plan.counters.cost, decoder.plan.counters.violation = cost, penalty
    return cost + penalty


@inlined
def _one_of(count: int, key: float) -> int:
    return min(int(key * count), count - 1)


@inlined
def _insert(items: Ints, keys: Floats, n: int, item: int, key: float) -> None:
    """Insert an item among the first n, which are sorted, after those with the same key."""
    while n > 0 and keys[n - 1] > key:
        items[n], keys[n] = items[n - 1], keys[n - 1]
        n -= 1
    items[n], keys[n] = item, key


@inlined
def _order_visits(decoder: Decoder, vector: Floats, period: int) -> int:
    """Sort the period's visits by key into a giant tour, and return their number.

    A delivery's key is scaled to lie above its pickup's, so that it comes later.
    """
    split, request_options, n = decoder.split, decoder.request_options, 0
    for place in range(split.requests.n_depots, split.requests.first_facility):
        row = decoder.options[request_options.leader[place]] + request_options.shift[place]
        if split.requests.member[place] == place and request_options.visits[row, period]:
            key, delivery = (
                vector[decoder.order_key[period, place]],
                request_options.delivery[place],
            )
            split.keys[place] = key
            if delivery:
                split.keys[delivery] = key + (1 - key) * vector[decoder.order_key[period, delivery]]
            _insert(split.order, decoder.sorting, n, place, key)
            n += 1
    return n


@inlined
def _split(decoder: Decoder, vector: Floats, period: int, n: int) -> int:
    """Split the giant tour, and return the number of routes.

    If no plan has the cuts and vehicle types that the keys ask for, those keys are ignored.
    """
    split, first_type, vehicles = decoder.split, period * decoder.split.requests.n_vehicles, 0
    for vehicle_type in range(first_type, first_type + split.requests.n_vehicles):
        if not split.is_limited[vehicle_type]:
            continue
        first_key = decoder.vehicle_key[vehicle_type]
        for k in range(split.requests.count[vehicle_type]):
            key = 0.0 if first_key == NO_KEY else vector[first_key + k]
            _insert(split.vehicles, decoder.sorting, vehicles, vehicle_type, key)
            vehicles += 1
    is_guided = split.cost_evaluator.has_plan_rules
    while True:
        for position in range(n):
            split.cuts[position], split.named_type[position] = FREE, ANY_TYPE
            if is_guided:
                _guide(decoder, vector, period, position)
        routes = cut_into_routes(split, period, n, vehicles)
        if routes >= 0 or not is_guided:
            return routes
        is_guided = False


@inlined
def _guide(decoder: Decoder, vector: Floats, period: int, position: int) -> None:
    split, types = decoder.split, decoder.split.requests.n_vehicles
    place = split.order[position]
    key = vector[decoder.cut_key[period, place]]
    if position > 0:
        split.cuts[position] = JOINED if key < FORCING else CUT if key > 1 - FORCING else FREE
    key = vector[decoder.type_key[period, place]] if types > 1 else 0.0
    if key >= LEFT_OPEN:
        split.named_type[position] = period * types + _one_of(types, _beyond_open(key))


@inlined
def _beyond_open(key: float) -> float:
    return (key - LEFT_OPEN) / (1 - LEFT_OPEN)


@inlined
def _overrule_choices(decoder: Decoder, vector: Floats, period: int, visits: Ints) -> None:
    """Set the choices by the keys. The first customer's also set the return's and the route's."""
    if decoder.at_stops * decoder.of_routes == 1:
        return
    is_first = True
    for k in range(len(visits)):
        at = decoder.choice_key[period, place_of(visits[k], True)]
        if at != NO_KEY:
            _set_combination(visits[k : k + 1], AT_STOP, decoder.at_stops, vector[at])
            if is_first:
                _set_combination(visits, AT_RETURN, decoder.at_stops, vector[at + 1])
                _set_combination(visits, OF_ROUTE, decoder.of_routes, vector[at + 2])
            is_first = False


@inlined
def _set_combination(visits: Ints, part: int, count: int, key: float) -> None:
    if key >= LEFT_OPEN:
        combination = _one_of(count, _beyond_open(key))
        for k in range(len(visits)):
            visits[k] = with_combination(without_combination(visits[k], part), part, combination)
