"""Converting between tours and plans with amounts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Ints, Longs
from vrpmodel.codegen.jit import hot
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.run import Run

from ..search.driver import compile_for
from .network import NO_ARC
from .plan import Plan
from .pricing import NO_PLACE, gather


def compile_tours_in(run: Run, plan: Plan) -> None:
    compile_for(run, write_route, plan, 0, np.zeros(0, np.int32), np.zeros(0, np.int64))


def tours_in(model: Model, plan: Plan) -> list[Tour]:
    assert model.amounts
    network, tours = plan.network, []
    for route in range(plan.first_route, network.n_nodes):
        units = np.zeros(len(model.places), dtype=np.int64)
        visits = np.zeros(max(len(plan.stops), len(plan.labeller.labels.route)), dtype=np.int32)
        if length := write_route(plan, route, visits, units):
            tour = model.tour(network.nodes[route]["vehicle_type"], visits[:length].tolist())
            amounts = (model.amounts.amount(units[stop]) for stop in tour.stops)
            tours.append(tour._replace(amounts=tuple(amounts)))
    return tours


@hot
def write_route(plan: Plan, route: int, visits: Ints, units: Longs) -> int:
    """Write a route's visits, and its units by place. Return its length."""
    node = plan.network.nodes[route]
    stops, _ = gather(plan, route, node.vehicle_type, NO_ARC, NO_PLACE, 0)
    for position in range(len(stops)):
        visits[position] = stops[position]
    number = node.first_out
    while number:
        arc = plan.network.arcs[number]
        units[arc.place], number = arc.flow, arc.next_out
    return len(stops)


class Routes(NamedTuple):
    """Route r is of `vehicle_types[r]`, and serves the places `stops[starts[r]:starts[r + 1]]`."""

    stops: Ints
    starts: Ints
    vehicle_types: Ints
    units: Longs  # by stop; 0 where the amount is open


def routes_of(model: Model, tours: Sequence[Tour]) -> Routes:
    assert model.amounts
    amounts = [a for tour in tours for a in tour.amounts or [0] * len(tour.stops)]
    types = [model.vehicle_type_of(tour.vehicle, tour.period) for tour in tours]
    return Routes(
        stops=np.array([stop for tour in tours for stop in tour.stops], dtype=np.int32),
        starts=np.cumsum([0, *(len(tour.stops) for tour in tours)], dtype=np.int32),
        vehicle_types=np.array(types, dtype=np.int32),
        units=np.round(np.clip(np.array(amounts) / model.amounts.unit, 0, 2**50)).astype(np.int64),
    )
