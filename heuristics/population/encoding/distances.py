"""Distances, which guide a search. Only the evaluator ever evaluates a plan."""

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.machine import Machine
from vrpmodel.codegen.structs import Struct
from vrpmodel.data.legs import Matrix
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model

from ...evaluation.magnitudes import cap_of
from ...search.neighbours import nearest_customers

MAX_PLACES = 4000  # for a table of all distances
NEIGHBOURS = 16
FAINTEST = 1e-12  # the visibility of a forbidden leg


class ArcCosts(Struct):
    distance: Floats  # the first vehicle type's; empty beyond MAX_PLACES
    nearest: Ints  # by place: itself, and then its nearest customers
    is_symmetric: bool
    returns: bool  # routes end at their depot
    bounds_cost: bool  # no route costs less than its vehicle's fixed cost and cost of distance


def arc_costs_of(machine: Machine, with_neighbours: bool) -> ArcCosts:
    model, program = machine.model, machine.program
    legs = model.network.distances
    places = np.arange(len(model.places) if len(model.places) <= MAX_PLACES else 0)
    distance = np.array(legs[0].between(places[:, None], places), dtype=np.float64, order="C")
    np.minimum(distance, cap_of(model), out=distance)
    charges = (*program.stop_charges, *program.route_charges)
    return ArcCosts(
        distance=distance,
        nearest=nearest_customers(model, NEIGHBOURS + 1)
        if with_neighbours
        else np.zeros((0, 0), dtype=np.int32),
        is_symmetric=np.array_equal(distance, distance.T),
        returns=program.returns,
        bounds_cost=len(places) > 0
        and program.returns
        and not model.facilities
        and model.end_of == model.depot_of
        and not (program.plan_charges or program.plan_requirements)
        and all(own is legs[0] for own in legs)
        and all(machine.ranges.of(term.node).low >= 0 for term in charges),
    )


def visibility_of(model: Model, arc_costs: ArcCosts, solver: str) -> Floats:
    """1 / distance, scaled to at most 1. A leg of length 0 counts as half the shortest other."""
    distance, legs = arc_costs.distance, model.network.distances[0]
    if not distance.size:
        raise UnsupportedError(
            f"{solver} keeps a table of all legs, and so takes at most {MAX_PLACES} places; "
            f"this problem has {len(model.places)}. Use lns, abc, bees, ga or pso."
        )
    least = np.min(distance, where=distance > 0, initial=distance.max() or 1.0) / 2
    visibility: Floats = np.maximum(least / np.maximum(distance, least), FAINTEST)
    if isinstance(legs, Matrix):
        visibility[legs.forbidden] = FAINTEST
    return visibility
