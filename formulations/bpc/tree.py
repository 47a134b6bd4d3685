"""The search tree. Each node is priced and cut while that pays, and then split."""

import math
from dataclasses import dataclass, replace
from functools import partial

from vrpmodel.arrays import Floats
from vrpmodel.solving.bounds import proof_tolerance

from ..incumbent import Incumbent
from .branching import TRIED, best_split, strongest, without_plan
from .capacity_cuts import CapacityCuts
from .column_generation import ColumnGeneration, Relaxed
from .cutoff import Cutoff, margin
from .cutting import ENOUGH_CAPACITY_CUTS, with_cuts
from .envelopes import Box, Peak, Split
from .label_storage import LabelStorage, TooHardError
from .linear import Row
from .master import MasterData, RestrictedMaster, Solution, StuckError
from .plan_rules import PlanRules, Point, rows_of
from .pricing import Effort
from .sources import Labelling, RoutePool, Source
from .subproblems import tours_of

PROGRESS = 0.02  # of the gap: a round of cuts that closes less is idle
PROGRESS_BEFORE_SPLIT = 0.2  # likewise, where a variable of the plan waits to be split
TOLERANCE = 0.1
SLOW_PRICING = 20_000_000
QUICK_ROUNDS = 12
HEURISTIC = (Effort.LOOSE, Effort.THIN)
IDLE_ROUNDS = 3  # at the root; other nodes get one fewer
GAP_SHRINKAGE = 0.8  # the gap, against that of the last try to enumerate the routes
LEAST_LISTING_WORK = 50_000_000
FIXING_OVER_LISTING = 4
# Labels multiply with the gap times the length of a route, over about this share of that length.
HARD_PART = 0.8
ENUMERATION_SHARE = 0.12  # of all work so far
FEW_CUSTOMERS = 22  # so few have not many more labels with full memory than without
FEW_CUSTOMERS_SHARE = 5.0
LARGE_ERROR = 0.2  # of the gap: a variable of the plan that hides more is split before any arc
BOUNDS_WITH_LEFT = 0.5, 0.4, 0.3, 0.2, 0.08  # of the time; the last does not wait
ROUTE_BYTES = 40  # for each stop of a route that a waiting node holds, roughly


@dataclass
class Node:
    bound: float
    master_data: MasterData
    n_fixed: int  # the first rows, which are no cuts
    source: Source
    box: Box
    depth: int = 0
    tried_gap: float = math.inf  # at the last reduced-cost fixing
    enumerable_gap: float = math.inf  # a guess, from the last enumeration that failed

    @property
    def n_bytes(self) -> int:
        enumerated = self.source.routes.paths.size if isinstance(self.source, RoutePool) else 0
        return ROUTE_BYTES * (self.master_data.routes.paths.size + enumerated)


