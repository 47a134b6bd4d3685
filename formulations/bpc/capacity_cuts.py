"""Rounded capacity cuts (Laporte and Nobert, 1983), from any resource that has a limit.

A customer's *weight* is the least share of a route's resource that a visit uses. A set of customers
then needs as many routes as its weight rounded up, which limits the arcs inside the set.
Any set needs one route, so where nothing has a limit the cuts still forbid subtours.
"""

import math
from collections.abc import Iterator

import numpy as np

from vrpmodel.arrays import Floats

from .feature_space import FeatureSpace
from .linear import Row, sum_of
from .separation import ROUNDING_MARGIN, violated_sets
from .subproblems import Subproblem

MOST_IN_A_ROUND = 30


class CapacityCuts:
    def __init__(self, space: FeatureSpace) -> None:
        self._space = space
        self.weights: list[tuple[int, Floats]] = []  # with their period
        for period in range(space.model.periods):
            subproblems = [
                subproblem for subproblem in space.subproblems if subproblem.period == period
            ]
            for slot in sorted(
                {r.slot for subproblem in subproblems for r in subproblem.resource_graph.resources}
            ):
                weights = np.min([_weights(subproblem, slot) for subproblem in subproblems], axis=0)
                weights = np.where(space.required(period) & np.isfinite(weights), weights, 0.0)
                if weights.sum() > 1:
                    self.weights.append((period, weights))
            if space.required(period).any() and all(own != period for own, _ in self.weights):
                self.weights.append((period, np.zeros(space.n_places)))

    def fewest_routes(self) -> Iterator[Row]:
        space = self._space
        for period, weights in self.weights:
            if not weights.any():
                continue
            features = [space.departures(int(t)) for t in np.flatnonzero(space.periods == period)]
            yield sum_of(np.concatenate(features), math.ceil(weights.sum() - ROUNDING_MARGIN))

    def fewest_in_all(self) -> float:
        """The routes that any plan has, over all periods."""
        fewest: dict[int, float] = {}
        for period, weights in self.weights:
            fewest[period] = max(fewest.get(period, 1), math.ceil(weights.sum() - ROUNDING_MARGIN))
        return sum(fewest.values())

    def violated(self, flows: Floats, most: int = MOST_IN_A_ROUND, bias: float = 0.0) -> list[Row]:
        """From the values of the features. A `bias` of 1 favours small sets, and 0 none."""
        space, rows = self._space, []
        for period, weights in self.weights:
            arcs = space.arcs[space.periods == period]
            sets = violated_sets(flows[arcs].sum(axis=0), weights, space.required(period), bias)
            for inside in sets[:most]:
                routes = max(math.ceil(weights[inside].sum() - ROUNDING_MARGIN), 1)
                rows.append(sum_of(arcs[:, np.outer(inside, inside)], upper=inside.sum() - routes))
        return rows


def _weights(subproblem: Subproblem, slot: int) -> Floats:
    """By place; infinite where the subproblem cannot go."""
    allowed = subproblem.resource_graph.allowed
    for resource in subproblem.resource_graph.resources:
        if resource.slot == slot and 0 < (room := resource.end - resource.start) < math.inf:
            return np.asarray(np.where(allowed, resource.use, math.inf).min(axis=0) / room)
    return np.where(allowed.any(axis=0), 0.0, math.inf)
