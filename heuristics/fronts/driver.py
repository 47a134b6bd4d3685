"""Running the searches for a front within the run's limits, with time left to check its plans."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.run import FrontOutcome, Limits, Run

from ..evaluator import arrays_of
from ..search.chains import Chain
from ..search.driver import new_best, run_search
from ..search.starts import usable_start
from .archive import PlanArchive, add_member, member_of, members_of, offer, thin, tours_of
from .objectives import ObjectiveEvaluator

MAX_CHECKING_SHARE = 0.25  # A front that would take more of the time to check is thinned.
CHECKING_MARGIN = 1.2  # This allows for the work on a plan besides its check.
MAX_TIMING_SHARE = 0.02  # Timing the checker takes at most this share of the search.


def offer_plans(
    model: Model,
    archive: PlanArchive,
    evaluator: ObjectiveEvaluator,
    plans: Sequence[Sequence[Tour]],
) -> None:
    """Offer the archive plans that may break any rule."""
    record = new_best(model, Limits())
    for plan in plans:
        stops, starts, vehicle_types = arrays_of(model, usable_start(model, plan))
        record.stops[: len(stops)], record.starts[: len(starts)] = stops, starts
        record.vehicle_types[: len(vehicle_types)] = vehicle_types
        record.counters.routes = len(vehicle_types)
        offer(archive, evaluator, record)


def search_front(
    model: Model, run: Run, chains: Sequence[Chain], archives: Sequence[PlanArchive]
) -> FrontOutcome:
    """Run the chains until a limit is reached, and merge their archives into the first."""
    checking = _CheckingTime(model, run, archives)

    def between_rounds() -> None:
        checking.measure()
        costs = (a.values[: a.size, -1].min(initial=math.inf) for a in archives)
        run.report(min(costs))

    between_rounds()
    reserving = _ReservingRun(**vars(run), reserve=checking.reserve)
    outcome = run_search(model, reserving, chains, between_rounds)
    archive, *others = archives
    for other in others:
        for member in members_of(other):
            add_member(archive, member)
    if archive.size > (affordable := checking.affordable_plans()):
        thin(archive, int(affordable))
    return FrontOutcome(
        plans=[tours_of(model, member, run.objectives) for member in members_of(archive)],
        iterations=outcome.iterations,
        evaluations=outcome.evaluations,
    )


def with_default_limits(run: Run, limits: Limits) -> Run:
    return replace(run, limits=limits) if run.limits.are_open else run


@dataclass(frozen=True, kw_only=True)
class _ReservingRun(Run):
    """A run that ends early, by a time that grows with the front."""

    reserve: Callable[[], float]

    def remaining(self) -> float:
        return max(super().remaining() - self.reserve(), 0.0)


class _CheckingTime:
    """This estimates how long the checker will take for the front, by timing it now and then."""

    def __init__(self, model: Model, run: Run, archives: Sequence[PlanArchive]) -> None:
        self._model, self._run, self._archives = model, run, archives
        self._seconds = math.inf if run.limits.seconds is None else run.limits.seconds
        self._per_plan = self._due_at = 0.0

    def measure(self) -> None:
        """When it is due, time the plan with the most routes, which is about the slowest."""
        archive, began = max(self._archives, key=lambda archive: archive.size), self._run.elapsed()
        if began < self._due_at or not archive.size or self._seconds == math.inf:
            return
        slowest = int(archive.n_routes[archive.slots[: archive.size]].argmax())
        member = member_of(archive, slowest)
        check_tours(self._model, tours_of(self._model, member, self._run.objectives))
        self._per_plan = CHECKING_MARGIN * (self._run.elapsed() - began)
        self._due_at = began + self._per_plan / MAX_TIMING_SHARE

    def reserve(self) -> float:
        """Return the time for the front as it is now, and for the starts, which join it."""
        needed = self._per_plan * sum(archive.size for archive in self._archives)
        for_starts = self._per_plan * len(self._run.starts)
        return min(needed, MAX_CHECKING_SHARE * self._seconds) + for_starts

    def affordable_plans(self) -> float:
        """Return how many plans can be checked, but no fewer than there are objectives."""
        if not self._per_plan:
            return math.inf
        seconds = max(self._seconds - self._run.elapsed(), MAX_CHECKING_SHARE * self._seconds)
        return max(seconds / self._per_plan, len(self._run.objectives))
