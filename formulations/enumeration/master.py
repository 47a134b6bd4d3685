"""Choosing a plan from a list of routes, as set partitioning."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.lp.partitioning import NO_FLEET, Partitioning, with_fleet_rows

from ..common.linear_program import LinearProgram
from .catalogue import RouteGroup


class VehicleClass(NamedTuple):
    """Vehicle types of one period that have the same routes, and so share their columns."""

    vehicle_types: Sequence[int]
    batches: Sequence[RouteGroup]


class Master:
    """The columns are the routes, batch by batch, and then the options."""

    def __init__(
        self,
        model: Model,
        vehicle_classes: Sequence[VehicleClass],
        n_measures: int,
        stops: Callable[[RouteGroup, int], list[int]],
    ) -> None:
        self.model = model
        self._vehicle_classes = vehicle_classes
        self._stops = stops
        self._batches = [
            batch for vehicle_class in vehicle_classes for batch in vehicle_class.batches
        ]
        self._starts = np.cumsum([0, *(len(batch.costs) for batch in self._batches)])
        self.n_routes = int(self._starts[-1])
        self.rows = rows = Partitioning(model)
        options = rows.option_costs
        self.costs: Floats = np.concatenate([*(batch.costs for batch in self._batches), options])
        self.measures: Floats = np.concatenate(
            [*(batch.measures for batch in self._batches), np.zeros((len(options), n_measures))]
        )
        self.cover = rows.cover(
            [rows.row_of[b.vehicle_type // len(model.fleet)][b.paths] for b in self._batches]
        )
        self.counts = np.array(
            [
                sum(map(self._count, vehicle_class.vehicle_types))
                for vehicle_class in vehicle_classes
            ]
        )
        sizes = [
            sum(len(batch.costs) for batch in vehicle_class.batches)
            for vehicle_class in vehicle_classes
        ]
        numbers = np.array([*range(len(vehicle_classes)), NO_FLEET], dtype=np.int32)
        self.vehicle_class_of: Ints = np.repeat(numbers, [*sizes, len(options)])

    def program(self) -> LinearProgram:
        """Return the linear program without the rules across routes."""
        matrix, lower, upper = with_fleet_rows(self.cover, self.vehicle_class_of, self.counts)
        return LinearProgram(
            matrix=matrix,
            costs=self.costs,
            lower=lower,
            upper=upper,
            most=np.ones(len(self.costs)),
            n_binary=len(self.costs),
        )

    def tours(self, columns: Longs) -> list[Tour]:
        tours = []
        used: Counter[int] = Counter()
        for column in columns[columns < self.n_routes]:
            number = np.searchsorted(self._starts, column, side="right") - 1
            vehicle_types = self._vehicle_classes[self.vehicle_class_of[column]].vehicle_types
            vehicle_type = next(
                (k for k in vehicle_types if used[k] < self._count(k)), vehicle_types[-1]
            )
            used[vehicle_type] += 1
            stops = self._stops(self._batches[number], column - self._starts[number])
            tours.append(self.model.tour(vehicle_type, stops))
        return tours

    def _count(self, vehicle_type: int) -> float:
        period, vehicle = divmod(vehicle_type, len(self.model.fleet))
        return min(self.model.count(vehicle, period), float(len(self.model.customers)))
