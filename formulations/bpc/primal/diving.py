"""A first plan from the relaxation itself: fix its likeliest route, price again, and so on."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from vrpmodel.solving.run import Run

from ..column_generation import ColumnGeneration
from ..errors import StuckError
from ..master.feature_space import FeatureSpace
from ..master.restricted_master import RestrictedMaster, Solution
from ..master.rows import Row, sum_of
from ..pricing.generators import Source
from ..pricing.problem import THINNED_EFFORTS


def dive(
    space: FeatureSpace,
    master: RestrictedMaster,
    solution: Solution,
    source: Source,
    run: Run,
    see: Callable[[RestrictedMaster, Solution], None],
) -> None:
    """`see` gets each solution, and so the plan if there is one. Nothing here proves a bound."""
    with suppress(StuckError):
        for _ in range(space.n_partitioning_rows):
            master_data = master.master_data()
            rows = [*master_data.rows, _fixing(space, master, solution)]
            master = RestrictedMaster(space, master_data._replace(rows=rows), run)
            relaxed = ColumnGeneration(
                space, master, source, lambda _: False, see, THINNED_EFFORTS
            ).relax()
            if relaxed is None or relaxed.solution.is_whole:
                return
            solution = relaxed.solution


def _fixing(space: FeatureSpace, master: RestrictedMaster, solution: Solution) -> Row:
    """The arcs of the route with the largest fraction, up to its first repeated visit."""
    route = int(np.where(solution.is_fraction, solution.shares, 0.0).argmax())
    subproblem, stops = master.routes.subproblems[route], master.routes.stops(route)
    places = [space.depots[subproblem], *stops, space.depots[subproblem]]
    end = next((n + 1 for n, stop in enumerate(stops) if stop in stops[:n]), len(places))
    return sum_of(space.arcs[subproblem, places[: end - 1], places[1:end]], lower=end - 1)
