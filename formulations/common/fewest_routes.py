"""Proving the fewest routes, and then the least cost with that many."""

import math
from dataclasses import replace

from vrpmodel.checker.plans import check_tours
from vrpmodel.lowering.lower import in_one_scenario
from vrpmodel.lowering.waiting.equivalent import if_waiting_is_useless
from vrpmodel.model.model import Model
from vrpmodel.model.objectives import with_limits
from vrpmodel.solving.run import Outcome, Run

from .incumbent import starting_plan
from .periods import Solve
from .units import in_suitable_units

DEFAULT_SECONDS = 60.0
FEWER_SHARE = 0.6  # of the time left, for the question whether a route less will do
UNPROVEN = "Fewer than {} routes are not ruled out, so there is no bound."


def solve_exactly(solve: Solve, model: Model, run: Run, warm_start: bool) -> Outcome:
    """Run an exact method, first minimising the number of routes if the model asks for that.

    The bound then holds for the plans with the fewest routes.
    """
    if prompt := _without_useless_waiting(model):
        start = run.start and [tour._replace(starts=None) for tour in run.start]
        model, run = prompt, replace(run, start=start)
    if not model.ranks_by_routes:
        return in_suitable_units(solve, model, run)
    first = starting_plan(model, run, warm_start)
    tours = [tour for tour in first.tours or () if tour.stops] if first.cost < math.inf else None
    while tours != []:
        limited = with_limits(model, {"routes": math.inf if tours is None else len(tours) - 1})
        share = (1.0 if tours is None else FEWER_SHARE) * run.remaining()
        fewer = in_suitable_units(solve, limited, run.part(share, start=None, reports=False))
        if fewer.tours is not None and check_tours(limited, fewer.tours).feasible:
            tours = [tour for tour in fewer.tours if tour.stops]
        elif tours is None:
            return fewer if fewer.bound == math.inf else replace(fewer, bound=-math.inf)
        elif fewer.bound == math.inf:
            break
        else:
            rest = _cheapest(solve, model, run.part(start=tours, reports=False), len(tours))
            caveat = " ".join(filter(None, [UNPROVEN.format(len(tours)), fewer.caveat]))
            return replace(rest, bound=-math.inf, caveat=caveat)
    run.timeline.admits(len(tours))
    return _cheapest(solve, model, run.part(start=tours), len(tours))


def _without_useless_waiting(model: Model) -> Model | None:
    rules = model.rules
    is_alone = rules.free_waiting and not (rules.links or rules.amounts)
    return if_waiting_is_useless(model, in_one_scenario) if is_alone else None


def _cheapest(solve: Solve, model: Model, run: Run, routes: int) -> Outcome:
    return in_suitable_units(solve, with_limits(model, {"routes": routes}), run)
