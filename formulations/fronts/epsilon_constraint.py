"""The epsilon-constraint method over local upper bounds (Tamby and Vanderpooten, 2021).

Each step takes a local upper bound that is still open, and minimises one objective with each other
one limited to just below it. The solver's bound then closes it, or a new point splits it. A weakly
dominated point needs no second stage: the step below it finds the point that replaces it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.checker.findings import values_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.language.recording import COST
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.fronts.archive import Archive, just_below, tolerance
from vrpmodel.solving.fronts.regions import are_ruled_out, open_corners, region_below, split_at
from vrpmodel.solving.run import FrontOutcome, Outcome, Run

from ..common.periods import Solve
from .subproblems import Subproblems

FIRST_SHARE = 1 / 8  # of the time, for a first attempt; each later one gets twice as much
NEAR = 100  # tolerances; local upper bounds this close count as one when attempts are counted

FLOAT_MARGIN = 1e-3  # tolerances; the same plan's values vary with the order of its routes


class Step(NamedTuple):
    corner: Floats  # the local upper bound
    limits: tuple[float, ...]  # by objective; infinite for the one that is minimised
    seconds: float


class EpsilonConstraint:
    """The plans and bounds so far, and the choice of the next subproblem."""

    def __init__(self, model: Model, run: Run) -> None:
        self._model, self._run = model, run
        self._subproblems = Subproblems(model, run.objectives)
        size = len(run.objectives)
        self._archive = Archive[Sequence[Tour]](size)
        self._bounds: Floats = np.empty((0, size))
        self._corners: Floats = np.full((1, size), math.inf)  # those that are open
        self._attempted: Floats = np.empty((0, size))  # the corner of each step so far
        self._exhausted: set[tuple[float, ...]] = set()  # limits at which more time would not help
        self._outcomes: list[Outcome] = []
        for plan in run.starts:
            self.offer(plan)

    def offer(self, plan: Sequence[Tour]) -> bool:
        """Keep a plan unless it is dominated or infeasible, and return whether it is feasible."""
        check, archive = check_tours(self._model, plan), self._archive
        size = len(archive.items)
        if check.feasible and archive.offer(values_of(check, self._run.objectives), plan):
            if len(archive.items) > size:
                self._keep_open(split_at(self._corners, archive.values[-1]))
            else:
                self._corners = open_corners(archive.values, self._bounds)
        return check.feasible

    def search(self, solve: Solve) -> None:
        """Solve subproblems until the front is complete, the time is up or `solve` is stuck."""
        first_seconds = FIRST_SHARE * self._run.remaining()
        while self._run.remaining() and (step := self._next_step(first_seconds)):
            self._take(step, solve)
            self._run.report(iterations=len(self._outcomes))

    def outcome(self) -> FrontOutcome:
        methods = (name for o in self._outcomes if o.method for name in o.method.split("+"))
        return FrontOutcome(
            plans=self._archive.items,
            bounds=self._bounds.tolist(),
            wants_proofs=True,
            cause=self._cause(),
            iterations=len(self._outcomes),
            method="+".join(dict.fromkeys(methods)) or None,
        )

    def _next_step(self, first_seconds: float) -> Step | None:
        """Take the corner with the fewest attempts, so that a hard one does not hold up the rest.

        Every second attempt halves its box. That finds the points beyond one that is hard to
        prove, and spreads the points over a front that is a continuum.
        """
        main, corners = self._subproblems.main, self._corners
        margin = NEAR * tolerance(corners)
        low, high = (corners - margin)[:, None], (corners + margin)[:, None]
        attempts = ((low <= self._attempted) & (self._attempted <= high)).all(axis=2).sum(axis=1)
        for row in np.lexsort((corners[:, main], attempts)):
            corner, (doublings, is_odd) = corners[row], divmod(int(attempts[row]), 2)
            choices = [_limits_below(corner), self._middle(corner)]
            for vector in reversed(choices) if is_odd else choices:
                limits = (*vector[:main].tolist(), math.inf, *vector[main + 1 :].tolist())
                if limits not in self._exhausted:
                    is_alone = not self._archive.items  # so nothing else could use the time
                    return Step(corner, limits, first_seconds * 2 ** min(doublings + is_alone, 9))
        return None

    def _middle(self, corner: Floats) -> Floats:
        """Return limits halfway down a corner's box, in each objective in which it is wide."""
        limits = _limits_below(corner)
        for axis, lower in enumerate(region_below(corner, self._bounds).lower):
            if (upper := corner[axis]) < math.inf:
                width = upper - lower if lower > -math.inf else max(abs(upper), 1.0)
                if width > 4 * NEAR * tolerance(upper):
                    limits[axis] = upper - width / 2
        return limits

    def _take(self, step: Step, solve: Solve) -> None:
        subproblems = self._subproblems
        subproblem = subproblems.within(step.limits)
        start = self._best_within(step.limits)
        part = self._run.part(
            step.seconds, start=start, starts=(), objectives=(COST,), reports=False
        )
        outcome = solve(subproblem, part)
        self._outcomes.append(outcome)
        self._attempted = np.vstack([self._attempted, step.corner])
        if part.remaining() > part.elapsed():
            self._exhausted.add(step.limits)
        if outcome.tours is not None:
            for plan in subproblems.plans_of(subproblem, outcome.tours):
                if not self.offer(plan) and subproblems.tighten_for(subproblem, plan):
                    self._exhausted.clear()
        if outcome.bound > -math.inf:
            bound = np.array(step.limits)
            bound[subproblems.main] = outcome.bound
            self._bounds = np.vstack([self._bounds, bound])
            self._keep_open(self._corners)

    def _keep_open(self, corners: Floats) -> None:
        self._corners = corners[~are_ruled_out(just_below(corners), self._bounds)]

    def _best_within(self, limits: Sequence[float]) -> Sequence[Tour] | None:
        values = self._archive.values
        rows = np.flatnonzero((values <= limits).all(axis=1))
        if not len(rows):
            return None
        return self._archive.items[int(rows[values[rows, self._subproblems.main].argmin()])]

    def _cause(self) -> str | None:
        """Say why there is no plan, or why the front is not complete."""
        if not len(self._corners):
            return None if self._archive.items else self._outcomes[-1].cause
        caveat = next((o.caveat for o in reversed(self._outcomes) if o.caveat), None)
        if self._run.timeline.interrupted:
            end = "The proof was interrupted"
        else:
            end = "The proof stopped" if self._run.remaining() else "The proof ran out of time"
        sentences = [f"{end} after {len(self._outcomes):,} subproblems.", caveat]
        if rule := self._model.rules.free_departure:
            sentences.append(f"Under {rule}, a front may be a continuum, which is never complete.")
        return " ".join(filter(None, sentences))


def _limits_below(corner: Floats) -> Floats:
    """Return limits that admit each plan below a corner, and none of those that define it."""
    return just_below(corner) + FLOAT_MARGIN * tolerance(corner)
