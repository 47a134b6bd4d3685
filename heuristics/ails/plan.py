"""A plan under change, with a journal to undo it by and a queue of the customers to look at."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct

from .shape import Classical

DEPOT = 0
NOWHERE = -1

NODE = np.dtype(
    [
        *((name, np.int32) for name in ("route", "position", "previous", "next")),
        ("demand", np.float64),
        ("load", np.float64),  # of its route, up to and with it
        ("room", np.float64),  # that its route has left; negative if it is overloaded
        ("saving", np.float32),  # by taking it out
        ("to_previous", np.float32),
        ("to_next", np.float32),
    ],
    align=True,
)
TIMES = np.dtype([(name, np.float64) for name in ("opens", "closes", "start", "latest")])
ROUTE = np.dtype(
    [
        ("length", np.int32),
        ("saved_at", np.int32),
        ("saved_length", np.int32),
        ("is_late", np.int32),
        ("load", np.float64),
        ("cost", np.float64),
    ],
    align=True,
)


class Plan(Struct):
    """Arcs are in single precision and in units of a drive to a neighbour.

    They only guide the search, and a better plan is evaluated by the rules.
    """

    arcs: NDArray[np.float32]
    least_gain: float  # of a move: above the rounding of the arcs
    capacity: float
    most_routes: int
    nodes: Any  # NODE, by place
    has_clock: bool
    travel: Floats  # as `Windows.times`
    times: Any  # TIMES, by place: its window, and the earliest and latest start on its route
    routes: Any  # ROUTE
    stops: Ints  # by route and position
    touched: Ints  # the routes changed since the last commit
    saved: Ints  # their stops, as they were
    queue: Ints
    is_queued: Flags
    scratch: Ints  # room for two routes
    n_routes: int = 0
    n_touched: int = 0
    n_saved: int = 0
    n_queued: int = 0
    cost: float = 0.0


def empty_plan(problem: Classical, most_routes: int, unit: float) -> Plan:
    size = len(problem.demands)
    nodes, routes = np.zeros(size, dtype=NODE), np.zeros(size, dtype=ROUTE)
    nodes["demand"], nodes["route"], routes["saved_at"] = problem.demands, NOWHERE, NOWHERE
    times = np.zeros(size, dtype=TIMES)
    if windows := problem.windows:
        times["opens"] = times["start"] = windows.opens
        times["closes"] = times["latest"] = windows.closes
    return Plan(
        has_clock=windows is not None,
        travel=windows.times if windows else np.zeros((0, 0)),
        times=times,
        arcs=(problem.arcs / unit).astype(np.float32),
        capacity=problem.capacity * (1 + 1e-13),
        least_gain=2e-6 * float(problem.arcs.max()) / unit,
        most_routes=most_routes,
        nodes=nodes,
        routes=routes,
        stops=np.zeros((size, size), dtype=np.int32),
        touched=np.zeros(size, dtype=np.int32),
        saved=np.zeros(size, dtype=np.int32),
        queue=np.zeros(size, dtype=np.int32),
        is_queued=np.zeros(size, dtype=bool),
        scratch=np.zeros((2, size), dtype=np.int32),
    )


@inlined
def arc(plan: Plan, i: int, j: int) -> float:
    return plan.arcs[np.uint32(i), np.uint32(j)]  # type: ignore[no-any-return]


@inlined
def fits(plan: Plan, previous: int, new: int, following: int) -> bool:
    """Whether a customer may come between two stops, as they are timed now."""
    if not plan.has_clock:
        return True
    start = max(plan.times[previous].start + plan.travel[previous, new], plan.times[new].opens)
    return bool(
        start <= plan.times[new].closes
        and start + plan.travel[new, following] <= plan.times[following].latest
    )


@inlined
def may_follow(plan: Plan, previous: int, stop: int) -> bool:
    """Whether one route up to a stop may go on as another does from a stop."""
    return (
        not plan.has_clock
        or plan.times[previous].start + plan.travel[previous, stop] <= plan.times[stop].latest
    )


@inlined
def string_fits(
    plan: Plan, previous: int, stops: Ints, first: int, last: int, following: int
) -> bool:
    """As `fits`, for the stops from one position to another, which may be an earlier one."""
    if not plan.has_clock:
        return True
    start, step = plan.times[previous].start, 1 if last >= first else -1
    for position in range(first, last + step, step):
        stop = stops[position]
        start, previous = max(start + plan.travel[previous, stop], plan.times[stop].opens), stop
        if start > plan.times[stop].closes:
            return False
    return bool(start + plan.travel[previous, following] <= plan.times[following].latest)


@inlined
def enqueue(plan: Plan, customer: int) -> None:
    if not plan.is_queued[customer]:
        plan.is_queued[customer], plan.queue[plan.n_queued] = True, customer
        plan.n_queued += 1


@hot
def write(plan: Plan, r: int, stops: Ints) -> None:
    """Give a route these stops. Each customer with a new neighbour joins the queue."""
    route = plan.routes[r]
    if route.saved_at == NOWHERE:
        route.saved_at, route.saved_length, plan.touched[plan.n_touched] = (
            plan.n_saved,
            route.length,
            r,
        )
        for position in range(route.length):
            plan.saved[plan.n_saved + position] = plan.stops[r, position]
        plan.n_touched += 1
        plan.n_saved += route.length
    _lay(plan, r, stops, True)


@hot
def _lay(plan: Plan, r: int, stops: Ints, enqueues: bool) -> None:
    route, previous, load, cost = plan.routes[r], DEPOT, 0.0, 0.0
    for position in range(len(stops)):
        stop = stops[position]
        following, node = (
            stops[position + 1] if position + 1 < len(stops) else DEPOT,
            plan.nodes[stop],
        )
        is_kept = (node.previous == previous and node.next == following) or (
            node.previous == following and node.next == previous
        )
        if enqueues and not is_kept:
            enqueue(plan, stop)
        load += node.demand
        node.route, node.position, node.previous, node.next, node.load = (
            r,
            position,
            previous,
            following,
            load,
        )
        node.to_previous, node.to_next = arc(plan, stop, previous), arc(plan, stop, following)
        node.saving = node.to_previous + node.to_next - arc(plan, previous, following)
        plan.stops[r, position], previous, cost = stop, stop, cost + node.to_previous
    for stop in stops:
        plan.nodes[stop].room = plan.capacity - load
    if plan.has_clock:
        route.is_late = not _schedule(plan, stops)
    cost += arc(plan, previous, DEPOT)
    plan.cost += cost - route.cost
    plan.n_routes += int(len(stops) > 0) - int(route.length > 0)
    route.length, route.load, route.cost = len(stops), load, cost


@inlined
def _schedule(plan: Plan, stops: Ints) -> bool:
    """Gives whether the route is on time."""
    previous, start, is_on_time = DEPOT, plan.times[DEPOT].start, True
    for stop in stops:
        own = plan.times[stop]
        start = own.start = max(start + plan.travel[previous, stop], own.opens)
        previous, is_on_time = stop, is_on_time and start <= own.closes
    is_on_time = is_on_time and start + plan.travel[previous, DEPOT] <= plan.times[DEPOT].closes
    following, latest = DEPOT, plan.times[DEPOT].latest
    for stop in stops[::-1]:
        latest = plan.times[stop].latest = min(
            latest - plan.travel[stop, following], plan.times[stop].closes
        )
        following = stop
    return is_on_time


@hot
def commit(plan: Plan) -> None:
    for r in plan.touched[: plan.n_touched]:
        plan.routes[r].saved_at = NOWHERE
    plan.n_touched = plan.n_saved = 0


@hot
def undo(plan: Plan) -> None:
    for r in plan.touched[: plan.n_touched]:
        route = plan.routes[r]
        _lay(plan, r, plan.saved[route.saved_at : route.saved_at + route.saved_length], False)
    commit(plan)


@inlined
def an_empty_route(plan: Plan) -> int:
    r = 0
    while plan.routes[r].length:
        r += 1
    return r


@hot
def append(target: Ints, length: int, stops: Ints, first: int, end: int, step: int) -> int:
    """Gives the new length."""
    for position in range(first, end, step):
        target[length] = stops[position]
        length += 1
    return length


@hot
def replace(plan: Plan, r: int, gone: int, new: int, after: int) -> None:
    """Take one customer out of a route and put one in, after a stop. DEPOT stands for no one."""
    stops, length = plan.scratch[0], 0
    if new != DEPOT and after == DEPOT:
        stops[0], length = new, 1
    for stop in plan.stops[r, : plan.routes[r].length]:
        if stop != gone:
            stops[length] = stop
            length += 1
        if new != DEPOT and stop == after:
            stops[length] = new
            length += 1
    write(plan, r, stops[:length])
