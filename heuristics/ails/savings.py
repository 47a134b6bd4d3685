"""The first plan is built by the savings of Clarke and Wright (1964) between neighbours."""

import numpy as np

from vrpmodel.arrays import Ints

from .shape import Classical

NEIGHBOURS = 30


def savings_routes(problem: Classical, nearest: Ints) -> list[list[int]]:
    arcs, size = problem.arcs, len(problem.demands)
    j = nearest[1:, 1 : NEIGHBOURS + 1]
    i, j = np.repeat(np.arange(1, size), j.shape[1]), j.ravel()
    saved = arcs[0, i] + arcs[0, j] - arcs[i, j]
    order = np.argsort(-saved, kind="stable")[: np.count_nonzero(saved >= 0)]
    ending_in = {customer: [customer] for customer in range(1, size)}  # each route, at both ends
    loads = problem.demands.tolist()  # likewise
    for u, v in zip(i[order].tolist(), j[order].tolist(), strict=True):
        one, other = ending_in.get(u), ending_in.get(v)
        if one and other and one is not other and loads[u] + loads[v] <= problem.capacity:
            route = (one if one[-1] == u else one[::-1]) + (other if other[0] == v else other[::-1])
            del ending_in[u], ending_in[v]
            ending_in[route[0]] = ending_in[route[-1]] = route
            loads[route[0]] = loads[route[-1]] = loads[u] + loads[v]
    return [route for end, route in ending_in.items() if end == route[0]]
