"""The search tree. Each node is priced and cut while that pays, and then split."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from vrpmodel.arrays import Floats
from vrpmodel.solving.bounds import proof_tolerance

from ...common.incumbent import Incumbent
from ..bounds.scaled_duals import scaled_bound
from ..column_generation import ColumnGeneration, Relaxed
from ..cuts.capacity_cuts import CapacityCuts
from ..cuts.rounds import Cuts, with_cuts
from ..errors import StuckError
from ..master.restricted_master import RestrictedMaster, Solution
from ..master.rows import Row
from ..parameters import Effort
from ..plan_rules.enforcement import PlanRules, Point, rows_of
from ..plan_rules.envelopes import Box, Peak, Split
from ..pricing.generators import Labelling, RoutePool
from ..pricing.label_storage import LabelStorage
from ..pricing.problem import THINNED_EFFORTS
from ..schedule import Schedule, Task
from .cutoff import Cutoff, margin
from .nodes import Node
from .reduced_cost_fixing import reduce_source
from .strong_branching import TRIED, best_split, strongest, without_plan

PROGRESS = 0.02  # of the gap: a round of cuts that closes less is idle
PROGRESS_BEFORE_SPLIT = 0.2  # likewise, where a variable of the plan waits to be split
TOLERANCE = 0.1  # of the gap: column generation may leave the bound so far under the master
SLOW_EXACT, SLOW_THIN = 20_000_000, 1_000_000  # the work of a round of pricing
QUICK_ROUNDS = 15
IDLE_ROUNDS = 3  # at the root; other nodes get one fewer
LARGE_ERROR = 0.2  # of the gap: a variable of the plan that hides more is split before any arc
WEAK_GAP = 0.05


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
        self.schedule = Schedule(self._run)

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
        """Whether to price exactly for the sake of a bound, as a slow root does a few times.

        The duals are best once the cheap efforts have failed. The last time does not wait for that.
        """
        can_wait = effort < Effort.WIDE and self.schedule.is_due_later(Task.EXACT_PRICING)
        return not self.n_relaxed and not can_wait and self.schedule.take(Task.EXACT_PRICING)

    def _watch(self, node: Node, master: RestrictedMaster, solution: Solution) -> None:
        """Take its plan. If the root is slow and its bound weak, now and then scale its duals."""
        self._see(master, solution)
        if self.n_relaxed or not master.weight or not self.schedule.take(Task.SCALED_BOUND):
            return
        cost = self._incumbent.cost
        if node.bound < cost - WEAK_GAP * abs(cost) < math.inf:
            self._prove(node, scaled_bound(self._space, master, node.source, solution.duals))

    def _tolerance(self, node: Node, solution: Solution) -> float:
        """0 where the solution may be the node's best plan, or pricing is quick."""
        is_final = solution.is_whole or self._plan_rules.rules or isinstance(node.source, RoutePool)
        gap = self.cutoff.gap(solution.value)
        return 0.0 if is_final or gap == math.inf else TOLERANCE * gap

    def _see(self, master: RestrictedMaster, solution: Solution) -> None:
        if solution.is_whole and master.weight and solution.value < self._incumbent.cost - 1e-9:
            self._incumbent.offer(self._space.tours(master.routes.take(solution.shares > 0.5)))

    def _split(self, node: Node) -> list[Node]:
        self.n_nodes, idle, before = self.n_nodes + 1, 0, -math.inf
        while True:
            with suppress(StuckError):  # heuristics cannot show that a master has no solution
                self._cut_quickly(node)
            master, generation = self._generation(node)
            has_failed = self._incumbent.tours is not None and self._incumbent.cost == math.inf
            relaxed = generation.relax(is_in_doubt=has_failed and not self.n_relaxed)
            self.n_relaxed += 1
            if relaxed is None or (relaxed.solution.is_whole and not self._plan_rules.rules):
                return []
            self._look_for_plans(node, master, relaxed)
            if self._prove(node, relaxed.bound):
                return []
            gap = self.cutoff.gap(relaxed.bound)
            scale = gap if gap < math.inf else 0.05 * abs(relaxed.bound)
            split = self._split_of_plan(node, master, relaxed.solution, scale, LARGE_ERROR)
            gain, before = relaxed.solution.value - before, relaxed.solution.value
            idle += gain <= (PROGRESS_BEFORE_SPLIT if split else PROGRESS) * scale
            is_last = idle >= (1 if split else IDLE_ROUNDS - (node.depth > 0))
            kind = type(node.source)
            if kind is RoutePool or not (split and split.quantity.is_whole):
                self._fix_and_enumerate(node, relaxed, gap, is_last)
            if is_newly_enumerated := type(node.source) is not kind:
                idle, is_last = 0, False
            if not (
                self._cut(node, master, relaxed, Cuts.NONE if is_last else Cuts.ALL)
                or is_newly_enumerated
            ):
                break
        if isinstance(node.source, RoutePool):
            node.source.forget()
        return self._children(node, master, relaxed.solution, scale)

    def _generation(
        self, node: Node, efforts: Sequence[Effort] = ()
    ) -> tuple[RestrictedMaster, ColumnGeneration]:
        master = RestrictedMaster(self._space, node.master_data, self._run)
        prove, tolerance = partial(self._prove, node), partial(self._tolerance, node)
        given = (
            node.source,
            prove,
            partial(self._watch, node),
            efforts,
            self._wants_bound,
            tolerance,
        )
        return master, ColumnGeneration(self._space, master, *given)

    def _cut_quickly(self, node: Node) -> None:
        """Where pricing is slow, the first rounds of cuts make do with its heuristics."""
        work = self._storage.round_work
        is_due = isinstance(node.source, Labelling) and not node.master_data.subsets
        is_due &= work.get(Effort.EXACT, math.inf) > SLOW_EXACT and self._incumbent.cost < math.inf
        for _ in range(QUICK_ROUNDS * is_due):
            master, generation = self._generation(node, THINNED_EFFORTS)
            relaxed = generation.relax()
            if not (relaxed and work.get(Effort.THIN, 0) > SLOW_THIN):
                node.master_data = master.master_data()
                return
            if not self._cut(node, master, relaxed, Cuts.ON_ARCS):
                return

    def _cut(self, node: Node, master: RestrictedMaster, relaxed: Relaxed, cuts: Cuts) -> bool:
        """Give the node its next master. True if that rules the solution out."""
        is_enumerated = isinstance(node.source, RoutePool)
        master_data, is_tighter = with_cuts(
            self._storage,
            self._violated_rows,
            master,
            relaxed,
            node.n_fixed,
            is_enumerated,
            cuts,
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
        strictly = margin(self._incumbent.cost) if node.depth else 0.0
        reduce_source(self._storage, node, relaxed.dual_solution, gap, strictly, is_last)


class RelaxedTree(Tree):
    """For the resource graphs' routes. It gives no plans, and their optimum as a bound."""

    def _prove(self, node: Node, bound: float) -> bool:
        return super()._prove(node, bound) or node.bound >= self._closed - margin(self._closed)

    def _see(self, master: RestrictedMaster, solution: Solution) -> None:
        pass

    def _fix_and_enumerate(self, node: Node, relaxed: Relaxed, gap: float, is_last: bool) -> None:
        pass
