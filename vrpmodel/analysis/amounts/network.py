"""The linear rules on amounts that make a flow network, once the routes are known.

Goods flow from a root to the routes, along the visits to the customers, and back to the root. A
limit on a sum is the limit of an arc if the sums are *laminar*: any two are nested or disjoint. So
sums over vehicle types make one tree, and sums of what customers receive make another. A stock is
such a nest of sums. A limit on the difference of two sums joins the trees at a *transshipment*
node, as a satellite does. Other linear rules stay with the compiled ones.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.amounts.linear import (
    PlanLimit,
    RouteLimit,
    linear_amounts,
    whole_limits,
    without,
)
from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.language.nodes import Reads
from vrpmodel.language.recording import Term
from vrpmodel.lowering.program import Program
from vrpmodel.model.model import Model

ROOT = 0
UNLIMITED = 2**58

Members = frozenset[int]


class FlowShape(NamedTuple):
    """Node `period × places + place` is a customer in a period, and the first depot's is the root.

    A node's parent has a higher number, unless it is the root. Limits are in whole units.
    """

    parent: Longs  # by node, as are the next four
    lower: Longs  # on the arc between the node and its parent; a customer's are in `model.amounts`
    upper: Longs
    is_source: Flags  # whether that arc leads from the parent to the node
    is_transshipment: Flags
    source: Longs  # by vehicle type: the node that its routes draw from
    route_lower: Longs  # by vehicle type
    route_upper: Longs
    remainder: Model  # with all the rules that the network, the visits and the unit costs lack
    is_exact: bool  # whether none of those depends on an amount


def flow_shape(model: Model) -> FlowShape:
    linear, builder = linear_amounts(model), _Builder(model)
    for of_route in linear.route_limits:
        builder.limit_routes(of_route)
    builder.limit_sums(linear.plan_limits)
    n_limits = len(linear.route_limits) + len(linear.plan_limits)
    lower, upper, route_lower, route_upper = (
        np.clip(limits, -UNLIMITED, UNLIMITED).astype(np.int64)
        for limits in (builder.lower, builder.upper, *builder.of_routes)
    )
    parent, nodes = np.array(builder.parent), np.arange(len(builder.parent))
    return FlowShape(
        parent=parent,
        lower=lower,
        upper=upper,
        is_source=np.isin(nodes, builder.sources),
        is_transshipment=np.isin(nodes, builder.transshipments),
        source=parent[builder.first_type :][: model.n_vehicle_types],
        route_lower=route_lower,
        route_upper=route_upper,
        remainder=without(model, [*builder.stated, *linear.visit_terms, *linear.rests]),
        is_exact=not linear.others and len(builder.stated) == n_limits,
    )


def has_only_leg_costs(program: Program) -> bool:
    """Whether a further stop changes nothing about a route but the costs of its legs."""
    of_route = [t.node for t in program.route_charges] + [m.node for m in program.measures]
    return (
        not (program.stop_requirements or program.route_requirements)
        and all(t.node.is_static and t.node.reads & Reads.PREVIOUS for t in program.stop_charges)
        and all(item.is_static for item in of_route)
    )


class _Row(NamedTuple):
    """Limits on the units of some customers or vehicle types, or on those of both's difference."""

    term: Term
    customers: Members
    types: Members
    lower: float
    upper: float


class _Builder:
    def __init__(self, model: Model) -> None:
        linear, self._places = linear_amounts(model), len(model.places)
        self._allowed = (linear.visit_least <= linear.visit_most).reshape(-1, self._places)
        self.first_type = model.periods * self._places  # Each type has a node without an arc.
        count = self.first_type + model.n_vehicle_types
        self.parent, self.lower, self.upper = [ROOT] * count, [0.0] * count, [0.0] * count
        self._size = [1] * count
        self.of_routes = np.outer([0, 1], np.ones(model.n_vehicle_types)) * UNLIMITED
        self.sources: list[int] = []
        self.transshipments: list[int] = []
        self.stated: list[Term] = []

    def limit_routes(self, limit: RouteLimit) -> None:
        if (weights := self._by_type(limit.weights)) is None:
            return
        lower, upper = whole_limits(weights, limit.lower.ravel(), limit.upper.ravel())
        lower, upper = np.maximum(lower, self.of_routes[0]), np.minimum(upper, self.of_routes[1])
        if (lower <= upper).all():
            self.of_routes = np.array([lower, upper])
            self.stated.append(limit.term)

    def limit_sums(self, limits: list[PlanLimit]) -> None:
        rows = [row for row in map(self._row, limits) if row]
        of_sum: defaultdict[Members, list[_Row]] = defaultdict(list)
        for row in rows:
            for members in filter(None, (row.customers, row.types)):
                of_sum[members] += [] if row.customers and row.types else [row]
        nodes = {
            members: self._sum(members, of_sum[members]) for members in sorted(of_sum, key=len)
        }
        for row in (row for row in rows if row.customers and row.types):
            ends = nodes[row.customers], nodes[row.types]
            if all(end != ROOT and self.parent[end] == ROOT for end in ends):
                self.transshipments.append(self._join(set(ends), row.lower, row.upper))
                self.stated.append(row.term)

    def _sum(self, members: Members, rows: list[_Row]) -> int:
        """Return a new node for a sum, or the root if it crosses an earlier one."""
        tops = set(map(self._top, members))
        lower = max((row.lower for row in rows), default=0.0)
        upper = min((row.upper for row in rows), default=math.inf)
        if sum(self._size[top] for top in tops) != len(members) or max(lower, 0) > upper:
            return ROOT
        self.stated += (row.term for row in rows)
        if min(members) >= self.first_type:
            self.sources.append(len(self.parent))
        return self._join(tops, max(lower, 0), upper)

    def _join(self, tops: set[int], lower: float, upper: float) -> int:
        for top in tops:
            self.parent[top] = len(self.parent)
        self._size.append(sum(self._size[top] for top in tops))
        self.parent.append(ROOT)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.parent) - 1

    def _top(self, node: int) -> int:
        while self.parent[node] != ROOT:
            node = self.parent[node]
        return node

    def _row(self, limit: PlanLimit) -> _Row | None:
        by_type = np.zeros(0) if limit.carried is None else self._by_type(limit.carried)
        if by_type is None:
            return None
        sign = -1 if limit.received else 1
        weights = {*limit.received.values(), *(sign * by_type[by_type != 0]).tolist()}
        if len(weights) != 1:
            return None
        lower, upper = whole_limits(weights.pop(), limit.lower, limit.upper).tolist()
        customers = frozenset(period * self._places + place for period, place in limit.received)
        types = frozenset((self.first_type + np.flatnonzero(by_type)).tolist())
        return _Row(limit.term, customers, types, lower, upper) if lower <= upper else None

    def _by_type(self, weights: Floats) -> Floats | None:
        """Return each vehicle type's weight, if it is the same for all visits that it can make."""
        table = weights.reshape(self._allowed.shape)
        firsts = np.take_along_axis(table, self._allowed.argmax(axis=1)[:, None], axis=1)
        return firsts[:, 0] if (table == firsts)[self._allowed].all() else None
