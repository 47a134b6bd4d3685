"""What costs are measured against."""

from dataclasses import dataclass, field
from typing import Literal

from vrpmodel.solving.bounds import gap_to

# A gap report says "optimum" where a study says "optimal".
ReferenceKind = Literal["optimum", "optimal", "best known", "bound", "best found"]


@dataclass(frozen=True)
class Reference:
    """`note` says why there is no gap, where there is none."""

    kind: ReferenceKind | None = None
    value: float | None = None
    note: str | None = None
    tolerance: float = field(default=0.0, repr=False)  # of a printed value
    routes: int | None = field(default=None, repr=False)  # the fewest known, if those come first

    def gap(self, cost: float | None) -> float | None:
        """As a fraction: 0.02 is 2%."""
        return gap_to(self.value, cost)

    def extra_routes(self, routes: int) -> int:
        """Where the fewest come first, a plan with more has no cost to compare."""
        return 0 if self.routes is None else max(routes - self.routes, 0)
