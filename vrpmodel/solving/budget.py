"""What a user's solver is given beside the problem."""

import math
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from vrpmodel.solving.bounds import is_proven
from vrpmodel.solving.run import Run

DEFAULT_SECONDS = 10.0

_updating = threading.RLock()  # a solver may report and count from several threads


class Budget:
    """A run's seed and limits. `for iteration in budget:` goes on until one is reached.

    `rng` is a NumPy generator from `seed`. `iterations` and `evaluations` count what is used so
    far: the loop counts the first, and the solver adds to the second, 1 for each whole plan that
    it prices and a share for a route or a move. `objectives` names those that `vm.pareto` or
    `vm.solve` was given, and is `("cost",)` by default.
    """

    def __init__(self, run: Run) -> None:
        self._run = run.with_default(DEFAULT_SECONDS) if run.limits.are_open else run
        self._best = math.inf
        self._improved_at = 0
        self.seed = run.seed
        self.objectives = run.objectives
        self.rng = np.random.default_rng(run.seed)
        self.iterations = 0
        self.evaluations: float = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> "Budget":
        """A run has one budget, so a copy of whatever holds it goes on counting here."""
        return self

    def __iter__(self) -> Iterator[int]:
        while not self._is_spent():
            self.iterations += 1
            yield self.iterations - 1

    @property
    def seconds_left(self) -> float:
        """Infinity without a time limit, and 0 after Ctrl-C."""
        return self._run.remaining()

    @property
    def used(self) -> float:
        """From 0 to 1, for a schedule. The clock counts only where no count is limited."""
        limits = self._run.limits
        counts = (self.iterations, limits.iterations), (self.evaluations, limits.evaluations)
        pairs: list[tuple[float, float | None]] = [pair for pair in counts if pair[1] is not None]
        shares = (
            1.0 if limit == 0 else spent / (limit or math.inf)
            for spent, limit in pairs or [(self._run.elapsed(), limits.seconds)]
        )
        return min(max(shares), 1.0)

    def report(self, cost: float) -> None:
        """Tell of a feasible plan's cost: for the history, `stall` and `target`."""
        with _updating:
            if cost < self._best:
                self._best, self._improved_at = float(cost), self.iterations
                _tell(self, self._run, self._best)

    def compiling(self) -> AbstractContextManager[None]:
        """The clock stands still in this block. It does so anyway for imports and numba's work."""
        return self._run.compiling()

    def _is_spent(self) -> bool:
        limits = self._run.limits
        counts = (
            (self.iterations, limits.iterations),
            (self.evaluations, limits.evaluations),
            (self.iterations - self._improved_at, limits.stall),
        )
        return (
            self.seconds_left <= 0
            or any(limit is not None and spent >= limit for spent, limit in counts)
            or (limits.target is not None and is_proven(self._best, limits.target))
        )


def run_of(budget: Budget) -> Run:
    return budget._run


def add_evaluations(budget: Budget, count: int) -> None:
    """Add to the count, from any thread."""
    with _updating:
        budget.evaluations += count


def note_improvement(budget: Budget) -> None:
    """Start the count for `stall` afresh, as a new point of a front does."""
    budget._improved_at = budget.iterations


def report_surcharged(budget: Budget, cost: float, surcharge: float) -> None:
    """As `budget.report`, for a cost that has this surcharge for each route."""
    if surcharge:
        with _updating:
            _tell(budget, replace(budget._run, surcharge=surcharge), cost)
    else:
        budget.report(cost)


def _tell(budget: Budget, run: Run, cost: float) -> None:
    run.report(cost, iterations=int(budget.iterations), evaluations=int(budget.evaluations))
