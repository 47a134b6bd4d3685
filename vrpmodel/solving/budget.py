"""What a user's solver is given beside the problem."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from vrpmodel.solving.bounds import is_proven
from vrpmodel.solving.run import Run

DEFAULT_SECONDS = 10.0


class Budget:
    """A run's seed and limits. `for iteration in budget:` goes on until one is reached.

    `rng` is a NumPy generator from `seed`. `iterations` and `evaluations` count what is used so
    far: the loop counts the first, and the solver adds to the second.
    """

    def __init__(self, run: Run) -> None:
        self._run = run.with_default(DEFAULT_SECONDS) if run.limits.are_open else run
        self._best = math.inf
        self._improved_at = 0
        self.seed = run.seed
        self.rng = np.random.default_rng(run.seed)
        self.iterations = 0
        self.evaluations = 0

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
        if cost < self._best:
            self._best, self._improved_at = float(cost), self.iterations
            _tell(self, self._run, self._best)

    def compiling(self) -> AbstractContextManager[None]:
        """The clock stands still in this block. It does so anyway while numba compiles."""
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


def report_surcharged(budget: Budget, cost: float, surcharge: float) -> None:
    """As `budget.report`, for a cost that has this surcharge for each route."""
    if surcharge:
        _tell(budget, replace(budget._run, surcharge=surcharge), cost)
    else:
        budget.report(cost)


def _tell(budget: Budget, run: Run, cost: float) -> None:
    run.report(cost, iterations=int(budget.iterations), evaluations=int(budget.evaluations))


@contextmanager
def excluding_numba(run: Run) -> Iterator[None]:
    """Stop the clock while this thread holds numba's lock, to compile or to load from a cache."""
    if "numba" not in sys.modules:
        yield
        return
    from numba.core import event

    thread, pauses = threading.get_ident(), []

    class Pausing(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if threading.get_ident() == thread:
                pauses.append(pause := ExitStack())
                pause.enter_context(run.compiling())

        def on_end(self, _: Any) -> None:
            if threading.get_ident() == thread and pauses:
                pauses.pop().close()

    with event.install_listener("numba:compiler_lock", Pausing()):
        yield
