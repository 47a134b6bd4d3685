"""A rounding heuristic: round the master's solution, and let `lns` repair and improve it."""

from collections.abc import Sequence

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.model.model import Tour
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Limits, Run

from .. import parameters
from ..master.feature_space import FeatureSpace
from ..routes import RouteBatch


def polished(
    space: FeatureSpace, routes: RouteBatch, shares: Floats, run: Run
) -> Sequence[Tour] | None:
    rng = np.random.default_rng(run.seed)
    chosen = routes.take(
        _rounded(space, routes, shares * (1 + parameters.ROUNDING_NOISE * rng.random(len(shares))))
    )
    limits = Limits(iterations=parameters.POLISH_ITERATIONS * len(space.model.customers))
    part = run.part(limits=limits, threads=1, start=space.tours(chosen))
    return run_solver(
        "lns", space.model, part, start_temperature=parameters.POLISH_TEMPERATURE
    ).tours


def _rounded(space: FeatureSpace, routes: RouteBatch, shares: Floats) -> Longs:
    """Choose routes greedily, by their value and their new visits. `lns` repairs any overlap."""
    is_made = np.zeros((space.model.periods, space.n_places + 1), dtype=bool)
    is_made[:, -1] = True
    periods, lengths = space.periods[routes.subproblems, None], (routes.paths >= 0).sum(axis=1)
    chosen = []
    while (
        new := (~is_made[periods, routes.paths]).sum(axis=1) / lengths
    ).max() >= parameters.MIN_NEW_VISITS:
        chosen.append(int(np.argmax(shares * new**4 * (new >= parameters.MIN_NEW_VISITS))))
        is_made[periods[chosen[-1]], routes.paths[chosen[-1]]] = True
    return np.array(chosen, dtype=np.int64)
