"""Preprocessing for one vehicle type: which arcs it can drive, and bounds on its slots.

The bounds hold on feasible routes only. Places are numbered as in `Vertices`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.analysis.links.partners import Partners
from vrpmodel.arrays import Floats
from vrpmodel.language.arithmetic import RELATIVE_TOLERANCE
from vrpmodel.language.nodes import LINKS, ZERO, Node, Op, node
from vrpmodel.lowering.bounds import intervals
from vrpmodel.lowering.bounds.arc_bounds import ArcBounds
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.bounds.ranges import EVERYTHING, Ranges
from vrpmodel.lowering.program import CLOCK_SLOT, LEAVING, Program
from vrpmodel.lowering.shapes import addend_of
from vrpmodel.model.model import Model

from .values import tolerance
from .vertices import Vertices


class Reachability:
    """`partners` are by period. Where times are open, no stop is left after the `horizon`."""

    def __init__(
        self,
        model: Model,
        program: Program,
        ranges: Ranges,
        vehicle_type: int,
        check_time: Callable[[], None],
        partners: Sequence[Partners],
        horizon: float | None,
    ) -> None:
        self._model = model
        self._program = program
        self._ranges = ranges
        self._check_time = check_time
        self.vehicle, self.period = model.tour(vehicle_type, ())[:2]
        self.vertices = Vertices(model, self.vehicle, self.period)
        self.places, self.targets = self.vertices.places, self.vertices.targets
        self._tables: dict[Node, Floats] = {}
        self._caps: dict[Node, Interval] = {}
        self._partners = partners[self.period]
        self._open = self.vertices.arcs
        self.amounts = Interval(*np.zeros((2, len(self.places))))  # of a visit, by place
        self.unit = model.amounts.unit if model.amounts else 1.0
        self._limit_amounts()
        self._find_caps(ranges)
        if horizon is not None:
            self._cap_times(horizon)
        self.arcs = np.zeros((len(self.places),) * 2, dtype=bool)
        self.leaving: list[Interval] = []  # by slot, then place
        self.final = [EVERYTHING] * len(program.slots)
        self.departure = Interval(self.table(program.opening)[0, 0], math.inf)  # where it is free
        if program.leaves_freely:
            self._limit_departure(ranges)
        for _ in range(max(program.delays, default=0) + 1):
            self._propagate()

    @property
    def departs_without_limit(self) -> bool:
        return self._program.leaves_freely and bool(self.departure.high == math.inf)

    def table(self, static: Node) -> Floats:
        """Return a static expression's value on each arc."""
        if static not in self._tables:
            part = self._model.tables.for_vehicle_type(static, self.vehicle, self.period)
            whole = np.broadcast_to(part, (len(self._model.places),) * 2)
            self._tables[static] = whole[np.ix_(self.places, self.targets)]
        return self._tables[static]

    def after(self, slot: int, place: int) -> Interval:
        """Return the bounds on a slot after a stop at this place."""
        low, high = self.leaving[slot]
        return Interval(low[place], high[place]) if place else self.final[slot]

    def into(self, item: Node, origins: list[int], place: int) -> Interval:
        """Return the bounds on a node of a slot's step, over the arcs from these places to one."""
        low, high = (np.broadcast_to(end, self.arcs.shape) for end in self._on_arcs.of(item))
        return Interval(low[origins, place].min(), high[origins, place].max())

    def latest(self, clock: int) -> float:
        """Return the greatest value of this slot, at any stop of a feasible route."""
        at_stops = self.leaving[clock].high[1:][self.arcs[:, 1:].any(axis=0)].max()
        rises = self._ranges.gain(self._program.slots[clock].step, clock).low >= 0
        return float(self.final[clock].high if rises else max(self.final[clock].high, at_stops))

    def _limit_amounts(self) -> None:
        if amounts := self._model.amounts:
            limits, here = unit_limits(self._model), (self.period, self.vehicle, self.places)
            ends = limits.least[here], limits.most[here]
            self.amounts = Interval(*(np.array([*map(amounts.amount, e)], float) for e in ends))
            is_closed = np.isin(self.places, self._model.customers) & (limits.most[here] == 0)
            self._open = self._open & ~is_closed

    def _cap_times(self, horizon: float) -> None:
        """Pass the horizon and all upper bounds on to the starts and waits within the values."""
        caps = [(item, cap.high) for item, cap in self._caps.items()]
        caps += [(slot.step, horizon) for slot in self._program.slots if slot.name == CLOCK_SLOT]
        while caps:
            item, high = caps.pop()
            if item.is_static:
                continue
            self._cap(item, -math.inf, high)
            if item.op is Op.MAX:
                caps += [(arg, high) for arg in item.args]
            elif item.op is Op.ADD and math.isfinite(least := self._ranges.of(item.args[1]).low):
                caps.append((item.args[0], high - least + tolerance(high)))
            elif item.op is Op.WHERE and item.args[0].is_static:
                chosen = self.table(item.args[0]) != 0
                limits = np.where(chosen, high, math.inf), np.where(chosen, math.inf, high)
                caps += zip(item.args[1:], limits, strict=True)

    def _limit_departure(self, ranges: Ranges) -> None:
        """Bound the departure by the deadlines of the first stop and of the route's end."""
        self._propagate()
        for number, slot in enumerate(self._program.slots):
            if slot.start is LEAVING and ranges.gain(slot.step, number).low >= 0:
                firsts = self.leaving[number].high[self.arcs[0]]
                low, high = self.departure
                latest = min(high, firsts.max(initial=low), self.final[number].high)
                self.departure = Interval(low, max(low, latest))

    def _find_caps(self, ranges: Ranges) -> None:
        """Record the bounds that the requirements put on expressions."""
        for term in self._program.stop_requirements + self._program.route_requirements:
            self._cap_by(term.node, np.True_)
        for number, slot in enumerate(self._program.slots):
            if cap := self._caps.get(node(Op.FINAL, value=number)):
                gain = ranges.gain(slot.step, number)
                low = cap.low if gain.high <= 0 else -math.inf
                high = cap.high - self._still_to_come(number) if gain.low >= 0 else math.inf
                self._cap(slot.step, low, high)
            if slot.start.op is Op.FINAL:
                self._cap_countdown(number, slot.start.value)

    def _cap_countdown(self, slot: int, total: int) -> None:
        """Bound a slot that starts at a total and loses what that total adds, so ends at 0."""
        slots = self._program.slots
        shed, added = (addend_of(self._program, number) for number in (slot, total))
        if shed is None or added is None or slots[total].start is not ZERO:
            return
        amounts = self.table(added)
        if np.isfinite(amounts).all() and np.array_equal(amounts, -self.table(shed)):
            residue = tolerance(np.abs(amounts).max(axis=0).sum())
            ends = np.arange(len(amounts)) == 0
            low = np.where(ends | (amounts.min() >= 0), -residue, -math.inf)
            self._cap(slots[slot].step, low, np.where(ends, residue, math.inf))

    def _still_to_come(self, slot: int) -> Any:
        """Return the least that a non-decreasing slot gains from each place to the route's end."""
        addend = addend_of(self._program, slot)
        if addend is None or not self._program.returns:
            return 0.0
        # The tolerance covers adding the same numbers in another order.
        gains = np.where(self.vertices.arcs, self.table(addend), math.inf) * (
            1 - RELATIVE_TOLERANCE
        )
        graph = csgraph_from_dense(gains.T, null_value=math.inf)
        return np.nan_to_num(dijkstra(graph, indices=0), posinf=0.0)

    def _cap_by(self, test: Node, applies: Any) -> None:
        if test.op is Op.AND:
            for part in test.args:
                self._cap_by(part, applies)
        elif test.op is Op.WHERE and test.args[0].is_static:
            chosen = self.table(test.args[0]) != 0
            self._cap_by(test.args[1], applies & chosen)
            self._cap_by(test.args[2], applies & ~chosen)
        elif test.op is Op.LE and not test.is_static:
            value, limit = test.args
            with np.errstate(invalid="ignore"):
                if limit.is_static:
                    most = self.table(limit) + tolerance(self.table(limit))
                    self._cap(value, -math.inf, np.where(applies, most, math.inf))
                elif value.is_static:
                    least = self.table(value) - tolerance(self.table(value))
                    self._cap(limit, np.where(applies, least, -math.inf), math.inf)

    def _cap(self, item: Node, low: Any, high: Any) -> None:
        old = self._caps.get(item, EVERYTHING)
        self._caps[item] = Interval(np.fmax(old.low, low), np.fmin(old.high, high))
        if item.op in (Op.ADD, Op.SUB) and item.args[1].is_static:
            shift = self.table(item.args[1]) * (1 if item.op is Op.SUB else -1)
            shift = np.where(np.isfinite(shift), shift, np.nan)  # which caps nothing
            error = 1e-15 * np.abs(shift)
            self._cap(item.args[0], low + shift - error, high + shift + error)

    def _propagate(self) -> None:
        """Widen the bounds by one stop at a time, until they cover every feasible route."""
        size, slots = len(self.places), self._program.slots
        reached = at_depot = np.arange(size) == 0
        starts = [self._bounds().of(slot.start) for slot in slots]
        starts = [Interval(np.min(start.low), np.max(start.high)) for start in starts]
        self.leaving = [Interval(np.full(size, s.low), np.full(size, s.high)) for s in starts]
        for _ in range(size):
            self._check_time()
            self.arcs, steps = self._drive(reached)
            old = reached, self.leaving
            reached = at_depot | self.arcs.any(axis=0)
            self.leaving = [
                Interval(*np.where(at_depot | ~reached, np.array(start)[:, None], self._into(step)))
                for start, step in zip(starts, steps, strict=True)
            ]
            if np.array_equal(old[0], reached) and np.array_equal(old[1], self.leaving):
                break
        ends = [self._into(step) for step in steps] if self._program.returns else self.leaving
        last = at_depot if self._program.returns else reached & ~at_depot
        if self.arcs[:, 0].any():
            self.final = [Interval(end.low[last].min(), end.high[last].max()) for end in ends]

    def _drive(self, reached: Any) -> tuple[Any, list[Interval]]:
        """Return the feasible arcs out of the places reached, and each slot's bounds on them."""
        self._on_arcs = bounds = self._bounds()
        steps = [bounds.of(slot.step) for slot in self._program.slots]
        allowed = np.ones_like(self.arcs)
        for term in self._program.stop_requirements:
            allowed &= intervals.truth(bounds.of(term.node)).high > 0
        for low, high in (bounds.known[item] for item in self._caps.keys() & bounds.known.keys()):
            allowed &= low <= high
        if not self._program.returns:
            allowed[:, 0] = True
        return allowed & reached[:, None] & self._open, steps

    def _into(self, step: Interval) -> Interval:
        return Interval(
            np.where(self.arcs, step.low, math.inf).min(axis=0),
            np.where(self.arcs, step.high, -math.inf).max(axis=0),
        )

    def _bounds(self) -> ArcBounds:
        """Return the bounds on expressions that follow from the slots' current bounds."""
        return ArcBounds(self._ranges, self.table, self._leaf, self._capped)

    def _leaf(self, item: Node) -> Interval:
        if item.op is Op.BEFORE:
            low, high = self.leaving[item.value]
            return Interval(low[:, None], high[:, None])
        if item.op is Op.AMOUNT:
            return self.amounts
        if item.op in LINKS:
            return self._partners.at_each(item, self.targets)
        return self.departure if item is LEAVING else self.final[int(item.value)]

    def _capped(self, item: Node, bounds: Interval) -> Interval:
        cap = self._caps.get(item, EVERYTHING)
        return Interval(np.maximum(bounds.low, cap.low), np.minimum(bounds.high, cap.high))
