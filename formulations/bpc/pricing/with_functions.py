"""Pricing under functions of the route: the relaxation proposes routes, and the rules price them.

A route's reduced cost is never below that in the relaxation. So all routes under a threshold are
among those that the relaxation has under it, provided that no route is dropped as dominated.
"""

import math
from collections.abc import Iterator

import numpy as np

from vrpmodel.arrays import Floats

from ...common.linear_program import smallest
from .. import parameters
from ..master.restricted_master import DualSolution
from ..parameters import PricingLevel
from ..routes import NOWHERE, RouteBatch, joined, no_routes
from .full_evaluation import FullEvaluator
from .generators import RoutePool, cheapest_of_each_set, reduced_costs
from .label_storage import LabelLimitError, LabelStorage
from .problem import NEGLIGIBLE, USEFUL, OpenArcs, PricingProblem, SubproblemResult


class PricingWithFunctions(PricingProblem):
    """The storage's rules are those of the relaxation, and the evaluator has the model's own."""

    # The further the duals rise above the relaxation's, the more routes must be evaluated. So each
    # box gives a bound, in case the next one takes too long.
    is_exact_in_box = True

    def __init__(
        self, storage: LabelStorage, number: int, limits: Floats, evaluator: FullEvaluator
    ) -> None:
        super().__init__(storage, number, limits)
        self._evaluator, self._space = evaluator, storage.space
        self._none = no_routes(len(limits))
        self._evaluated = RoutePool(self._space, self._none, limits)  # by exact pricing

    def best(
        self, dual_solution: DualSolution, arcs: OpenArcs, level: PricingLevel
    ) -> SubproblemResult:
        """Return feasible routes at their real costs. Heuristic pricing first tries known ones."""
        if level is not PricingLevel.EXACT:
            known = self._evaluated.price(dual_solution, level).routes
            tails, _ = driven = self._arcs_of(known.paths)
            is_open = arcs.allowed[driven].all(axis=1, where=tails != NOWHERE)
            known = known.take(np.asarray(is_open))
            if known.size and level < PricingLevel.DENSE:
                return SubproblemResult(known, -math.inf)
        proposed, least = super().best(dual_solution, arcs, level)
        if level is PricingLevel.EXACT and least < -NEGLIGIBLE:
            return self._best_of_all(dual_solution, arcs, least)
        return SubproblemResult(self._evaluator.evaluated(proposed), least)

    def all_under(
        self, dual_solution: DualSolution, arcs: OpenArcs, gap: float, margin: float, most: int
    ) -> RouteBatch:
        """Enumerate the routes whose real reduced cost is under `gap`, in their best orders."""
        kept = self._none
        for routes, reduced, _ in self._in_steps(dual_solution, arcs, [gap]):
            kept = joined([kept, routes.take(reduced < gap)])
            if kept.size and not self._storage.dominance.has_ordered_measures:
                kept = cheapest_of_each_set(kept, margin)
            if kept.size > most:
                raise LabelLimitError
        return kept

    def _with_limits(self, limits: Floats) -> PricingProblem:
        return PricingWithFunctions(self._storage, self._number, limits, self._evaluator)

    def _best_of_all(
        self, dual_solution: DualSolution, arcs: OpenArcs, relaxed_least: float
    ) -> SubproblemResult:
        """Evaluate the routes under ever higher thresholds, until some are good or none is left."""
        thresholds = np.linspace(relaxed_least, -NEGLIGIBLE, 1 + parameters.THRESHOLDS)[1:]
        best, values, seen = self._none, np.empty(0), [self._evaluated.routes]
        unseen = relaxed_least  # no route that is yet to be evaluated has less reduced cost
        for routes, reduced, passed in self._in_steps(dual_solution, arcs, thresholds.tolist()):
            unseen, is_negative = max(unseen, passed), reduced < -NEGLIGIBLE
            best = joined([best, routes.take(is_negative)])
            values = np.append(values, reduced[is_negative])
            seen.append(routes)
            if sum(batch.size for batch in seen) > 4 * parameters.MAX_EVALUATED:
                seen = [self._worth_keeping(joined(seen), dual_solution)]
            is_good = values.min(initial=0.0) < min(parameters.GOOD_SHARE * unseen, -USEFUL)
            if is_good or (values < -USEFUL).sum() >= self._max_routes:
                break
        kept = self._worth_keeping(joined(seen), dual_solution)
        self._evaluated = RoutePool(self._space, kept, self.limits)
        chosen = smallest(values, np.arange(len(values)), self._max_routes)
        return SubproblemResult(best.take(chosen), float(values.min(initial=unseen)))

    def _worth_keeping(self, routes: RouteBatch, dual_solution: DualSolution) -> RouteBatch:
        routes = cheapest_of_each_set(routes, 0.0) if routes.size else routes
        if routes.size <= parameters.MAX_EVALUATED:
            return routes
        reduced = reduced_costs(self._space, routes, dual_solution)
        return routes.take(smallest(reduced, np.arange(routes.size), parameters.MAX_EVALUATED))

    def _in_steps(
        self, dual_solution: DualSolution, arcs: OpenArcs, thresholds: list[float]
    ) -> Iterator[tuple[RouteBatch, Floats, float]]:
        """Yield batches of the feasible routes that the relaxation has under each threshold.

        A batch comes with its real reduced costs, and with the highest threshold under which all
        routes have now been yielded.
        """
        costs, allowed = self._reduced(dual_solution, arcs), arcs.allowed
        has_bounds = self._retry_after_cycles(
            lambda: self._find_completion_bounds(costs, allowed, thresholds[-1])
        )
        passed = -math.inf
        for threshold in thresholds:
            for paths, relaxed in self._labeller.every_order(costs, allowed, threshold, has_bounds):
                # A bound with another rounding may have pruned a route just under the last one.
                is_new = relaxed >= passed - USEFUL
                routes = self._evaluator.evaluated(self.routes_along(paths[is_new]))
                yield routes, reduced_costs(self._space, routes, dual_solution), passed
            passed = threshold
            yield self._none, np.empty(0), passed
