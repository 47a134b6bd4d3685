"""Rounded capacity cuts (Laporte and Nobert, 1983), from any resource that has a limit.

A customer's *weight* is the least share of a route's resource that a visit uses. A set of customers
needs at least its total weight in routes, rounded up, which limits the arcs inside the set. Any set
needs one route, so without any limit the cuts still forbid subtours. Where a plan chooses the
periods of the visits, the cuts are on all periods together.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.model.model import Model
from vrpmodel.model.requests import requests_of

from ...common.capacity_separation import ROUNDING_MARGIN, violated_sets
from ..master.feature_space import FeatureSpace
from ..master.rows import MasterRow, sum_of
from ..master.subproblems import Subproblem


class Demand(NamedTuple):
    """The visits that every plan makes to each place in these periods, and their weight."""

    periods: list[int]
    visits: Floats
    weights: Floats

    def routes_for(self, places: Flags) -> int:
        """Return a lower bound on the number of routes that serve these places."""
        by_weight = math.ceil(self.weights[places].sum() - ROUNDING_MARGIN)
        return max(by_weight, int(self.visits[places].max()))


class CapacityCuts:
    def __init__(self, space: FeatureSpace) -> None:
        self._space, periods = space, list(range(space.model.periods))
        required = [space.required(period).astype(np.float64) for period in periods]
        self.demands = [demand for p in periods for demand in _demands(space, [p], required[p])]
        visits = _visits_in_all(space.model)
        if (visits > sum(required)).any():
            self.demands += _demands(space, periods, visits)

    def fewest_routes(self) -> Iterator[MasterRow]:
        space = self._space
        for demand in (demand for demand in self.demands if demand.weights.any()):
            subproblems = np.flatnonzero(np.isin(space.periods, demand.periods)).tolist()
            features = np.concatenate([space.departures(number) for number in subproblems])
            yield sum_of(features, demand.routes_for(demand.visits > 0))

    def fewest_in_all(self) -> float:
        """Return a lower bound on the number of routes over all periods."""
        fewest: Counter[tuple[int, ...]] = Counter()
        for demand in self.demands:
            fewest |= Counter({tuple(demand.periods): demand.routes_for(demand.visits > 0)})
        return max([sum(n for periods, n in fewest.items() if len(periods) == 1), *fewest.values()])

    def violated(self, flows: Floats, most: int, bias: float = 0.0) -> list[MasterRow]:
        """Separate cuts from the features' values. A `bias` of 1 favours small sets, and 0 none."""
        space, rows = self._space, []
        for demand in self.demands:
            arcs = space.arcs[np.isin(space.periods, demand.periods)]
            sets = violated_sets(flows[arcs].sum(axis=0), demand.weights, demand.visits, bias)
            for inside in sets[:most]:
                max_arcs = demand.visits[inside].sum() - demand.routes_for(inside)
                rows.append(sum_of(arcs[:, np.outer(inside, inside)], upper=max_arcs))
        return rows


def _demands(space: FeatureSpace, periods: list[int], visits: Floats) -> list[Demand]:
    """Return a demand for each resource that needs several routes, or else one without weights."""
    subproblems = [subproblem for subproblem in space.subproblems if subproblem.period in periods]
    demands = []
    for slot in sorted(
        {r.slot for subproblem in subproblems for r in subproblem.resource_graph.resources}
    ):
        weights = np.min([_weights(subproblem, slot) for subproblem in subproblems], axis=0)
        weights = visits * np.where(np.isfinite(weights), weights, 0.0)
        if weights.sum() > 1:
            demands.append(Demand(periods, visits, weights))
    if not demands and visits.any():
        demands.append(Demand(periods, visits, 0 * visits))
    return demands


def _visits_in_all(model: Model) -> Floats:
    """Return each customer's number of visits, or 0 if its options differ in that number."""
    visits = np.zeros(len(model.places))
    for request in requests_of(model):
        for customer in request.customers:
            counts = {
                len(option.periods) if customer in option.customers else 0
                for option in request.options
            }
            visits[customer] = counts.pop() if len(counts) == 1 else 0
    return visits


def _weights(subproblem: Subproblem, slot: int) -> Floats:
    """Return each place's weight, which is infinite where the subproblem cannot go."""
    allowed = subproblem.resource_graph.allowed
    for resource in subproblem.resource_graph.resources:
        if resource.slot == slot and 0 < (room := resource.end - resource.start) < math.inf:
            return np.asarray(np.where(allowed, resource.use, math.inf).min(axis=0) / room)
    return np.where(allowed.any(axis=0), 0.0, math.inf)
