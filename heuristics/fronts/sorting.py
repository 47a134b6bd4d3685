"""Fast non-dominated sorting and crowding distances, from sections III and VI of NSGA-II."""

import math

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct


class Ranking(Struct):
    """The arrays are by plan, unless a comment says otherwise."""

    objectives: Floats
    violations: Floats
    rank: Ints  # the number of the plan's front, from 0
    distance: Floats  # its crowding distance in that front
    dominators: Ints  # the paper's n_p
    dominated: Ints  # the paper's S_p, in the first `n_dominated` entries
    n_dominated: Ints
    fronts: Ints  # the plans, front by front
    keys: Floats  # scratch


def new_ranking(plans: int, n_objectives: int) -> Ranking:
    rank, dominators, n_dominated, fronts = np.zeros((4, plans), dtype=np.int32)
    return Ranking(
        objectives=np.zeros((plans, n_objectives)),
        violations=np.zeros(plans),
        rank=rank,
        distance=np.zeros(plans),
        dominators=dominators,
        dominated=np.zeros((plans, plans), dtype=np.int32),
        n_dominated=n_dominated,
        fronts=fronts,
        keys=np.zeros(plans),
    )


@inlined
def dominates(ranking: Ranking, p: int, q: int) -> bool:
    """Constrained domination: less violation wins, and the objectives decide between equals.

    Of two plans with the same values the first dominates, or copies would fill the population.
    """
    if ranking.violations[p] != ranking.violations[q]:
        return bool(ranking.violations[p] < ranking.violations[q])
    is_better = is_worse = False
    for m in range(ranking.objectives.shape[1]):
        is_better |= ranking.objectives[p, m] < ranking.objectives[q, m]
        is_worse |= ranking.objectives[p, m] > ranking.objectives[q, m]
    return not is_worse and (is_better or p < q)


@inlined
def is_preferred(ranking: Ranking, p: int, q: int) -> bool:
    """The crowded-comparison operator."""
    if ranking.rank[p] != ranking.rank[q]:
        return bool(ranking.rank[p] < ranking.rank[q])
    return bool(ranking.distance[p] > ranking.distance[q])


@hot
def fast_non_dominated_sort(ranking: Ranking, n: int) -> None:
    """Give the first n plans their ranks, and list them by rank in `fronts`."""
    listed = 0
    for p in range(n):
        ranking.n_dominated[p] = ranking.dominators[p] = 0
    for p in range(n):
        for q in range(n):
            if dominates(ranking, p, q):
                ranking.dominated[p, ranking.n_dominated[p]] = q
                ranking.n_dominated[p] += 1
                ranking.dominators[q] += 1
    for p in range(n):
        if ranking.dominators[p] == 0:
            ranking.rank[p], ranking.fronts[listed] = 0, p
            listed += 1
    for position in range(n):
        p = ranking.fronts[position]
        for q in ranking.dominated[p, : ranking.n_dominated[p]]:
            ranking.dominators[q] -= 1
            if ranking.dominators[q] == 0:
                ranking.rank[q], ranking.fronts[listed] = ranking.rank[p] + 1, q
                listed += 1


@hot
def crowding_distance_assignment(ranking: Ranking, front: Ints) -> None:
    objectives, distance = ranking.objectives, ranking.distance
    for p in front:
        distance[p] = 0.0
    for m in range(objectives.shape[1]):
        for p in front:
            ranking.keys[p] = objectives[p, m]
        _sort(front, ranking.keys)
        distance[front[0]] = distance[front[-1]] = math.inf
        span = objectives[front[-1], m] - objectives[front[0], m]
        for i in range(1, len(front) - 1 if span > 0 else 0):
            distance[front[i]] += (objectives[front[i + 1], m] - objectives[front[i - 1], m]) / span


@hot
def sort_by_crowded_comparison(ranking: Ranking, n: int) -> None:
    """List the first n plans in `fronts` by rank, and within a rank by falling distance."""
    fast_non_dominated_sort(ranking, n)
    fronts, first = ranking.fronts, 0
    for end in range(1, n + 1):
        if end == n or ranking.rank[fronts[end]] != ranking.rank[fronts[first]]:
            front, first = fronts[first:end], end
            crowding_distance_assignment(ranking, front)
            for p in front:
                ranking.keys[p] = -ranking.distance[p]
            _sort(front, ranking.keys)


@hot
def _sort(plans: Ints, keys: Floats) -> None:
    """Sort plans by their rising keys. Ties keep their order."""
    for i in range(1, len(plans)):
        plan, j = plans[i], i
        while j > 0 and keys[plans[j - 1]] > keys[plan]:
            plans[j] = plans[j - 1]
            j -= 1
        plans[j] = plan
