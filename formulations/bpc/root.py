"""What the root starts from: routes, a guess at the duals, and a bound that needs no pricing."""

import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from vrpmodel.arrays import Floats
from vrpmodel.model.choices import encoded

from ..incumbent import Incumbent
from .capacity_cuts import CapacityCuts
from .feature_space import FeatureSpace
from .master import Box
from .pricing import PricingProblem
from .routes import NOWHERE, Routes, joined, no_routes
from .subproblems import Subproblem

FIRST_RADIUS = 0.3  # of the mean dual
FLOAT_ERROR = 1e-12
SURE_SHARE = 1 - 1e-9  # allows for the float error in a sum of weights


def first_routes(
    space: FeatureSpace, pricing_problems: list[PricingProblem], incumbent: Incumbent
) -> Routes:
    """Each customer or pair alone, and the routes of the incumbent."""
    by_vehicle_type = defaultdict(list)
    for tour in incumbent.tours or ():
        by_vehicle_type[space.model.vehicle_type_of(tour.vehicle, tour.period)].append(tour)
    batches = [no_routes(len(space.measures))]
    for subproblem, pricing_problem in zip(space.subproblems, pricing_problems, strict=True):
        model, due = space.model, {*subproblem.customers, *space.model.facilities}
        known = [
            model.codes_of(tour)[:: -1 if space.is_backward else 1]
            for vehicle_type in subproblem.counts
            for tour in by_vehicle_type[vehicle_type]
            if set(tour.stops) <= due and not set(tour.stops) <= set(model.facilities)
        ]
        firsts = (own for own in subproblem.customers if own not in model.pickup_of)
        alone = (encoded(model.rules, model.with_delivery(first), ()) for first in firsts)
        lists = [*alone, *filter(None, known)]
        paths = np.full((len(lists), 1 + max(map(len, lists))), NOWHERE, dtype=np.int32)
        for path, stops in zip(paths, lists, strict=True):
            path[: len(stops)] = stops
        routes = pricing_problem.routes_along(paths)
        batches.append(routes.take(np.isfinite(routes.costs)))
    return joined(batches)


def first_box(space: FeatureSpace, radial: Floats, cost: float) -> Box:
    """Each partitioning row's cheapest arc and radial share, and an even share of the rest of the
    cost.
    """
    centre = _cheapest_shares(space) + radial
    if cost < math.inf:
        centre += (cost - max(space.least_charge, 0.0) - centre.sum()) / len(centre)
        return Box(centre, FIRST_RADIUS * float(np.abs(centre).mean()) or 1.0)
    dearest = max(
        (float(np.abs(subproblem.resource_graph.costs).max()) for subproblem in space.subproblems),
        default=0.0,
    )
    return Box(centre, dearest or 1.0)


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
