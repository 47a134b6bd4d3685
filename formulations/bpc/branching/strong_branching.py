"""Strong branching on sums of features that are integer in every plan.

The candidates are options, numbers of routes, assignments to vehicle types, edges and clusters, and
as a last resort single arcs. If all arcs are integer then so are the routes, because each customer
has one arc in and one out.
"""

import math
from collections.abc import Iterator

import numpy as np

from vrpmodel.arrays import Floats, Longs

from .. import parameters
from ..master.feature_space import FeatureSpace
from ..master.restricted_master import INTEGRALITY_TOLERANCE, MasterSolution, RestrictedMaster
from ..master.rows import MasterRow, count_of, sum_of

MIN_GAIN = 1e-4  # keeps a branch without gain from zeroing the product score


def best_branching(
    space: FeatureSpace, master: RestrictedMaster, solution: MasterSolution
) -> list[MasterRow]:
    """Return the rows of the two branches with the best score, or none if all sums are integer."""
    flows = master.flows(solution)
    candidates = [member for family in _families(space) for member in _fractional(family, flows)]
    candidates += _of_clusters(space, flows)
    candidates = candidates or _fractional(space.arcs.reshape(-1, 1), flows)
    rows = []
    for features in candidates:
        value = math.floor(flows[features].sum())
        rows += [sum_of(features, upper=value), sum_of(features, lower=value + 1)]
    best = strongest(master, solution, rows)
    return rows[2 * best : 2 * best + 2]


def strongest(master: RestrictedMaster, solution: MasterSolution, rows: list[MasterRow]) -> int:
    """Return the index of the pair of rows whose gains in the bound have the greatest product."""
    if len(rows) <= 2:
        return 0
    gains = np.maximum(np.array(master.trials(rows)) - solution.value, MIN_GAIN)
    return int(gains.reshape(-1, 2).prod(axis=1).argmax())


def without_plan(space: FeatureSpace, flows: Floats) -> MasterRow:
    """Return a no-good cut: a plan must lack one of these integer arcs, or have a further route."""
    is_driven = flows[space.arcs] > 0.5
    firsts = np.concatenate([space.departures(number) for number in range(len(space.arcs))])
    kept = count_of(space.arcs[is_driven]) - count_of(firsts[flows[firsts] < 0.5])
    return kept.at_most(is_driven.sum() - 1.0)


def _families(space: FeatureSpace) -> Iterator[Longs]:
    """Yield each family of candidates as a matrix, with the features of one sum in each row."""
    yield space.options[:, None]
    for period in np.unique(space.periods):
        subproblems = np.flatnonzero(space.periods == period)
        arcs = space.arcs[subproblems]
        departures = np.array([space.departures(int(t)) for t in subproblems])
        yield departures.reshape(1, -1)
        if len(subproblems) > 1:
            yield departures
            yield arcs.transpose(0, 2, 1)[:, space.model.n_depots :].reshape(-1, space.n_places)
        low, high = np.triu_indices(space.n_places, k=1)
        yield np.vstack([arcs[:, low, high], arcs[:, high, low]]).T


def _of_clusters(space: FeatureSpace, flows: Floats) -> list[Longs]:
    """Return the arcs inside each fractional cluster (Silva, Uchoa and Subramanian).

    Their sum determines how many routes enter the cluster.
    """
    by_arc, clusters = flows[space.arcs].sum(axis=0), space.clusters
    within = ((clusters @ by_arc) * clusters).sum(axis=1)
    chosen = clusters[_most_fractional(within)]
    return [space.arcs[:, np.outer(inside, inside)].ravel() for inside in chosen]


def _fractional(family: Longs, flows: Floats) -> list[Longs]:
    return list(family[_most_fractional(flows[family].sum(axis=1))])


def _most_fractional(values: Floats) -> Longs:
    fractionality = np.abs(values - values.round())
    order = np.argsort(-fractionality, kind="stable")[: parameters.BRANCHING_CANDIDATES]
    return order[fractionality[order] > INTEGRALITY_TOLERANCE]
