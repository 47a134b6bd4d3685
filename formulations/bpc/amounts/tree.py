"""The branch-and-cut tree. The node of the least bound goes first, and starts a dive."""

import heapq
import math
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.precision import decimals_in
from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.errors import UnsupportedError
from vrpmodel.solving.run import Run

from ...common.errors import SearchLimitError, check_time
from ...common.incumbent import Incumbent
from .branching import PseudoCosts, halves
from .column_generation import ColumnGeneration
from .conflicts import Conflict, conflict_in
from .decomposition import Decomposition
from .networks import TwoIndexModel
from .receipts import Receipts
from .relaxation import Box, Relaxation, Solution, presolved
from .separation import Separation

WHOLE = 1e-6  # a value may be so far from a whole number
MAX_CUTS = 100  # from the pool, in one round
ROOT_PATIENCE, PATIENCE = 5, 30  # solves, after which an idle cut leaves the program
ROOT_ROUNDS, ROUNDS = 15, 1  # of cuts, in which the bound must rise by `PROGRESS`
ROOT_PROGRESS, PROGRESS = 1e-4, 1e-3  # relative to the bound
DIVE = 0.5  # a dive ends once its bound is so far from the best one towards the plan's cost
TRIAL_SHARE, MAX_TRIAL = 0.1, 5.0  # of the time, and in seconds, for the tree before any columns
COLUMNS_SHARE = 0.8  # of the time left
COLUMN_ROUNDS = 4  # of cuts, in which column generation must raise the bound
WIDE_GAP = 0.01
NODE_BYTES = 600  # beside its bounds


class Node(NamedTuple):
    """An open node. It holds only the bounds in which it differs from the root."""

    bound: float
    number: int
    variables: Longs
    bounds: Floats
    branch: tuple[int, int, float] | None  # the variable, side and value that made it


