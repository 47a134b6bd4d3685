"""`vm.solve`."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from vrpmodel.checker.check import tours_of
from vrpmodel.data.attributes import FINITE, frozen, is_whole
from vrpmodel.diagnosis.explain import run_and_explain
from vrpmodel.errors import InputError, brief
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.own import OwnSolver
from vrpmodel.solving.results.conclusion import conclude
from vrpmodel.solving.results.result import Result
from vrpmodel.solving.run import Limits, Progress, Run, Timeline

MAX_THREADS = 1024


def solve(
    problem: Problem,
    solver: str | OwnSolver = "auto",
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    evaluations: int | None = None,
    stall: int | None = None,
    target: float | None = None,
    start: Any = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Solve a problem, and check the plan.

    A search stops at the first limit that it reaches: `seconds`, `iterations`, `evaluations`,
    `stall` iterations without a better plan, or a cost of `target`. `start` is a plan to begin
    from, in any shape that `vm.check` takes. Ctrl-C returns the best plan so far.
    """
    model = model_of(problem)
    run = Run(
        limits=Limits(
            seconds=_number("seconds", seconds, least=0),
            iterations=_whole("iterations", iterations),
            evaluations=_whole("evaluations", evaluations),
            stall=_whole("stall", stall),
            target=_number("target", target),
        ),
        seed=_whole("seed", seed) or 0,
        threads=_whole("threads", threads, least=1, most=MAX_THREADS),
        start=None if start is None else [*map(model.decided, tours_of(model, start))],
        timeline=Timeline(progress),
    )
    with _stopping_on_interrupt(run.timeline):
        return conclude(model, str(solver), run, run_and_explain(solver, model, run, **options))


@contextmanager
def _stopping_on_interrupt(timeline: Timeline) -> Iterator[None]:
    """The first Ctrl-C asks the solver to stop, and a second one interrupts as usual."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        timeline.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _number(name: str, value: Any, least: float = -math.inf) -> float | None:
    if value is not None and not (FINITE.admits(frozen(value)) and value >= least):
        floor = f", {least:g} or more" if least > -math.inf else ""
        raise InputError(f"{name} is {brief(value)}, but must be a number{floor}.")
    return None if value is None else float(value)


def _whole(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int | None:
    if value is not None and not (is_whole(frozen(value)) and least <= value <= most):
        raise InputError(
            f"{name} is {brief(value)}, but must be a whole number from {least} to {most}."
        )
    return None if value is None else int(value)
