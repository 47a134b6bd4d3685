"""What is measured on one run, against its instance's baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from vrpmodel.solving.bounds import ZERO, gap_to, proof_tolerance
from vrpmodel.studies.references.reference import ReferenceKind
from vrpmodel.studies.report.inputs import RunRecord

Clock = Literal["seconds", "iterations", "evaluations"]
Step = tuple[float, float]  # a moment, and the best cost from then on


@dataclass(frozen=True)
class Baseline:
    """The baseline is an instance's reference or, without one, the best cost that any run found."""

    value: float
    kind: ReferenceKind
    printed_tolerance: float = 0.0

    @property
    def tolerance(self) -> float:
        return self.printed_tolerance + proof_tolerance(self.value)

    def gap(self, cost: float | None) -> float | None:
        return gap_to(self.value, cost)

    def is_reached(self, cost: float, within: float = 0.0) -> bool:
        return cost <= self.value + within * abs(self.value) + self.tolerance

    def primal_gap(self, cost: float) -> float:
        """Return Berthold's (2013) primal gap, from 0 to 1, but 0 below the baseline."""
        if cost <= self.value + ZERO:
            return 0.0
        return min((cost - self.value) / max(abs(cost), abs(self.value)), 1.0)


def feasible_cost(run: RunRecord) -> float | None:
    """Return a run's cost, or None if its plan is infeasible or has too many routes."""
    is_feasible = run.status in ("optimal", "feasible") and not run.extra_routes
    return run.cost if is_feasible and run.cost is not None and math.isfinite(run.cost) else None


def measure_of(run: RunRecord) -> float | None:
    """Return what runs are compared by. Lower is better, so a front's hypervolume is negated."""
    return -run.indicators.hypervolume if run.indicators else feasible_cost(run)


def steps(run: RunRecord, by: Clock = "seconds") -> list[Step]:
    """Return a run's improvements, none below the final cost, since only that was checked."""
    if (final := feasible_cost(run)) is None or run.indicators:
        return []
    moments: Sequence[float] = run.history_evaluations
    if by != "evaluations":
        moments = [seconds if by == "seconds" else done for seconds, done, _ in run.history]
    points = zip(moments, run.history, strict=False)  # the first release kept no evaluations
    told: list[Step] = [(at, max(cost, final)) for at, (*_, cost) in points if cost is not None]
    if (end := getattr(run, by)) is not None:
        told.append((end, final))
    improvements: list[Step] = []
    for seconds, cost in sorted(told):
        if not improvements or cost < improvements[-1][1]:
            improvements.append((seconds, cost))
    return improvements


def time_to_target(run: RunRecord, baseline: Baseline, within: float) -> float:
    """Return the first time at which the run is within the target gap, or infinity."""
    return next((at for at, cost in steps(run) if baseline.is_reached(cost, within)), math.inf)


def primal_integral(run: RunRecord, baseline: Baseline, horizon: float) -> float:
    """Return the mean primal gap from time 0 to the horizon. It is 1 until there is a plan."""
    area, since, gap = 0.0, 0.0, 1.0
    for seconds, cost in steps(run):
        if seconds >= horizon:
            break
        area += gap * (seconds - since)
        since, gap = seconds, baseline.primal_gap(cost)
    return (area + gap * (horizon - since)) / horizon


def horizon_of(runs: Sequence[RunRecord]) -> float:
    """Return the common time horizon: the largest time limit, or duration of a run without one."""
    spans = (run.budget.seconds or (run.status != "failed" and run.seconds) or 0.0 for run in runs)
    return max(spans, default=0.0)
