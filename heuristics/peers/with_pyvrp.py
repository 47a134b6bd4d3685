"""The solver `pyvrp`: the search of PyVRP (Wouda, Lan and Kool, 2024), with its own settings."""

import warnings
from itertools import permutations
from typing import Any

import numpy as np

from vrpmodel.arrays import Longs
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.run import Outcome, Run

from ..search.starts import usable_start
from .running import library, outcome_of, refuse_limits, routes_to_offer
from .scaling import ROOM, UNLIMITED, dearest_trip, in_whole_numbers
from .statement import Feature, Load, Statement, layer
from .translation import statement_of

BARRED = 2**44  # the cost of a leg that may not be driven, as in PyVRP's own reader


def pyvrp(model: Model, run: Run, /) -> Outcome:
    """PyVRP's iterated local search."""
    refuse_limits(run, "pyvrp", "evaluations")
    real = statement_of(model, "pyvrp")
    real.refuse("pyvrp", Feature.LATE_COST)
    peer = library(run, "pyvrp", "pyvrp")
    statement, scale, cost_scale, _ = in_whole_numbers(real, "pyvrp")
    if not (statement.customers and statement.vehicles):
        return Outcome([])
    penalty, rate_scale = peer.PenaltyParams(), cost_scale / scale
    penalty.min_penalty *= rate_scale
    penalty.max_penalty *= rate_scale
    start = usable_start(model, run.start)
    activities = _activities(peer, statement)
    data = _problem_data(peer, statement, _loads(statement, penalty.max_penalty), start)
    # It charges the prize of every member of a group that it does not visit.
    overcharged = sum(int(statement.prize[list(group[1:])].sum()) for group in statement.groups)
    budget = Budget(run)
    iterations = iter(budget)

    def stop(best: int) -> bool:
        if best < BARRED:
            budget.report((best - overcharged) / cost_scale)
        return next(iterations, None) is None

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", peer.exceptions.PenaltyBoundWarning)
        result = peer.solve(
            data,
            stop,
            seed=run.seed % 2**32,
            collect_stats=False,
            params=peer.SolveParams(penalty=penalty),
            initial_solution=_start(peer, data, statement, activities, start),
        )
    places = {(own.type, own.idx): place for place, own in activities.items()}
    tours = [
        model.tour(
            statement.vehicles[route.vehicle_type()],
            [places[own.type, own.idx] for own in route if (own.type, own.idx) in places],
        )
        for route in result.best.routes()
    ]
    return outcome_of(model, run, budget, tours)


def _activities(peer: Any, statement: Statement[np.int64]) -> dict[int, Any]:
    """By place, for all but the depots."""
    kinds, first = peer.ActivityType, statement.customers.start
    lists = [
        (kinds.CLIENT, _clients_in(statement), 0),
        (kinds.PICKUP, statement.pairs.keys(), 0),
        (kinds.DELIVERY, statement.pairs.values(), 0),
        (kinds.DEPOT, range(statement.customers.stop, len(statement.service)), first),
    ]
    return {
        place: peer.Activity(kind, number)
        for kind, places, start in lists
        for number, place in enumerate(places, start)
    }


def _clients_in(statement: Statement[np.int64]) -> list[int]:
    paired = {*statement.pairs, *statement.pairs.values()}
    return [place for place in statement.customers if place not in paired]


def _problem_data(
    peer: Any, statement: Statement[np.int64], loads: list[Load], start: list[Tour]
) -> Any:
    profiles: dict[tuple[int, ...], int] = {}
    distances, durations, types = [], [], []
    homes, reloads = (
        statement.customers.start,
        range(statement.customers.stop, len(statement.service)),
    )
    for vehicle in statement.vehicles:
        depot, end = statement.depot[vehicle], statement.end[vehicle]
        barred = layer(statement.barred, vehicle)
        max_distance, too_far = _barrier(statement, vehicle)
        matrices = statement.distance, statement.travel, statement.barred
        key = (*(vehicle % len(own) for own in matrices), too_far if barred.any() else 0)
        if key not in profiles:
            profiles[key] = len(profiles)
            distances.append(np.where(barred, too_far, layer(statement.distance, vehicle)))
            durations.append(layer(statement.travel, vehicle))
        is_timed = statement.duration_cost[vehicle] or statement.max_duration[vehicle] < UNLIMITED
        leaves_at_once = is_timed and not statement.leaves_freely
        types.append(
            peer.VehicleType(
                num_available=routes_to_offer(statement, vehicle, start),
                capacity=[load.capacity[vehicle] for load in loads],
                start_depot=depot,
                end_depot=end,
                fixed_cost=statement.fixed_cost[vehicle],
                tw_early=statement.shift_start[vehicle],
                tw_late=min(statement.latest[end], statement.shift_end[vehicle]),
                start_late=statement.shift_start[vehicle] if leaves_at_once else None,
                shift_duration=statement.max_duration[vehicle],
                max_distance=max_distance,
                unit_distance_cost=statement.distance_cost[vehicle],
                unit_duration_cost=statement.duration_cost[vehicle],
                profile=profiles[key],
                reload_depots=list(range(homes, homes + len(reloads))),
            )
        )
    locations = [peer.Location(0, 0) for _ in statement.service]  # only its plots read these
    depots = [peer.Depot(place) for place in range(homes)]
    depots += [peer.Depot(place, **_times(statement, place)) for place in reloads]
    clients, groups = _clients(peer, statement, loads)
    shipments = [
        peer.Shipment(
            pickup,
            delivery,
            **_times(statement, pickup, "pickup_"),
            **_times(statement, delivery, "delivery_"),
            amount=[load.pickup[pickup] for load in loads],
            prize=statement.prize[pickup],
            required=not statement.optional[pickup],
        )
        for pickup, delivery in statement.pairs.items()
    ]
    return peer.ProblemData(
        locations, clients, depots, types, distances, durations, groups, shipments
    )


