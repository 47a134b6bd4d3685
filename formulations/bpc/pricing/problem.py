"""One subproblem's routes of least reduced cost."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.language.nodes import Op, constant, node

from ..errors import StuckError
from ..master.restricted_master import DualSolution
from ..parameters import Effort
from ..routes import NOWHERE, Routes
from .delivery_triangle import Shortcuts
from .graphs.arrays import thinned
from .graphs.building import resource_graph_of
from .label_storage import BACKWARD, FORWARD, EndlessError, LabelStorage
from .labeller import Passes, Reduced
from .labelling.goals import BOUND, ENUMERATE, HALF, MARK, MEET, PRICE, Goal
from .relaxations import Stages

Value = TypeVar("Value")

ROUTES_A_ROUND = 100  # or one for each customer, if that is more
SPARE_ROUTES = 5  # the places together keep so many times as many
LEARNT_ROUTES = 30  # the best of a round with all arcs, whose arcs the thinned graph keeps
# The best routes of a round with all arcs, whose cycles are forbidden at once.
NG_GROWTH_ROUTES = 20
NG_GROWTH_NEIGHBOURS = 11
NEGLIGIBLE = 1e-10  # a reduced cost
USEFUL = 1e-7
HORIZON_STEP = 0.03  # of the first key's span


THINNED_EFFORTS = (Effort.LOOSE, Effort.THIN)
LABEL_LIMITS = {Effort.LOOSE: 1, Effort.THIN: 8, Effort.WIDE: 40, Effort.EXACT: 0}
PAIRED_LABEL_LIMITS = {Effort.LOOSE: 2, Effort.THIN: 16, Effort.WIDE: 1, Effort.EXACT: 0}
GRAINS = {Effort.LOOSE: 60, Effort.THIN: 120, Effort.WIDE: 0, Effort.EXACT: 0}


class OpenArcs(NamedTuple):
    """What reduced-cost fixing has left of a resource graph."""

    allowed: Flags
    windows: Floats | None = None  # as in `windows.py`


class Found(NamedTuple):
    routes: Routes
    least: float  # no route has less reduced cost; minus infinity from a heuristic


class PricingProblem:
    """`limits` is by measure: the most that a route may have of it."""

    def __init__(self, storage: LabelStorage, number: int, limits: Floats) -> None:
        self._storage, self._number, self.limits = storage, number, limits
        space, machine = storage.space, storage.machine
        subproblem = space.subproblems[number]
        if tests := [
            node(Op.LE, machine.program.measures[measure].node, constant(limits[measure]))
            for measure in np.flatnonzero(np.isfinite(limits))
        ]:
            graph = resource_graph_of(
                machine, subproblem.vehicle_type, subproblem.customers, storage.check_time, tests
            )
            subproblem = subproblem._replace(resource_graph=graph)
        self._subproblem, self.graph = subproblem, subproblem.resource_graph
        has_decisions = bool(space.model.rules.choices or space.model.facilities)
        follows_rules = has_decisions or storage.needs_whole_routes or space.reads_measures
        follows_rules |= not self.graph.is_bounded or self.graph.timing is not None
        self._passes_with = partial(Passes, storage, number, subproblem, limits)
        most = len(self.graph.resources)
        self._stages = Stages(
            self._passes_with, most if has_decisions or tests else 1, most, follows_rules
        )
        self._most_routes = max(ROUTES_A_ROUND, len(subproblem.customers))
        self._learnt = np.zeros_like(self.graph.allowed)
        self._half = 0.5  # where the two directions meet, as a share of the span

    @property
    def follows_rules(self) -> bool:
        return self._stages.follows_rules

    @property
    def _passes(self) -> Passes:
        return self._stages.passes

    def within(self, limits: Floats) -> "PricingProblem":
        limited = PricingProblem(self._storage, self._number, limits)
        limited._stages.follows_rules |= self.follows_rules
        return limited

    def routes_along(self, paths: Ints) -> Routes:
        return self._passes.routes_along(paths)

    def best(self, dual_solution: DualSolution, arcs: OpenArcs, effort: Effort) -> Found:
        """Feasible routes that seem to have a negative reduced cost."""
        reduced, allowed = self._reduced(dual_solution, arcs), arcs.allowed
        self._stages.choose_for_pricing(effort >= Effort.WIDE)
        while True:
            goal = self._persist(lambda: self._search(reduced, allowed, effort))
            best = np.argsort(goal.found, kind="stable")[: self._most_routes]
            best = best[goal.found[best] < math.inf]
            routes, values = self.routes_along(self._passes.paths(goal, best)), goal.found[best]
            if self.follows_rules or self._is_true(routes, values, dual_solution.weight):
                break
            self._stages.advance()
        self._stages.confirm()
        if effort >= Effort.WIDE:
            self._learnt[self._arcs_of(routes.paths[:LEARNT_ROUTES])] = True
            growth_routes = routes.take(np.arange(routes.size)[:NG_GROWTH_ROUTES])
            self._storage.neighbourhoods.forbid_cycles(growth_routes, NG_GROWTH_NEIGHBOURS)
        least = values.min(initial=-NEGLIGIBLE) if effort is Effort.EXACT else -math.inf
        return Found(routes.take(np.isfinite(routes.costs)), float(least))

    def useful_arcs(self, dual_solution: DualSolution, arcs: OpenArcs, gap: float) -> OpenArcs:
        """Those of the routes whose reduced cost is under `gap`, and perhaps more."""
        reduced = self._reduced(dual_solution, arcs)
        self._stages.choose_for_fixing()
        passes, follows_rules = self._passes, self.follows_rules
        finds_windows = passes.may_have_windows and not follows_rules

        def mark() -> OpenArcs:
            if not self._look_back(reduced, arcs.allowed, gap):
                return arcs
            goal = passes.goal(MARK, -math.inf, gap, follows_rules, finds_windows=finds_windows)
            passes.run(FORWARD, reduced, arcs.allowed, goal)
            return OpenArcs(goal.marks & arcs.allowed, goal.windows if finds_windows else None)

        return self._persist(mark)

    def all_under(
        self, dual_solution: DualSolution, arcs: OpenArcs, gap: float, margin: float, most: int
    ) -> Routes:
        """The elementary routes whose reduced cost is under `gap`, but for dominated ones."""
        reduced, allowed = self._reduced(dual_solution, arcs), arcs.allowed
        has_bounds = self._persist(lambda: self._look_back(reduced, allowed, gap))
        goal = self._passes.goal(ENUMERATE, -math.inf if has_bounds else math.inf, gap, True, most)
        goal.margin = margin
        self._passes.run(FORWARD, reduced, allowed, goal)
        return self.routes_along(self._passes.paths(goal, np.arange(goal.count)))

    def _reduced(self, dual_solution: DualSolution, arcs: OpenArcs) -> Reduced:
        return self._passes.reduced(dual_solution)._replace(windows=arcs.windows)

    def _persist(self, work: Callable[[], Value]) -> Value:
        while self._storage.run.remaining():
            try:
                return work()
            except EndlessError:
                continue
        raise StuckError

    def _search(self, reduced: Reduced, allowed: Flags, effort: Effort) -> Goal:
        passes, deliveries = self._passes, list(self._storage.space.model.pickup_of)
        if effort < Effort.WIDE:
            near = thinned(allowed, reduced.costs, self._subproblem.depot)
            if not reduced.weight:  # the duals alone do not say what is near
                near |= thinned(allowed, self.graph.costs, self._subproblem.depot)
            near |= self._learnt & allowed
            near[:, deliveries], allowed = allowed[:, deliveries], near
        if deliveries and (goal := self._with_fewer_pairs(reduced, allowed, effort)):
            return goal
        if self.follows_rules or effort is Effort.LOOSE:
            has_bounds = effort >= Effort.WIDE and self._look_back(
                reduced, allowed, -NEGLIGIBLE, LABEL_LIMITS[effort]
            )
            goal = self._goal(PRICE, -math.inf if has_bounds else math.inf, effort)
            passes.run(FORWARD, reduced, allowed, goal)
            return goal
        goal = self._goal(MEET, self._horizon(), effort)
        passes.meet(reduced, allowed, goal)
        ahead, behind = (int(side.n_kept[: side.n_lists].sum()) for side in passes.sides(goal))
        tilt = (behind > 1.2 * ahead) - (ahead > 1.2 * behind)
        self._half = min(max(self._half + HORIZON_STEP * tilt, 0.1), 0.9)
        return goal

    def _goal(self, task: int, horizon: float, effort: Effort) -> Goal:
        room = SPARE_ROUTES * self._most_routes
        goal = self._passes.goal(task, horizon, -NEGLIGIBLE, self.follows_rules, room)
        goal.label_limit, goal.grains = (
            LABEL_LIMITS[effort],
            GRAINS[effort] * (not self.follows_rules),
        )
        return goal

    def _with_fewer_pairs(self, reduced: Reduced, allowed: Flags, effort: Effort) -> Goal | None:
        """A pass in which a label with fewer open pairs dominates, unless that may not be exact."""
        if effort is Effort.EXACT:
            has_all_arcs = np.array_equal(allowed, self.graph.allowed)
            if self.follows_rules or not (has_all_arcs and self._shortcuts.exist):
                return None
            reduced = reduced._replace(costs=reduced.costs + self._shortcuts.moved(reduced.costs))
        goal = self._goal(PRICE, math.inf, effort)
        goal.label_limit, goal.skips_deliveries = PAIRED_LABEL_LIMITS[effort], True
        goal.grains = (
            GRAINS[Effort.THIN] if effort is Effort.WIDE and not self.follows_rules else goal.grains
        )
        goal.counts_pairs = effort < Effort.WIDE
        self._passes.run(FORWARD, reduced, allowed, goal)
        return goal

    @cached_property
    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(self.graph, self._subproblem.depot, self._storage.space.model.delivery_of)

    def _look_back(
        self, reduced: Reduced, allowed: Flags, threshold: float, limit: int = 0
    ) -> bool:
        """Leave backward labels that bound the rest of every route under the threshold.

        Under a label limit they only estimate it.
        """
        if reduced.is_bounded:
            passes, horizon = self._passes, self._horizon()
            ahead, back = passes.goal(HALF, horizon), passes.goal(BOUND, -horizon, threshold)
            ahead.label_limit = back.label_limit = limit
            passes.run(FORWARD, reduced, allowed, ahead)
            passes.run(BACKWARD, reduced, allowed, back)
        return reduced.is_bounded

    def _is_true(self, routes: Routes, values: Floats, weight: float) -> bool:
        """Whether enough of the routes that the resource graph gave are what it took them for."""
        relaxed_costs, feasible = self._relaxed_costs(routes.paths), np.isfinite(routes.costs)
        error = np.where(
            feasible, weight * (np.where(feasible, routes.costs, 0) - relaxed_costs), np.inf
        )
        false = error > NEGLIGIBLE + 1e-13 * np.abs(relaxed_costs)
        return bool(false.sum() <= 2 * (values + error < -USEFUL).sum())

    def _relaxed_costs(self, paths: Ints) -> Floats:
        tails, _ = arcs = self._arcs_of(paths)
        costs = self.graph.costs[arcs]
        if product := self.graph.product:
            costs += product.slopes[arcs] * (product.uses[arcs].cumsum(axis=1) - product.uses[arcs])
        return np.asarray(costs.sum(axis=1, where=tails != NOWHERE))

    def _arcs_of(self, paths: Ints) -> tuple[Ints, Ints]:
        """The tails, which are NOWHERE after a route's end, and the heads."""
        depot = self._subproblem.depot
        tails = np.column_stack([np.full(len(paths), depot), paths[:, :-1]])
        return tails, np.where(paths == NOWHERE, depot, paths)

    def _horizon(self) -> float:
        low, high = self._passes.arrays.spans[FORWARD]
        return low + self._half * (high - low)


class RelaxedPricingProblem(PricingProblem):
    """Its routes and their costs are those of the resource graph, whatever the rules say."""

    def __init__(self, storage: LabelStorage, number: int, limits: Floats) -> None:
        super().__init__(storage, number, limits)
        count = len(self.graph.resources)
        self._stages = Stages(self._passes_with, count, count, follows_rules=False)

    def routes_along(self, paths: Ints) -> Routes:
        paths = self._passes.customers_along(paths)
        subproblems = np.full(len(paths), self._number, dtype=np.int32)
        measures = np.zeros((len(paths), len(self.limits)))
        return Routes(subproblems, paths, self._relaxed_costs(paths), measures, paths[:, :0])
