"""A node of the tree, and how its routes shrink with the gap."""

import math
from dataclasses import dataclass

from .envelopes import Box
from .label_storage import LabelStorage, TooHardError
from .master import DualSolution, MasterData
from .pricing import Effort
from .sources import RoutePool, Source

GAP_SHRINKAGE = 0.8  # the gap, against that of the last try
LEAST_ENUMERATION_WORK = 50_000_000
ENUMERATION_SHARE = 0.12  # of all work so far
FIXING_OVER_ENUMERATION = 4  # in the work that each may take
FIXING_OVER_PRICING = 8  # in the work that each does take, roughly
# Labels multiply with the gap times the length of a route, over about this share of that length.
HARD_PART = 0.8
FEW_CUSTOMERS = 22  # so few have not many more labels with full memory than without
FEW_CUSTOMERS_SHARE = 5.0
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


def reduce_source(
    storage: LabelStorage, node: Node, duals: DualSolution, gap: float, margin: float, is_last: bool
) -> None:
    """Reduced-cost fixing, and route enumeration if that takes little work.

    `margin` is that of `Labelling.enumerated`. `is_last` says that branching comes next.
    """
    if isinstance(node.source, RoutePool):
        node.source = node.source.with_arcs_fixed(duals, gap)
        return
    is_small = max(len(own.customers) for own in storage.space.subproblems) <= FEW_CUSTOMERS
    share = FEW_CUSTOMERS_SHARE if is_small else ENUMERATION_SHARE
    for_enumeration = max(LEAST_ENUMERATION_WORK, share * storage.work)
    for_fixing = FIXING_OVER_ENUMERATION * for_enumeration
    is_in_reach = FIXING_OVER_PRICING * storage.round_work.get(Effort.EXACT, 0) <= for_fixing
    if not (is_in_reach and gap < node.tried_gap * (0.95 if is_last else GAP_SHRINKAGE)):
        return
    node.tried_gap = gap
    try:
        with storage.allowing(for_fixing):
            node.source = source = node.source.with_arcs_fixed(duals, gap)
        if is_small or gap <= node.enumerable_gap:
            with storage.allowing(for_enumeration):
                node.source = source.enumerated(duals, gap, margin)
    except TooHardError as error:
        node.enumerable_gap = gap * min(max(error.reached / HARD_PART, 0.5), 1.0)
