"""A node of the tree, and how its routes shrink with the gap."""

import math
from dataclasses import dataclass

from ..master.restricted_master import MasterData
from ..plan_rules.envelopes import Box
from ..pricing.generators import RoutePool, Source

# Labels multiply with the gap times the length of a route, over about this share of that length.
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
