"""A subproblem's resource graph as the arrays that a labelling pass reads, in both directions."""

from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints

from ....common.precision import decimals_in
from ...resource_graph import NO_SLOT, Resource, ResourceGraph

LIMIT, USE, FLOOR = range(3)  # the last axis of `GraphArrays.arcs`
NEAREST_ARCS = 8  # into and out of each place, in a thinned graph


class GraphArrays(NamedTuple):
    """Some of a resource graph's resources. Backwards, a key is minus the most that a route may
    bring. A product's sum comes last.
    """

    arcs: tuple[Floats, Floats]  # forwards and backwards
    starts: tuple[Floats, Floats]
    spans: tuple[tuple[float, float], tuple[float, float]]
    slots: Ints
    tops: Floats  # by place and resource
    n_resources: int


def arrays_of(resource_graph: ResourceGraph, count: int) -> GraphArrays:
    resources = [_in_whole_numbers(resource) for resource in resource_graph.resources[:count]]
    first = resources[0]
    known = np.concatenate([first.limit[resource_graph.allowed], first.top])
    end = known[np.isfinite(known)].max(initial=first.start)
    span = first.start, max(float(end), first.start + 1e-6 * (1 + abs(first.start)))
    ahead = [(r.limit, r.use, r.floor) for r in resources]
    behind, starts = [_mirrored(r) for r in resources], [r.start for r in resources]
    sums = []
    if product := resource_graph.product:
        free, sums = np.full_like(first.use, np.inf), [0.0]
        ahead.append((free, product.uses, -free))
        behind.append((free, product.slopes.T, -free))
    return GraphArrays(
        arcs=(_stacked(ahead), _stacked(behind)),
        starts=(np.array([*starts, *sums], dtype=float), np.array([*[-np.inf] * count, *sums])),
        spans=(span, (-span[1], -span[0])),
        slots=np.array([r.slot for r in resources], dtype=np.int32),
        tops=np.column_stack([r.top for r in resources]),
        n_resources=count,
    )


def thinned(allowed: Flags, costs: Floats, depot: int) -> Flags:
    """The depot's arcs, and the cheapest into and out of each place."""
    if len(allowed) <= NEAREST_ARCS:
        return allowed
    costs = np.where(allowed, costs, np.inf)
    out, into = (np.partition(c, NEAREST_ARCS, axis=1)[:, NEAREST_ARCS] for c in (costs, costs.T))
    kept: Flags = (costs < out[:, None]) | (costs < into)
    kept[depot] = kept[:, depot] = True
    return kept & allowed


def _in_whole_numbers(resource: Resource) -> Resource:
    """Where the data has few decimals. Equal sums are then equal keys, and far fewer labels live.

    The slot is in other units, so the key follows the resource graph alone.
    """
    _, start, limit, use, floor, least, top, end = resource
    decimals = decimals_in(np.concatenate([[start], use, floor], axis=None))
    if decimals == np.inf:
        return resource
    scale = 10.0**decimals
    use, floor, least, top = (np.rint(values * scale) for values in (use, floor, least, top))
    limit = np.floor(limit * scale)
    return Resource(NO_SLOT, round(start * scale), limit, use, floor, least, top, end * scale)


def _mirrored(resource: Resource) -> tuple[Floats, Floats, Floats]:
    needed = np.maximum(resource.floor, resource.least[:, None] + resource.use)
    return -needed.T, resource.use.T, -np.minimum(resource.limit, resource.top[:, None]).T


def _stacked(resources: list[tuple[Floats, Floats, Floats]]) -> Floats:
    return np.ascontiguousarray(np.array(resources, dtype=np.float64).transpose(2, 3, 0, 1))
