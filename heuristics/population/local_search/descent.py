"""The granular local search (Toth and Vigo, 2003) that makes any of the methods a hybrid."""

from vrpmodel.codegen.jit import hot, inlined

from ...evaluation.penalties import adjust
from ...primitives.compiling import numba_inlined
from ...primitives.randomness import shuffle
from ..encoding.edits import exchange, keep, undo, value_before
from ..encoding.plans import add_up, count_stops, evaluate, is_better, is_due, is_over, value_of
from ..encoding.population import Population
from ..moves import choose, relocate_pair
from .move_filter import could_improve, is_move, update_positions

WEIGHT_STEP = 1.05  # The weights adjust by this factor after each descent.
N_MOVES = 12


@hot
def descend(population: Population, plan: int, everywhere: bool) -> None:
    """Make improving moves until none is left, and then adjust the weights to the result.

    Unless `everywhere`, the plan is assumed to be a local optimum except for the routes given to
    `mark_changed`.
    """
    positions = population.positions
    if everywhere:
        for vehicle in range(len(positions.changed_at)):
            mark_changed(population, vehicle)
    shuffle(population.rng, positions.order)
    for period in range(population.lengths.shape[1]):
        update_positions(population, plan, period)
    improved = True
    while improved and not is_over(population):
        improved = False
        for period in range(population.lengths.shape[1]):
            for customer in positions.order:
                if is_due(population, plan, period, customer) and not population.expired:
                    improved |= _move_customer(population, plan, period, customer)
            for pickup in population.requests.pickups:
                if is_due(population, plan, period, pickup) and not population.expired:
                    relocate_pair(population, plan, period, pickup)
                    improved |= _keep_if_better(population, plan)
            if population.fleet.is_mixed:
                improved |= _trade_vehicles(population, plan, period)
        if not improved:
            improved = _change_options(population, plan)
    for q in range(len(population.weights)):
        adjust(population.weights, q, population.totals[plan, q] == 0, WEIGHT_STEP)


@hot
def mark_changed(population: Population, vehicle: int) -> None:
    """Note that a route has changed, so that the moves that touch it are tried again."""
    population.positions.clock += 1
    population.positions.changed_at[vehicle] = population.positions.clock


@numba_inlined
def _move_customer(population: Population, plan: int, period: int, u: int) -> bool:
    """Try to bring u beside each of its neighbours, and into an unused vehicle."""
    positions, fleet = population.positions, population.fleet
    since, positions.tried_at[period, u] = positions.tried_at[period, u], positions.clock
    improved = False
    for v in population.distances.nearest[u, 1:]:
        if not is_due(population, plan, period, v):
            continue
        i, j = positions.position[period, u], positions.position[period, v]
        one, other = positions.vehicle[period, i], positions.vehicle[period, j]
        if max(positions.changed_at[one], positions.changed_at[other]) > since:
            improved |= _move_pair(population, plan, period, i, j)
    if (
        improved
        or positions.changed_at[positions.vehicle[period, positions.position[period, u]]] <= since
    ):
        return improved
    tried_vehicle_type = -1
    for vehicle in range(fleet.first[period], fleet.first[period + 1]):
        gap, i = positions.end[vehicle], positions.position[period, u]
        if gap == positions.head[vehicle] + 1 and fleet.vehicle_type[vehicle] != tried_vehicle_type:
            tried_vehicle_type = fleet.vehicle_type[vehicle]
            for a in (1, positions.end[positions.vehicle[period, i]] - i):
                if _attempt(population, plan, period, i, a, gap, 0, False):
                    return True
    return False


@numba_inlined
def _move_pair(population: Population, plan: int, period: int, u_at: int, v_at: int) -> bool:
    for move in range(N_MOVES):
        i, a, j, b, flip = blocks_of(population, period, move, u_at, v_at)
        if _attempt(population, plan, period, i, a, j, b, flip):
            return True
    return False


