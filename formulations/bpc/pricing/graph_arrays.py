"""A resource graph as the arrays that labelling reads, in both directions."""

from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.precision import decimals_in
from vrpmodel.analysis.resource_graphs.graph import NO_SLOT, GraphResource, ResourceGraph
from vrpmodel.arrays import Flags, Floats, Ints

from .. import parameters

LIMIT, USE, FLOOR = range(3)  # the last axis of `GraphArrays.arcs`


class GraphArrays(NamedTuple):
    """The first `n_resources` resources of a graph, followed by the sum of a product cost if any.

    In backward labelling, a resource's key is minus the most that a route may arrive with.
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


def sparse_arcs(allowed: Flags, costs: Floats, depot: int) -> Flags:
    """Return the depot's arcs, and the cheapest arcs into and out of each place."""
    if len(allowed) <= parameters.NEAREST_ARCS:
        return allowed
    costs = np.where(allowed, costs, np.inf)
    out, into = (
        np.partition(c, parameters.NEAREST_ARCS, axis=1)[:, parameters.NEAREST_ARCS]
        for c in (costs, costs.T)
    )
    kept: Flags = (costs < out[:, None]) | (costs < into)
    kept[depot] = kept[:, depot] = True
    return kept & allowed


def _in_whole_numbers(resource: GraphResource) -> GraphResource:
    """Scale a resource to integers, if its data has few decimals.

    Equal sums then give equal keys, so far more labels are dominated. The rules' slot is in other
    units, so the scaled resource is detached from it.
    """
    _, start, limit, use, floor, least, top, end = resource
    decimals = decimals_in(np.concatenate([[start], use, floor], axis=None))
    if decimals == np.inf:
        return resource
    scale = 10.0**decimals
    use, floor, least, top = (np.rint(values * scale) for values in (use, floor, least, top))
    limit = np.floor(limit * scale)
    return GraphResource(NO_SLOT, round(start * scale), limit, use, floor, least, top, end * scale)


def _mirrored(resource: GraphResource) -> tuple[Floats, Floats, Floats]:
    needed = np.maximum(resource.floor, resource.least[:, None] + resource.use)
    return -needed.T, resource.use.T, -np.minimum(resource.limit, resource.top[:, None]).T


def _stacked(resources: list[tuple[Floats, Floats, Floats]]) -> Floats:
    return np.ascontiguousarray(np.array(resources, dtype=np.float64).transpose(2, 3, 0, 1))
