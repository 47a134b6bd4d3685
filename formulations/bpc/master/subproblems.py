"""The pricing subproblems: one for each set of identical vehicle types in each period."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vrpmodel.arrays import Ints
from vrpmodel.model.model import Model, Tour

from ..resource_graph import ResourceGraph


class Subproblem(NamedTuple):
    counts: dict[int, int]  # by vehicle type: the routes allowed, up to the number of customers
    period: int
    depot: int
    customers: list[int]
    resource_graph: ResourceGraph

    @property
    def vehicle_type(self) -> int:
        return next(iter(self.counts))

    @property
    def max_routes(self) -> int:
        return min(sum(self.counts.values()), len(self.customers))


def tours_of(
    model: Model, subproblems: Sequence[Subproblem], paths: Iterable[Ints], is_backward: bool
) -> list[Tour]:
    """Turn paths into tours, each on a vehicle type of its subproblem that has a vehicle left."""
    used: Counter[int] = Counter()
    tours = []
    for subproblem, path in zip(subproblems, paths, strict=True):
        vehicle_type = next(
            (k for k, count in subproblem.counts.items() if used[k] < count),
            subproblem.vehicle_type,
        )
        used[vehicle_type] += 1
        tours.append(
            model.tour(vehicle_type, path[path >= 0].tolist()[:: -1 if is_backward else 1])
        )
    return tours