@inlined
def blocks_of(
    population: Population, period: int, move: int, i: int, j: int
) -> tuple[int, int, int, int, bool]:
    """Return the arguments of `exchange` for a move, with u at position i and v at j."""
    if move < 3:  # relocate u, with up to two that follow it, after v
        return i, move + 1, j + 1, 0, False
    if move < 5:  # relocate u before v, alone or with the next reversed
        return i, move - 2, j, 0, move == 4
    if move < 8:  # swap u with the one before v, with v, or with the one after
        return i, 1, j + move - 6, 1, False
    if move < 10:  # swap u and the next with one or two after v
        return i, 2, j + 1, move - 7, False
    positions = population.positions
    one, other = positions.vehicle[period, i], positions.vehicle[period, j]
    if one == other:  # 2-opt, on the legs out of u and v or on those into them
        first = min(i, j) + move - 10
        return first, abs(j - i), first + abs(j - i), 0, True
    tail = positions.end[one] - i - 1
    if move == 10:  # 2-opt*: u goes on to v and the rest of its route
        return i + 1, tail, j, positions.end[other] - j, False
    head = positions.head[other]  # 2-opt*: u goes on to v and back along its route
    return i + 1, tail, head + 1, j - head, True


@numba_inlined
def _attempt(
    population: Population, plan: int, period: int, i: int, a: int, j: int, b: int, flip: bool
) -> bool:
    if not is_move(population, period, i, a, j, b, flip):
        return False
    if not could_improve(population, plan, period, i, a, j, b, flip):
        count_stops(population, 1)
        return False
    return _try_exchange(population, plan, period, i, a, j, b, flip)


@hot
def _try_exchange(
    population: Population, plan: int, period: int, i: int, a: int, j: int, b: int, flip: bool
) -> bool:
    """Under functions of the route, a move is evaluated only if their bounds let it improve."""
    if population.is_screened:
        population.is_estimating = True
        exchange(population, plan, period, i, a, j, b, flip)
        population.is_estimating = False
        add_up(population, plan)
        could_pay = is_better(value_of(population, plan), value_before(population))
        undo(population, plan)
        if not could_pay:
            return False
    exchange(population, plan, period, i, a, j, b, flip)
    return _keep_if_better(population, plan)


@hot
def _keep_if_better(population: Population, plan: int) -> bool:
    """Where routes depend on each other, their value alone may already rule a move out."""
    if population.plan_evaluator.is_used and not population.has_relaxed:
        add_up(population, plan)
        if not is_better(value_of(population, plan), value_before(population)):
            undo(population, plan)
            return False
    evaluate(population, plan)
    if not is_better(value_of(population, plan), value_before(population)):
        undo(population, plan)
        return False
    journal = population.journal
    for k in range(journal.n_rows):
        mark_changed(population, journal.vehicles[k])
    for k in range(journal.n_exchanges):
        update_positions(population, plan, journal.exchanges[k].period)
    keep(population)
    return True


@numba_inlined
def _trade_vehicles(population: Population, plan: int, period: int) -> bool:
    """Try each route with each other route's vehicle, and with an unused one of each type."""
    positions, fleet, improved = population.positions, population.fleet, False
    vehicles = range(fleet.first[period], fleet.first[period + 1])
    for one in vehicles:
        tried_vehicle_type = -1
        for other in vehicles:
            i, j = positions.head[one], positions.head[other]
            if positions.end[one] == i + 1 or population.expired:
                break
            is_unused = positions.end[other] == j + 1
            if fleet.vehicle_type[other] != fleet.vehicle_type[one] and (
                fleet.vehicle_type[other] != tried_vehicle_type if is_unused else other > one
            ):
                tried_vehicle_type = fleet.vehicle_type[other] if is_unused else tried_vehicle_type
                improved |= _try_exchange(population, plan, period, i, 1, j, 1, False)
    return improved


@numba_inlined
def _change_options(population: Population, plan: int) -> bool:
    requests, improved = population.requests, False
    for customer in requests.flexible:
        for option in range(requests.first[customer], requests.first[customer + 1]):
            is_other = option != population.options[plan, customer]
            if is_other and not population.expired and choose(population, plan, customer, option):
                improved |= _keep_if_better(population, plan)
    return improved
