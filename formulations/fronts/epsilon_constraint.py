"""The epsilon-constraint method over local upper bounds (Tamby and Vanderpooten, 2021).

Each step takes a local upper bound that is still open, and minimises one objective with each other
one limited to just below it. The solver's bound then closes it, or a new point splits it. A weakly
dominated point needs no second stage: the step below it finds the point that replaces it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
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

from .subproblems import Subproblem, Subproblems

Solve = Callable[[Subproblem, Run], Outcome]

FIRST_SHARE = 1 / 8  # of the time, for a first attempt; it doubles with every second one
MAX_DOUBLINGS = 3
NEAR = 100  # tolerances; local upper bounds this close count as one when attempts are counted

FLOAT_MARGIN = 1e-3  # tolerances; the same plan's values vary with the order of its routes


class Step(NamedTuple):
    corner: Floats  # the local upper bound
    attempts: int  # made at it before
    axis: int  # the objective to minimise
    limits: tuple[float, ...]  # by objective; infinite for that one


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
        # The axes and limits of the steps that more time would not help.
        self._exhausted: set[tuple[int, tuple[float, ...]]] = set()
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

    @property
    def is_complete(self) -> bool:
        return not len(self._corners)

    def search(self, solve: Solve, patience: float | None = None) -> None:
        """Solve subproblems until the front is complete, the time is up or `solve` is stuck.

        With `patience`, stop once a subproblem has taken that many seconds.
        """
        run, first_seconds = self._run, FIRST_SHARE * self._run.remaining()
        self._attempted, self._exhausted = self._attempted[:0], set()
        while run.remaining() and (step := self._next_step()):
            # Until there is a plan, no other corner could use the time.
            doublings = min(step.attempts // 2 + (not self._archive.items), MAX_DOUBLINGS)
            part = run.part(first_seconds * 2**doublings if patience is None else patience)
            self._take(step, solve, part)
            run.report(iterations=len(self._outcomes))
            if patience is not None and part.remaining() < 0.1 * patience:
                break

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

    def _next_step(self) -> Step | None:
        """Take the corner with the fewest attempts, so that a hard one does not hold up the rest.

        Among those, the ends of the front come first, since they bound all other points.
        """
        corners = self._corners
        margin = NEAR * tolerance(corners)
        low, high = (corners - margin)[:, None], (corners + margin)[:, None]
        attempts = ((low <= self._attempted) & (self._attempted <= high)).all(axis=2).sum(axis=1)
        keys = corners[:, self._subproblems.main], np.isfinite(corners).sum(axis=1), attempts
        for row in np.lexsort(keys):
            steps = list(self._steps_at(corners[row], int(attempts[row])))
            turn = attempts[row] % len(steps)
            for step in (*steps[turn:], *steps[:turn]):
                if (step.axis, step.limits) not in self._exhausted:
                    return step
        return None

    def _steps_at(self, corner: Floats, attempts: int) -> Iterator[Step]:
        """Yield the steps that the attempts at a corner take in turn.

        Where no known plan keeps to the limits, the first minimises a limited objective instead:
        to prove a limit on a sum infeasible is far harder. The last halves the box. That finds the
        points beyond one that is hard to prove, and spreads them over a continuum.
        """

        def step(axis: int, limits: Floats) -> Step:
            others = np.where(np.arange(len(limits)) == axis, math.inf, limits)
            return Step(corner, attempts, axis, tuple(others.tolist()))

        main = self._subproblems.main
        limited = [axis for axis in self._subproblems.alternatives if corner[axis] < math.inf]
        if limited and corner[main] == math.inf:
            yield step(limited[0], _limits_below(corner))
        yield step(main, _limits_below(corner))
        yield step(main, self._middle(corner))

    def _middle(self, corner: Floats) -> Floats:
        """Return limits halfway down a corner's box, in each objective in which it is wide."""
        limits = _limits_below(corner)
        for axis, lower in enumerate(region_below(corner, self._bounds).lower):
            if (upper := corner[axis]) < math.inf:
                width = upper - lower if lower > -math.inf else max(abs(upper), 1.0)
                if width > 4 * NEAR * tolerance(upper):
                    limits[axis] = upper - width / 2
        return limits

    def _take(self, step: Step, solve: Solve, run: Run) -> None:
        subproblems = self._subproblems
        subproblem = subproblems.minimising(step.axis, step.limits)
        part = run.part(start=self._start_for(step), starts=(), objectives=(COST,), reports=False)
        outcome = solve(subproblem, part)
        self._outcomes.append(outcome)
        self._attempted = np.vstack([self._attempted, step.corner])
        if part.remaining() > part.elapsed():
            self._exhausted.add((step.axis, step.limits))
        if outcome.tours is not None:
            for plan in subproblems.plans_of(subproblem.model, outcome.tours):
                if not self.offer(plan) and subproblems.tighten_for(subproblem.model, plan):
                    self._exhausted.clear()
        if outcome.bound > -math.inf:
            bound = np.array(step.limits)
            bound[step.axis] = outcome.bound
            self._bounds = np.vstack([self._bounds, bound])
            self._keep_open(self._corners)

    def _keep_open(self, corners: Floats) -> None:
        self._corners = corners[~are_ruled_out(just_below(corners), self._bounds)]

    def _start_for(self, step: Step) -> Sequence[Tour] | None:
        """Return the best known plan that keeps to a step's limits."""
        values = self._archive.values
        rows = np.flatnonzero((values <= step.limits).all(axis=1))
        if not len(rows):
            return None
        return self._archive.items[int(rows[values[rows, step.axis].argmin()])]

    def _cause(self) -> str | None:
        """Say why there is no plan, or why the front is not complete."""
        if self.is_complete:
            return None if self._archive.items else self._outcomes[-1].cause
        caveat = next((o.caveat for o in reversed(self._outcomes) if o.caveat), None)
        if self._run.timeline.interrupted:
            end = "The proof was interrupted"
        else:
            end = "The proof stopped" if self._run.remaining() else "The proof ran out of time"
        sentences = [f"{end} after {len(self._outcomes):,} subproblems.", caveat]
        if rule := self._model.rules.free_departure or self._model.rules.free_waiting:
            sentences.append(f"Under {rule}, a front may be a continuum, which is never complete.")
        return " ".join(filter(None, sentences))


def _limits_below(corner: Floats) -> Floats:
    """Return limits that admit each plan below a corner, and none of those that define it."""
    return just_below(corner) + FLOAT_MARGIN * tolerance(corner)
