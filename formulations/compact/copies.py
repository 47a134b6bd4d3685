"""A vehicle index, for a vehicle type of which several routes may visit one customer.

Its first few routes have a copy of the graph each. Any further routes share one *aggregate* graph,
whose variables are sums over those routes. All rows of a graph are homogeneous, so the sums satisfy
them too. The model is therefore a relaxation with any number of copies, and a solution that leaves
the aggregate graphs empty is a plan.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.lowering.lower import DISTANCE
from vrpmodel.model.model import Model, Tour

from .graph import Graph
from .linear import LinearModel, ones, times, total
from .reach import Reachability
from .values import Site, SiteValue

FEW_ROUTES = 4  # so many always get a copy each


class Copies:
    """The graphs of one vehicle type in one period. It has only one if no visit can be shared.

    Routes are sorted by their farthest customer, which breaks the symmetry between the copies.
    """

    def __init__(self, model: Model, reach: Reachability, copies: float) -> None:
        self._model, self.reach = model, reach
        self.graphs: list[Graph] = []
        self._limits: dict[int, int] = {}  # of the visits, by vertex, from the farthest on
        if model.amounts:
            visits = unit_limits(model).visits[reach.period, reach.places].tolist()
            vertices = (-reach.table(DISTANCE)[0]).argsort(kind="stable").tolist()
            self._limits = {v: visits[v] for v in vertices if visits[v] and reach.arcs[:, v].any()}
        routes = int(min(model.count(reach.vehicle, reach.period), sum(self._limits.values())))
        self.is_indexed = routes > 1 and max(self._limits.values()) > 1
        single = routes if routes <= max(copies + 1, FEW_ROUTES) else int(copies)
        self._single, self._further = (single, routes - single) if self.is_indexed else (1, 0)

    def __len__(self) -> int:
        return self._single + bool(self._further)

    def add_graphs(self, linear: LinearModel) -> Iterator[Graph]:
        """Yield each new graph. The variables that the caller adds meanwhile belong to it."""
        for number in range(len(self)):
            is_further = number == self._single
            copy = "further" if is_further else f"route{number + 1}" * self.is_indexed
            with linear.summing(self._further if is_further else 1):
                self.graphs.append(Graph(self._model, linear, self.reach, copy))
                yield self.graphs[-1]
        for earlier, later in pairwise(self.graphs):
            farther: list[int] = []
            for vertex, limit in self._limits.items():
                farther.append(earlier.visits[vertex])
                allowed = times(min(limit, later.count), ones(farther))
                linear.at_most(f"order_{later.name}", ones([later.visits[vertex]]), allowed)

    def arcs_of(self, tours: Sequence[Tour]) -> list[int | None]:
        """Return the variables of these routes, with None for whatever has no binary variable."""
        if not self.is_indexed:
            return [arc for tour in tours for arc in self.graphs[0].arcs_of(tour)]
        if len(tours) > self._single:
            return [None]
        ranks = {self.reach.places[vertex]: rank for rank, vertex in enumerate(self._limits)}
        ordered = sorted(tours, key=lambda t: min(ranks.get(s, len(ranks)) for s in t.stops))
        pairs = zip(self.graphs, ordered, strict=False)
        return [arc for graph, tour in pairs for arc in graph.arcs_of(tour)]


def walks_in(graph: Graph, values: Sequence[float]) -> Iterator[Tour]:
    """Yield one way to read an aggregate graph's arcs as routes, which need not be feasible."""
    left = Counter({leg: round(values[arc]) for leg, arc in graph.arcs.items()})
    for _ in range(round(values[graph.routes])):
        path = [0]
        while len(path) == 1 or path[-1]:
            heads = [head for head in graph.out_of[path[-1]] if left[path[-1], head]]
            path.append(min(heads, key=lambda head: (head in path[1:], not head)))
            left[path[-2], path[-1]] -= 1
        yield Tour(graph.vehicle, graph.period, tuple(graph.places[v] for v in path[1:-1]))


def aggregated(
    linear: LinearModel, graph: Graph, values: list[SiteValue], is_peak: bool, decimals: int | None
) -> tuple[Site, SiteValue]:
    """Restate a measure of an aggregate graph's routes as that of one route.

    `values` are its sums over parts of those routes. A peak is only known to reach their mean.
    """
    used = ones([linear.integer(f"uses_{graph.name}")])
    site, routes = Site(linear, graph.name, used), ones([graph.routes])
    site.at_most(used, routes)
    site.at_most(routes, times(graph.count, used))
    summed = total(value.terms for value in values)
    low, high = min(value.low for value in values), max(value.high for value in values)
    if not is_peak:
        return site, SiteValue(summed, min(low, 0) * graph.count, max(high, 0) * graph.count)
    peak = site.variable(low, high, decimals)
    above = total([peak.terms, times(-peak.low, used)])
    site.at_most(total([summed, times(-peak.low, routes)]), times(graph.count, above))
    return site, peak
