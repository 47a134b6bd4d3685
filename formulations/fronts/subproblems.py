"""The subproblems of the epsilon-constraint method: one objective, and limits on the others."""

from collections.abc import Sequence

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


class Subproblems:
    """Each subproblem minimises the objective at the position `main`.

    The constructor raises `UnsupportedError` if free departures allow no objective to be that one.
    """

    def __init__(self, model: Model, objectives: Sequence[str]) -> None:
        self._model = model
        self._objectives = objectives
        self._requires_finite_charges = False
        refusals = []
        for name in sorted(objectives, key=self._preference):
            self.main = objectives.index(name)
            try:
                refuse_unchoosable(self.within([1.0] * len(objectives)).rules)
            except UnsupportedError as refusal:
                refusals.append(refusal)
            else:
                return
        raise refusals[0]

    def within(self, limits: Sequence[float]) -> Model:
        """Return the subproblem with these limits. That of the main objective is ignored."""
        others = dict(zip(self._objectives, limits, strict=True))
        del others[main := self._objectives[self.main]]
        model = with_finite_charges(self._model) if self._requires_finite_charges else self._model
        return minimising(with_limits(model, others), {main: 1.0})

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
        """Limits on a peak or on the routes are the easiest, and one on the cost is the hardest."""
        return name != COST, is_peak(self._model, name), name == ROUTES
