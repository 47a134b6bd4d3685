"""The cheapest plan that drives each arc exactly as often as an integer solution does.

The few routes that those arcs can form are listed, and an integer program picks some of them, with
their amounts (Archetti, Bianchessi and Speranza, 2014). The same program for only some customers,
with the pieces of routes that pass through those, shows where a solution fails.
"""

import copy
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import highspy
import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.model.model import Tour
from vrpmodel.solving.clock.waiting import AbandonedError
from vrpmodel.solving.lp.highs import Status, solve_mip
from vrpmodel.solving.run import Run

from ...common.errors import SearchLimitError, check_time
from ...compact.linear import LinearModel, LinearRow, Sum, ones, total, value_of
from ...compact.values import tolerance
from .networks import Network, TwoIndexModel
from .relaxation import loaded, presolved

MAX_STOPS = 10_000  # of all paths together
MAX_SHARE = 0.2  # of the time left
OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-8,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,  # it takes longer than the whole solve
}

Stop = tuple[int, int]  # a period and a customer
Legs = Counter[tuple[int, int]]  # how often each arc is driven


class Candidate(NamedTuple):
    network: Network
    stops: list[int]  # vertices
    driven: int  # its binary variable
    units: list[int]  # by stop


class Decomposed(NamedTuple):
    """No plan on these arcs costs less than `bound`."""

    bound: float
    tours: list[Tour] | None = None


