"""Sums of convex piecewise-linear costs of single starts are recognised here."""

from typing import NamedTuple

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, node, walk
from vrpmodel.language.recording import Term
from vrpmodel.lowering.waiting.differences import Limit, tightest
from vrpmodel.lowering.waiting.times import ARRIVAL, DURATION, LEFT_PICKUP, START, Times, lines_of

Line = tuple[Node, Node]  # a slope in the start, and an intercept


class ConvexCosts(NamedTuple):
    """The data of a route with time windows, whose cost at a stop is a sum of maxima of lines."""

    opening: Node
    per_duration: Node
    fixed: Node
    travel: Node
    stay: Node
    wait: Node
    deadline: Node
    per_arrival: Node
    maxima: list[list[Line]]

    @property
    def per_route(self) -> tuple[Node, ...]:
        return self[:3]

    @property
    def at_each_stop(self) -> tuple[Node, ...]:
        return *self[3:8], *(part for lines in self.maxima for line in lines for part in line)


def convex_costs(times: Times, limits: list[Limit], charges: list[Term]) -> ConvexCosts | None:
    """Match deadlines, a cost of duration, and charges that read no other time than a stop's."""
    of_route = combine(Op.ADD, (t.node for t in charges if not t.node.at_each_stop), ZERO)
    at_stops = (node(Op.WHERE, t.counts, t.node, ZERO) for t in charges if t.node.at_each_stop)
    at_stop = times.by_starts(combine(Op.ADD, at_stops, ZERO))
    parts = walk([at_stop], lambda item: lines_of(item) == [item])
    kinks = [item for item in parts if lines_of(item) != [item] and times.is_timed(item)]
    route, stop = times.linear(of_route, DURATION), times.linear(at_stop, *kinks)
    if not route or not stop or LEFT_PICKUP in stop.coefficients:
        return None
    maxima = [_lines(times, kink, stop.coefficients.get(kink, ZERO)) for kink in kinks]
    if None in maxima or any(limit.since is not ZERO for limit in limits):
        return None
    return ConvexCosts(
        opening=times.opening,
        per_duration=route.coefficients.get(DURATION, ZERO),
        fixed=route.rest,
        travel=times.travel,
        stay=times.stay,
        wait=times.wait,
        deadline=tightest(limits, ZERO),
        per_arrival=stop.coefficients.get(ARRIVAL, ZERO),
        maxima=[[(stop.coefficients.get(START, ZERO), stop.rest)], *filter(None, maxima)],
    )


def _lines(times: Times, maximum: Node, weight: Node) -> list[Line] | None:
    forms = [times.linear(line) for line in lines_of(maximum)]
    if not all(form and form.coefficients.keys() <= {START} for form in forms):
        return None
    if not times.range_of(weight).bounds.low >= 0:
        return None

    def weighted(item: Node) -> Node:
        return item if weight is ONE else node(Op.WHERE, weight, node(Op.MUL, weight, item), ZERO)

    return [(weighted(f.coefficients.get(START, ZERO)), weighted(f.rest)) for f in forms if f]
