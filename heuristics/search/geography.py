"""The figures about a model's places that guide ruin and recreate."""

import math

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.machine import Machine
from vrpmodel.codegen.structs import Struct
from vrpmodel.lowering.waiting.function import schedule_in
from vrpmodel.model.model import Model

from ..evaluation.magnitudes import big_m, rates
from .neighbours import nearest_customers, nearest_facilities, separation

NEIGHBOURS = 64
COST_NEIGHBOURS = 10
NEAR_FACILITIES = 16


class Geography(Struct):
    """These figures guide the ruin and recreate steps. The arrays are by place."""

    nearest: Ints  # the customer itself and then its nearest customers
    facilities: Ints  # the nearest facilities
    remoteness: Floats  # the rank by distance to the nearest depot
    demand: Floats  # its share of the sums that the rules limit
    neighbour_cost: float  # what it typically costs to drive to a neighbour
    max_fixed_amount: float  # the largest prize or fixed cost


def geography_of(machine: Machine, guide: float = 0.0) -> Geography:
    """`guide` is what functions of the route add to the cost of a unit of distance."""
    model = machine.model
    demand = np.zeros(len(model.places))
    for role in machine.roles[: len(machine.program.slots)]:
        if role.order_free and role.increment is not None:
            added = np.abs(model.tables.of(role.increment)).mean(axis=(0, 1, 2))
            if 0 < added.sum() < math.inf:
                demand += added / added.sum()
    nearest, schedule = nearest_customers(model, NEIGHBOURS), schedule_in(machine.program)
    return Geography(
        nearest=nearest_customers(model, NEIGHBOURS, schedule.preferred) if schedule else nearest,
        facilities=nearest_facilities(model, NEAR_FACILITIES),
        neighbour_cost=_neighbour_cost(model, nearest, guide),
        max_fixed_amount=_max_fixed_amount(model),
        remoteness=_remoteness(model),
        demand=demand,
    )


def _neighbour_cost(model: Model, nearest: Ints, guide: float) -> float:
    customers = np.array(model.customers, dtype=np.int32)[:, None]
    near = nearest[model.customers, 1 : COST_NEIGHBOURS + 1]
    if not near.size:
        return 0.0
    neighbour_cost = 0.0
    for name, extra in (("distance", guide), ("duration", 0.0)):
        legs = model.legs(name)[0]
        lengths = legs.between(customers, near)
        if (ordinary := lengths[lengths < big_m(legs)]).size:
            neighbour_cost += (rates(model, name).mean() + extra) * ordinary.mean()
    return float(neighbour_cost)


def _remoteness(model: Model) -> Floats:
    places = np.arange(len(model.places), dtype=np.int32)
    depots = np.unique(np.array(model.depot_of, dtype=np.int32))
    away = separation(model.network.distances[0], depots[:, None], places).min(axis=0)
    return np.unique(away, return_inverse=True)[1].astype(np.float64)


def _max_fixed_amount(model: Model) -> float:
    fixed = model.tables.of(model.rates["fixed"])
    amounts = np.abs(np.append(model.skip_prices, fixed))
    return float(amounts.max(where=amounts < math.inf, initial=0.0))
