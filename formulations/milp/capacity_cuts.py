"""Rounded capacity cuts under decided amounts, on all the graphs of a period together."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.model.requests import required_in

from ..common.capacity_separation import MIN_VIOLATION, ROUNDING_MARGIN, violated_sets
from ..compact.formulation import ArcFormulation
from ..compact.linear import LinearRow


def violated_capacity_cuts(
    formulation: ArcFormulation, values: Sequence[float]
) -> Iterator[LinearRow]:
    """Routes enter a set of customers often enough to bring the least that it must get."""
    model, size = formulation.model, len(formulation.model.places)
    assert model.amounts
    for period in sorted({graph.period for graph in formulation.graphs}):
        graphs = [graph for graph in formulation.graphs if graph.period == period]
        legs = [(g.places[i], g.places[j], arc) for g in graphs for (i, j), arc in g.arcs.items()]
        tails, heads, arcs = np.array(legs).T
        flows, weights = np.zeros((size, size)), np.zeros(size)
        np.add.at(flows, (tails, heads), np.asarray(values)[arcs])
        required, capacity = required_in(model, period), unit_limits(model).capacity[period].max()
        weights[required] = model.amounts.least[period, required] / capacity
        visits = flows.sum(axis=0) * (weights > 0)
        for inside in violated_sets(flows, weights, visits, 0.0) if visits.any() else ():
            routes = math.ceil(weights[inside].sum() - ROUNDING_MARGIN)
            if flows[np.ix_(~inside, inside)].sum() < routes - MIN_VIOLATION:
                entering = arcs[inside[heads] & ~inside[tails]].tolist()
                yield LinearRow("capacity", dict.fromkeys(entering, -1.0), high=-routes)
