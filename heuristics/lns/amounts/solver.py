"""Running ruin and recreate on a model that decides amounts."""

from dataclasses import replace
from functools import partial

from vrpmodel.model.model import Model
from vrpmodel.solving.run import Outcome, Run

from ...amounts.allocation import load, settled_value
from ...amounts.conversion import compile_tours_in, routes_of, tours_in
from ...amounts.plan import restore
from ...amounts.preparing import Prepared, prepare
from ...amounts.repair.state import Repair, new_repair
from ...amounts.timing import leaving_time_to_finish
from ...primitives.randomness import seeded
from ...search.chains import Chain
from ...search.driver import compile_for, new_best, run_search
from ...search.pacing import when_time_is_up
from ..recreate import NEW_ROUTE_RATE
from ..state import Settings
from .anneal import anneal, construct, keep_if_best
from .state import new_search

FORCING_RATE = 0.1  # In this share of iterations, some customers get a visit at any cost.
# These are factors on the size of a ruin and on the temperatures.
FOR_SPLITS = 0.85, 0.4  # Where each order is fixed, many small changes are nearly free.
FOR_ECHELONS = 1.0, 1.8  # A satellite is opened or closed only at a loss.


def search_with_amounts(model: Model, run: Run, settings: Settings) -> Outcome:
    prepared, chains, searches = prepare(model, run), [], []
    size, heat = _factors_for(prepared)
    settings.removed = max(settings.removed * size, 1.0)
    settings.start_temperature *= heat
    settings.end_temperature *= heat
    start = routes_of(model, run.start or [])
    for stream in range(run.threads or 1):
        best, rng = new_best(model, run.limits), seeded(run.seed, stream)
        with run.compiling():
            repair = new_repair(prepared, rng, NEW_ROUTE_RATE, FORCING_RATE)
            searches.append(search := new_search(prepared, repair, settings, best.counters))
            for function in (construct, anneal):
                compile_for(run, function, search)
            compile_for(run, restore, repair.plan, search.best)
            compile_tours_in(run, repair.plan)
            if run.start:
                load(repair.plan, *start)
                settled_value(repair.plan)
                keep_if_best(search)
        with when_time_is_up(run, [hurry := partial(_hurry, repair)]):
            construct(search)
        repair.is_hurried = False
        chains.append(Chain(best, partial(anneal, search), hurry))
    first_plan = partial(tours_in, model, searches[0].repair.plan)
    outcome = run_search(model, leaving_time_to_finish(model, run, first_plan), chains)
    leader = min(searches, key=lambda search: (search.counters.violation, search.counters.cost))
    restore(leader.repair.plan, leader.best)
    return replace(outcome, tours=tours_in(model, leader.repair.plan))


def _factors_for(prepared: Prepared) -> tuple[float, float]:
    if prepared.shape.is_transshipment.any():
        return FOR_ECHELONS
    is_split = (prepared.limits.least == prepared.limits.most).all() and prepared.shape.is_exact
    return FOR_SPLITS if is_split else (1.0, 1.0)


def _hurry(repair: Repair) -> None:
    repair.is_hurried = True
