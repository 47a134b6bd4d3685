"""These lower bounds hold for every route to a customer and back, whatever detours it makes.

Going straight is not the best on every matrix, nor on rounded distances. Arrays are by customer,
and a facility counts as one here.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.data.legs import Metric
from vrpmodel.diagnosis.limits import Limit, addends
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, Reads, combine
from vrpmodel.lowering.extension import Extension
from vrpmodel.model.vehicle_types import VehicleType

MAX_WORK = 15_000_000  # legs looked at in all searches of one diagnosis
CALL_WORK = 3000  # what one round of array calls costs, in legs
BLOCK = 200_000  # legs held at once
ROUNDING_ERRORS = {"none": 0.0, "nearest": 0.5, "trunc1": 0.1}
ANTIPODAL_ERROR = 1e-3  # km, by which the haversine formula may miss the triangle inequality


class WorkBudget:
    """This counts the work left for searches. Once it is spent, weaker bounds are used."""

    def __init__(self) -> None:
        self.left = MAX_WORK

    def affords(self, legs: int, calls: int = 1) -> bool:
        work = legs + calls * CALL_WORK
        if work > self.left:
            return False
        self.left -= work
        return True


def connected(vehicle_type: VehicleType, test: Node, budget: WorkBudget, *, outward: bool) -> Flags:
    """Flag the customers that may be connected to the depot by legs that pass the test."""
    customers = customers_of(vehicle_type)
    joined = np.zeros(len(customers), dtype=bool)
    frontier = np.array([vehicle_type.depot if outward else vehicle_type.end])
    while len(frontier) and not joined.all():
        rest = np.flatnonzero(~joined)
        size = max(BLOCK // len(rest), 1)
        block, frontier = frontier[:size, None], frontier[size:]
        if not budget.affords(len(block) * len(rest)):
            return np.ones_like(joined)
        ends = (block, customers[rest]) if outward else (customers[rest], block)
        found = rest[(vehicle_type.on_legs(test, *ends) != 0).any(axis=0)]
        joined[found] = True
        frontier = np.concatenate([frontier, customers[found]])
    return joined


def straight(vehicle_type: VehicleType, limit: Limit, saving: float = 0.0) -> tuple[Floats, Floats]:
    """Return the limited value at each customer and at the end, on a route that serves it alone."""
    customers, start = customers_of(vehicle_type), vehicle_type.at_home(limit.start) - saving
    there = _after(vehicle_type, limit.value, start, vehicle_type.depot, customers)
    carried = _after(vehicle_type, limit.step, start, vehicle_type.depot, customers)
    return there, _at_end(vehicle_type, limit, carried, _way_home(vehicle_type, limit) - saving)


def least(
    vehicle_type: VehicleType, limit: Limit, test: Node, budget: WorkBudget
) -> tuple[Floats, Floats]:
    """Bound the two values of `straight` from below, over all routes whose legs pass the test."""
    customers, saving = customers_of(vehicle_type), _most_saved(vehicle_type, limit)
    count = len(customers)
    reads_legs = any(part.reads & Reads.PREVIOUS for part in (*limit.step, *limit.value))
    if not reads_legs or saving <= ANTIPODAL_ERROR or not budget.affords(3 * count**2, 3 * count):
        if saving == math.inf:
            return np.full(count, -np.inf), np.full(count, -np.inf)
        return straight(vehicle_type, limit, saving)

    def passing(values: Floats, previous: Any, stop: Any) -> Floats:
        return np.where(vehicle_type.on_legs(test, previous, stop) != 0, values, np.inf)

    def onward(bound: Extension, value: float, place: int) -> Floats:
        return passing(_after(vehicle_type, bound, value, place, customers), place, customers)

    def backward(value: float, place: int) -> Floats:
        return passing(
            value + vehicle_type.on_legs(limit.step.gain, customers, place), customers, place
        )

    start = vehicle_type.at_home(limit.start)
    first = onward(limit.step, start, vehicle_type.depot)
    carried = _settled(first, lambda value, n: onward(limit.step, value, customers[n]))
    there = onward(limit.value, start, vehicle_type.depot)
    if not limit.at_end:
        for n in range(count):
            after = onward(limit.value, carried[n], customers[n])
            there = np.fmin(there, np.where(np.arange(count) == n, np.inf, after))
    home = _way_home(vehicle_type, limit)
    if vehicle_type.model.rules.returns:
        last = passing(home, customers, vehicle_type.end)
        home = _settled(last, lambda value, n: backward(value, customers[n]))
    return there, _at_end(vehicle_type, limit, carried, home)


def customers_of(vehicle_type: VehicleType) -> Any:
    return np.arange(vehicle_type.model.n_depots, len(vehicle_type.model.places))


def _after(
    vehicle_type: VehicleType, bound: Extension, carried: Any, previous: Any, stop: Any
) -> Floats:
    gain, floor = (vehicle_type.on_legs(part, previous, stop) for part in bound)
    values: Floats = np.fmax(carried + gain, floor)
    return values


def _way_home(vehicle_type: VehicleType, limit: Limit) -> Floats:
    """Return what the leg from each customer to the end depot adds to the limited value."""
    gain = limit.step.gain if limit.at_end else limit.value.gain
    return vehicle_type.on_legs(
        gain if vehicle_type.model.rules.returns else ZERO,
        customers_of(vehicle_type),
        vehicle_type.end,
    )


def _at_end(vehicle_type: VehicleType, limit: Limit, carried: Floats, home: Floats) -> Floats:
    return carried + home + (vehicle_type.at_home(limit.value.gain) if limit.at_end else 0.0)


def _settled(first: Floats, onward: Callable[[float, int], Floats]) -> Floats:
    """Run Dijkstra's algorithm, which applies because no step lowers the value."""
    values, is_open = first.copy(), np.ones(len(first), dtype=bool)
    for _ in first:
        waiting = np.where(is_open, values, np.inf)
        nearest = int(waiting.argmin())
        if waiting[nearest] == np.inf:
            break
        is_open[nearest] = False
        values = np.fmin(values, onward(values[nearest], nearest))
    return values


