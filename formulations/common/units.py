"""Restating costs that are too large or too small for the tolerances of an exact method.

A first plan gives the size of the cost, and so a *unit*. It also gives a *ceiling*: a leg, stop or
vehicle that costs more is in no better plan, and is forbidden. That is what becomes of an arc that
was closed with a big M.
"""

import math
from dataclasses import replace

from vrpmodel.analysis.cost_scale import LARGE, CostScale, Units
from vrpmodel.checker.findings import size_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Model
from vrpmodel.solving.bounds import bound_in_full, is_proven
from vrpmodel.solving.run import Outcome, Run

from .incumbent import BestPlan, starting_plan
from .periods import Solve

TOO_WIDE = (
    "The costs range too widely for a proof to be trusted: up to {:.3g}, where the plan's cost "
    "is {:.3g}."
)


def in_suitable_units(solve: Solve, model: Model, run: Run) -> Outcome:
    """Solve with rescaled costs if necessary.

    With extreme costs, a heuristic gives the first plan even where there is no warm start.
    """
    if run.unit is not None:
        return solve(model, run)
    scale = CostScale(model)
    best = starting_plan(model, run, search=scale.is_extreme)
    units, tried = _units_for(model, scale, best), []
    while True:
        start = best.tours if best.cost < math.inf else run.start
        outcome = solve(scale.restated(units), run.part(start=start, unit=units.unit))
        if outcome.tours is not None:
            best.offer(outcome.tours)
        tried.append(units)
        used, units = units, _units_for(model, scale, best)
        bound = bound_in_full(outcome.bound, used.unit)
        is_closed = bound == math.inf or is_proven(best.cost, bound)
        if units in tried or not run.remaining() or (is_closed and units.unit == used.unit):
            break
    is_wide = not is_closed and run.remaining() > 0 and scale.largest > LARGE
    caveat = TOO_WIDE.format(scale.largest, best.cost) if is_wide and best.tours else outcome.caveat
    return replace(outcome, tours=best.tours, bound=bound, caveat=caveat)


def _units_for(model: Model, scale: CostScale, best: BestPlan) -> Units:
    if best.tours is None or best.cost == math.inf:
        return Units()
    return scale.units_for(best.cost, size_of(check_tours(model, best.tours)))
