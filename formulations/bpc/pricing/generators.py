"""Where a node's routes come from: labelling, or once they are few enough, route enumeration."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats

from ..bits import packed
from ..master.feature_space import FeatureSpace
from ..master.restricted_master import DualSolution
from ..master.subset_rows import SubsetRow, subset_counts
from ..parameters import Effort
from ..routes import Routes, joined, no_routes
from .label_storage import LabelStorage
from .problem import NEGLIGIBLE, OpenArcs, PricingProblem

MAX_ENUMERATED = 400_000  # routes of one subproblem
ENUMERATED_A_ROUND = 300
CHEAP_WORK = 2_000_000  # about that of solving a master
EXACT_OVER_WIDE = 1.5  # in work


class PricingResult(NamedTuple):
    routes: Routes
    least: Floats  # by subproblem: a bound on the reduced costs, which may be minus infinity


def reduced_costs(space: FeatureSpace, routes: Routes, dual_solution: DualSolution) -> Floats:
    penalties = subset_counts(space, dual_solution.subsets, routes) @ dual_solution.penalties
    dual_values = space.features(routes) @ dual_solution.dual_values
    return np.asarray(dual_solution.weight * routes.costs + dual_values + penalties)


class Labelling:
    efforts = tuple(Effort)

    def __init__(
        self,
        storage: LabelStorage,
        pricing_problems: Sequence[PricingProblem],
        arcs: Sequence[OpenArcs],
    ) -> None:
        self._storage, self._pricing_problems = storage, pricing_problems
        self._arcs = arcs  # by subproblem
        self._allowed = np.array([own.allowed for own in arcs], bool).reshape(
            storage.space.arcs.shape
        )
        self._limits = next((own.limits for own in pricing_problems), np.full(1, math.inf))
        self._none = no_routes(len(storage.space.measures))

    def price(self, dual_solution: DualSolution, effort: Effort) -> PricingResult:
        before = self._storage.work
        found = [own.best(dual_solution, arcs, effort) for own, arcs in self._subproblems()]
        self._storage.round_work[effort] = self._storage.work - before
        routes = joined([self._none, *(own.routes for own in found)])
        return PricingResult(routes, np.array([own.least for own in found]))

    def in_place_of(self, effort: Effort) -> Effort:
        """Exact pricing, where the widest heuristic has not been much cheaper."""
        work = self._storage.round_work
        is_cheap = work.get(Effort.EXACT, math.inf) <= EXACT_OVER_WIDE * work.get(Effort.WIDE, 0)
        return Effort.EXACT if effort is Effort.WIDE and is_cheap else effort

    def cheap_effort(self) -> Effort:
        """The greatest heuristic one whose last round took no longer than a master does."""
        work = self._storage.round_work
        return max(
            (own for own in self.efforts[:-1] if work.get(own, math.inf) <= CHEAP_WORK),
            default=Effort.LOOSE,
        )

    def admits(self, routes: Routes) -> Flags:
        space = self._storage.space
        barred = np.zeros(space.size)
        barred[space.arcs] = ~self._allowed
        is_open = (space.features(routes) @ barred == 0) & routes.keep_to(self._limits)
        return np.asarray(is_open & self._storage.neighbourhoods.admit(routes))

    @property
    def can_limit(self) -> Flags:
        """By measure."""
        return self._storage.dominance.can_limit

    def within(self, limits: Floats, must: int | None = None) -> "Labelling":
        """With the limits that leave labels comparable, and that on the measure `must`."""
        is_kept = self.can_limit | np.isfinite(self._limits) | (np.arange(len(limits)) == must)
        limits = np.where(is_kept, limits, math.inf)
        if (limits == self._limits).all():
            return self
        problems = [own.within(limits) for own in self._pricing_problems]
        allowed = self._allowed & [own.graph.allowed for own in problems]
        return Labelling(self._storage, problems, [OpenArcs(own) for own in allowed])

    def with_arcs_fixed(self, dual_solution: DualSolution, gap: float) -> "Labelling":
        """Without the arcs that no better plan drives (Irnich, Desaulniers and others, 2010)."""
        useful = [own.useful_arcs(dual_solution, arcs, gap) for own, arcs in self._subproblems()]
        return Labelling(self._storage, self._pricing_problems, useful)

    def enumerated(self, dual_solution: DualSolution, gap: float, margin: float) -> "RoutePool":
        """All routes that a better plan may need (Baldacci, Christofides and Mingozzi, 2008).

        A route goes if another through the same customers is cheaper by `margin`. Below the root
        that must be above 0, or two nodes might each drop a route in favour of the other's.
        """
        batches = [self._none]
        for own, arcs in self._subproblems():
            routes = own.all_under(dual_solution, arcs, gap, margin, MAX_ENUMERATED)
            has_rivals = routes.size and not self._storage.dominance.has_ordered_measures
            batches.append(_cheapest(routes, margin) if has_rivals else routes)
        return RoutePool(self._storage.space, joined(batches), self._limits)

    def _subproblems(self) -> list[tuple[PricingProblem, OpenArcs]]:
        return list(zip(self._pricing_problems, self._arcs, strict=True))


class RoutePool:
    efforts = (Effort.EXACT,)

    def __init__(self, space: FeatureSpace, routes: Routes, limits: Floats) -> None:
        self._space, self.routes, self._limits = space, routes, limits
        self.can_limit = np.ones(len(space.measures), dtype=bool)
        self._features = space.features(routes)
        self._subsets: Sequence[SubsetRow] = ()
        self._counts = subset_counts(space, (), routes)

    def price(self, dual_solution: DualSolution, effort: Effort) -> PricingResult:
        reduced = self._reduced(dual_solution)
        negative = np.flatnonzero(reduced < -NEGLIGIBLE)
        least = np.full(len(self._space.subproblems), -NEGLIGIBLE)
        np.minimum.at(least, self.routes.subproblems[negative], reduced[negative])
        best = negative[np.argsort(reduced[negative], kind="stable")[:ENUMERATED_A_ROUND]]
        return PricingResult(self.routes.take(best), least)

    def in_place_of(self, effort: Effort) -> Effort:
        return effort

    def cheap_effort(self) -> Effort:
        return Effort.EXACT

    def admits(self, routes: Routes) -> Flags:
        """By a hash. It does no harm to let a stray route through, for it is a feasible one."""
        codes = np.random.default_rng(0).random(self._space.size)
        is_listed = np.isin(self._space.features(routes) @ codes, self._features @ codes)
        return is_listed & routes.keep_to(self._limits)

    def within(self, limits: Floats, must: int | None = None) -> "RoutePool":
        if (limits == self._limits).all():
            return self
        return RoutePool(self._space, self.routes.take(self.routes.keep_to(limits)), limits)

    def with_arcs_fixed(self, dual_solution: DualSolution, gap: float) -> "RoutePool":
        if gap == math.inf:
            return self
        kept = self.routes.take(self._reduced(dual_solution) < gap)
        return RoutePool(self._space, kept, self._limits)

    def forget(self) -> None:
        """Free what can be worked out again, while a node waits."""
        self._subsets, self._counts = (), subset_counts(self._space, (), self.routes)

    def _reduced(self, dual_solution: DualSolution) -> Floats:
        if dual_solution.subsets is not self._subsets:
            self._subsets = dual_solution.subsets
            self._counts = subset_counts(self._space, dual_solution.subsets, self.routes)
        dual_values = (
            self._features @ dual_solution.dual_values + self._counts @ dual_solution.penalties
        )
        return np.asarray(dual_solution.weight * self.routes.costs + dual_values)


def _cheapest(routes: Routes, margin: float) -> Routes:
    own = packed(np.eye(routes.paths.max() + 2, routes.paths.max() + 1, dtype=bool))
    sets = np.zeros((routes.size, own.shape[1]), dtype=np.int64)
    for stops in routes.paths.T:
        sets |= own[stops]
    order = np.lexsort([routes.costs, *sets.T])
    is_first = np.append(True, (sets[order[1:]] != sets[order[:-1]]).any(axis=1))
    costs = routes.costs[order]
    return routes.take(order[is_first | (costs < costs[is_first][is_first.cumsum() - 1] + margin)])


Source = Labelling | RoutePool
