"""The front of a model that decides amounts: short runs of `lns`, each on a model of its own.

Each run minimises a weighted sum of the objectives, perhaps under limits, so that the amounts are
chosen for that aim too. It starts from a plan of the front, and the checker values its result.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrpmodel.checker.findings import values_of
from vrpmodel.checker.plans import check_tours, with_departures_fixed
from vrpmodel.language.recording import COST
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import minimising, with_limits
from vrpmodel.solving.fronts.archive import Archive
from vrpmodel.solving.run import FrontOutcome, Limits, Outcome, Run

from ..lns.solver import lns
from ..search.stages import share_of, sum_of
from .directions import Directions

MIN_ITERATIONS, ITERATIONS_PER_PAIR = 1000, 2  # of one run
MAX_RUN_SHARE = 0.05  # A run takes at most this share of the time.
CHECKING_MARGIN = 1.2  # This allows for the work on a plan besides its check.


class _Points:
    """The front so far. Each plan is kept with its cost."""

    def __init__(self, model: Model, run: Run) -> None:
        self._model, self._run = model, run
        self.archive: Archive[tuple[Sequence[Tour], float]] = Archive(len(run.objectives))
        self.seconds_per_check = 0.0

    def offer(self, tours: Sequence[Tour]) -> bool:
        began, check = self._run.elapsed(), check_tours(self._model, tours)
        self.seconds_per_check = CHECKING_MARGIN * (self._run.elapsed() - began)
        if not check.feasible:
            return False
        self._run.report(check.cost)
        return self.archive.offer(values_of(check, self._run.objectives), (tours, check.cost))


def front_with_amounts(model: Model, run: Run, cheapest_share: float) -> FrontOutcome:
    points, rng = _Points(model, run), np.random.default_rng(run.seed)
    directions, archive = Directions(model, run.objectives, rng), points.archive
    for start in run.starts:
        points.offer(start)
    first = lns(model, share_of(run, Outcome(), cheapest_share, next(iter(run.starts), None)))
    spent, tours = first, first.tours or []
    if not points.offer(tours) and not archive.items:
        second = lns(model, share_of(run, spent, 1 - cheapest_share, tours))
        spent, tours = sum_of(spent, second), second.tours or []
        points.offer(tours)
    length = MIN_ITERATIONS + ITERATIONS_PER_PAIR * len(model.customers) ** 2 * model.periods
    improved_at = spent.iterations
    while archive.items and model.customers:
        left = share_of(run, spent, 1.0, None).limits
        seconds = run.remaining() - points.seconds_per_check * len(archive.items)
        has_stalled = left.stall is not None and spent.iterations - improved_at >= left.stall
        if seconds <= 0 or has_stalled or 0 in (left.iterations, left.evaluations):
            break
        direction = directions.draw(np.c_[archive.values, [cost for _, cost in archive.items]])
        weights = dict(zip(run.objectives, direction.weights.tolist(), strict=True)) | {COST: 1.0}
        limits = dict(zip(run.objectives, direction.limits.tolist(), strict=True))
        aimed = minimising(with_limits(model, limits), weights)
        part = run.part(
            min(seconds, MAX_RUN_SHARE * (run.limits.seconds or math.inf)),
            limits=Limits(
                iterations=min(length, left.iterations or length), evaluations=left.evaluations
            ),
            seed=int(rng.integers(2**31)),
            start=archive.items[direction.start][0],
            reports=False,
        )
        found = lns(aimed, part)
        spent = sum_of(spent, replace(found, iterations=max(found.iterations, run.threads or 1)))
        if points.offer(with_departures_fixed(aimed, found.tours or [])):
            improved_at = spent.iterations
    plans = [plan for plan, _ in archive.items] or [tours]
    return FrontOutcome(plans, iterations=spent.iterations, evaluations=spent.evaluations)
