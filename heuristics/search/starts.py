"""Reducing a user's starting plan to one that a search can represent."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import requests_of


def usable_start(model: Model, tours: Sequence[Tour] | None) -> list[Tour]:
    """Drop the routes beyond the fleet, surplus calls, and requests that match no option.

    The result may break other rules, which a search evaluates. The search also inserts the requests
    that were dropped.
    """
    used: Counter[tuple[int, int]] = Counter()
    allowed = []
    for tour in (tour for tour in tours or () if tour.stops):
        used[tour.vehicle, tour.period] += 1
        if used[tour.vehicle, tour.period] <= model.count(tour.vehicle, tour.period):
            allowed.append(tour)
    periods: defaultdict[int, list[int]] = defaultdict(list)
    for tour in allowed:
        for position, stop in enumerate(tour.stops):
            is_apart = (
                stop in model.pickup_of and model.pickup_of[stop] not in tour.stops[:position]
            )
            periods[stop].append(-1 if is_apart else tour.period)
    right: set[int] = set()
    for request in requests_of(model):
        made = sorted((period, c) for c in request.customers for period in periods[c])
        right.update(
            *(option.customers for option in request.options if sorted(option.visits) == made)
        )
    kept = [(tour, _kept(model, tour.stops, right)) for tour in allowed]
    return [
        tour if stops == tour.stops else model.decided(tour._replace(stops=stops, choices=()))
        for tour, stops in kept
        if stops
    ]


def _kept(model: Model, stops: Sequence[int], customers: set[int]) -> tuple[int, ...]:
    kept: list[int] = []
    calls: list[int] = []
    for stop in stops:
        if stop in customers:
            kept += [*calls, stop]
            calls = []
        elif stop in model.facilities and len(calls) < model.max_calls and [stop] != calls[-1:]:
            calls.append(stop)
    if kept and model.returns:
        kept += calls
    return tuple(kept)
