"""Rounded capacity cuts (Laporte and Nobert, 1983), from any resource that has a limit.

A customer's *weight* is the least share of a route's resource that a visit uses. A set of customers
then needs as many routes as its weight rounded up, which limits the arcs inside the set.
Any set needs one route, so where nothing has a limit the cuts still forbid subtours. Where a plan
chooses the periods of the visits, the cuts are on all periods together.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.model.model import Model
from vrpmodel.model.requests import requests_of

from ..master.feature_space import FeatureSpace
from ..master.rows import Row, sum_of
from ..master.subproblems import Subproblem
from .capacity_separation import ROUNDING_MARGIN, violated_sets

MAX_IN_A_ROUND = 30


class Demand(NamedTuple):
    """What every plan does in these periods, by place: its visits, and their weight together."""

    periods: list[int]
    visits: Floats
    weights: Floats

    def routes_for(self, places: Flags) -> int:
        """The fewest that serve them."""
        by_weight = math.ceil(self.weights[places].sum() - ROUNDING_MARGIN)
        return max(by_weight, int(self.visits[places].max()))


class CapacityCuts:
    def __init__(self, space: FeatureSpace) -> None:
        self._space, periods = space, list(range(space.model.periods))
        required = [space.required(period).astype(np.float64) for period in periods]
        self.demands = [own for p in periods for own in _demands(space, [p], required[p])]
        visits = _visits_in_all(space.model)
        if (visits > sum(required)).any():
            self.demands += _demands(space, periods, visits)

    def fewest_routes(self) -> Iterator[Row]:
        space = self._space
        for demand in (own for own in self.demands if own.weights.any()):
            subproblems = np.flatnonzero(np.isin(space.periods, demand.periods)).tolist()
            features = np.concatenate([space.departures(own) for own in subproblems])
            yield sum_of(features, demand.routes_for(demand.visits > 0))

    def fewest_in_all(self) -> float:
        """The routes that any plan has, over all periods."""
        fewest: Counter[tuple[int, ...]] = Counter()
        for demand in self.demands:
            fewest |= Counter({tuple(demand.periods): demand.routes_for(demand.visits > 0)})
        return max([sum(n for periods, n in fewest.items() if len(periods) == 1), *fewest.values()])

    def violated(self, flows: Floats, most: int = MAX_IN_A_ROUND, bias: float = 0.0) -> list[Row]:
        """From the values of the features. A `bias` of 1 favours small sets, and 0 none."""
        space, rows = self._space, []
        for demand in self.demands:
            arcs = space.arcs[np.isin(space.periods, demand.periods)]
            sets = violated_sets(flows[arcs].sum(axis=0), demand.weights, demand.visits, bias)
            for inside in sets[:most]:
                most_arcs = demand.visits[inside].sum() - demand.routes_for(inside)
                rows.append(sum_of(arcs[:, np.outer(inside, inside)], upper=most_arcs))
        return rows


def _demands(space: FeatureSpace, periods: list[int], visits: Floats) -> list[Demand]:
    """One for each resource that needs several routes, or else one without weights."""
    subproblems = [own for own in space.subproblems if own.period in periods]
    demands = []
    for slot in sorted({r.slot for own in subproblems for r in own.resource_graph.resources}):
        weights = np.min([_weights(subproblem, slot) for subproblem in subproblems], axis=0)
        weights = visits * np.where(np.isfinite(weights), weights, 0.0)
        if weights.sum() > 1:
            demands.append(Demand(periods, visits, weights))
    return demands or [Demand(periods, visits, 0 * visits)] * bool(visits.any())


def _visits_in_all(model: Model) -> Floats:
    """By place, where all of a customer's options have equally many; and else 0."""
    visits = np.zeros(len(model.places))
    for request in requests_of(model):
        for customer in request.customers:
            counts = {len(own.periods) * (customer in own.customers) for own in request.options}
            visits[customer] = counts.pop() if len(counts) == 1 else 0
    return visits


def _weights(subproblem: Subproblem, slot: int) -> Floats:
    """By place; infinite where the subproblem cannot go."""
    allowed = subproblem.resource_graph.allowed
    for resource in subproblem.resource_graph.resources:
        if resource.slot == slot and 0 < (room := resource.end - resource.start) < math.inf:
            return np.asarray(np.where(allowed, resource.use, math.inf).min(axis=0) / room)
    return np.where(allowed.any(axis=0), 0.0, math.inf)
