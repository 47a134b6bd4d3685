"""Cuts on how often routes enter a set of customers.

A vehicle type enters a set at least as often as it visits any one member, since a route does that
once. It also enters often enough to bring the set's units. Over all types and some periods, that
number can be rounded up for the least that the set must get.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from vrpmodel.arrays import Flags, Floats, Longs

from ...common.capacity_separation import MIN_VIOLATION, ROUNDING_MARGIN, violated_sets
from .networks import Network, TwoIndexModel
from .receipts import Receipts
from .relaxation import Row

FLOW_UNITS = 10**8  # of capacity in a whole graph; the maximum flow needs integers
BIASES = 0.0, 1.0  # towards the most violated sets, and towards small ones


class Demand(NamedTuple):
    """The share of a route that each place needs at least, from the networks of some periods."""

    networks: list[Network]
    weights: Floats


class Separation:
    def __init__(self, stated: TwoIndexModel, receipts: Receipts) -> None:
        self._networks, self._size = stated.networks, len(stated.model.places)
        self._demands = []
        for span, least in receipts.least.items():
            networks = [network for network in stated.networks if network.period in span]
            largest = np.zeros(self._size)
            for network in networks:
                largest[network.places] = np.maximum(largest[network.places], network.capacity)
            weights = np.divide(least, largest, out=np.zeros(self._size), where=largest > 0)
            if weights.any():
                self._demands.append(Demand(networks, weights))

    def violated(self, values: Floats, is_thorough: bool) -> list[Row]:
        flows = {network: network.flows(values) for network in self._networks}
        cuts: list[Row] = []
        for demand in self._demands:
            for bias in BIASES if is_thorough else BIASES[:1]:
                cuts += self._rounded(demand, flows, values, bias)
        for network in self._networks:
            cuts += self._of_network(network, flows[network], values)
        violated = (cut for cut in cuts if cut.shortfall(values) > MIN_VIOLATION)
        return list({(cut.variables.tobytes(), cut.low): cut for cut in violated}.values())

    def _rounded(
        self, demand: Demand, flows: dict[Network, Floats], values: Floats, bias: float
    ) -> Iterator[Row]:
        joint, visits = np.zeros((self._size,) * 2), np.zeros(self._size)
        for network in demand.networks:
            joint[np.ix_(network.places, network.places)] += flows[network]
            visits[network.places[1:]] += values[network.degrees[1:]]
        for inside in violated_sets(joint, demand.weights, visits, bias):
            parts = ((network, inside[network.places]) for network in demand.networks)
            entries = [network.entries(part) for network, part in parts if part.any()]
            variables, factors = map(np.concatenate, zip(*entries, strict=True))
            yield Row(variables, factors, math.ceil(demand.weights[inside].sum() - ROUNDING_MARGIN))

    def _of_network(self, network: Network, flows: Floats, values: Floats) -> Iterator[Row]:
        visits = values[network.degrees]
        visits[0] = 0.0
        visits[visits < MIN_VIOLATION] = 0.0
        for inside in violated_sets(flows, 0 * visits, visits, 1.0) if visits.any() else ():
            most_visited = network.degrees[[np.argmax(visits * inside)]]
            yield _at_least(network.entries(inside), most_visited, np.ones(1))
        variables, shares = network.unit_variables, network.unit_factors / network.capacity
        if (inside := _most_overloaded(flows, shares * values[variables])).any():
            yield _at_least(network.entries(inside), variables[inside], shares[inside])


def _at_least(entries: tuple[Longs, Floats], variables: Longs, factors: Floats) -> Row:
    distinct, positions = np.unique(np.append(entries[0], variables), return_inverse=True)
    sums = np.bincount(positions, np.append(entries[1], -factors))
    return Row(distinct[sums != 0], sums[sums != 0], 0.0)


def _most_overloaded(flows: Floats, loads: Floats) -> Flags:
    """Return the set whose loads exceed its entries by most: a minimum cut from the depot."""
    size = len(loads)
    capacities = np.zeros((size + 1, size + 1))
    capacities[:size, :size], capacities[:size, size] = (flows + flows.T) / 2, loads
    scale = FLOW_UNITS / max(capacities.sum(), 1.0)
    graph = csr_array((capacities.clip(min=0) * scale).astype(np.int32))
    flow, inside = maximum_flow(graph, 0, size), np.zeros(size + 1, dtype=bool)
    if flow.flow_value / scale < loads.sum() - MIN_VIOLATION:
        inside[breadth_first_order((graph - flow.flow).T > 0, size, return_predecessors=False)] = 1
    return inside[:size]
