"""Reduced-cost fixing and route enumeration, which shrink the pricing problems of a node."""

from ..master.restricted_master import DualSolution
from ..parameters import Effort
from ..pricing.generators import RoutePool
from ..pricing.label_storage import LabelStorage, TooHardError
from .nodes import Node

GAP_SHRINKAGE = 0.8  # the gap, against that of the last try
LEAST_ENUMERATION_WORK = 50_000_000
ENUMERATION_SHARE = 0.12  # of all work so far
FIXING_OVER_ENUMERATION = 4  # in the work that each may take
FIXING_OVER_PRICING = 8  # in the work that each does take, roughly
HARD_PART = 0.8
FEW_CUSTOMERS = 22  # so few have not many more labels with full memory than without
FEW_CUSTOMERS_SHARE = 5.0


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
