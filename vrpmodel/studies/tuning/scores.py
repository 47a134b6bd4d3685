"""How tuning judges a setting by its runs on the training instances."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from vrpmodel.problem.problem import model_of
from vrpmodel.solving.ranking import ranked_routes
from vrpmodel.studies.instances.loading import Instance
from vrpmodel.studies.jobs import Record
from vrpmodel.studies.references.sources import feasible_cost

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


def score_of(runs: Sequence[tuple[Instance, Record]]) -> TrainingScore:
    plans = defaultdict(list)
    for instance, record in runs:
        if (cost := feasible_cost(record)) is not None:
            routes = ranked_routes(model_of(instance.problem), len(record["routes"]))
            plans[instance.key].append((routes, cost))
    means = {key: MeanPlan(*map(fmean, zip(*found, strict=True))) for key, found in plans.items()}
    return TrainingScore(len(runs), len(runs) - sum(map(len, plans.values())), means)
