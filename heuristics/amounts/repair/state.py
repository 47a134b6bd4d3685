"""A plan under repair, with the customers to serve and the settings of this round."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from vrpmodel.analysis.amounts.network import ROOT, has_only_leg_costs
from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import FLOATS, INT
from vrpmodel.codegen.structs import Struct

from ...evaluation.penalties import strict_weight
from ...primitives.randomness import Random
from ...search.geography import Geography
from ..network import Network
from ..plan import Plan
from ..preparing import Prepared, empty_plan
from .positions import CANDIDATE, shortest_detours


class Repair(Struct):
    plan: Plan
    geography: Geography
    rng: Random
    shortest_detours: Callable[[Floats, Network, Any, int, float, Floats, Random], int]
    has_only_leg_costs: bool
    has_optional_amounts: bool  # whether some customer may get more than its least
    customers: Ints
    suppliers: Ints  # the customers that pass their goods on to other routes
    is_supplier: Flags  # by place
    listed: Ints  # the customers to serve
    keys: Floats  # by which those are sorted
    touched: Ints  # the routes that have lost or gained a visit in this round
    listed_in: Longs  # by place: the last round that put it into `listed`
    touched_in: Longs  # by node: likewise for `touched`
    candidates: Any  # CANDIDATE
    candidate_in: Longs  # by node: the stamp of the last list of candidates that had it
    position: Ints  # by node: where it is on that list
    detours: Floats  # scratch
    scale: float  # a typical change in cost
    opening_rate: float  # the share of rounds in which the first customer must open a route
    forcing_rate: float  # the share of rounds in which some customers get a visit at any cost
    is_hurried: bool = False  # set from another thread
    round: int = 0
    stamp: int = 0
    n_listed: int = 0
    n_touched: int = 0
    n_closed: int = 0  # how many fewer routes there are than before this round
    slack: float = math.inf  # how much more this round may add before it is abandoned
    blink: float = 0.0  # the chance of overlooking a position
    ranks_by_unit: bool = False  # whether insertions rank by their cost for each unit brought
    visit_cost: float = 0.0  # This is added to an insertion's cost before it is put per unit.
    discount: float = 0.0  # the share of its detour that a route in place of a closed one saves


def new_repair(prepared: Prepared, rng: Random, opening_rate: float, forcing_rate: float) -> Repair:
    """Return the repair of an empty plan, with strict weights. This may compile."""
    model, plan, geography = prepared.model, empty_plan(prepared), prepared.geography
    nodes, places, scale = len(plan.network.nodes), len(model.places), geography.neighbour_cost or 1
    candidates = np.zeros(nodes + model.n_vehicle_types, dtype=CANDIDATE)
    of_network, of_candidates, of_rng = map(numba.typeof, (plan.network, candidates, rng))
    scan_types = FLOATS, of_network, of_candidates, INT, numba.float64, FLOATS, of_rng
    is_supplier, program = _supplies(prepared), prepared.rules.machine.program
    is_flexible = (plan.limits.least < plan.limits.most).reshape(-1, places).any(axis=0)
    plan.weights[:] = strict_weight(float(scale), geography.max_fixed_amount)
    return Repair(
        plan=plan,
        geography=geography,
        rng=rng,
        shortest_detours=prepared.rules.bind(shortest_detours, *scan_types),
        has_only_leg_costs=has_only_leg_costs(program) and not plan.labeller.is_needed,
        has_optional_amounts=bool((is_flexible & ~is_supplier).any()),
        customers=np.array(model.customers, dtype=np.int32),
        suppliers=np.flatnonzero(is_supplier).astype(np.int32),
        is_supplier=is_supplier,
        listed=np.zeros(places, dtype=np.int32),
        keys=np.zeros(places),
        touched=np.zeros(nodes, dtype=np.int32),
        listed_in=np.zeros(places, dtype=np.int64),
        touched_in=np.zeros(nodes, dtype=np.int64),
        candidates=candidates,
        candidate_in=np.zeros(nodes, dtype=np.int64),
        position=np.zeros(nodes, dtype=np.int32),
        detours=np.zeros(places + 1),
        scale=scale,
        opening_rate=opening_rate,
        forcing_rate=forcing_rate,
    )


def _supplies(prepared: Prepared) -> Flags:
    """Flag the places whose goods reach a transshipment node in some period."""
    model, shape = prepared.model, prepared.shape
    nodes = np.arange(model.periods * len(model.places))
    while (shape.parent[nodes] != ROOT).any():
        nodes = np.where(shape.parent[nodes] == ROOT, nodes, shape.parent[nodes])
    return np.asarray(shape.is_transshipment[nodes].reshape(model.periods, -1).any(axis=0))


@hot
def begin_round(repair: Repair) -> None:
    repair.round += 1
    repair.n_listed = repair.n_touched = repair.n_closed = 0
    repair.slack = math.inf


@hot
def touch(repair: Repair, route: int) -> None:
    if repair.touched_in[route] != repair.round:
        repair.touched_in[route] = repair.round
        repair.touched[repair.n_touched] = route
        repair.n_touched += 1


@hot
def list_customer(repair: Repair, place: int) -> None:
    if repair.listed_in[place] != repair.round:
        repair.listed_in[place] = repair.round
        repair.listed[repair.n_listed] = place
        repair.n_listed += 1
