"""Bounds that need no linear program: the cheapest arcs, and the radial bound."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from vrpmodel.arrays import Floats

from ..cuts.capacity_cuts import CapacityCuts
from ..master.feature_space import FeatureSpace
from ..master.subproblems import Subproblem

FLOAT_ERROR = 1e-12
SURE_SHARE = 1 - 1e-9  # allows for the float error in a sum of weights


def first_bound(space: FeatureSpace, radial: Floats) -> float:
    """The better of two: each partitioning row is done by one arc or option, and it pays its radial
    share.
    """
    if not space.is_bounded:
        return -math.inf
    terms = [space.least_charge, *_cheapest_shares(space)]
    terms += [
        subproblem.most_routes * subproblem.resource_graph.costs[:, subproblem.depot].min()
        for subproblem in space.subproblems
    ]
    bounds = [terms]
    if radial.any():
        bounds.append([space.least_charge, *radial, *np.minimum(space.option_costs, 0.0)])
    return max(math.fsum(own) - FLOAT_ERROR * float(np.abs(own).sum()) for own in bounds)


def radial_shares(space: FeatureSpace, capacity_cuts: CapacityCuts) -> Floats:
    """By partitioning row: its weight times its cheapest round trip (Haimovich and Rinnooy Kan,
    1985).

    A route's weights add up to 1 at most, so it costs at least its customers' shares. All are 0
    if some arc has a negative cost.
    """
    shares = np.zeros(space.n_partitioning_rows)
    if any((subproblem.resource_graph.costs < 0).any() for subproblem in space.subproblems):
        return shares
    for (period,), _, weights in (own for own in capacity_cuts.demands if len(own.periods) == 1):
        trips = np.min([_round_trips(t) for t in space.subproblems if t.period == period], axis=0)
        places = np.flatnonzero((weights > 0) & np.isfinite(trips))
        own, partitioning_rows = (
            SURE_SHARE * weights[places] * trips[places],
            space.row_of[period, places],
        )
        if own.sum() > shares[partitioning_rows].sum():
            shares[space.row_of[period, space.required(period)]] = 0.0
            shares[partitioning_rows] = own
    return shares


def _round_trips(subproblem: Subproblem) -> Floats:
    """By place: the least cost from the depot to it and back."""
    tails, heads = np.nonzero(subproblem.resource_graph.allowed)
    costs = np.maximum(
        subproblem.resource_graph.costs[tails, heads], 1e-300
    )  # a 0 might pass for no arc
    ends = tails.astype(np.int32), heads.astype(np.int32)  # all that SciPy takes, before 1.15
    arcs = sparse.csr_array((costs, ends), shape=subproblem.resource_graph.costs.shape)
    return np.asarray(
        sum(csgraph.dijkstra(way, indices=subproblem.depot) for way in (arcs, arcs.T))
    )


def _cheapest_shares(space: FeatureSpace) -> Floats:
    """By partitioning row. An option's cost is shared among the partitioning rows that it does."""
    partitioning_rows = [row.features for row in space.rows[: space.n_partitioning_rows]]
    costs = space.costs / np.maximum(
        np.bincount(np.concatenate(partitioning_rows), minlength=space.size), 1
    )
    for arcs, subproblem in zip(space.arcs, space.subproblems, strict=True):
        costs[arcs] = np.where(
            subproblem.resource_graph.allowed, subproblem.resource_graph.costs, math.inf
        )
    shares = np.array([costs[features].min(initial=math.inf) for features in partitioning_rows])
    return np.where(shares < math.inf, shares, 0.0)
