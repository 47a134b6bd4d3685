"""The cheapest plan that drives each arc exactly as often as an integer solution does.

The few routes that those arcs can form are listed, and an integer program picks some of them, with
their amounts (Archetti, Bianchessi and Speranza, 2014).
"""

import copy
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import highspy
import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.model.model import Tour
from vrpmodel.solving.clock.waiting import AbandonedError
from vrpmodel.solving.lp.highs import Status, solve_mip
from vrpmodel.solving.run import Run

from ...common.errors import SearchLimitError, check_time
from ...compact.linear import Sum, ones, total
from ...compact.values import tolerance
from .networks import Network, TwoIndexModel
from .relaxation import loaded, presolved

MAX_ROUTES = 5000  # of one vehicle type
OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-8, "mip_feasibility_tolerance": 1e-8}


class Candidate(NamedTuple):
    network: Network
    path: list[int]
    driven: int  # its binary variable
    units: list[int]  # by stop


class Decomposed(NamedTuple):
    """No plan on these arcs costs less than `bound`."""

    bound: float
    tours: list[Tour] | None = None


class Decomposition:
    def __init__(self, stated: TwoIndexModel, values: Floats, run: Run) -> None:
        self._model, self._values, self._run = stated.model, values.round(), run
        self._costs = stated.costs
        self._linear = linear = copy.copy(stated.linear)
        linear.variables, linear.rows = list(linear.variables), list(linear.rows)
        self._candidates: list[Candidate] = []
        self._is_complete = True
        self._visits: Counter[tuple[int, int]] = Counter()
        for network in stated.networks:
            for vertex, visit in network.visits.items():
                self._visits[network.period, network.places[vertex]] += int(self._values[visit])
        for network in stated.networks:
            self._add(network)

    def solve(self, presolve: bool) -> Decomposed:
        if not self._is_complete:
            return Decomposed(-math.inf)
        linear = self._linear
        box, rows = presolved(linear.variables, linear.rows)
        if (box.lower > box.upper).any():
            return Decomposed(math.inf)
        costs = np.pad(self._costs, (0, len(linear.variables) - len(self._costs)))
        highs = loaded(box, rows, costs, **OPTIONS, presolve="on" if presolve else "off")
        whole = np.flatnonzero([variable.integer for variable in linear.variables])
        highs.changeColsIntegrality(len(whole), whole, [highspy.HighsVarType.kInteger] * len(whole))
        try:
            status = solve_mip(highs, self._run)
        except AbandonedError:
            raise SearchLimitError from None
        check_time(self._run)
        if status != Status.kOptimal:
            return Decomposed(math.inf if status == Status.kInfeasible else -math.inf)
        values = np.round(highs.getSolution().col_value)
        tours = [self._tour(route, values) for route in self._candidates if values[route.driven]]
        return Decomposed(highs.getInfo().mip_dual_bound, tours)

    def _tour(self, route: Candidate, values: Floats) -> Tour:
        network, amounts = route.network, self._model.amounts
        assert amounts
        stops = tuple(network.places[vertex] for vertex in route.path)
        brought = tuple(map(amounts.amount, values[route.units]))
        return Tour(network.vehicle, network.period, stops, amounts=brought)

    def _add(self, network: Network) -> None:
        linear, flows = self._linear, network.flows(self._values)
        for variable in (*network.arcs.tolist(), *network.degrees.tolist()):
            value = self._values[variable]
            linear.variables[variable] = linear.variables[variable]._replace(low=value, high=value)
        driving: defaultdict[tuple[int, int], list[Sum]] = defaultdict(list)
        bringing: defaultdict[int, list[int]] = defaultdict(list)
        paths = list(islice(self._paths(network, flows), MAX_ROUTES))
        self._is_complete &= len(paths) < MAX_ROUTES
        for path in paths if self._is_complete else ():
            legs = pairwise([0, *path, 0])
            uses = Counter((min(leg), max(leg)) if network.is_undirected else leg for leg in legs)
            for _ in range(min(int(flows[leg]) // count for leg, count in uses.items())):
                route = self._candidate(network, path)
                for leg, count in uses.items():
                    driving[leg].append({route.driven: count})
                for vertex, units in zip(path, route.units, strict=True):
                    bringing[vertex].append(units)
        for tail, head in np.argwhere(flows).tolist():
            linear.equal("arc", total(driving[tail, head]), {linear.one: flows[tail, head]})
        for vertex, received in network.units.items():
            linear.equal("units", ones(bringing[vertex]), received)

    def _candidate(self, network: Network, path: list[int]) -> Candidate:
        linear = self._linear
        driven = linear.integer("route")
        units = [linear.integer("units", 0, int(network.most[vertex])) for vertex in path]
        for vertex, brought in zip(path, units, strict=True):
            linear.at_most("least", {driven: int(network.least[vertex])}, ones([brought]))
            linear.at_most("most", ones([brought]), {driven: int(network.most[vertex])})
        linear.at_most("capacity", ones(units), {driven: network.capacity})
        for fixed, on_arcs, per_unit in network.forms.limits:
            room = tolerance(fixed) - fixed - on_arcs[[0, *path], [*path, 0]].sum()
            linear.at_most("limit", dict(zip(units, per_unit[path], strict=True)), {driven: room})
        self._candidates.append(Candidate(network, path, driven, units))
        return self._candidates[-1]

    def _paths(self, network: Network, flows: Floats) -> Iterator[list[int]]:
        """Yield the routes on these arcs that have room for what only they can bring."""
        assert self._model.amounts
        is_alone = [self._visits[network.period, place] == 1 for place in network.places]
        whole = self._model.amounts.least[network.period, network.places]
        least = np.maximum(network.least, whole * is_alone).tolist()
        linked = flows + flows.T if network.is_undirected else flows
        heads = [np.flatnonzero(row).tolist() for row in linked]
        stack = [([head], least[head]) for head in heads[0]]
        while stack:
            check_time(self._run)
            path, load = stack.pop()
            for head in heads[path[-1]] if load <= network.capacity else ():
                if head and head not in path:
                    stack.append(([*path, head], load + least[head]))
                elif not head and not (network.is_undirected and path[0] > path[-1]):
                    yield path