class Decomposition:
    """The program for some whole `values`. With `only`, it is a relaxation without any costs,
    which reads only the arcs to and from those customers.
    """

    def __init__(
        self, stated: TwoIndexModel, values: Floats, run: Run, only: Collection[Stop] | None = None
    ) -> None:
        assert stated.model.amounts
        self._stated, self._values, self._run, self._only = stated, values, run, only
        self._amounts = stated.model.amounts
        self._linear = linear = LinearModel(partial(check_time, run))
        if only is None:
            self._linear = linear = copy.copy(stated.linear)
            linear.variables, linear.rows = list(linear.variables), list(linear.rows)
        self._candidates: list[Candidate] = []
        self._routes: dict[Network, list[tuple[Tour, Legs]]] = defaultdict(list)
        self._stops = 0
        received: defaultdict[Stop, list[int]] = defaultdict(list)
        for network in stated.networks:
            for vertex, units in self._add(network).items():
                received[network.period, network.places[vertex]] += units
        for stop, units in received.items():
            limits = self._amounts.least[stop], self._amounts.most[stop]
            linear.add(LinearRow("received", ones(units), *limits))

    def solve(self, presolve: bool) -> Decomposed:
        if self._stops > MAX_STOPS:
            return Decomposed(-math.inf)
        linear = self._linear
        box, rows = presolved(linear.variables, linear.rows)
        if (box.lower > box.upper).any():
            return Decomposed(math.inf)
        costs = np.zeros(len(linear.variables))
        costs[list(linear.objective)] = list(linear.objective.values())
        highs = loaded(box, rows, costs, **OPTIONS, presolve="on" if presolve else "off")
        whole = np.flatnonzero([variable.integer for variable in linear.variables])
        highs.changeColsIntegrality(len(whole), whole, [highspy.HighsVarType.kInteger] * len(whole))
        try:
            status = solve_mip(highs, self._run.part(MAX_SHARE * self._run.remaining()))
        except AbandonedError:
            raise SearchLimitError from None
        check_time(self._run)
        if status != Status.kOptimal:
            return Decomposed(math.inf if status == Status.kInfeasible else -math.inf)
        values = np.round(highs.getSolution().col_value)
        tours = [self._tour(route, values) for route in self._candidates if values[route.driven]]
        return Decomposed(highs.getInfo().mip_dual_bound, tours)

    def plans(self) -> Iterator[list[Tour]]:
        """Yield every way to form routes from the arcs, without amounts."""
        ways = []
        for network, routes in self._routes.items():
            flows = network.flows(self._values)
            legs = Counter({(i, j): int(flows[i, j]) for i, j in np.argwhere(flows).tolist()})
            ways.append(self._covers(routes, legs))
        for parts in product(*ways):
            check_time(self._run)
            yield [tour for part in parts for tour in part]

    def _covers(self, routes: list[tuple[Tour, Legs]], legs: Legs) -> Iterator[list[Tour]]:
        stack: list[tuple[list[Tour], Legs, int]] = [([], legs, 0)]
        while stack:
            check_time(self._run)
            tours, left, first = stack.pop()
            if not left:
                yield tours
            for number, (tour, uses) in enumerate(routes[first:], first):
                if uses <= left:
                    stack.append(([*tours, tour], left - uses, number))

    def _tour(self, route: Candidate, values: Floats) -> Tour:
        network, brought = route.network, tuple(map(self._amounts.amount, values[route.units]))
        stops = tuple(network.places[vertex] for vertex in route.stops)
        return Tour(network.vehicle, network.period, stops, amounts=brought)

    def _add(self, network: Network) -> dict[int, list[int]]:
        """Add the paths of a network, and return the variables of the units for each vertex."""
        linear, inside = self._linear, network.vertices_of(self._only)
        flows = network.flows(self._values) * (inside[:, None] | inside)
        driving: defaultdict[tuple[int, int], list[Sum]] = defaultdict(list)
        bringing: defaultdict[int, list[int]] = defaultdict(list)
        for path in self._paths(network, flows, inside.tolist()):
            if self._stops > MAX_STOPS:
                break
            legs = pairwise(path)
            uses = Counter((min(leg), max(leg)) if network.is_undirected else leg for leg in legs)
            stops = tuple(network.places[vertex] for vertex in path[1:-1])
            for way in dict.fromkeys([stops, stops[::-1]] if network.is_undirected else [stops]):
                self._routes[network].append((Tour(network.vehicle, network.period, way), uses))
            for _ in range(min(int(flows[leg]) // count for leg, count in uses.items())):
                route = self._candidate(network, path)
                for leg, count in uses.items():
                    driving[leg].append({route.driven: count})
                for vertex, units in zip(route.stops, route.units, strict=True):
                    bringing[vertex].append(units)
        for tail, head in np.argwhere(flows).tolist():
            linear.equal("arc", total(driving[tail, head]), {linear.one: flows[tail, head]})
        if self._only is None:
            for number in (*network.arcs.tolist(), *network.degrees.tolist()):
                value = self._values[number]
                linear.variables[number] = linear.variables[number]._replace(low=value, high=value)
            for vertex, received in network.units.items():
                linear.equal("units", ones(bringing.get(vertex, ())), received)
        return bringing

    def _candidate(self, network: Network, path: list[int]) -> Candidate:
        linear, stops = self._linear, path[1:-1]
        driven = linear.integer("route")
        self._stops += len(stops)
        units = [linear.integer("units", 0, int(network.most[vertex])) for vertex in stops]
        for vertex, brought in zip(stops, units, strict=True):
            linear.at_most("least", {driven: int(network.least[vertex])}, ones([brought]))
            linear.at_most("most", ones([brought]), {driven: int(network.most[vertex])})
        room = network.capacity - network.least[path[0]] - network.least[path[-1]]
        linear.at_most("capacity", ones(units), {driven: int(room)})
        for fixed, on_arcs, per_unit in network.forms.limits if self._only is None else ():
            room = tolerance(fixed) - fixed - on_arcs[path[:-1], path[1:]].sum()
            linear.at_most("limit", dict(zip(units, per_unit[stops], strict=True)), {driven: room})
        self._candidates.append(Candidate(network, stops, driven, units))
        return self._candidates[-1]

    def _paths(self, network: Network, flows: Floats, inside: list[bool]) -> Iterator[list[int]]:
        """Yield the paths that have only their ends outside, and room for what they must bring."""
        stops = [(network.period, place) for place in network.places]
        visits = (value_of(self._stated.plan.visits(*stop), self._values) for stop in stops)
        whole = self._amounts.least[network.period, network.places] * np.equal([*visits], 1)
        least = np.maximum(network.least, whole).tolist()
        linked = flows + flows.T if network.is_undirected else flows
        heads = [np.flatnonzero(row).tolist() for row in linked]
        stack = [([i, j], least[j]) for i, j in np.argwhere(linked).tolist() if not inside[i]]
        while stack:
            check_time(self._run)
            path, load = stack.pop()
            for head in heads[path[-1]] if load <= network.capacity else ():
                longer = [*path, head]
                if head and head in path:
                    continue
                if inside[head]:
                    stack.append((longer, load + least[head]))
                elif not (network.is_undirected and longer[::-1] < longer):
                    yield longer
