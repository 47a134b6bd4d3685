"""A diving heuristic: fix the route of largest fractional value, price again, and repeat."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from vrpmodel.solving.run import Run

from ...common.errors import SearchLimitError
from .. import parameters
from ..column_generation import ColumnGeneration
from ..master.feature_space import FeatureSpace
from ..master.restricted_master import MasterSolution, RestrictedMaster
from ..master.rows import MasterRow, sum_of
from ..pricing.generators import ColumnGenerator


def dive(
    space: FeatureSpace,
    master: RestrictedMaster,
    solution: MasterSolution,
    generator: ColumnGenerator,
    run: Run,
    on_solution: Callable[[RestrictedMaster, MasterSolution], None],
) -> None:
    """Pass each solution, and so any plan, to `on_solution`. No bound is proven."""
    with suppress(SearchLimitError):
        for _ in range(space.n_partitioning_rows):
            master_data = master.master_data()
            rows = [*master_data.rows, _fixing(space, master, solution)]
            master = RestrictedMaster(space, master_data._replace(rows=rows), run)
            relaxed = ColumnGeneration(
                space, master, generator, lambda _: False, on_solution, parameters.SPARSE_LEVELS
            ).relax()
            if relaxed is None or relaxed.solution.is_integer:
                return
            solution = relaxed.solution


def _fixing(space: FeatureSpace, master: RestrictedMaster, solution: MasterSolution) -> MasterRow:
    """Return a row that fixes the arcs of the largest fractional route, up to a repeated visit."""
    route = int(np.where(solution.is_fractional, solution.shares, 0.0).argmax())
    subproblem, stops = master.routes.subproblems[route], master.routes.stops(route)
    places = [space.depots[subproblem], *stops, space.depots[subproblem]]
    end = next((n + 1 for n, stop in enumerate(stops) if stop in stops[:n]), len(places))
    return sum_of(space.arcs[subproblem, places[: end - 1], places[1:end]], lower=end - 1)
