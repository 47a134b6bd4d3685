"""Static expressions are evaluated here on chosen legs, without a table of all legs."""

from typing import Any, NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import Node, Op, Reads, walk
from vrpmodel.model.tables import ON_ARRAYS, Tabulated


class VehicleType(NamedTuple):
    """A vehicle type in a period."""

    model: Tabulated
    vehicle: int
    period: int

    @property
    def depot(self) -> int:
        return self.model.depot_of[self.vehicle]

    @property
    def end(self) -> int:
        return self.model.end_of[self.vehicle]

    def on_legs(self, static: Node, previous: Any, stop: Any) -> Floats:
        """Return the values on the legs between two place numbers, or two arrays of them."""
        known: dict[Node, Any] = {}
        for item in walk([static], lambda part: not _has_table(part)):
            if _has_table(item):
                table = self.model.tables.for_vehicle_type(item, self.vehicle, self.period)
                rows, columns = table.shape
                known[item] = table[previous if rows > 1 else 0, stop if columns > 1 else 0]
            elif item.op is Op.LEG:
                known[item] = self.model.legs(item.value)[self.vehicle].between(previous, stop)
            elif item.op is Op.BETWEEN:
                known[item] = self.model.distance_between(self.vehicle, *map(known.get, item.args))
            elif item.op is Op.FORBIDDEN:
                matrices = self.model.barriers[self.vehicle]
                known[item] = sum(m.forbidden[previous, stop] * 1.0 for m in matrices)
            else:
                known[item] = ON_ARRAYS[item.op](*(known[arg] for arg in item.args)) * 1.0
        return np.broadcast_to(known[static], np.broadcast(previous, stop).shape)

    def at_home(self, static: Node) -> float:
        """Evaluate a node that reads no leg, at the return or for the route as a whole."""
        return float(self.on_legs(static, self.depot, self.end))


def vehicle_types_in(model: Tabulated, period: int) -> list[VehicleType]:
    """Return the vehicle types whose count in this period is above 0."""
    vehicles = range(len(model.fleet))
    return [VehicleType(model, v, period) for v in vehicles if model.count(v, period) > 0]


def _has_table(item: Node) -> bool:
    return item.op is Op.APPLY or Reads.LEG not in item.reads
