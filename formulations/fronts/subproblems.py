"""The subproblems of the epsilon-constraint method: one objective, and limits on the others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from vrpmodel.checker.plans import check_tours, with_departures_fixed
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.recording import COST, ROUTES
from vrpmodel.model.departure import refuse_unchoosable
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import (
    is_peak,
    minimising,
    with_finite_charges,
    with_limits,
    with_peaks_charged,
)

TIE_BREAK = 1e-5  # the cost of a unit of a peak, when a route's departure is chosen


class Subproblem(NamedTuple):
    model: Model  # the copy whose cost is one objective, and which limits the others
    axis: int  # the position of that objective
    limits: tuple[float, ...]  # by objective


class Subproblems:
    """Most subproblems minimise the objective at the position `main`.

    One that does not limit it may minimise any of the `alternatives`. The constructor raises
    `UnsupportedError` if free departures allow no objective to be the main one.
    """

    def __init__(self, model: Model, objectives: Sequence[str]) -> None:
        self._model = model
        self._objectives = objectives
        self._requires_finite_charges = False
        axes = sorted(range(len(objectives)), key=lambda axis: self._preference(objectives[axis]))
        self.main = next((axis for axis in axes if self._can_minimise(axis)), axes[0])
        refuse_unchoosable(self._with_all_limits(self.main).rules)
        self.alternatives = [
            axis
            for axis in axes
            if axis != self.main
            and not self._is_easy_to_limit(objectives[axis])
            and self._can_minimise(axis, self.main)
        ]

    def minimising(self, axis: int, limits: tuple[float, ...]) -> Subproblem:
        model = with_finite_charges(self._model) if self._requires_finite_charges else self._model
        limited = with_limits(model, dict(zip(self._objectives, limits, strict=True)))
        return Subproblem(minimising(limited, {self._objectives[axis]: 1.0}), axis, limits)

    def plans_of(self, subproblem: Model, tours: Sequence[Tour]) -> list[list[Tour]]:
        """Return a subproblem's solution as plans of the model, which have their departures.

        Of equally cheap departures the checker takes the earliest, which may just meet a limit on
        a peak. So a second plan takes those with the least peaks.
        """
        plans = [with_departures_fixed(subproblem, tours)]
        if subproblem.rules.free_departure:
            timing = with_peaks_charged(subproblem, self._objectives, TIE_BREAK)
            untimed = (tour._replace(departure=None) for tour in tours)
            plans.insert(0, with_departures_fixed(timing, untimed))
        return plans

    def tighten_for(self, subproblem: Model, plan: Sequence[Tour]) -> bool:
        """Given a plan that the model rules out, return whether later subproblems are tighter.

        A subproblem that leaves the cost out admits the plans that have an infinite charge.
        """
        if self._requires_finite_charges or not check_tours(subproblem, plan).feasible:
            return False
        self._requires_finite_charges = True
        return True

    def _preference(self, name: str) -> tuple[bool, bool, bool]:
        """Rank the objectives by how hard it is to limit them, which is hardest for the cost."""
        return name != COST, is_peak(self._model, name), name == ROUTES

    def _is_easy_to_limit(self, name: str) -> bool:
        return name == ROUTES or is_peak(self._model, name)

    def _with_all_limits(self, axis: int, unlimited: int | None = None) -> Model:
        free = axis, unlimited
        limits = (math.inf if other in free else 1.0 for other in range(len(self._objectives)))
        return self.minimising(axis, tuple(limits)).model

    def _can_minimise(self, axis: int, unlimited: int | None = None) -> bool:
        try:
            refuse_unchoosable(self._with_all_limits(axis, unlimited).rules)
        except UnsupportedError:
            return False
        return True
