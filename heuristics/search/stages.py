"""Dividing a run's limits between the stages of a search."""

import math
from collections.abc import Sequence
from dataclasses import replace

from vrpmodel.model.model import Tour
from vrpmodel.solving.run import Outcome, Run


def share_of(run: Run, spent: Outcome, share: float, start: Sequence[Tour] | None) -> Run:
    """Return a run with this share of what is left. A limit on a count is for each thread."""

    def part(limit: int | None, used: int) -> int | None:
        return limit and max(int(share * (limit - used // (run.threads or 1))), 0)

    limits = replace(
        run.limits,
        iterations=part(run.limits.iterations, spent.iterations),
        evaluations=part(run.limits.evaluations, spent.evaluations),
    )
    is_timed = run.limits.seconds is not None
    return run.part(share * run.remaining() if is_timed else math.inf, limits=limits, start=start)


def sum_of(one: Outcome, other: Outcome) -> Outcome:
    """Add up the work of two stages."""
    return Outcome(
        iterations=one.iterations + other.iterations,
        evaluations=one.evaluations + other.evaluations,
    )