class Tree:
    """`n_relaxed` counts the masters whose column generation has ended."""

    def __init__(
        self,
        storage: LabelStorage,
        capacity_cuts: CapacityCuts,
        plan_rules: PlanRules,
        incumbent: Incumbent,
    ) -> None:
        self._storage, self._space, self._run = storage, storage.space, storage.run
        self._capacity_cuts, self._plan_rules = capacity_cuts, plan_rules
        self._incumbent = incumbent
        self.cutoff = Cutoff(self._space.model, incumbent)
        self._elsewhere = math.inf  # the least bound outside the node in hand
        self._closed = math.inf  # the least bound of a leaf
        self.n_nodes = self.n_relaxed = 0
        self._bounds_due = [self._run.remaining() * share for share in BOUNDS_WITH_LEFT]

    def search(self, root: Node) -> None:
        """Best bound first, once there is a plan. Until then, depth first."""
        waiting = [root]
        while waiting and sum(node.n_bytes for node in waiting) < self._storage.most_bytes:
            has_plan = self._incumbent.cost < math.inf
            waiting.sort(key=lambda node: -node.bound if has_plan else node.depth)
            node = waiting.pop()
            self._elsewhere = min([self._closed, *(other.bound for other in waiting)])
            try:
                children = [] if self._prove(node, node.bound) else self._split(node)
            except StuckError:
                break
            waiting += children
            if not children:
                self._closed = min(self._closed, node.bound)

    def _prove(self, node: Node, bound: float) -> bool:
        """Whether the node is settled. No plan lost to reduced-cost fixing beats the incumbent."""
        node.bound = max(node.bound, bound)
        whole = self.cutoff.rounded(min(node.bound, self._elsewhere))
        self._incumbent.prove(min(whole, self._incumbent.cost))
        return self.cutoff.excludes(max(node.bound, self._incumbent.bound))

    def _wants_bound(self, effort: Effort) -> bool:
        """A few times, if the root is slow. The duals are best when the cheap efforts fail."""
        due = [left for left in self._bounds_due if left < self._run.remaining()]
        if self.n_relaxed or due == self._bounds_due or (due and effort < Effort.WIDE):
            return False
        self._bounds_due = due
        return True

    def _tolerance(self, node: Node, solution: Solution) -> float:
        gap = self.cutoff.gap(solution.value)
        is_open = (
            not (solution.is_whole or solution.is_short or self._plan_rules.rules)
            and gap < math.inf
        )
        return TOLERANCE * gap if is_open and isinstance(node.source, Labelling) else 0.0

    def _see(self, master: RestrictedMaster, solution: Solution) -> None:
        if solution.is_whole and master.weight and solution.value < self._incumbent.cost - 1e-9:
            space, routes = self._space, master.routes.take(solution.shares > 0.5)
            subproblems = [space.subproblems[subproblem] for subproblem in routes.subproblems]
            tours = tours_of(space.model, subproblems, routes.in_full, space.is_backward)
            self._incumbent.offer(tours)

    def _split(self, node: Node) -> list[Node]:
        self.n_nodes, idle, before = self.n_nodes + 1, 0, -math.inf
        while True:
            self._cut_quickly(node)
            master = RestrictedMaster(self._space, node.master_data, self._run)
            prove = partial(self._prove, node)
            generation = ColumnGeneration(
                self._space,
                master,
                node.source,
                prove,
                self._see,
                wants_bound=self._wants_bound,
                tolerance=partial(self._tolerance, node),
            )
            has_failed = self._incumbent.tours is not None and self._incumbent.cost == math.inf
            relaxed = generation.relax(is_in_doubt=has_failed and not self.n_relaxed)
            self.n_relaxed += 1
            if relaxed is None or (relaxed.solution.is_whole and not self._plan_rules.rules):
                return []
            self._look_for_plans(node, master, relaxed)
            if prove(relaxed.bound):
                return []
            gap = self.cutoff.gap(relaxed.bound)
            scale = gap if gap < math.inf else 0.05 * abs(relaxed.bound)
            split = self._split_of_plan(node, master, relaxed.solution, scale, LARGE_ERROR)
            idle += (
                relaxed.solution.value - before
                <= (PROGRESS_BEFORE_SPLIT if split else PROGRESS) * scale
            )
            before, is_last = (
                relaxed.solution.value,
                idle >= (1 if split else IDLE_ROUNDS - (node.depth > 0)),
            )
            kind = type(node.source)
            if kind is RoutePool or not (split and split.quantity.is_whole):
                self._fix_and_enumerate(node, relaxed, gap, is_last)
            if is_newly_enumerated := type(node.source) is not kind:
                idle, is_last = 0, False
            if not (self._cut(node, master, relaxed, not is_last) or is_newly_enumerated):
                break
        if isinstance(node.source, RoutePool):
            node.source.forget()
        return self._children(node, master, relaxed.solution, scale)

    def _cut_quickly(self, node: Node) -> None:
        """Where exact pricing is slow, rounds of cuts on the arcs make do with the heuristics."""
        is_slow = self._storage.round_work.get(Effort.EXACT, 0) > SLOW_PRICING
        for _ in range(QUICK_ROUNDS * (is_slow and isinstance(node.source, Labelling))):
            if len(node.master_data.rows) == node.n_fixed or node.master_data.subsets:
                return
            master = RestrictedMaster(self._space, node.master_data, self._run)
            generation = ColumnGeneration(
                self._space, master, node.source, lambda _: False, self._see, HEURISTIC
            )
            relaxed = generation.relax()
            if (
                relaxed is None
                or len(self._violated_rows(master.flows(relaxed.solution))) < ENOUGH_CAPACITY_CUTS
            ):
                node.master_data = master.master_data()
                return
            self._cut(node, master, relaxed, True)

    def _cut(self, node: Node, master: RestrictedMaster, relaxed: Relaxed, may_cut: bool) -> bool:
        """Give the node its next master. True if that rules the solution out."""
        is_enumerated = isinstance(node.source, RoutePool)
        master_data, is_tighter = with_cuts(
            self._storage,
            self._violated_rows,
            master,
            relaxed,
            node.n_fixed,
            is_enumerated,
            may_cut,
        )
        node.master_data = master_data.keeping(node.source.admits(master_data.routes))
        return is_tighter

    def _violated_rows(self, flows: Floats) -> list[Row]:
        return [*self._capacity_cuts.violated(flows), *self._plan_rules.cuts(flows)]

    def _children(
        self, node: Node, master: RestrictedMaster, solution: Solution, gap: float
    ) -> list[Node]:
        split = self._split_of_plan(node, master, solution, gap, LARGE_ERROR, may_try=True)
        rows = [] if split or solution.is_whole else best_split(self._space, master, solution)
        if rows:
            return [self._child(node, node.box, [row]) for row in rows]
        cost = self._incumbent.cost
        if not self._plan_rules.rules or node.bound >= cost - proof_tolerance(cost) / 10:
            return []
        if split := split or self._split_of_plan(node, master, solution, gap, 0.0):
            parts = self._plan_rules.children(node.box, split)
            peak = split.quantity.measure if isinstance(split.quantity, Peak) else None
            children = [self._child(node, box, rows, peak) for box, rows in parts]
            if not children:
                self._prove(node, math.inf)
            return children
        model = self._space.model
        if solution.is_whole and not (model.rules.choices or model.facilities):
            return [
                self._child(node, node.box, [without_plan(self._space, master.flows(solution))])
            ]
        return []  # the arcs do not settle the plan

    def _split_of_plan(
        self,
        node: Node,
        master: RestrictedMaster,
        solution: Solution,
        gap: float,
        share: float,
        may_try: bool = False,
    ) -> Split | None:
        """On a fractional variable, or on one whose error hides this share of the gap.

        A share of 0 is the last resort, which also limits a peak that labelling is slow under.
        """
        if not self._plan_rules.rules:
            return None
        used = master.routes.measures[solution.shares > 1e-7]
        peaks = used.max(axis=0) if len(used) else used.sum(axis=0)
        point = Point(master.flows(solution), peaks, solution.is_whole or not share)
        if splits := self._plan_rules.fractional(point)[: TRIED if may_try else 1]:
            rows = [row for split in splits for row in rows_of(split)]
            return splits[strongest(master, solution, rows)]
        can_limit = node.source.can_limit | (not share)
        return self._plan_rules.inexact(node.box, point, can_limit, gap, share * gap)

    def _child(self, node: Node, box: Box, rows: list[Row], peak: int | None = None) -> Node:
        data, source = node.master_data, node.source.within(self._plan_rules.limits(box), peak)
        data = data._replace(rows=[*data.rows[: node.n_fixed], *rows, *data.rows[node.n_fixed :]])
        if source is not node.source:
            data = data.keeping(source.admits(data.routes))
        n_fixed = node.n_fixed + len(rows)
        depth = node.depth + 1
        return replace(node, master_data=data, n_fixed=n_fixed, source=source, box=box, depth=depth)

    def _look_for_plans(self, node: Node, master: RestrictedMaster, relaxed: Relaxed) -> None:
        """Beside those that the master gives."""

    def _fix_and_enumerate(self, node: Node, relaxed: Relaxed, gap: float, is_last: bool) -> None:
        """Reduced-cost fixing, and route enumeration if that takes little work."""
        storage = self._storage
        if isinstance(node.source, RoutePool):
            node.source = node.source.with_arcs_fixed(relaxed.dual_solution, gap)
        elif gap < node.tried_gap * (0.95 if is_last else GAP_SHRINKAGE):
            node.tried_gap = gap
            is_small = max(len(own.customers) for own in self._space.subproblems) <= FEW_CUSTOMERS
            share = FEW_CUSTOMERS_SHARE if is_small else ENUMERATION_SHARE
            allowed = max(LEAST_LISTING_WORK, share * storage.work)
            try:
                with storage.allowing(FIXING_OVER_LISTING * allowed):
                    node.source = source = node.source.with_arcs_fixed(relaxed.dual_solution, gap)
                strictly = margin(self._incumbent.cost) if node.depth else 0.0
                if is_small or gap <= node.enumerable_gap:
                    with storage.allowing(allowed):
                        node.source = source.enumerated(relaxed.dual_solution, gap, strictly)
            except TooHardError as error:
                node.enumerable_gap = gap * min(max(error.reached / HARD_PART, 0.5), 1.0)


class RelaxedTree(Tree):
    """For the resource graphs' routes. It gives no plans, and their optimum as a bound."""

    def _prove(self, node: Node, bound: float) -> bool:
        return super()._prove(node, bound) or node.bound >= self._closed - margin(self._closed)

    def _see(self, master: RestrictedMaster, solution: Solution) -> None:
        pass

    def _fix_and_enumerate(self, node: Node, relaxed: Relaxed, gap: float, is_last: bool) -> None:
        pass
