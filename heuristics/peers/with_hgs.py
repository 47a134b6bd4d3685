"""The solver `hgs`: HGS-CVRP (Vidal, 2022) through the package hygese, with its own settings."""

import math
from typing import Any

import numpy as np

from vrpmodel.analysis.features import Feature
from vrpmodel.arrays import Floats, Longs
from vrpmodel.data.attributes import is_number
from vrpmodel.errors import InputError
from vrpmodel.model.model import Model
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome, Run

from .child_process import solve_in_child
from .instance import Capability, PeerInstance, layer, refusal
from .running import library, refuse_limits, routes_to_offer
from .scaling import UNLIMITED, ScaledInstance, in_whole_numbers
from .translation import instance_of

TAKES = {Capability.DISTANCE_LIMIT}
CALL = "hygese.Solver(given[0], verbose=False).solve_cvrp(given[1]).routes"

# HGS ends the process on a longest leg or largest demand far outside this range.
MIN_MAGNITUDE, MAX_MAGNITUDE = 1.0, 1e5
OVERLOOKED = 1e-5  # HGS treats a smaller excess as none.
MAX_INT = 2**31 - 1


@takes(Feature.FREE_DEPARTURE)
def hgs(model: Model, run: Run, /) -> Outcome:
    """Hybrid genetic search for the capacitated problem."""
    refuse_limits(run, "hgs", "iterations", "evaluations", "target")
    if run.start or None not in (run.limits.stall, run.limits.seconds):
        raise InputError("The solver hgs takes seconds or stall, not both, and no start.")
    real = instance_of(model, "hgs")
    real.refuse_all_but("hgs", TAKES)
    if len(real.vehicles) > 1:
        raise refusal("hgs", "this fleet", "it has one vehicle type, at one depot")
    peer = library(run, "hygese", "hgs")
    whole = in_whole_numbers(real, "hgs")
    if not (real.customers and whole.instance.vehicles):
        return Outcome([])
    [vehicle] = real.vehicles
    if len(real.customers) == 1:  # its crossover would look for two positions for ever
        return Outcome([model.tour(vehicle, real.customers)])
    places = [real.depot[vehicle], *real.customers]
    data = _legs(whole, vehicle, places) | _load(whole, vehicle, places)
    full_routes = data["demands"].sum() / data["vehicle_capacity"]
    if math.ceil(full_routes * (1 + 1e-14)) > real.count[vehicle]:
        if full_routes > real.count[vehicle] * (1 + 1e-12):
            return Outcome()
        data["vehicle_capacity"] *= 1 + 1e-11  # a fleet that is exactly full must not look short
    data["num_vehicles"] = routes_to_offer(whole.instance, vehicle)
    coordinates = _coordinates(model, places)
    settings = peer.AlgorithmParameters(
        seed=run.seed % (MAX_INT - 1) + 1,  # its generator takes 0 for 1
        useSwapStar=bool(coordinates),
    )
    if run.limits.stall is None:
        settings.timeLimit = max(Budget(run).seconds_left, 1e-6)
    else:
        settings.nbIter = min(run.limits.stall, MAX_INT - 1)
    routes = solve_in_child("hgs", "hygese", CALL, (settings, data | coordinates), run)
    return Outcome([model.tour(vehicle, [places[n] for n in route]) for route in routes] or None)


def _legs(whole: ScaledInstance, vehicle: int, places: list[int]) -> dict[str, Any]:
    instance = whole.instance
    distance = layer(instance.distance, vehicle)[np.ix_(places, places)]
    if not (distance.any() and np.array_equal(distance, distance.T)):
        raise refusal("hgs", "these distances", "it needs them symmetric, and not all 0")
    limit, service = _length_limit(instance, vehicle)
    unit = _in_range(1 / whole.scale, distance)
    data = {"distance_matrix": distance * unit}
    if limit < UNLIMITED:
        data |= {"duration_limit": _strict(limit, unit), "service_times": service[places] * unit}
    return data


def _length_limit(instance: PeerInstance[np.int64], vehicle: int) -> tuple[int, Longs]:
    """Return the limit and the service times. HGS has one limit, on distance plus service."""
    distance, duration = int(instance.max_distance[vehicle]), int(instance.max_duration[vehicle])
    if duration == UNLIMITED:
        return distance, np.zeros_like(instance.service)
    if not np.array_equal(layer(instance.travel, vehicle), layer(instance.distance, vehicle)):
        raise refusal("hgs", "these travel times", "a leg takes as long as its distance there")
    if distance < duration and instance.service.any():
        rule = instance.needs[Capability.DISTANCE_LIMIT]
        raise refusal("hgs", rule, "it has one limit, on distance or on duration")
    return min(distance, duration), instance.service


def _load(whole: ScaledInstance, vehicle: int, places: list[int]) -> dict[str, Any]:
    for load, scale in zip(whole.instance.loads, whole.load_scales, strict=True):
        if load.capacity[vehicle] < load.delivery.sum():
            # Its penalties have a ceiling, so the least overload must not be tiny.
            unit = _in_range(max(1 / scale, 0.1 / np.gcd.reduce(load.delivery)), load.delivery)
            capacity = max(_strict(load.capacity[vehicle], unit), unit / 2)
            return {"demands": load.delivery[places] * unit, "vehicle_capacity": capacity}
    return {"demands": np.sign(np.arange(len(places))), "vehicle_capacity": len(places)}


def _in_range(unit: float, values: Longs) -> float:
    """Double or halve a unit until the largest value is in the range that HGS accepts."""
    largest = float(values.max())
    while largest * unit < MIN_MAGNITUDE:
        unit *= 2
    while largest * unit > MAX_MAGNITUDE:
        unit /= 2
    return unit


def _strict(limit: int, unit: float) -> float:
    """Return a limit under which HGS does not overlook an excess of one unit."""
    return limit * unit + min(unit / 2 - OVERLOOKED, 0.0)


def _coordinates(model: Model, places: list[int]) -> dict[str, Floats]:
    """Return the coordinates, if any. SWAP* needs each customer's bearing from the depot."""
    for names in ("x", "y"), ("lon", "lat"):
        given = [[model.places[place].get(name) for place in places] for name in names]
        if all(is_number(value) for values in given for value in values):
            x, y = np.array(given, dtype=float)
            return {"x_coordinates": x - x.min(), "y_coordinates": y - y.min()}
    return {}
