"""Recorded expressions are evaluated here on many routes at once, as arrays.

This only guides the search in `search.py`. The checker alone judges a plan.
"""

from functools import reduce
from typing import Any

import numpy as np

from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.data.speeds import Speeds
from vrpmodel.language.nodes import (
    DEPOT_OPENS,
    Attribute,
    Node,
    Op,
    Reads,
    constant,
    is_customer,
    is_local,
    node,
    rewrite,
)
from vrpmodel.language.recording import Term
from vrpmodel.language.route_functions import Passed
from vrpmodel.model.tables import ON_ARRAYS
from vrpmodel.model.vehicle_types import VehicleType

TRAVEL, ARRIVAL, START, DEPARTURE = map(node, (Op.TRAVEL, Op.ARRIVAL, Op.START, Op.DEPARTURE))
DISTANCE = node(Op.LEG, value="distance")
SERVICE = node(Op.STOP, value=Attribute("service", 0.0))


class EqualLengthRoutes:
    """Routes of one vehicle type and length, with at most one pair each and no delayed departure.

    `stops` and `combinations` (of the choices at a stop) are by route and position, and include the
    return. `route_combination` is that of the choices for a route.
    """

    def __init__(
        self, vehicle_type: VehicleType, route_combination: int, stops: Longs, combinations: Longs
    ) -> None:
        self._vehicle_type = vehicle_type
        self._rules = vehicle_type.model.rules
        self._route_combination = route_combination
        self._stops = stops
        self._combinations = combinations
        self._positions = range(stops.shape[1])
        self._known: dict[tuple[Node, int], Floats] = {}
        self.calls = 0  # of functions of the route

    def keeps(self, term: Term, position: int) -> Flags:
        """Flag the routes on which a requirement holds at this position, or does not apply."""
        kept: Flags = self.value(term.node, position) != 0
        return kept | (self.value(term.counts, position) == 0) if term.node.at_each_stop else kept

    def value(self, item: Node, position: int = 0) -> Floats:
        key = item, position if item.at_each_stop else 0
        if key not in self._known:
            self._known[key] = np.zeros(len(self._stops)) + self._compute(*key)
        return self._known[key]

    def _compute(self, item: Node, position: int) -> Any:
        if is_local(item):
            return self._datum(item, position)
        if item.op in ON_ARRAYS:
            return ON_ARRAYS[item.op](*(self.value(arg, position) for arg in item.args))
        match item.op:
            case Op.STATE:
                return self.value(self._rules.states[item.value].step, position)
            case Op.BEFORE if position == 0:
                return self.value(self._rules.states[item.value].start)
            case Op.BEFORE:
                return self.value(node(Op.STATE, value=item.value), position - 1)
            case Op.TOTAL | Op.PEAK | Op.LAST:
                return self._aggregate(item)
            case Op.FUNCTION:
                return self._applied(item)
            case Op.BETWEEN:
                model, vehicle, _ = self._vehicle_type
                return model.distance_between(
                    vehicle, *(self.value(a, position) for a in item.args)
                )
            case Op.EXPECTED | Op.WORST:  # one scenario stands for all
                return self.value(item.args[0])
            case Op.IS_LINKED | Op.SAME_ROUTE | Op.LINKED | Op.LINKED_PEAK:  # none is served
                return -np.inf if item.op is Op.LINKED_PEAK else 0.0
            case Op.AMOUNT | Op.PREVIOUS_AMOUNT if self._rules.amounts:  # the least of a visit
                at_customer = is_customer(previous=item.op is Op.PREVIOUS_AMOUNT)
                return self._rules.amounts.unit * self.value(at_customer, position)
            case Op.AT_PICKUP:
                return self._at_pickup(item.args[0], position)
            case Op.AHEAD:
                return self._ahead(item.args[0], item.args[1], position)
            case Op.DURATION:
                return self.value(DEPARTURE, self._positions[-1]) - self._left(0)
        return self._time(item.op, position)

    def _leg(self, position: int) -> tuple[Any, Any]:
        previous = self._stops[:, position - 1] if position else self._vehicle_type.depot
        return previous, self._stops[:, position]

    def _datum(self, item: Node, position: int) -> Any:
        """Evaluate a node that is static once the choices are made."""
        if item.is_static:
            return self._vehicle_type.on_legs(item, *self._leg(position))
        taken = self._combinations[:, position] if item.reads & Reads.CHOICE else np.zeros(1, int)
        values = np.zeros(len(self._stops))
        for combination in np.unique(taken).tolist():
            static = _decided(item, combination, self._route_combination)
            values = np.where(taken == combination, self.value(static, position), values)
        return values

    def _aggregate(self, item: Node) -> Any:
        result: Any = -np.inf if item.op is Op.PEAK else 0.0
        for position in self._positions:
            value, counts = (self.value(arg, position) for arg in item.args)
            if item.op is not Op.LAST:
                value = result + value if item.op is Op.TOTAL else np.fmax(result, value)
            result = np.where(counts != 0, value, result)
        return result

    def _applied(self, item: Node) -> list[float]:
        function, places = item.value.function, self._vehicle_type.model.places
        columns = [
            np.column_stack([self.value(arg, position) for position in self._positions])
            if passed is Passed.AT_EACH_STOP
            else self.value(arg).tolist()
            for arg, passed in zip(item.args[1:], function.passed, strict=True)
        ]
        unbounded, results = [-np.inf] * function.outputs, []
        for stops, *values in zip(self._stops.tolist(), *columns, strict=True):
            ids = [places[stop].id for stop in stops[: len(stops) - self._rules.returns]]
            results.append(function(values, unbounded, ids.copy).values[item.value.number])
        self.calls += len(results)
        return results

    def _at_pickup(self, item: Node, position: int) -> Any:
        model, result = self._vehicle_type.model, np.zeros(len(self._stops))
        for earlier in range(position):
            is_pickup = np.isin(self._stops[:, earlier], [*model.delivery_of])
            result = np.where(is_pickup, self.value(item, earlier), result)
        return np.where(np.isin(self._stops[:, position], [*model.pickup_of]), result, 0.0)

    def _ahead(self, item: Node, until: Node, position: int) -> Any:
        result: Any = 0.0
        for later in reversed(range(position + 1, len(self._positions) - self._rules.returns)):
            ends = self.value(until, later) != 0
            result = np.where(ends, 0.0, np.fmax(result, self.value(item, later)))
        return result

    def _left(self, position: int) -> Floats:
        """Return the time at which the leg to this position begins."""
        if position:
            return self.value(DEPARTURE, position - 1)
        return self._latest([DEPOT_OPENS, *(term.node for term in self._rules.openings)], 0)

    def _latest(self, times: list[Node], position: int) -> Floats:
        return reduce(np.maximum, (self.value(time, position) for time in times))

    def _time(self, op: Op, position: int) -> Any:
        rules = self._rules
        if op is Op.TRAVEL and rules.speeds:
            return self._arrival(rules.speeds, position) - self._left(position)
        if op is Op.TRAVEL:
            travel = rules.travel.node if rules.travel else node(Op.LEG, value="duration")
            return self.value(travel, position)
        if op is Op.ARRIVAL:
            return self._left(position) + self.value(TRAVEL, position)
        if rules.returns and position == self._positions[-1]:
            return self.value(ARRIVAL, position)
        if op is Op.START:
            return self._latest([ARRIVAL, *(term.node for term in rules.waits)], position)
        stays = (SERVICE, *(term.node for term in rules.stays))
        done = reduce(lambda time, stay: node(Op.ADD, time, stay), stays, START)
        return self._latest([done, *(term.node for term in rules.holds)], position)

    def _arrival(self, speeds: Speeds, position: int) -> Any:
        time, distance = self._left(position), self.value(DISTANCE, position)
        by_zone = speeds.table[self._leg(position) if len(speeds.table) > 1 else (0, 0)]
        for zone, end in enumerate([*speeds.breaks, np.inf]):
            driving = np.clip(end - time, 0, distance / by_zone[..., zone])
            time = time + driving
            distance = np.maximum(distance - driving * by_zone[..., zone], 0)
        return time


def _decided(root: Node, combination: int, route_combination: int) -> Node:
    def decide(item: Node) -> Node:
        if item.op not in (Op.CHOICE, Op.ROUTE_CHOICE):
            return item
        taken = route_combination if item.value.per_route else combination
        return constant(item.value.values[item.value.index_in(taken)])

    return rewrite(root, decide)
