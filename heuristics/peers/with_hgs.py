"""The solver `hgs`: HGS-CVRP (Vidal, 2022) through the package hygese, with its own settings."""

import math
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.data.attributes import is_number
from vrpmodel.errors import InputError
from vrpmodel.model.model import Model
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.run import Outcome, Run

from .hgs_process import solve_in_child
from .running import library, refuse_limits, routes_to_offer
from .scaling import UNLIMITED, Whole, in_whole_numbers
from .statement import Feature, Statement, layer, refusal
from .translation import statement_of

# HGS ends the process on a longest leg or largest demand far outside this range.
SMALLEST, LARGEST = 1.0, 1e5
OVERLOOKED = 1e-5  # it takes a smaller excess for none
LARGEST_INT = 2**31 - 1


def hgs(model: Model, run: Run, /) -> Outcome:
    """Hybrid genetic search for the capacitated problem."""
    refuse_limits(run, "hgs", "iterations", "evaluations", "target")
    if run.start or None not in (run.limits.stall, run.limits.seconds):
        raise InputError("The solver hgs takes seconds or stall, not both, and no start.")
    real = statement_of(model, "hgs")
    real.refuse("hgs", *(feature for feature in Feature if feature is not Feature.DISTANCE_LIMIT))
    if len(real.vehicles) > 1:
        raise refusal("hgs", "this fleet", "it has one vehicle type, at one depot")
    peer = library(run, "hygese", "hgs")
    whole = in_whole_numbers(real, "hgs")
    if not (real.customers and whole.statement.vehicles):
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
    data["num_vehicles"] = routes_to_offer(whole.statement, vehicle)
    coordinates = _coordinates(model, places)
    settings = peer.AlgorithmParameters(
        seed=run.seed % (LARGEST_INT - 1) + 1,  # its generator takes 0 for 1
        useSwapStar=bool(coordinates),
    )
    if run.limits.stall is None:
        settings.timeLimit = max(Budget(run).seconds_left, 1e-6)
    else:
        settings.nbIter = min(run.limits.stall, LARGEST_INT - 1)
    routes = solve_in_child(settings, data | coordinates, run)
    return Outcome([model.tour(vehicle, [places[n] for n in route]) for route in routes] or None)


def _legs(whole: Whole, vehicle: int, places: list[int]) -> dict[str, Any]:
    statement = whole.statement
    distance = layer(statement.distance, vehicle)[np.ix_(places, places)]
    if not (distance.any() and np.array_equal(distance, distance.T)):
        raise refusal("hgs", "these distances", "it needs them symmetric, and not all 0")
    limit, service = _length_limit(statement, vehicle)
    unit = _in_range(1 / whole.scale, distance)
    data = {"distance_matrix": distance * unit}
    if limit < UNLIMITED:
        data |= {"duration_limit": _strict(limit, unit), "service_times": service[places] * unit}
    return data


def _length_limit(statement: Statement[np.int64], vehicle: int) -> tuple[int, Longs]:
    """Its one limit is on distance plus service."""
    distance, duration = int(statement.max_distance[vehicle]), int(statement.max_duration[vehicle])
    if duration == UNLIMITED:
        return distance, np.zeros_like(statement.service)
    if not np.array_equal(layer(statement.travel, vehicle), layer(statement.distance, vehicle)):
        raise refusal("hgs", "these travel times", "a leg takes as long as its distance there")
    if distance < duration and statement.service.any():
        rule = statement.features[Feature.DISTANCE_LIMIT]
        raise refusal("hgs", rule, "it has one limit, on distance or on duration")
    return min(distance, duration), statement.service


def _load(whole: Whole, vehicle: int, places: list[int]) -> dict[str, Any]:
    for load, scale in zip(whole.statement.loads, whole.load_scales, strict=True):
        if load.capacity[vehicle] < load.delivery.sum():
            # Its penalties have a ceiling, so the least overload must not be tiny.
            unit = _in_range(max(1 / scale, 0.1 / np.gcd.reduce(load.delivery)), load.delivery)
            capacity = max(_strict(load.capacity[vehicle], unit), unit / 2)
            return {"demands": load.delivery[places] * unit, "vehicle_capacity": capacity}
    return {"demands": np.sign(np.arange(len(places))), "vehicle_capacity": len(places)}


def _in_range(unit: float, values: Longs) -> float:
    """What 1 becomes: the user's own units, unless HGS cannot work in those."""
    largest = float(values.max())
    while largest * unit < SMALLEST:
        unit *= 2
    while largest * unit > LARGEST:
        unit /= 2
    return unit


def _strict(limit: int, unit: float) -> float:
    """A limit under which no excess of one unit is overlooked."""
    return limit * unit + min(unit / 2 - OVERLOOKED, 0.0)


def _coordinates(model: Model, places: list[int]) -> dict[str, Floats]:
    """Its move SWAP* needs each customer's bearing from the depot."""
    for names in ("x", "y"), ("lon", "lat"):
        given = [[model.places[place].get(name) for place in places] for name in names]
        if all(is_number(value) for values in given for value in values):
            x, y = np.array(given, dtype=float)
            return {"x_coordinates": x - x.min(), "y_coordinates": y - y.min()}
    return {}
