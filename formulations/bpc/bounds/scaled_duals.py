"""A bound from duals that are far from optimal, by scaling them down (Farley, 1990).

A Lagrangian bound loses the least reduced cost once for each available vehicle. Smaller duals lose
less in that way, and are quicker to price.
"""

from functools import partial

import numpy as np

from vrpmodel.arrays import Floats

from .. import parameters
from ..master.feature_space import FeatureSpace
from ..master.restricted_master import DualSolution, RestrictedMaster
from ..parameters import PricingLevel
from ..pricing.generators import ColumnGenerator, reduced_costs
from ..routes import RouteBatch, joined

FACTORS = np.linspace(0.4, 1.0, 31)


def scaled_bound(
    space: FeatureSpace, master: RestrictedMaster, generator: ColumnGenerator, duals: Floats
) -> float:
    choices = [master.dual_solution(factor * duals) for factor in FACTORS]
    chosen, found = choices[-1], []
    for _ in range(parameters.SCALING_ROUNDS):
        found.append(generator.price(chosen, PricingLevel.SPARSE).routes)
        chosen = max(choices, key=partial(_estimate, space, joined(found)))
    return chosen.bound(space, generator.price(chosen, PricingLevel.EXACT).least)


def _estimate(space: FeatureSpace, routes: RouteBatch, duals: DualSolution) -> float:
    """Return what the bound would be if there were no other routes than these."""
    least = np.zeros(len(space.subproblems))
    np.minimum.at(least, routes.subproblems, reduced_costs(space, routes, duals))
    return duals.bound(space, least)
