"""The search perturbs, repairs and descends, as AILS-II does (Máximo et al., 2024).

It accepts by simulated annealing, where the paper has a threshold, and keeps the size of a
perturbation fixed, where the paper adapts it.
"""

import math

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import hot, inlined

from ..primitives.randomness import below, uniform
from ..search.driver import (
    add_to_best,
    as_evaluations,
    beats_best,
    clear_best,
    iterations_left,
    keeps_going,
)
from .moves import NONE, between_routes, make, within_route
from .perturbation import perturb, put_in
from .plan import DEPOT, NOWHERE, an_empty_route, append, arc, commit, enqueue, replace, undo, write
from .state import Ails

START_TEMPERATURE, END_TEMPERATURE = 1.5, 0.1  # The unit is a drive to a neighbour.
UNPACED = 20  # Cooling starts after this many iterations, when the speed is known.
NO_OVERLOAD = 1e30  # This weight forbids an overload.


@hot
def iterate(ails: Ails) -> None:
    plan, counters = ails.plan, ails.best.counters
    while keeps_going(counters):
        counters.iterations += 1
        ceiling = plan.cost - _temperature(ails) * math.log(1 - uniform(ails.rng))
        max_routes = max(plan.n_routes, plan.max_routes)
        perturb(ails)
        _repair_and_descend(ails, ceiling, max_routes)


@hot
def construct(ails: Ails, stops: Ints, starts: Ints, order: Ints) -> None:
    """Start from the routes given, and insert the customers of `order` greedily."""
    plan = ails.plan
    for r in range(len(plan.routes)):
        write(plan, r, stops[starts[r] : starts[r + 1]] if r < len(starts) - 1 else stops[:0])
    _insert_greedily(ails, order)
    for r in range(len(plan.routes)):
        write(plan, r, plan.stops[r, : plan.routes[r].length])
    _repair_and_descend(ails, math.inf, 0)


@inlined
def _temperature(ails: Ails) -> float:
    counters = ails.best.counters
    if counters.iterations > UNPACED:
        left = iterations_left(counters)
        is_last = left < (2 - ails.cooled) * ails.cycle
        ails.cooled += (1 - ails.cooled) / left if is_last else 1 / ails.cycle
        if ails.cooled > 1 and not is_last:
            ails.cooled = 0.0
    return START_TEMPERATURE * math.pow(END_TEMPERATURE / START_TEMPERATURE, ails.cooled)


@hot
def _repair_and_descend(ails: Ails, ceiling: float, max_routes: int) -> None:
    """Make the plan a feasible local optimum, and keep it if it costs less than the ceiling."""
    plan = ails.plan
    _repair(ails)
    _descend(ails)
    if ceiling == math.inf:  # a first plan has no earlier one to go back to
        _dissolve_late_routes(ails)
    is_feasible = True
    for r in plan.touched[: plan.n_touched]:  # without a metric, a removal may delay a route
        is_feasible &= not plan.routes[r].is_late
    ails.best.counters.evaluations = as_evaluations(ails.best.counters, ails.move.tried)
    if ceiling == math.inf or (is_feasible and plan.cost < ceiling and plan.n_routes <= max_routes):
        commit(plan)
        _keep_if_best(ails)
    else:
        undo(plan)


@inlined
def _dissolve_late_routes(ails: Ails) -> None:
    """Insert their customers again. An insertion leaves its route on time and within capacity."""
    plan = ails.plan
    for r in range(len(plan.routes)):
        if plan.routes[r].is_late:
            count = append(ails.removed, 0, plan.stops[r], 0, plan.routes[r].length, 1)
            write(plan, r, ails.removed[:0])
            _insert_greedily(ails, ails.removed[:count])


@inlined
def _insert_greedily(ails: Ails, customers: Ints) -> None:
    for customer in customers:
        ails.plan.nodes[customer].route = NOWHERE
        ails.was_between[customer, 0] = ails.was_between[customer, 1] = DEPOT
    for customer in customers:
        commit(ails.plan)
        put_in(ails, customer, ails.nearest.shape[1], NO_OVERLOAD, False)


@inlined
def _repair(ails: Ails) -> None:
    """Until no route is overloaded, make the fullest one's cheapest move per unit of relief."""
    plan, move = ails.plan, ails.move
    while True:
        fullest, most = NOWHERE, plan.capacity
        for r in plan.touched[: plan.n_touched]:
            if plan.routes[r].load > most:
                fullest, most = r, plan.routes[r].load
        if fullest == NOWHERE:
            return
        move.score, move.kind = math.inf, NONE
        for u in plan.stops[fullest, : plan.routes[fullest].length]:
            between_routes(plan, move, u, ails.nearest[u, 1 : 1 + ails.granular], True)
        if move.kind == NONE:
            _open_route(ails, fullest)
        else:
            make(plan, move)


@inlined
def _open_route(ails: Ails, fullest: int) -> None:
    plan, least, chosen = ails.plan, math.inf, DEPOT
    for u in plan.stops[fullest, : plan.routes[fullest].length]:
        node = plan.nodes[u]
        score = (2 * arc(plan, u, DEPOT) - node.saving) / min(node.demand, -node.room)
        if node.demand > 0 and score < least:
            least, chosen = score, u
    replace(plan, fullest, chosen, DEPOT, DEPOT)
    replace(plan, an_empty_route(plan), DEPOT, chosen, DEPOT)


@inlined
def _descend(ails: Ails) -> None:
    """Make the best move of each customer in the queue, in a random order."""
    plan, move = ails.plan, ails.move
    while plan.n_queued:
        k = below(ails.rng, plan.n_queued)
        plan.n_queued -= 1
        u, plan.queue[k] = plan.queue[k], plan.queue[plan.n_queued]
        plan.is_queued[u] = False
        move.score, move.kind = -plan.least_gain, NONE
        within_route(plan, move, u, ails.nearest[u, 1 : 1 + ails.granular])
        between_routes(plan, move, u, ails.nearest[u, 1 : 1 + ails.granular], False)
        if move.kind != NONE:
            make(plan, move)
            enqueue(plan, u)


@inlined
def _keep_if_best(ails: Ails) -> None:
    plan, cost_evaluator = ails.plan, ails.cost_evaluator
    if plan.cost > ails.least - 1e-7:
        return
    cost, violation = 0.0, float(max(plan.n_routes - plan.max_routes, 0))
    for r in range(len(plan.routes)):
        stops = plan.stops[r, : plan.routes[r].length]
        if len(stops):
            cost += cost_evaluator.evaluate_route(cost_evaluator.numbers, 0, stops, ails.row)
            for q in range(cost_evaluator.n_route_requirements):
                violation += ails.row[q]
    if beats_best(ails.best.counters, cost, violation):
        ails.least = plan.cost if violation == 0 else math.inf
        clear_best(ails.best, cost, violation)
        for r in range(len(plan.routes)):
            add_to_best(ails.best, 0, plan.stops[r, : plan.routes[r].length])
