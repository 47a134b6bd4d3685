"""Keeping the plan in hand when an attempt at a proof raises an exception."""

from collections.abc import Iterator
from contextlib import contextmanager

from vrpmodel.errors import VrpModelError
from vrpmodel.solving.run import Run


@contextmanager
def surviving_failure(method: str, run: Run) -> Iterator[None]:
    """An exception ends this block, and is noted for the result's `cause`.

    Errors about the input pass through, and so do those of the user's `progress` function.
    """
    try:
        yield
    except VrpModelError:
        raise
    except Exception as error:
        if error is run.timeline.listener_error:
            raise
        run.timeline.failures.append(describe(method, error))


def describe(method: str, error: Exception) -> str:
    return f"The proof by {method} failed with {type(error).__name__}: {error}".rstrip(" :.") + "."