class Tree:
    """Where the checker disagrees with the cheapest plan on some arcs, the search stops, unless it
    `is_exhaustive`. The checker then prices every way to form routes from those arcs.
    """

    def __init__(
        self,
        stated: TwoIndexModel,
        incumbent: Incumbent,
        run: Run,
        max_bytes: float,
        is_exhaustive: bool,
    ) -> None:
        self._stated, self._incumbent, self._run = stated, incumbent, run
        self._is_exhaustive, self._bytes_left = is_exhaustive, max_bytes
        linear = stated.linear
        self._root, self._rows = presolved(linear.variables, linear.rows)
        self._is_integer = np.array([variable.integer for variable in linear.variables])
        self._is_branched = self._is_integer.copy()  # the units are left to the decomposition
        for network in stated.networks:
            self._is_branched[np.setdiff1d(network.unit_variables, network.degrees)] = False
        self._offset, self._step = _grid(stated.costs, self._root, self._is_integer)
        self._relaxation = Relaxation(self._root, self._rows, stated.costs, run)
        receipts = Receipts(stated, self._root, self._rows, run)
        self._relaxation.pool(receipts.cuts())
        self._separation = Separation(stated, receipts)
        self._pseudo_costs = PseudoCosts(len(stated.costs))
        self._numbers = count()
        self._open = [self._node(-math.inf, self._root)]
        self._closed = math.inf  # the least bound of what has left the tree
        self._conflicts: list[Conflict] = []
        self._is_stuck = False

    def search(self) -> None:
        """Improve the incumbent and its bound, until the tree is empty or a limit is reached."""
        trial = self._run.part(min(TRIAL_SHARE * self._run.remaining(), MAX_TRIAL))
        self._branch(trial, dives_for_plan=False)
        if self._open and not self._is_stuck:
            with suppress(SearchLimitError):
                self._generate_columns(self._run.part(COLUMNS_SHARE * self._run.remaining()))
        self._branch(self._run, dives_for_plan=True)

    def _branch(self, run: Run, dives_for_plan: bool) -> None:
        """Without a plan, a dive has no cost to stop it, and may end in a very poor solution."""
        diving: list[Node] = []
        while (diving or self._open) and not self._is_stuck and self._bytes_left > 0:
            check_time(self._run)
            node = diving.pop() if diving else heapq.heappop(self._open)
            children = self._expand(node)
            self._bytes_left += _size(node) - sum(map(_size, children))
            least = min((other.bound for other in (*self._open[:1], *children)), default=math.inf)
            self._incumbent.prove(min(self._rounded(least), self._closed))
            is_over = not run.remaining() or self._is_beaten(self._incumbent.bound)
            reach = least + DIVE * (self._incumbent.cost - least)
            reach = reach if reach < math.inf or dives_for_plan else least
            if children and children[-1].branch and not (is_over or children[-1].bound > reach):
                diving.append(children.pop())
            for child in children:
                heapq.heappush(self._open, child)
            if is_over:
                return

    def _generate_columns(self, run: Run) -> None:
        """Raise the bound by column generation, where the gap is too wide for the tree."""
        bounds = [self._incumbent.bound]
        if self._incumbent.cost - bounds[0] < WIDE_GAP * abs(bounds[0]):
            return
        values = self._relaxation.solve(self._root).values
        given = self._stated, self._root, self._rows, values, run
        for bound in ColumnGeneration(*given).bounds(self._separation):
            bounds.append(bound)
            self._incumbent.prove(self._rounded(bound))
            if _has_stalled(bounds, COLUMN_ROUNDS, ROOT_PROGRESS) or self._is_beaten(bound):
                return

    def _expand(self, node: Node) -> list[Node]:
        """Solve a node, and return its children. A dive goes on with the last."""
        if self._closes(node.bound):
            return []
        box = Box(*map(np.copy, self._root))
        box.lower[node.variables], box.upper[node.variables] = node.bounds
        solution = self._relaxation.solve(box)
        if node.branch:
            gain = min(solution.bound, self._incumbent.cost) - node.bound
            self._pseudo_costs.record(*node.branch, gain)
        solution = self._with_cuts(box, solution, is_root=node.number == 0)
        conflict = None
        if not self._is_beaten(solution.bound) and not len(self._fractional(solution)):
            conflict = self._settle(solution.bound, solution.values.round())
        if node.number == 0 and not self._is_beaten(solution.bound):
            self._incumbent.search()
        if self._closes(bound := max(solution.bound, node.bound)):
            return []
        if self._is_stuck:
            return [self._node(bound, box)]
        box, fractional = self._fixed(box, solution), self._fractional(solution)
        if conflict:
            return [self._node(bound, part) for part in conflict.parts_of(box)]
        gap = self._incumbent.cost - solution.bound
        variable = self._pseudo_costs.choose(self._relaxation, box, solution, fractional, gap)
        value = float(solution.values[variable])
        sides = enumerate(halves(box, variable, value))
        return [self._node(bound, half, (variable, side, value)) for side, half in sides]

    def _with_cuts(self, box: Box, solution: Solution, is_root: bool) -> Solution:
        relaxation, bounds = self._relaxation, [solution.bound]
        rounds, progress = (ROOT_ROUNDS, ROOT_PROGRESS) if is_root else (ROUNDS, PROGRESS)
        while not self._is_beaten(solution.bound):
            if is_root:
                self._incumbent.prove(self._rounded(solution.bound))
            if _has_stalled(bounds, rounds, progress) and len(self._fractional(solution)):
                break
            check_time(self._run)
            cuts = relaxation.violated_in_pool(solution.values, MAX_CUTS)
            if is_root or not cuts:
                cuts += self._separation.violated(solution.values, is_thorough=is_root)
            if not cuts:
                break
            relaxation.retire(ROOT_PATIENCE if is_root else PATIENCE, solution.values)
            relaxation.add(cuts)
            solution = relaxation.solve(box)
            bounds.append(solution.bound)
        return solution

    def _fractional(self, solution: Solution) -> Longs:
        distances = np.abs(solution.values - solution.values.round())
        return np.flatnonzero(self._is_branched & (distances > WHOLE))

    def _settle(self, bound: float, values: Floats) -> Conflict | None:
        """Offer the cheapest plan on an integer solution's arcs. Unless it meets the solution's
        bound, return a conflict, or else note that the search is stuck.

        What HiGHS says of those arcs counts only if it does so both with and without its presolve,
        since it has been seen to lose an optimum either way.
        """
        for known in reversed(self._conflicts):
            if known.is_in(values):
                return known
        decomposition, least = Decomposition(self._stated, values, self._run), math.inf
        for presolve in (True, False):
            found = decomposition.solve(presolve)
            least = min(least, found.bound)
            if found.tours is not None:
                with suppress(UnsupportedError):  # it may be unable to choose the times
                    self._incumbent.offer(found.tours)
            if self._is_beaten(bound):
                return None
            if least == -math.inf:
                break
        if least == -math.inf:  # these arcs form too many routes, so their bound stays
            self._closed = min(self._closed, bound)
            return Conflict.at(self._stated, values, None)
        if not self._closes(least):
            plans = decomposition.plans()
            if not (self._is_exhaustive and all(map(self._incumbent.offer_routes, plans))):
                self._is_stuck = True
                return None
            self._closed = min(self._closed, self._incumbent.cost)
        self._conflicts.append(conflict_in(self._stated, values, self._run))
        return self._conflicts[-1]

    def _fixed(self, box: Box, solution: Solution) -> Box:
        """Narrow a box to the values whose reduced costs leave room for a better plan."""
        if (gap := self._incumbent.cost - solution.bound) == math.inf:
            return box
        with np.errstate(divide="ignore", over="ignore"):
            steps = np.where(
                self._is_integer, np.floor(gap / abs(solution.reduced) + WHOLE), np.inf
            )
        lower = np.where(solution.reduced < 0, np.maximum(box.lower, box.upper - steps), box.lower)
        upper = np.where(solution.reduced > 0, np.minimum(box.upper, box.lower + steps), box.upper)
        self._closed = min(self._closed, self._incumbent.cost)
        return Box(lower, upper)

    def _node(self, bound: float, box: Box, branch: tuple[int, int, float] | None = None) -> Node:
        changed = np.flatnonzero((box.lower != self._root.lower) | (box.upper != self._root.upper))
        bounds = np.array([box.lower[changed], box.upper[changed]])
        return Node(bound, next(self._numbers), changed, bounds, branch)

    def _rounded(self, bound: float) -> float:
        """Raise a bound to the next cost that a solution can have."""
        if not (self._step and math.isfinite(bound)):
            return bound
        steps = (bound - self._offset) / self._step
        return max(bound, self._offset + self._step * math.ceil(steps - 1e-4 - 1e-11 * abs(steps)))

    def _is_beaten(self, bound: float) -> bool:
        cost = self._incumbent.cost
        return self._rounded(bound) >= (
            cost - 1e-7 - 1e-12 * abs(cost) if cost < math.inf else cost
        )

    def _closes(self, bound: float) -> bool:
        """Whether nothing with this bound needs a search. If so, the bound is noted."""
        if is_beaten := self._is_beaten(bound):
            self._closed = min(self._closed, self._rounded(bound))
        return is_beaten


def _has_stalled(bounds: list[float], rounds: int, progress: float) -> bool:
    return len(bounds) > rounds and bounds[-1] - bounds[-1 - rounds] <= progress * abs(bounds[-1])


def _size(node: Node) -> int:
    return NODE_BYTES + node.variables.nbytes + node.bounds.nbytes


def _grid(costs: Floats, box: Box, is_integer: Flags) -> tuple[float, float]:
    """Return an offset and a step from which each solution's cost is made, or a step of 0."""
    is_free = box.lower < box.upper
    decimals = decimals_in(costs[is_free]) if not costs[is_free & ~is_integer].any() else math.inf
    if decimals == math.inf or np.abs(costs).max() * 10**decimals >= 2**50:
        return 0.0, 0.0
    step = np.gcd.reduce(np.rint(costs[is_free] * 10**decimals).astype(np.int64))
    return float(costs[~is_free] @ box.lower[~is_free]), float(step) / 10**decimals
