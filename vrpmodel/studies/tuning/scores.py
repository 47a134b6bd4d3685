"""How tuning judges a setting by its runs on the training instances."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from vrpmodel.arrays import Floats
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.ranking import ranked_routes
from vrpmodel.studies.fronts.records import from_fronts, values_in
from vrpmodel.studies.instances.loading import Instance
from vrpmodel.studies.jobs import Record
from vrpmodel.studies.references.front import ReferenceFront
from vrpmodel.studies.references.sources import feasible_cost
from vrpmodel.text.terminal import percent

Runs = Sequence[tuple[Instance, Record]]

# These guide the sampler alone, which needs one number. No reported figure has them in it.
MAX_LOSS = 1.0
ROUTE_LOSS = 0.5


class MeanPlan(NamedTuple):
    """These are means over an instance's feasible runs. `routes` is 0 unless it is minimised."""

    routes: float
    cost: float


@dataclass(frozen=True)
class TrainingScore:
    runs: int
    without_plan: int
    plans: Mapping[str, MeanPlan]  # by instance

    def excess(self, base: Mapping[str, MeanPlan]) -> MeanPlan | None:
        """Return the mean extra routes and relative extra cost, over instances that both solved."""
        pairs = [(plan, base[key]) for key, plan in self.plans.items() if key in base]
        if not pairs:
            return None
        return MeanPlan(
            fmean(plan.routes - other.routes for plan, other in pairs),
            fmean((plan.cost - other.cost) / (abs(other.cost) or 1.0) for plan, other in pairs),
        )

    def rank(self, base: Mapping[str, MeanPlan]) -> tuple[int, MeanPlan]:
        """Fewer runs without a plan come first, then fewer routes, then the lower cost."""
        return self.without_plan, self.excess(base) or MeanPlan(0.0, 0.0)

    def loss(self, base: Mapping[str, MeanPlan]) -> float:
        _, (routes, cost) = self.rank(base)
        share = self.without_plan / self.runs
        return share * MAX_LOSS + (1 - share) * min(cost + ROUTE_LOSS * routes, MAX_LOSS)


def score_of(runs: Runs) -> TrainingScore:
    plans = defaultdict(list)
    for instance, record in runs:
        if (cost := feasible_cost(record)) is not None:
            routes = ranked_routes(model_of(instance.problem), len(record["routes"]))
            plans[instance.key].append((routes, cost))
    means = {key: MeanPlan(*map(fmean, zip(*found, strict=True))) for key, found in plans.items()}
    return TrainingScore(len(runs), len(runs) - sum(map(len, plans.values())), means)


class CostScores:
    """Scores settings by cost, relative to the first setting that solved each instance."""

    def __init__(self) -> None:
        self._scores: list[TrainingScore] = []
        self._first: dict[str, MeanPlan] = {}

    def add(self, runs: Runs) -> float:
        """Note the runs of one more setting, and return the loss that guides the sampler."""
        self._scores.append(score := score_of(runs))
        self._first = {**score.plans, **self._first}
        return score.loss(self._first)

    def best(self) -> int:
        """Return the position of the first setting that none beats."""
        ranks = [score.rank(self._first) for score in self._scores]
        return ranks.index(min(ranks))

    def gain(self, position: int) -> str | None:
        """Say how this setting differs from the first, if any instance tells."""
        if not (excess := self._scores[position].excess(self._scores[0].plans)):
            return None
        change = f"{percent(abs(excess.cost))} {'more' if excess.cost > 0 else 'less'}"
        routes = f", with a mean of {excess.routes:+.2f} routes" if excess.routes else ""
        return f"costs {change} than the defaults{routes}"


class FrontScores:
    """Scores settings by their mean hypervolume, as a share of that of the union of all runs.

    That union is known only at the end. So the sampler's reference front for an instance is the
    union of the runs of the first setting to solve it.
    """

    def __init__(self, objectives: Sequence[str]) -> None:
        self._objectives = objectives
        self._fronts: list[Mapping[str, list[Floats]]] = []  # by setting, then by instance
        self._first: dict[str, ReferenceFront] = {}

    def add(self, runs: Runs) -> float:
        fronts = defaultdict(list)
        for instance, record in runs:
            fronts[instance.key].append(values_in(record, self._objectives))
        self._fronts.append(fronts)
        self._first = self._unions([fronts]) | self._first
        return _mean_gap(fronts, self._first)

    def best(self) -> int:
        return self._gaps.index(min(self._gaps))

    def gain(self, position: int) -> str | None:
        return (
            f"loses {percent(self._gaps[position])} of the hypervolume of the union of all runs, "
            f"and the defaults lose {percent(self._gaps[0])}"
        )

    @cached_property
    def _gaps(self) -> list[float]:
        references = self._unions(self._fronts)
        return [_mean_gap(fronts, references) for fronts in self._fronts]

    def _unions(self, settings: Sequence[Mapping[str, list[Floats]]]) -> dict[str, ReferenceFront]:
        runs = {key: [run for fronts in settings for run in fronts[key]] for key in settings[0]}
        unions = {key: from_fronts(self._objectives, [], runs[key]).front for key in runs}
        return {key: union for key, union in unions.items() if union}


def _mean_gap(
    fronts: Mapping[str, list[Floats]], references: Mapping[str, ReferenceFront]
) -> float:
    return fmean(
        references[key].indicators(values).gap if key in references else MAX_LOSS
        for key, runs in fronts.items()
        for values in runs
    )
