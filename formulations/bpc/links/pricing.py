"""Pricing under soft windows, where each round's duals give every customer a deadline."""

import copy
import math
from collections.abc import Collection, Sequence

import numpy as np

from vrpmodel.analysis.links.shortcuts import Shortcuts
from vrpmodel.arrays import Flags, Floats, Ints

from ...common.errors import check_time
from ...common.linear_program import smallest
from .. import parameters
from ..master.restricted_master import DualSolution
from ..master.subproblems import Subproblem
from ..parameters import PricingLevel
from ..pricing.generators import LabellingGenerator, PricingResult
from ..pricing.graph_arrays import arrays_of
from ..pricing.label_storage import LabelLimitError, LabelStorage
from ..pricing.labelling.algorithm import DONE, FULL
from ..pricing.labelling.paths import evaluated
from ..pricing.problem import NEGLIGIBLE, OpenArcs, PricingProblem, SubproblemResult
from ..routes import NOWHERE, RouteBatch, joined, trimmed
from .labelling import BUCKETS, ElementaryGraph, empty_labels, run_labelling, trace

SLACK = 1e-6  # on a deadline, above all float error
LABEL_BYTES = 48  # and 8 for each slot


def servable(subproblem: Subproblem) -> list[int]:
    return [c for c in subproblem.customers if subproblem.resource_graph.allowed[:, c].any()]


class ElementaryPricing:
    """The pricing problem of one subproblem. It knows no subset rows and no fixed arcs."""

    def __init__(
        self,
        storage: LabelStorage,
        number: int,
        shortcuts: Shortcuts | None,
        clock: int,
        banned: Collection[tuple[int, int, int]],
    ) -> None:
        self._storage, self._number, self._shortcuts = storage, number, shortcuts
        space = storage.space
        subproblem = space.subproblems[number]
        self._places = places = servable(subproblem)
        limits = np.full(len(space.measures), math.inf)
        self._rules = storage.extension(subproblem, arrays_of(subproblem.resource_graph, 1), limits)
        bans = [
            sum(1 << bit for bit, b in enumerate(places) if (subproblem.period, a, b) in banned)
            for a in places
        ]
        self._graph = ElementaryGraph(
            depot=subproblem.depot,
            clock=clock,
            places=np.array(places, dtype=np.int32),
            allowed=space.allowed[number],
            bans=np.array(bans, dtype=np.int64),
            last_departures=np.full((space.n_places, len(places)), math.inf),
        )
        self._labels = empty_labels(
            parameters.FIRST_LABEL_CAPACITY, space.n_places, len(storage.machine.slots)
        )

    def best(
        self, duals: DualSolution, limits: Floats, closes: Floats, is_exact: bool
    ) -> SubproblemResult:
        """Return routes of negative reduced cost. `closes` is by place: the ends of the windows."""
        space, rules, graph = self._storage.space, self._rules, self._graph
        rules.weight, rules.measure_limits[:] = duals.weight, limits
        rules.dual_values[:] = duals.dual_values[space.arcs[self._number]]
        rules.measure_duals[:] = duals.dual_values[space.measures]
        slots, signs, _ = self._storage.dominance.for_pricing(rules.measure_duals, limits)
        rules.n_slot_keys = len(slots)
        rules.key_slots[: len(slots)], rules.key_signs[: len(slots)] = slots, signs
        if shortcuts := self._shortcuts:
            deadlines = closes[self._places]
            if min(signs, default=1.0) > 0:
                deadlines = np.minimum(deadlines, self._worthwhile_until(shortcuts, duals.weight))
            graph.last_departures[:] = deadlines + SLACK - shortcuts.travel[:, self._places]
        graph.compares_sets = is_exact
        totals = self._label()
        chosen = smallest(totals, np.flatnonzero(totals < -NEGLIGIBLE), parameters.LINKED_ROUTES)
        paths = np.full((len(chosen), len(self._places) + 1), NOWHERE, dtype=np.int32)
        trace(self._labels, chosen, paths)
        least = float(totals.min(initial=-NEGLIGIBLE)) if is_exact else -math.inf
        return SubproblemResult(self.routes_along(trimmed(paths)), least)

    def routes_along(self, paths: Ints) -> RouteBatch:
        return evaluated(self._rules, self._number, paths)

    def _worthwhile_until(self, shortcuts: Shortcuts, weight: float) -> Floats:
        """Return, by customer, the start after which a shortcut has less reduced cost."""
        places, ends = self._places, [self._graph.depot, *self._places]
        costs, _, rates, dues = shortcuts
        reduced = (weight * costs + self._rules.dual_values)[np.ix_(ends, ends)]
        allowed = self._graph.allowed[np.ix_(ends, ends)]
        direct, legs = np.where(allowed, reduced, -math.inf), np.where(allowed, reduced, math.inf)
        gains = (direct[:, None] - legs[:, 1:, None] - legs[1:]).max(axis=(0, 2))
        with np.errstate(all="ignore"):
            late = np.where(weight * rates[places] > 0, gains / (weight * rates[places]), math.inf)
            return np.where(
                gains > 0, np.where(late < math.inf, dues[places] + late, late), -math.inf
            )

    def _label(self) -> Floats:
        """Return the reduced cost of each label's route."""
        storage, run = self._storage, self._storage.run
        self._labels.size, status = 0, FULL
        while status != DONE:
            labels, began = self._labels, run.elapsed()
            labels.work = 0
            status = run_labelling(self._graph, self._rules, labels)
            storage.work += labels.work
            storage.seconds += run.elapsed() - began
            check_time(run)
            if status == FULL:
                room, n_slots = 4 * len(labels.sets), labels.states.shape[1]
                if room * (LABEL_BYTES + 8 * n_slots) > storage.max_bytes / len(storage.space.arcs):
                    raise LabelLimitError
                self._labels = empty_labels(room, storage.space.n_places, n_slots)
        labels, graph = self._labels, self._graph
        if labels.size > 1:  # The next round's times will be much the same.
            times = labels.states[1 : labels.size, graph.clock]
            graph.origin, graph.width = times.min(), np.ptp(times) / BUCKETS or 1.0
        return labels.totals[: labels.size]


class ElementaryGenerator(LabellingGenerator):
    """`closes` has the ends of the windows in force, by period and place."""

    levels = (PricingLevel.DENSE, PricingLevel.EXACT)

    def __init__(
        self,
        storage: LabelStorage,
        problems: Sequence[PricingProblem],
        elementary: Sequence[ElementaryPricing],
        closes: Floats,
    ) -> None:
        super().__init__(storage, problems, [OpenArcs(arcs) for arcs in storage.space.allowed])
        self._elementary, self._closes = elementary, closes

    def price(self, dual_solution: DualSolution, level: PricingLevel) -> PricingResult:
        is_exact, periods = level is PricingLevel.EXACT, self._storage.space.periods
        found = [
            problem.best(dual_solution, self._limits, self._closes[period], is_exact)
            for problem, period in zip(self._elementary, periods, strict=True)
        ]
        routes = joined([self._none, *(result.routes for result in found)])
        return PricingResult(routes, np.array([result.least for result in found]))

    def admits(self, routes: RouteBatch) -> Flags:
        return routes.keep_to(self._limits)

    def within(self, limits: Floats, must: int | None = None) -> "ElementaryGenerator":
        limited = copy.copy(self)
        limited._limits = limits
        return limited

    def with_arcs_fixed(self, dual_solution: DualSolution, gap: float) -> "ElementaryGenerator":
        return self
