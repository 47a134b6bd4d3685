"""The solver `heuristic`, which picks the strongest search for a model."""

import inspect
from typing import Any

from vrpmodel.analysis.features import SEARCH_FEATURES
from vrpmodel.model.model import Model
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome, Run

from .ails import solver as ails
from .ails.shape import classical
from .lns.solver import lns

# With fewer customers, ruin and recreate with set partitioning does as well or better.
MIN_CUSTOMERS_FOR_AILS, MIN_CUSTOMERS_WITH_WINDOWS = 80, 200


@takes(*SEARCH_FEATURES)
def heuristic(model: Model, run: Run, /, **options: Any) -> Outcome:
    """Run `ails` on a large CVRP or VRPTW, and `lns` on anything else.

    The options are those of `lns`. Giving any, or a limit other than time or a target, selects it.
    """
    size, is_timed = len(model.customers), not run.limits.are_counted and run.limits.stall is None
    problem = (
        classical(model) if is_timed and not options and size >= MIN_CUSTOMERS_FOR_AILS else None
    )
    if problem and (size >= MIN_CUSTOMERS_WITH_WINDOWS or not problem.windows):
        states = ails.begin(model, problem, run)
        if states[0].best.counters.violation == 0:  # A tight fleet is left to `lns`.
            return ails.search(model, run, states)
    return lns(model, run, **options)


vars(heuristic)["__signature__"] = inspect.signature(lns)
