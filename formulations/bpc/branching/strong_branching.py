"""Splitting a node on a sum of features that a plan makes whole, and its relaxation does not.

Where each subproblem's arcs are all whole, so are the routes: each customer has one arc in and one
out.
"""

import math
from collections.abc import Iterator

import numpy as np

from vrpmodel.arrays import Floats, Longs

from ..master.feature_space import FeatureSpace
from ..master.restricted_master import WHOLE, RestrictedMaster, Solution
from ..master.rows import Row, count_of, sum_of

TRIED = 6  # candidates of each family
LEAST_GAIN = 1e-4  # so that a side which gains nothing does not hide the other


def best_split(space: FeatureSpace, master: RestrictedMaster, solution: Solution) -> list[Row]:
    """The two rows of the split that most raises both bounds, by trial; or none."""
    flows = master.flows(solution)
    candidates = [own for family in _families(space) for own in _fractional(family, flows)]
    candidates += _of_clusters(space, flows)
    candidates = candidates or _fractional(space.arcs.reshape(-1, 1), flows)
    rows = []
    for features in candidates:
        value = math.floor(flows[features].sum())
        rows += [sum_of(features, upper=value), sum_of(features, lower=value + 1)]
    best = strongest(master, solution, rows)
    return rows[2 * best : 2 * best + 2]


def strongest(master: RestrictedMaster, solution: Solution, rows: list[Row]) -> int:
    """The number of the best split, each of which has two of the rows."""
    if len(rows) <= 2:
        return 0
    gains = np.maximum(np.array(master.trials(rows)) - solution.value, LEAST_GAIN)
    return int(gains.reshape(-1, 2).prod(axis=1).argmax())


def without_plan(space: FeatureSpace, flows: Floats) -> Row:
    """A no-good cut: a plan must lack one of these whole arcs, or have a further route."""
    is_driven = flows[space.arcs] > 0.5
    firsts = np.concatenate([space.departures(own) for own in range(len(space.arcs))])
    kept = count_of(space.arcs[is_driven]) - count_of(firsts[flows[firsts] < 0.5])
    return kept.at_most(is_driven.sum() - 1.0)


def _families(space: FeatureSpace) -> Iterator[Longs]:
    """Each is a matrix, with the features of one sum in each row."""
    yield space.options[:, None]
    for period in np.unique(space.periods):
        subproblems = np.flatnonzero(space.periods == period)
        arcs, departures = (
            space.arcs[subproblems],
            np.array([space.departures(int(t)) for t in subproblems]),
        )
        yield departures.reshape(1, -1)
        if len(subproblems) > 1:
            yield departures
            yield arcs.transpose(0, 2, 1)[:, space.model.n_depots :].reshape(-1, space.n_places)
        low, high = np.triu_indices(space.n_places, k=1)
        yield np.vstack([arcs[:, low, high], arcs[:, high, low]]).T


def _of_clusters(space: FeatureSpace, flows: Floats) -> list[Longs]:
    """The arcs within a cluster, which settle the routes to it (Silva, Uchoa and Subramanian)."""
    by_arc, clusters = flows[space.arcs].sum(axis=0), space.clusters
    within = ((clusters @ by_arc) * clusters).sum(axis=1)
    chosen = clusters[_most_fractional(within)]
    return [space.arcs[:, np.outer(inside, inside)].ravel() for inside in chosen]


def _fractional(family: Longs, flows: Floats) -> list[Longs]:
    return list(family[_most_fractional(flows[family].sum(axis=1))])


def _most_fractional(values: Floats) -> Longs:
    doubt = np.abs(values - values.round())
    order = np.argsort(-doubt, kind="stable")[:TRIED]
    return order[doubt[order] > WHOLE]
