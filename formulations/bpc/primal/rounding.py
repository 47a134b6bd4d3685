"""Better plans from the master's solution: round it, and let the heuristic mend and polish that."""

from collections.abc import Sequence

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.model.model import Tour
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Limits, Run

from ..master.feature_space import FeatureSpace
from ..routes import Routes

ITERATIONS = 300  # for each customer
TEMPERATURE = 0.4  # cold enough to keep most of the plan
NOISE = 0.3  # on the shares, so that each seed rounds in its own way
LEAST_NEW = 0.5  # of a route's visits


def polished(
    space: FeatureSpace, routes: Routes, shares: Floats, run: Run
) -> Sequence[Tour] | None:
    rng = np.random.default_rng(run.seed)
    chosen = routes.take(_rounded(space, routes, shares * (1 + NOISE * rng.random(len(shares)))))
    limits = Limits(iterations=ITERATIONS * len(space.model.customers))
    part = run.part(limits=limits, threads=1, start=space.tours(chosen))
    return run_solver("lns", space.model, part, start_temperature=TEMPERATURE).tours


def _rounded(space: FeatureSpace, routes: Routes, shares: Floats) -> Longs:
    """Greedily, by share and by the visits not yet made. The search mends what overlaps."""
    is_made = np.zeros((space.model.periods, space.n_places + 1), dtype=bool)
    is_made[:, -1] = True
    periods, lengths = space.periods[routes.subproblems, None], (routes.paths >= 0).sum(axis=1)
    chosen = []
    while (new := (~is_made[periods, routes.paths]).sum(axis=1) / lengths).max() >= LEAST_NEW:
        chosen.append(int(np.argmax(shares * new**4 * (new >= LEAST_NEW))))
        is_made[periods[chosen[-1]], routes.paths[chosen[-1]]] = True
    return np.array(chosen, dtype=np.int64)
