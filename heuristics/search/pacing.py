"""Cutting a compiled search into slices of iterations, and running several threads in rounds.

When a count limits the run, all threads make the same number of iterations in each round, so that
they synchronise at the same iteration on any machine. When only time limits it, each goes at its
own pace through a longer round, because threads that wait for each other forty times a second lose
much of their time.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from threading import Event, Thread

from vrpmodel.solving.run import Run

from .chains import Chain, Counters

SLICE_SECONDS = 0.025
ROUND_SECONDS = 0.4
GROWTH = 1.3  # A slice or a round is at most this many times as long as the last.


def rounds_of(chains: Sequence[Chain], run: Run, executor: Executor) -> Callable[[], None]:
    """Return a function that runs one round. The first chain runs in the calling thread."""
    if len(chains) == 1 or run.limits.are_counted:
        return partial(
            _in_step, chains, _Pace([chain.best.counters for chain in chains]), run, executor
        )
    return partial(
        _apart, chains, [_Pace([chain.best.counters]) for chain in chains], run, executor
    )


@contextmanager
def when_time_is_up(run: Run, actions: Sequence[Callable[[], None]]) -> Iterator[None]:
    """Call the actions from another thread if the run's time ends within this block.

    Compiled code cannot read the clock itself.
    """
    is_over = Event()

    def watch() -> None:
        while run.remaining():  # the clock stands still during a compilation
            if is_over.wait(min(max(run.remaining(), SLICE_SECONDS / 5), ROUND_SECONDS)):
                return
        for action in actions:
            action()

    if run.remaining() == math.inf:
        yield
        return
    (watcher := Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()


class _Pace:
    """This sizes slices by the speed so far. Early ones are short, for a detailed history."""

    def __init__(self, counters: Sequence[Counters]) -> None:
        self._counters = counters
        self._length = 0
        self._iterations = 0.0
        self._seconds = 0.0

    def plan_slice(self, remaining: float, longest: float = SLICE_SECONDS) -> None:
        per_second = self._iterations / self._seconds if self._seconds else 0.0
        fitting = per_second * min(longest, remaining)
        self._length = max(int(min(GROWTH * self._length + 1, fitting)), 1)
        for counter in self._counters:
            counter.pause_at = counter.iterations + self._length
            if self._seconds >= SLICE_SECONDS:
                counter.expected_iterations = counter.iterations + per_second * remaining

    def note_slice(self, seconds: float) -> None:
        memory = 0.9  # Earlier slices fade by this factor, because the speed drifts.
        made = max(self._length - (c.pause_at - c.iterations) for c in self._counters)
        self._iterations = memory * self._iterations + made
        self._seconds = memory * self._seconds + seconds


def _in_step(chains: Sequence[Chain], pace: _Pace, run: Run, executor: Executor) -> None:
    began = run.elapsed()
    pace.plan_slice(run.remaining())
    _side_by_side([chain.iterate for chain in chains], executor)
    pace.note_slice(run.elapsed() - began)


def _apart(chains: Sequence[Chain], paces: Sequence[_Pace], run: Run, executor: Executor) -> None:
    """Run each chain at its own pace, until the round's time is up or one meets a limit."""
    end, is_over = min(GROWTH * run.elapsed(), run.elapsed() + ROUND_SECONDS), Event()

    def keep_going(chain: Chain, pace: _Pace) -> None:
        while True:
            began, before = run.elapsed(), chain.best.counters.iterations
            pace.plan_slice(run.remaining(), SLICE_SECONDS / 2)
            chain.iterate()
            if chain.best.counters.iterations == before:  # It had stopped, and the others go on.
                return
            pace.note_slice(run.elapsed() - began)
            has_stopped = chain.best.counters.iterations < chain.best.counters.pause_at
            if has_stopped or run.elapsed() >= end or not run.remaining() or is_over.is_set():
                is_over.set()
                return

    _side_by_side(
        [partial(keep_going, *pair) for pair in zip(chains, paces, strict=True)], executor
    )


def _side_by_side(tasks: Sequence[Callable[[], None]], executor: Executor) -> None:
    others = [executor.submit(task) for task in tasks[1:]]
    tasks[0]()
    for other in others:
        other.result()
