"""The tree over a relaxation of links. Its nodes have windows, and the checker prices its plans."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...common.incumbent import Incumbent
from .. import parameters
from ..branching.nodes import TreeNode
from ..branching.strong_branching import MIN_GAIN
from ..branching.tree import Tree
from ..cuts.capacity_cuts import CapacityCuts
from ..cuts.rounds import Cuts
from ..master.restricted_master import MasterSolution, RestrictedMaster
from ..master.rows import sum_of
from ..plan_rules.enforcement import PlanRules
from ..pricing.label_storage import LabelStorage
from .pricing import ElementaryGenerator
from .timing import Timing
from .windows import Start, Windows, splits


@dataclass
class WindowedNode(TreeNode):
    windows: Windows | None = None


class LinkedTree(Tree):
    """Without `timing` there are no windows, and plans that cost more are ruled out one by one."""

    def __init__(
        self,
        storage: LabelStorage,
        capacity_cuts: CapacityCuts,
        plan_rules: PlanRules,
        incumbent: Incumbent,
        timing: Timing | None,
    ) -> None:
        super().__init__(storage, capacity_cuts, plan_rules, incumbent, has_real_costs=False)
        self._timing = timing
        self._checked: MasterSolution | None = None

    def _process(self, node: TreeNode) -> list[TreeNode]:
        self.n_nodes += 1
        if self._timing and (windows := _windows_of(node)):
            routes = self._timing.under(windows, node.master_data.routes)
            is_kept = np.isfinite(routes.costs) & node.generator.admits(routes)
            node.master_data = node.master_data._replace(routes=routes).keeping(is_kept)
        # Elementary labelling knows no subset rows.
        cuts = Cuts.ON_ARCS if isinstance(node.generator, ElementaryGenerator) else Cuts.ALL
        rounds = 0 if node.depth else parameters.LINKED_CUT_ROUNDS
        while True:
            master, generation = self._generation(node)
            relaxed = generation.relax()
            self.n_relaxed += 1
            if relaxed is None:
                return []
            if relaxed.solution.is_integer and self._can_keep_lags(node, master, relaxed.solution):
                self._check(master, relaxed.solution)
            if self._prove(node, relaxed.bound):
                return []
            if (gap := self.cutoff.gap(relaxed.bound)) < parameters.GAP_SHRINKAGE * node.tried_gap:
                node.generator = node.generator.with_arcs_fixed(relaxed.dual_solution, gap)
                node.tried_gap = gap
            if not self._cut(node, master, relaxed, cuts if rounds > 0 else Cuts.NONE):
                scale = gap if gap < math.inf else 0.05 * abs(relaxed.bound)
                return self._children(node, master, relaxed.solution, scale)
            rounds -= 1

    def _on_solution(self, master: RestrictedMaster, solution: MasterSolution) -> None:
        """Do nothing, since the checker is slow. It gets only the last solution of a master."""

    def _check(self, master: RestrictedMaster, solution: MasterSolution) -> None:
        if solution is not self._checked:
            self._checked = solution
            super()._on_solution(master, solution)

    def _can_keep_lags(
        self, node: TreeNode, master: RestrictedMaster, solution: MasterSolution
    ) -> bool:
        windows, routes = _windows_of(node), master.routes.take(solution.shares > 0.5)
        return not (self._timing and windows) or self._timing.can_keep_lags(windows, routes)

    def _children(
        self, node: TreeNode, master: RestrictedMaster, solution: MasterSolution, gap: float
    ) -> list[TreeNode]:
        """Branch on a rule across routes that is far off, or else on a lag, or else on arcs."""
        if not self._plan_disjunction(node, master, solution, gap, parameters.LARGE_ERROR):
            if children := self._by_lags(node, master, solution, gap):
                return children
            self._check(master, solution)  # before it may be ruled out
        return super()._children(node, master, solution, gap)

    def _by_lags(
        self, node: TreeNode, master: RestrictedMaster, solution: MasterSolution, gap: float
    ) -> list[TreeNode]:
        """Branch on whether a linked visit is made, or else split a window.

        Routes that wait for each other could be put off for ever, so there is a greatest depth.
        """
        timing, windows = self._timing, _windows_of(node)
        if not (timing and windows) or node.depth >= parameters.MAX_WINDOW_DEPTH:
            return []
        used = solution.shares > 1e-9
        starts = list(timing.starts(master.routes.take(used), solution.shares[used]))
        if visit := windows.undecided(starts):
            arcs = self._space.arcs[self._space.periods == visit[0], :, visit[1]]
            left_out, made = (
                self._child(node, node.box, [row])
                for row in (sum_of(arcs, upper=0.0), sum_of(arcs, lower=1.0))
            )
            return [
                left_out,
                _with(made, windows._replace(made=windows.made | {visit}).propagated()),
            ]
        gains, halves = self._best_halves(timing, windows, starts, master, solution)
        if min(gains) <= (parameters.MIN_WINDOW_GAIN * gap if solution.is_integer else MIN_GAIN):
            return []
        return [_with(replace(node, depth=node.depth + 1), half) for half in halves]

    def _best_halves(
        self,
        timing: Timing,
        windows: Windows,
        starts: list[Start],
        master: RestrictedMaster,
        solution: MasterSolution,
    ) -> tuple[list[float], list[Windows]]:
        """Try some splits on the master's routes, and return the gains and halves of the best."""
        duals = master.dual_solution(solution.duals).dual_values[self._space.measures]

        def gain(half: Windows) -> float:
            old, new = master.routes, timing.under(half, master.routes)
            more = np.where(np.isfinite(new.costs)[:, None], new.measures - old.measures, 0.0)
            value = master.trial_with(new.costs - old.costs + more @ duals)
            return max(value - solution.value, MIN_GAIN)

        tried = map(windows.halves, splits(windows.lags, starts, parameters.WINDOW_CANDIDATES))
        scored = [([*map(gain, halves)], halves) for halves in tried]
        return max(scored, key=lambda pair: math.prod(pair[0]), default=([0.0], []))


def _windows_of(node: TreeNode) -> Windows | None:
    return node.windows if isinstance(node, WindowedNode) else None


def _with(node: TreeNode, windows: Windows) -> TreeNode:
    assert isinstance(node, WindowedNode)
    return replace(node, windows=windows)
