"""A nominal model that knows how to complete its plans, for the searches other than `lns`."""

import threading
from collections.abc import Sequence
from dataclasses import replace

from vrpmodel.analysis.amounts.nominal import nominal_fields
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.ranking import rank_of
from vrpmodel.solving.run import Limits, Run

from ..search.driver import compile_for
from .completion import complete, new_completion
from .conversion import compile_tours_in, routes_of, tours_in
from .preparing import prepare


class NominalModel(Model):
    """This is an ordinary model in place of `original`, which decides amounts."""

    def __init__(self, original: Model, run: Run) -> None:
        vars(self).update(vars(original) | nominal_fields(original))
        self.original = original
        # No result of a function is guessed, since a plan is completed once more at the end.
        self.prepared = prepare(original, replace(run, limits=Limits()))
        self._lock = threading.Lock()
        with run.compiling():
            self._completion = new_completion(self.prepared)
            compile_for(run, complete, self._completion, *routes_of(original, [])[:3], False)
            compile_tours_in(run, self._completion.repair.plan)


def nominal(model: Model, run: Run) -> Model:
    """Return the model itself, unless it decides amounts."""
    return NominalModel(model, run) if model.amounts else model


def completed(model: Model, tours: Sequence[Tour]) -> list[Tour]:
    """Return the plan that some routes of a nominal model stand for, or else those routes."""
    if not isinstance(model, NominalModel):
        return list(tours)
    with model._lock:
        complete(model._completion, *routes_of(model.original, tours)[:3], False)
        return tours_in(model.original, model._completion.repair.plan)


def as_nominal(model: Model, tours: Sequence[Tour]) -> list[Tour]:
    """Keep the largest visit to each customer in a period, if the model is nominal."""
    if not isinstance(model, NominalModel):
        return list(tours)
    sizes = sorted(
        (amount, -number, tour.period, stop)
        for number, tour in enumerate(tours)
        for stop, amount in zip(tour.stops, tour.amounts or [0] * len(tour.stops), strict=True)
        if stop in model.customers
    )
    route_of = {(period, stop): -number for _, number, period, stop in sizes}
    kept = (
        (tour, [stop for stop in tour.stops if route_of.get((tour.period, stop)) == number])
        for number, tour in enumerate(tours)
    )
    return [
        model.decided(Tour(tour.vehicle, tour.period, tuple(dict.fromkeys(stops))))
        for tour, stops in kept
        if stops
    ]


def no_worse_than_start(model: Model, tours: Sequence[Tour], run: Run) -> Sequence[Tour]:
    """Return the run's start if it is better, since its further visits may have been lost."""
    if not run.start or any(tour.amounts is None for tour in run.start):
        return tours
    return min(tours, run.start, key=lambda plan: rank_of(model, check_tours(model, plan)))