def _most_saved(vehicle_type: VehicleType, limit: Limit) -> float:
    """Bound what a detour can save, by the triangle inequality, or return infinity if unknown."""
    if (limit.step.floor.reads | limit.value.floor.reads) & Reads.PREVIOUS:
        return math.inf
    legs, stays = split(limit.step.gain)
    if not limit.at_end and split(limit.value.gain)[0] != legs:
        return math.inf
    if not legs:
        return 0.0
    error = slack = 0.0
    for part in legs:
        leg, scale = _scaled_leg(vehicle_type, part)
        metric = (
            vehicle_type.model.legs(leg.value)[vehicle_type.vehicle] if leg.op is Op.LEG else None
        )
        if not isinstance(metric, Metric) or not 0 <= scale < math.inf:
            return math.inf
        error += scale * ROUNDING_ERRORS.get(vehicle_type.model.problem.rounding, math.inf)
        if metric.name == "haversine":
            slack += scale * ANTIPODAL_ERROR
    if error and vehicle_type.model.facilities:  # each of any number of calls may save a little
        return math.inf
    stay = vehicle_type.on_legs(stays, vehicle_type.depot, customers_of(vehicle_type))
    saved = slack + 2 * error + float(np.maximum(error - stay, 0).sum())
    return saved if math.isfinite(saved) else math.inf


def split(gain: Node) -> tuple[list[Node], Node]:
    """Return the addends that read the previous place, and the sum of the others."""
    parts = addends(gain)
    others = combine(Op.ADD, (part for part in parts if not part.reads & Reads.PREVIOUS), ZERO)
    return [part for part in parts if part.reads & Reads.PREVIOUS], others


def _scaled_leg(vehicle_type: VehicleType, item: Node) -> tuple[Node, float]:
    if item.op is Op.SUB and item.args[0] is ZERO:
        leg, scale = _scaled_leg(vehicle_type, item.args[1])
        return leg, -scale
    if item.op not in (Op.MUL, Op.DIV):
        return item, 1.0
    part, factor = item.args
    if item.op is Op.MUL and factor.at_each_stop:
        part, factor = factor, part
    if factor.at_each_stop or not (by := vehicle_type.at_home(factor)):
        return ONE, 1.0
    leg, scale = _scaled_leg(vehicle_type, part)
    return leg, scale * by if item.op is Op.MUL else scale / by
