"""The solver `pyvrp`: the search of PyVRP (Wouda, Lan and Kool, 2024), with its own settings."""

import warnings
from itertools import permutations
from typing import Any

import numpy as np

from vrpmodel.analysis.features import Feature
from vrpmodel.arrays import Longs
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome, Run

from ..search.starts import usable_start
from .instance import Capability, Load, PeerInstance, layer
from .running import library, outcome_of, refuse_limits, routes_to_offer
from .scaling import MAX_TOTAL, UNLIMITED, in_whole_numbers, max_customer_cost
from .translation import instance_of

TAKES = {
    Capability.BARRED_LEGS,
    Capability.DISTANCE_LIMIT,
    Capability.DURATION_COST,
    Capability.FIXED_COST,
    Capability.PICKUPS,
    Capability.RELEASES,
    Capability.SHIFTS,
    Capability.SECOND_LOAD,
    Capability.WINDOWS,
}
BARRED = 2**44  # the cost of a leg that may not be driven, as in PyVRP's own reader


@takes(
    Feature.OPTIONAL_VISITS,
    Feature.PAIRS,
    Feature.GROUPS,
    Feature.FACILITIES,
    Feature.END_DEPOTS,
    Feature.OPEN_ROUTES,
    Feature.FREE_DEPARTURE,
)
def pyvrp(model: Model, run: Run, /) -> Outcome:
    """PyVRP's iterated local search."""
    refuse_limits(run, "pyvrp", "evaluations")
    real = instance_of(model, "pyvrp")
    real.refuse_all_but("pyvrp", TAKES)
    peer = library(run, "pyvrp", "pyvrp")
    instance, scale, cost_scale, _ = in_whole_numbers(real, "pyvrp")
    if not (instance.customers and instance.vehicles):
        return Outcome([])
    penalty, rate_scale = peer.PenaltyParams(), cost_scale / scale
    penalty.min_penalty *= rate_scale
    penalty.max_penalty *= rate_scale
    start = usable_start(model, run.start)
    activities = _activities(peer, instance)
    data = _problem_data(peer, instance, _loads(instance, penalty.max_penalty), start)
    # It charges the prize of every member of a group that it does not visit.
    overcharged = sum(int(instance.prize[list(group[1:])].sum()) for group in instance.groups)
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
            initial_solution=_start(peer, data, instance, activities, start),
        )
    places = {(activity.type, activity.idx): place for place, activity in activities.items()}
    tours = [
        model.tour(
            instance.vehicles[route.vehicle_type()],
            [
                places[activity.type, activity.idx]
                for activity in route
                if (activity.type, activity.idx) in places
            ],
        )
        for route in result.best.routes()
    ]
    return outcome_of(model, run, budget, tours)


def _activities(peer: Any, instance: PeerInstance[np.int64]) -> dict[int, Any]:
    """Map each customer and facility to PyVRP's activity for it."""
    kinds, first = peer.ActivityType, instance.customers.start
    lists = [
        (kinds.CLIENT, _clients_in(instance), 0),
        (kinds.PICKUP, instance.pairs.keys(), 0),
        (kinds.DELIVERY, instance.pairs.values(), 0),
        (kinds.DEPOT, range(instance.customers.stop, len(instance.service)), first),
    ]
    return {
        place: peer.Activity(kind, number)
        for kind, places, start in lists
        for number, place in enumerate(places, start)
    }


def _clients_in(instance: PeerInstance[np.int64]) -> list[int]:
    paired = {*instance.pairs, *instance.pairs.values()}
    return [place for place in instance.customers if place not in paired]


def _problem_data(
    peer: Any, instance: PeerInstance[np.int64], loads: list[Load], start: list[Tour]
) -> Any:
    profiles: dict[tuple[int, ...], int] = {}
    distances, durations, types = [], [], []
    homes = instance.customers.start
    reloads = range(instance.customers.stop, len(instance.service))
    for vehicle in instance.vehicles:
        depot, end = instance.depot[vehicle], instance.end[vehicle]
        barred = layer(instance.barred, vehicle)
        max_distance, too_far = _barrier(instance, vehicle)
        matrices = instance.distance, instance.travel, instance.barred
        key = (*(vehicle % len(matrix) for matrix in matrices), too_far if barred.any() else 0)
        if key not in profiles:
            profiles[key] = len(profiles)
            distances.append(np.where(barred, too_far, layer(instance.distance, vehicle)))
            durations.append(layer(instance.travel, vehicle))
        is_timed = instance.duration_cost[vehicle] or instance.max_duration[vehicle] < UNLIMITED
        leaves_at_once = is_timed and not instance.leaves_freely
        types.append(
            peer.VehicleType(
                num_available=routes_to_offer(instance, vehicle, start),
                capacity=[load.capacity[vehicle] for load in loads],
                start_depot=depot,
                end_depot=end,
                fixed_cost=instance.fixed_cost[vehicle],
                tw_early=instance.shift_start[vehicle],
                tw_late=min(instance.latest[end], instance.shift_end[vehicle]),
                start_late=instance.shift_start[vehicle] if leaves_at_once else None,
                shift_duration=instance.max_duration[vehicle],
                max_distance=max_distance,
                unit_distance_cost=instance.distance_cost[vehicle],
                unit_duration_cost=instance.duration_cost[vehicle],
                profile=profiles[key],
                reload_depots=list(range(homes, homes + len(reloads))),
            )
        )
    locations = [peer.Location(0, 0) for _ in instance.service]  # only its plots read these
    depots = [peer.Depot(place) for place in range(homes)]
    depots += [peer.Depot(place, **_times(instance, place)) for place in reloads]
    clients, groups = _clients(peer, instance, loads)
    shipments = [
        peer.Shipment(
            pickup,
            delivery,
            **_times(instance, pickup, "pickup_"),
            **_times(instance, delivery, "delivery_"),
            amount=[load.pickup[pickup] for load in loads],
            prize=instance.prize[pickup],
            required=not instance.optional[pickup],
        )
        for pickup, delivery in instance.pairs.items()
    ]
    return peer.ProblemData(
        locations, clients, depots, types, distances, durations, groups, shipments
    )


