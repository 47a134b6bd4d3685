"""The parts of the cost and the user's objectives, and their means over runs."""

from collections.abc import Sequence
from statistics import fmean
from typing import Literal, NamedTuple

from vrpmodel.language.recording import BUILT_IN_OBJECTIVES
from vrpmodel.studies.report.inputs import RunRecord
from vrpmodel.studies.report.statistics.measures import feasible_cost
from vrpmodel.studies.report.statistics.results import PooledRuns, Results

PlansByInstance = Sequence[Sequence[RunRecord]]


class Quantity(NamedTuple):
    kind: Literal["total", "part", "objective"]
    name: str

    def of(self, run: RunRecord) -> float | None:
        """A part that a plan was never charged is 0. An objective that a run lacks is unknown."""
        if self.kind == "total":
            return run.cost
        if self.kind == "objective":
            return run.objectives.get(self.name)
        return run.parts.get(self.name, 0.0) if run.parts or run.cost == 0 else None

    def mean(self, plans: PlansByInstance) -> float | None:
        """Return the mean of the instances' means, or None unless every instance has one.

        A mean over fewer instances would not be comparable with the means beside it.
        """
        means = []
        for runs in plans:
            values = [value for run in runs if (value := self.of(run)) is not None]
            if not runs or len(values) < len(runs):
                return None
            means.append(fmean(values))
        return fmean(means) if means else None


TOTAL = Quantity("total", "cost")


def quantities(results: Results) -> list[Quantity]:
    """List the parts that are ever charged, if there are several, and the user's objectives."""
    exact_runs = [run for instance in results.instances for run in instance.exact_runs]
    runs = [run for run in (*results.runs, *exact_runs) if feasible_cost(run) is not None]
    parts = dict.fromkeys(name for run in runs for name, value in run.parts.items() if value)
    objectives = dict.fromkeys(name for run in runs for name in run.objectives)
    return [
        *(Quantity("part", name) for name in parts if len(parts) > 1),
        *(Quantity("objective", name) for name in objectives if name not in BUILT_IN_OBJECTIVES),
    ]


def feasible_plans(pool: PooledRuns) -> PlansByInstance:
    return [[run for run in s.runs if feasible_cost(run) is not None] for s in pool.samples]
