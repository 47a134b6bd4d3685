"""The reference value against which gaps are measured."""

from dataclasses import dataclass, field
from typing import Literal

from vrpmodel.solving.bounds import gap_to
from vrpmodel.studies.references.front import FrontKind, ReferenceFront

# A gap report says "optimum" where a study says "optimal".
ReferenceKind = Literal["optimum", "optimal", "best known", "bound", "best found", FrontKind]


@dataclass(frozen=True)
class Reference:
    """A reference value and its kind. If no gap can be computed, `note` says why."""

    kind: ReferenceKind | None = None
    value: float | None = None
    note: str | None = None
    tolerance: float = field(default=0.0, repr=False)  # the rounding error of a printed value
    routes: int | None = field(default=None, repr=False)  # the fewest known, if minimised first
    front: ReferenceFront | None = field(default=None, repr=False)  # `value` is its hypervolume

    def gap(self, cost: float | None) -> float | None:
        """Return the gap as a fraction: 0.02 is 2%."""
        return gap_to(self.value, cost)

    def extra_routes(self, routes: int) -> int:
        """Count the routes beyond the fewest known, if the number of routes is minimised first."""
        return 0 if self.routes is None else max(routes - self.routes, 0)
