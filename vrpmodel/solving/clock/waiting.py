"""Staying responsive while a solver's own code runs."""

import atexit
import math
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

from vrpmodel.solving.run import Run

Value = TypeVar("Value")

PULSE = 0.1  # seconds
# A library that is still at work when Python exits may abort the process. Overdue work ends soon.
MAX_SECONDS_AT_EXIT = 30.0


class AbandonedError(Exception):
    """The work was told to stop and did not. Its thread goes on until it next looks."""


def wait_for(
    work: Callable[[], Value],
    stop: Callable[[], object],
    run: Run,
    patience: float = math.inf,
    overtime: float = math.inf,
) -> Value:
    """The value of a blocking call, made in a thread so that progress and Ctrl-C get through.

    `stop` asks the work to end early. It may be called many times, for a solver that has not yet
    begun would miss a single request. After `patience` seconds of asking, the work is abandoned.
    The asking begins at Ctrl-C, or `overtime` seconds after the run's time is up.
    """
    future: Future[Value] = Future()

    def settle() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    deadline = run.elapsed() + run.remaining() + overtime
    thread = Thread(target=settle, daemon=True)
    thread.start()
    try:
        while not wait([future], PULSE).done and not run.timeline.interrupted:
            if run.elapsed() >= deadline:
                break
            run.report()
    finally:  # an exception on its way must leave no solver running either
        while not future.done() and patience > 0:
            stop()
            wait([future], PULSE)
            patience -= PULSE
    if not future.done():
        if not run.timeline.interrupted:
            atexit.register(thread.join, MAX_SECONDS_AT_EXIT)
        raise AbandonedError
    thread.join()
    return future.result()
