"""An obstacle keeps a vehicle type from serving a customer, whichever others it serves."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.diagnosis.detours import WorkBudget, connected, customers_of, least, straight
from vrpmodel.diagnosis.limits import Barrier, Limit
from vrpmodel.language.nodes import ONE, Op, Reads, combine
from vrpmodel.model.vehicle_types import VehicleType

# Relative. Far above both the tolerance and the float error of a sum taken in another order.
MARGIN = 4e-9


class Blocked(NamedTuple):
    """Tests of single legs rule these customers out."""

    vehicle_type: VehicleType
    customers: Flags
    barriers: Sequence[Barrier]
    way: Literal["itself", "there", "back"]


class Exceeded(NamedTuple):
    """Every route to these customers exceeds a limit: there if `is_there`, or else at its end."""

    vehicle_type: VehicleType
    customers: Flags
    limit: Limit
    is_there: bool
    least: Floats
    most: Floats


Obstacle = Blocked | Exceeded


def obstacles(
    vehicle_type: VehicleType,
    barriers: Sequence[Barrier],
    limits: Sequence[Limit],
    budget: WorkBudget | None,
) -> Iterator[Obstacle]:
    """Yield obstacles that hold on every route or, without a `budget`, on direct trips only."""
    customers, returns = customers_of(vehicle_type), vehicle_type.model.rules.returns
    of_legs = [barrier for barrier in barriers if barrier.test.reads & Reads.PREVIOUS]
    for barrier in barriers:
        if barrier not in of_legs:
            fails = vehicle_type.on_legs(barrier.test, vehicle_type.depot, customers) == 0
            yield Blocked(vehicle_type, fails, [barrier], "itself")
    groups: list[Sequence[Barrier]] = [[barrier] for barrier in of_legs]
    if len(barriers) > 1:
        groups.append(barriers)
    for group in groups:
        test = combine(Op.AND, (barrier.test for barrier in group), ONE)
        yield Blocked(
            vehicle_type, ~_joined(vehicle_type, test, budget, outward=True), group, "there"
        )
        if returns:
            yield Blocked(
                vehicle_type, ~_joined(vehicle_type, test, budget, outward=False), group, "back"
            )
    test = combine(Op.AND, (barrier.test for barrier in barriers), ONE)
    for limit in limits:
        there, at_end = straight(vehicle_type, limit)
        suspected = any(o.customers.any() for o in _exceeded(vehicle_type, limit, there, at_end))
        if budget and (suspected or of_legs):
            there, at_end = least(vehicle_type, limit, test, budget)
        yield from _exceeded(vehicle_type, limit, there, at_end)


def surely_above(value: Any, most: Any, start: Any = 0.0) -> Any:
    """Test `value > most` with a margin. It is false for NaN, and for an infinite value."""
    return value - MARGIN * (1 + np.abs(value) + np.abs(start)) > most


def _joined(
    vehicle_type: VehicleType, test: Any, budget: WorkBudget | None, *, outward: bool
) -> Flags:
    if budget:
        return connected(vehicle_type, test, budget, outward=outward)
    customers = customers_of(vehicle_type)
    ends = (vehicle_type.depot, customers) if outward else (customers, vehicle_type.end)
    passes: Flags = vehicle_type.on_legs(test, *ends) != 0
    return passes


def _exceeded(
    vehicle_type: VehicleType, limit: Limit, there: Floats, at_end: Floats
) -> Iterator[Exceeded]:
    customers, start = customers_of(vehicle_type), vehicle_type.at_home(limit.start)
    places = [] if limit.at_end else [(True, there, customers)]
    if limit.at_end or vehicle_type.model.rules.returns:
        places.append((False, at_end, np.full_like(customers, vehicle_type.end)))
    for is_there, values, stops in places:
        most, applies = (
            vehicle_type.on_legs(n, vehicle_type.depot, stops) for n in (limit.most, limit.applies)
        )
        above = surely_above(values, most, start) & (applies != 0)
        yield Exceeded(vehicle_type, above, limit, is_there, values, most)
