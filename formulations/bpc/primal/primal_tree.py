"""The tree with primal heuristics. A better plan narrows the gap, and so all that depends on it."""

import math
from dataclasses import replace

from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Limits

from ...common.incumbent import Incumbent
from ..branching.nodes import Node
from ..branching.tree import Tree
from ..column_generation import Relaxed
from ..cuts.capacity_cuts import CapacityCuts
from ..errors import StuckError
from ..master.restricted_master import RestrictedMaster, Solution
from ..plan_rules.enforcement import PlanRules
from ..pricing.generators import Labelling
from ..pricing.label_storage import LabelStorage, TooHardError
from .diving import dive
from .rounding import polished

MASTER_WORK = 10_000_000  # a round of cuts takes about so much, beside its labelling
SEARCH_AGAIN_AFTER = 900_000_000  # of work
SEARCH_ITERATIONS = 3000  # for each customer, where a count promises a reproducible plan
SEARCH_SHARE = 0.05  # of the time left, at most
SEARCH_OVER_ELAPSED = 0.3
POLISH_EVERY = 50_000_000  # of work
POLISH_GROWTH = 1.1  # of all work so far, from one polish to the next
POLISH_SHARE = 0.05  # of the time left, at most
POOL_AFTER = 400_000_000  # of work
POOL_GROWTH = 1.6
POOL_WORK = 0.15  # of all work so far, for the enumeration
POOL_SHARE = 0.3  # of the time left, at most
POOL_MASTERS = 70
FIRST_POOL_GAP = 0.35  # of the gap
SLOW_PROGRESS = 0.12  # of the gap, in a round of cuts


class PrimalTree(Tree):
    """With `may_search`, it may call the heuristic."""

    def __init__(
        self,
        storage: LabelStorage,
        capacity_cuts: CapacityCuts,
        plan_rules: PlanRules,
        incumbent: Incumbent,
        may_search: bool,
    ) -> None:
        super().__init__(storage, capacity_cuts, plan_rules, incumbent)
        self._next_polish = POLISH_EVERY if may_search else math.inf
        self._next_search = SEARCH_AGAIN_AFTER if may_search else math.inf
        self._next_pool, self._pool_gap = float(POOL_AFTER), FIRST_POOL_GAP
        self._last_value = -math.inf

    def _look_for_plans(self, node: Node, master: RestrictedMaster, relaxed: Relaxed) -> None:
        solution, work = relaxed.solution, self._storage.work + MASTER_WORK * self.n_relaxed
        if solution.is_whole:
            return
        if work >= self._next_polish:
            self._next_polish = POLISH_GROWTH * work + POLISH_EVERY
            self._polish(master, solution)
        if work >= self._next_search:
            self._next_search = math.inf
            self._search_again()
        if self._incumbent.cost == math.inf and not node.depth:
            dive(self._space, master, solution, node.source, self._run, self._see)
        gap, gain = self.cutoff.gap(relaxed.bound), solution.value - self._last_value
        self._last_value = solution.value
        if work >= self._next_pool and gain < SLOW_PROGRESS * gap < math.inf:
            self._search_pool(node, master, relaxed, gap)

    def _polish(self, master: RestrictedMaster, solution: Solution) -> None:
        run, used = self._run, solution.shares > 1e-6
        part = run.part(POLISH_SHARE * run.remaining(), seed=run.seed + self.n_relaxed)
        if tours := polished(self._space, master.routes.take(used), solution.shares[used], part):
            self._incumbent.offer(tours)

    def _search_again(self) -> None:
        """From nothing, for longer than the first time."""
        model, run = self._space.model, self._run
        iterations = SEARCH_ITERATIONS * len(model.customers)
        limits = Limits(iterations=iterations) if run.limits.are_counted else Limits()
        seconds = min(SEARCH_SHARE * run.remaining(), SEARCH_OVER_ELAPSED * run.elapsed())
        changes = {"limits": limits, "threads": 1, "seed": run.seed ^ 1, "start": None}
        if tours := run_solver("heuristic", model, run.part(seconds, **changes)).tours:
            self._incumbent.offer(tours)

    def _search_pool(
        self, node: Node, master: RestrictedMaster, relaxed: Relaxed, gap: float
    ) -> None:
        """Among the routes of least reduced cost. A best plan seldom needs any near the gap."""
        storage = self._storage
        if not isinstance(node.source, Labelling) or gap <= 0:
            return
        try:
            with storage.allowing(POOL_WORK * storage.work):
                pool = node.source.enumerated(relaxed.dual_solution, self._pool_gap * gap, 0.0)
        except TooHardError:
            self._pool_gap /= 2
            return
        self._next_pool, data = POOL_GROWTH * storage.work, master.master_data()
        tree = _PoolTree(storage, self._capacity_cuts, self._plan_rules, self._incumbent)
        tree.search(replace(node, source=pool, master_data=data.keeping(pool.admits(data.routes))))


class _PoolTree(Tree):
    """A short search on some of the routes. Its bounds hold for those alone."""

    def search(self, root: Node) -> None:
        self._run = self._run.part(POOL_SHARE * self._run.remaining())
        super().search(root)

    def _prove(self, node: Node, bound: float) -> bool:
        if self.n_relaxed > POOL_MASTERS:
            raise StuckError
        node.bound = max(node.bound, bound)
        return self.cutoff.excludes(node.bound)