def _clients(peer: Any, instance: PeerInstance[np.int64], loads: list[Load]) -> tuple[Any, Any]:
    """Return PyVRP's clients and their groups."""
    numbers = {place: number for number, place in enumerate(_clients_in(instance))}
    group_of = {place: n for n, group in enumerate(instance.groups) for place in group}
    clients = [
        peer.Client(
            location=place,
            delivery=[load.delivery[place] for load in loads],
            pickup=[load.pickup[place] for load in loads],
            **_times(instance, place),
            release_time=min(instance.release[place], instance.latest[place]),
            prize=instance.prize[place],
            required=not instance.optional[place] and place not in group_of,
            group=group_of.get(place),
        )
        for place in numbers
    ]
    return clients, [
        peer.ClientGroup([numbers[place] for place in group], not instance.optional[group[0]])
        for group in instance.groups
    ]


def _times(instance: PeerInstance[np.int64], place: int, prefix: str = "") -> dict[str, int]:
    return {
        f"{prefix}tw_early": instance.earliest[place],
        f"{prefix}tw_late": instance.latest[place],
        f"{prefix}service_duration": instance.service[place],
    }


def _barrier(instance: PeerInstance[np.int64], vehicle: int) -> tuple[int, int]:
    """Return the vehicle's limit on distance, and a length that keeps it off a barred leg."""
    limit, rate = int(instance.max_distance[vehicle]), int(instance.distance_cost[vehicle])
    longest_route = int(layer(instance.distance, vehicle).max(axis=0).sum())
    if limit >= longest_route and rate:
        return UNLIMITED, -(-BARRED // rate)
    limit = min(limit, longest_route)
    return limit, 2 * limit + 1


def _loads(instance: PeerInstance[np.int64], max_penalty: float) -> list[Load]:
    loads = instance.loads
    for first, second in permutations(range(len(loads)), 2):
        if _follows(instance, loads[first], loads[second]):
            both = loads[first]._replace(pickup=loads[second].delivery)
            loads = [both, *(load for n, load in enumerate(loads) if n not in (first, second))]
            break
    return [_in_finer_units(load, max_customer_cost(instance) / max_penalty) for load in loads]


def _follows(instance: PeerInstance[np.int64], first: Load, second: Load) -> bool:
    """Tell whether the second load is taken on only after the first is gone, so both are one."""
    late = second.delivery > 0
    early = ~late & (np.arange(len(late)) >= instance.customers.start)
    return bool(
        not (first.pickup.any() or second.pickup.any() or first.delivery[late].any())
        and np.array_equal(first.capacity, second.capacity)
        and instance.barred[:, late][:, :, early].all()
    )


def _in_finer_units(load: Load, least: float) -> Load:
    """Scale a load up until the highest penalty on an overload outweighs one more route."""
    amounts: Longs = np.concatenate([load.delivery, load.pickup])
    total, step, factor = int(amounts.sum()), int(np.gcd.reduce(amounts)), 1
    while 0 < step * factor < least and total * factor * 10 <= MAX_TOTAL / 100:
        factor *= 10
    capacity = np.minimum(load.capacity, total)
    return Load(load.delivery * factor, load.pickup * factor, capacity * factor, load.is_of_pairs)


def _start(
    peer: Any,
    data: Any,
    instance: PeerInstance[np.int64],
    activities: dict[int, Any],
    tours: list[Tour],
) -> Any:
    routes = []
    for number, vehicle in enumerate(instance.vehicles):
        of_type = [tour for tour in tours if tour.vehicle == vehicle]
        for tour in of_type[: data.vehicle_type(number).num_available]:
            visits = [activities[stop] for stop in tour.stops]
            routes.append(peer.Route(data, visits, number))
    return peer.Solution(data, routes) if routes else None
