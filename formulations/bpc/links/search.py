"""One search for a model whose routes affect each other."""

import numpy as np

from vrpmodel.analysis.links.shortcuts import has_plain_routes, shortcuts_of
from vrpmodel.analysis.links.windows import Windowed
from vrpmodel.codegen.rules import Rules
from vrpmodel.solving.run import Run

from ...common.incumbent import Incumbent
from .. import parameters
from ..branching.nodes import TreeNode
from ..branching.tree import Tree
from ..master.subproblems import Subproblem
from ..plan_rules.envelopes import Box
from ..pricing.generators import LabellingGenerator
from ..search import Search
from .labelling import MAX_CUSTOMERS
from .pricing import ElementaryGenerator, ElementaryPricing, servable
from .timing import Timing
from .tree import LinkedTree, WindowedNode
from .windows import Windows


class LinkedSearch(Search):
    """`rules` are those of the windowed relaxation, as written."""

    def __init__(
        self,
        rules: Rules,
        subproblems: list[Subproblem],
        windowed: Windowed,
        incumbent: Incumbent,
        run: Run,
        max_bytes: float,
    ) -> None:
        for period, first, second in windowed.banned:
            for subproblem in (each for each in subproblems if each.period == period):
                subproblem.resource_graph.allowed[first, second] = False
        has_windows = bool(windowed.lags)
        super().__init__(
            rules, subproblems, False, incumbent, run, max_bytes, has_windows=has_windows
        )
        self._timing, self._windows, self._banned = None, None, windowed.banned
        if has_windows:
            self._timing = Timing(rules, self._space, self.problems)
            opens, closes = self._timing.columns.opens, self._timing.columns.closes.copy()
            required = np.argwhere([*map(self._space.required, range(len(opens)))]).tolist()
            made = frozenset((period, place) for period, place in required)
            self._windows = Windows(opens, closes, windowed.lags, made).propagated()

    def _generator(self, box: Box) -> LabellingGenerator:
        """Label elementary routes where the customers are few, or shortcuts give them deadlines."""
        machine, elementary = self._rules.machine, []
        if not (self._timing and has_plain_routes(machine)):
            return super()._generator(box)
        columns = self._timing.columns
        for number, subproblem in enumerate(self._space.subproblems):
            customers = servable(subproblem)
            shortcuts = shortcuts_of(machine, subproblem.vehicle_type, customers)
            if len(customers) > (MAX_CUSTOMERS if shortcuts else parameters.FEW_ELEMENTARY):
                return super()._generator(box)
            given = self.storage, number, shortcuts, columns.clock, self._banned
            elementary.append(ElementaryPricing(*given))
        generator = ElementaryGenerator(self.storage, self.problems, elementary, columns.closes)
        return generator.within(self.plan_rules.limits(box))

    def _new_tree(self, may_search: bool) -> Tree:
        return LinkedTree(self.storage, self._cuts, self.plan_rules, self._incumbent, self._timing)

    def _search(self, tree: Tree, root: TreeNode) -> None:
        tree.search(WindowedNode(**vars(root), windows=self._windows))