def _clients(peer: Any, statement: Statement[np.int64], loads: list[Load]) -> tuple[Any, Any]:
    """And their groups."""
    numbers = {place: number for number, place in enumerate(_clients_in(statement))}
    group_of = {place: n for n, group in enumerate(statement.groups) for place in group}
    clients = [
        peer.Client(
            location=place,
            delivery=[load.delivery[place] for load in loads],
            pickup=[load.pickup[place] for load in loads],
            **_times(statement, place),
            release_time=min(statement.release[place], statement.latest[place]),
            prize=statement.prize[place],
            required=not statement.optional[place] and place not in group_of,
            group=group_of.get(place),
        )
        for place in numbers
    ]
    return clients, [
        peer.ClientGroup([numbers[place] for place in group], not statement.optional[group[0]])
        for group in statement.groups
    ]


def _times(statement: Statement[np.int64], place: int, prefix: str = "") -> dict[str, int]:
    return {
        f"{prefix}tw_early": statement.earliest[place],
        f"{prefix}tw_late": statement.latest[place],
        f"{prefix}service_duration": statement.service[place],
    }


def _barrier(statement: Statement[np.int64], vehicle: int) -> tuple[int, int]:
    """The vehicle's limit on distance, and a length that keeps it off a barred leg."""
    limit, rate = int(statement.max_distance[vehicle]), int(statement.distance_cost[vehicle])
    longest_route = int(layer(statement.distance, vehicle).max(axis=0).sum())
    if limit >= longest_route and rate:
        return UNLIMITED, -(-BARRED // rate)
    limit = min(limit, longest_route)
    return limit, 2 * limit + 1


def _loads(statement: Statement[np.int64], max_penalty: float) -> list[Load]:
    loads = statement.loads
    for first, second in permutations(range(len(loads)), 2):
        if _follows(statement, loads[first], loads[second]):
            both = loads[first]._replace(pickup=loads[second].delivery)
            loads = [both, *(load for n, load in enumerate(loads) if n not in (first, second))]
            break
    return [_weighty(load, dearest_trip(statement) / max_penalty) for load in loads]


def _follows(statement: Statement[np.int64], first: Load, second: Load) -> bool:
    """Whether the second load is only taken on once the first is gone. Then they are one."""
    late = second.delivery > 0
    early = ~late & (np.arange(len(late)) >= statement.customers.start)
    return bool(
        not (first.pickup.any() or second.pickup.any() or first.delivery[late].any())
        and np.array_equal(first.capacity, second.capacity)
        and statement.barred[:, late][:, :, early].all()
    )


def _weighty(load: Load, least: float) -> Load:
    """In units small enough that the highest penalty on an overload outweighs a further route."""
    amounts: Longs = np.concatenate([load.delivery, load.pickup])
    total, step, factor = int(amounts.sum()), int(np.gcd.reduce(amounts)), 1
    while 0 < step * factor < least and total * factor * 10 <= ROOM / 100:
        factor *= 10
    capacity = np.minimum(load.capacity, total)
    return Load(load.delivery * factor, load.pickup * factor, capacity * factor, load.is_of_pairs)


def _start(
    peer: Any,
    data: Any,
    statement: Statement[np.int64],
    activities: dict[int, Any],
    tours: list[Tour],
) -> Any:
    routes = []
    for number, vehicle in enumerate(statement.vehicles):
        own = [tour for tour in tours if tour.vehicle == vehicle]
        for tour in own[: data.vehicle_type(number).num_available]:
            visits = [activities[stop] for stop in tour.stops]
            routes.append(peer.Route(data, visits, number))
    return peer.Solution(data, routes) if routes else None
