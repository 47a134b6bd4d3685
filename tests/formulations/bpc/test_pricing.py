"""Exact pricing against all routes, under made-up duals and subset rows."""

import math
from itertools import permutations

import numpy as np
import pytest
from vrpmodel.formulations.bpc import ng_neighbourhoods, passes
from vrpmodel.formulations.bpc.master import DualSolution
from vrpmodel.formulations.bpc.pricing import Effort
from vrpmodel.formulations.bpc.search import Search
from vrpmodel.formulations.bpc.subproblems import subproblems_of
from vrpmodel.formulations.bpc.subset_row_cuts import SubsetRow
from vrpmodel.formulations.incumbent import Incumbent

import vrpmodel as vm
from vrpmodel.codegen.rules import Rules
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Run

SIZE, CAPACITY, MOST_STOPS = 9, 10, 5


def search_for(distance, demands, threads):
    customers = [vm.Customer(n, demand=int(demands[n])) for n in range(1, SIZE + 1)]
    fleet = [vm.Vehicle("van", capacity=CAPACITY)]
    model = model_of(
        vm.Problem([vm.Depot(0)], customers, fleet, distance=distance, constraints=[vm.Capacity()])
    )
    rules, run = Rules(model), Run(threads=threads)
    incumbent = Incumbent(model, run, warm_start=False)
    return Search(rules, list(subproblems_of(rules)), False, incumbent, run, 2**26)


def count_in(subset, stops):
    count, is_odd = 0, False
    for stop in stops:
        is_odd &= subset.memory[stop]
        if stop in subset.members:
            count, is_odd = count + is_odd, not is_odd
    return count


def reduced_costs(costs, demands, subsets, penalties):
    for length in range(1, MOST_STOPS + 1):
        for stops in permutations(range(1, SIZE + 1), length):
            if sum(demands[stop] for stop in stops) <= CAPACITY:
                arcs = list(zip((0, *stops), (*stops, 0), strict=True))
                counts = [count_in(subset, stops) for subset in subsets]
                yield arcs, sum(costs[arc] for arc in arcs) + penalties @ counts


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("is_symmetric", [True, False])
def test_pricing_and_fixing_miss_no_route(monkeypatch, is_symmetric, threads):
    monkeypatch.setattr(ng_neighbourhoods, "FIRST_NEIGHBOURS", SIZE + 1)
    mirrored, meet = set(), passes.Passes.meet

    def watched(self, reduced, allowed, goal):
        meet(self, reduced, allowed, goal)
        mirrored.add(goal.is_mirrored)

    monkeypatch.setattr(passes.Passes, "meet", watched)
    for seed in range(8):
        rng = np.random.default_rng([seed, threads])
        distance = rng.uniform(0, 10, (SIZE + 1, SIZE + 1))  # far from metric
        distance += distance.T if is_symmetric else 0
        demands, duals = rng.integers(2, 6, SIZE + 1), rng.uniform(0, 15, SIZE + 1)
        subsets = []
        for _ in range(2 * seed):
            members = tuple(sorted(rng.choice(range(1, SIZE + 1), 3, replace=False).tolist()))
            memory = (rng.random(SIZE + 1) < 0.5) | np.isin(range(SIZE + 1), members)
            subsets.append(SubsetRow(0, members, memory))
        penalties = rng.uniform(0, 4, len(subsets))
        routes = list(reduced_costs(distance - duals, demands.tolist(), subsets, penalties))
        least = min(cost for _, cost in routes)

        (pricing,) = search_for(distance, demands, threads).problems
        by_arc = np.tile(-duals, SIZE + 1)
        given = DualSolution(1.0, by_arc, subsets, penalties, -math.inf), pricing.graph.allowed
        assert pricing.best(*given, Effort.EXACT).least == pytest.approx(min(least, 0), abs=1e-9)
        useful = pricing.useful_arcs(*given, least + 3)
        needed = {arc for arcs, cost in routes if cost < least + 3 for arc in arcs}
        assert set(map(tuple, np.argwhere(useful).tolist())) == needed
    assert mirrored == {is_symmetric}
