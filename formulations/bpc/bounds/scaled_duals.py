"""A bound from duals that are far from the optimum, by scaling them down (Farley, 1990).

Each route that may be driven takes the least reduced cost from a Lagrangian bound. Smaller duals
lose less than that, and are quicker to price.
"""

from functools import partial

import numpy as np

from vrpmodel.arrays import Floats

from ..master.feature_space import FeatureSpace
from ..master.restricted_master import DualSolution, RestrictedMaster
from ..parameters import Effort
from ..pricing.generators import Source, reduced_costs
from ..routes import Routes, joined

FACTORS = np.linspace(0.4, 1.0, 31)
GUESSES = 4  # rounds of heuristic pricing, to choose the factor


def scaled_bound(
    space: FeatureSpace, master: RestrictedMaster, source: Source, duals: Floats
) -> float:
    choices = [master.dual_solution(factor * duals) for factor in FACTORS]
    chosen, found = choices[-1], []
    for _ in range(GUESSES):
        found.append(source.price(chosen, Effort.THIN).routes)
        chosen = max(choices, key=partial(_estimate, space, joined(found)))
    return chosen.bound(space, source.price(chosen, Effort.EXACT).least)


def _estimate(space: FeatureSpace, routes: Routes, duals: DualSolution) -> float:
    """The bound, were these all routes."""
    least = np.zeros(len(space.subproblems))
    np.minimum.at(least, routes.subproblems, reduced_costs(space, routes, duals))
    return duals.bound(space, least)
