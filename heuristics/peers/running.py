"""These functions serve the runs of all peers."""

import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vrpmodel.checker.plans import check_tours
from vrpmodel.errors import InputError, UnsupportedError
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.run import Outcome, Run

from .instance import PeerInstance, layer

SPARE_ROUTES = 20


def library(run: Run, module: str, solver: str) -> Any:
    """Import a peer's package, or raise an error that says how to install it."""
    package = module.partition(".")[0]
    try:
        with run.compiling():
            return importlib.import_module(module)
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == package:
            cause = f": pip install {package}"
        else:
            cause = f", which is installed but does not load: {error}"
        raise UnsupportedError(f"The solver {solver} needs the package {package}{cause}") from error


def refuse_limits(run: Run, solver: str, *names: str) -> None:
    for name in names:
        if getattr(run.limits, name) is not None:
            raise InputError(f"The solver {solver} cannot stop by {name}. Give it seconds.")


def routes_to_offer(
    instance: PeerInstance[np.int64], vehicle: int, start: Sequence[Tour] = ()
) -> int:
    """Return a number of vehicles that suffices for an optimal plan and for the `start`.

    Idle vehicles slow a search. Where only loads limit a route, the routes that are more than half
    full number less than twice the full loads, and any two of the others fit in one vehicle.
    """
    count, distance = instance.count[vehicle], layer(instance.distance, vehicle)
    has_other_limits = (
        instance.has_clock
        or instance.barred.any()
        or instance.max_distance[vehicle] < distance.sum()
    )
    if has_other_limits:
        return count
    full = sum(
        (load.delivery.sum() + load.pickup.sum()) / max(load.capacity[vehicle], 1)
        for load in instance.loads
    )
    light = max(_max_unjoinable_routes(instance, vehicle), SPARE_ROUTES)
    started = sum(tour.vehicle == vehicle for tour in start)
    return min(count, max(2 * math.ceil(full) + light, started))


def _max_unjoinable_routes(instance: PeerInstance[np.int64], vehicle: int) -> int:
    """Bound the number of routes of which no two can be joined without adding distance.

    Each of k such routes ends at a customer with k - 1 legs longer than the way via the depot.
    """
    distance, depot = layer(instance.distance, vehicle), instance.depot[vehicle]
    is_longer = distance > distance[:, [depot]] + distance[depot]
    first = instance.customers.start
    legs = np.sort(is_longer[first:, first:].sum(axis=1))[::-1]
    return int((legs >= np.arange(len(legs))).sum())


def outcome_of(model: Model, run: Run, budget: Budget, tours: Sequence[Tour] | None) -> Outcome:
    """Make the outcome, and replace the last, rounded cost in the history by the checker's.

    The plan then counts from the moment at which it was found.
    """
    timeline = run.timeline
    if tours and run.reports and timeline.history and (check := check_tours(model, tours)).feasible:
        last = timeline.history[-1]
        if last.cost is not None and check.cost < last.cost:
            timeline.history[-1] = last._replace(cost=check.cost)
            timeline.latest = timeline.latest._replace(cost=check.cost)
    return Outcome(tours, iterations=budget.iterations)
