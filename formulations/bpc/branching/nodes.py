"""A node of the branch-and-bound tree."""

import math
from dataclasses import dataclass

from ..master.restricted_master import MasterData
from ..plan_rules.envelopes import Box
from ..pricing.generators import ColumnGenerator, RoutePool

# Labels multiply with the gap times the length of a route, over about this share of that length.
ROUTE_BYTES = 40  # roughly the memory for each stop of a route that an open node holds


@dataclass
class TreeNode:
    bound: float
    master_data: MasterData
    n_fixed: int  # so many first rows are no cuts, and are never dropped
    generator: ColumnGenerator
    box: Box
    depth: int = 0
    tried_gap: float = math.inf  # the gap at the last reduced-cost fixing
    # The largest gap at which to enumerate, estimated from the last failure.
    enumerable_gap: float = math.inf

    @property
    def n_bytes(self) -> int:
        enumerated = (
            self.generator.routes.paths.size if isinstance(self.generator, RoutePool) else 0
        )
        return ROUTE_BYTES * (self.master_data.routes.paths.size + enumerated)
