"""This module bounds a program's values over all routes, feasible or not."""

import math
from typing import NamedTuple

import numpy as np

from vrpmodel.language.nodes import Node, Op, Reads, is_column, node, walk
from vrpmodel.lowering.bounds import intervals, specials
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.program import Program
from vrpmodel.model.model import Model

EVERYTHING = Interval(-math.inf, math.inf)
MAX_PLACES_TABULATED = 300  # beyond this, a table of every leg costs more than it tells
MAX_ENTRIES_TABULATED = 2_000_000  # likewise, over all vehicle types and periods
PATIENCE = 3  # rounds before a bound that still moves is widened


class Values(NamedTuple):
    """Where NaN is possible the bounds are `EVERYTHING`, so that no sign is relied on."""

    bounds: Interval
    special: Special = Special.NONE

    def joined(self, other: "Values") -> "Values":
        return Values(self.bounds.hull(other.bounds), self.special | other.special)


class Ranges:
    """These bounds are coarse: they give signs, and are often infinite where a slot grows.

    With `max_stops`, they hold only on routes of at most so many stops, and are mostly finite.
    """

    def __init__(self, model: Model, program: Program, max_stops: float = math.inf) -> None:
        self._model, self._max_stops = model, max_stops
        self._program = program
        self._static: dict[Node, Values] = {}
        self._before = [Values(EVERYTHING, Special.ANY)] * len(program.slots)
        self._final = list(self._before)
        self._known: dict[Node, Values] = {}
        self._gains: dict[tuple[Node, int], Interval] = {}
        for _ in range(max(program.delays, default=0) + 1):
            self._settle_slots()

    def of(self, item: Node) -> Interval:
        return self._values(item).bounds

    def special(self, item: Node) -> Special:
        """Return whether a node may be infinite or NaN, which infinite bounds do not imply."""
        return self._values(item).special

    def may_be_nan(self, item: Node) -> bool:
        return bool(self.special(item) & Special.NAN)

    def gain(self, item: Node, slot: int) -> Interval:
        """Bound a node less a slot's previous value.

        For the slot's step, that is its change at a stop.
        """
        if (item, slot) not in self._gains:
            self._gains[item, slot] = self._gain(item, slot)
        return self._gains[item, slot]

    def _gain(self, item: Node, slot: int) -> Interval:
        if item.op is Op.BEFORE and item.value == slot:
            return Interval(0.0, 0.0)
        if item.op is Op.LATER:
            return intervals.apply(item, self.gain(item.args[0], slot))
        if item.is_static or item.op not in (Op.ADD, Op.SUB, Op.MIN, Op.MAX, Op.WHERE, Op.ARRIVE):
            return EVERYTHING
        if any(self.may_be_nan(part) for part in (item, *item.args)):
            return EVERYTHING
        gains = [self.gain(arg, slot) for arg in item.args]
        plain = [self.of(arg) for arg in item.args]
        if item.op in (Op.MIN, Op.MAX):
            return intervals.apply(item, *gains)
        if item.op is Op.WHERE:
            return intervals.apply(item, plain[0], *gains[1:])
        if item.op is Op.ADD and gains[0] == EVERYTHING:
            return intervals.apply(item, plain[0], gains[1])
        return intervals.apply(item, gains[0], plain[1])

    def _values(self, item: Node) -> Values:
        for part in walk([item], lambda n: not self._is_tabulated(n) and n not in self._known):
            if part not in self._known:
                bounds, special = self._compute(part)
                bounds = EVERYTHING if special & Special.NAN else Interval(*map(float, bounds))
                self._known[part] = Values(bounds, special)
        return self._known[item]

    def _settle_slots(self) -> None:
        """Widen each slot's bounds until no step can leave them."""
        slots = self._program.slots
        self._before = [self._values(slot.start) for slot in slots]
        rounds = 0
        while True:
            self._known = {}
            stepped = [self._values(slot.step) for slot in slots]
            grown = [old.joined(new) for old, new in zip(self._before, stepped, strict=True)]
            if grown == self._before or rounds >= self._max_stops:
                break
            rounds += 1
            is_endless = rounds > PATIENCE and self._max_stops == math.inf
            self._before = list(map(_widened, self._before, grown)) if is_endless else grown
        self._final = list(map(self._at_the_end, range(len(slots)), stepped))
        self._known = {}

    def _at_the_end(self, slot: int, stepped: Values) -> Values:
        """Bound a slot's final value.

        A peak over finite values at customers is not minus infinity, since every route has a
        customer.
        """
        step = self._program.slots[slot].step
        if step.op is not Op.MAX or step.args[1] is not node(Op.BEFORE, value=slot):
            return stepped
        if step.args[0].op is not Op.WHERE:
            return stepped
        test, value, _ = step.args[0].args
        if test.reads != Reads.STOP or self.special(value) or stepped.special & Special.NAN:
            return stepped
        if not self._model.tables.of(test)[..., self._model.n_depots :].all():
            return stepped
        low = max(stepped.bounds.low, self.of(value).low)
        return Values(Interval(low, stepped.bounds.high), stepped.special & ~Special.MINUS)

    def _is_place(self, item: Node, slots_seen: set[int]) -> bool:
        """Whether a value is always the number of a place."""
        if is_column(item):
            places = np.arange(len(self._model.places))
            return bool(np.isin(self._model.tables.of(item), places).all())
        if item.op in (Op.BEFORE, Op.FINAL):
            if item.value in slots_seen:
                return True
            slots_seen.add(item.value)
            slot = self._program.slots[item.value]
            return self._is_place(slot.start, slots_seen) and self._is_place(slot.step, slots_seen)
        return item.op is Op.WHERE and all(self._is_place(a, slots_seen) for a in item.args[1:])

    def _is_tabulated(self, item: Node) -> bool:
        size, vehicle_types = len(self._model.places), self._model.n_vehicle_types
        few_legs = size <= MAX_PLACES_TABULATED and vehicle_types * size**2 <= MAX_ENTRIES_TABULATED
        on_legs = item.reads & Reads.LEG == Reads.LEG
        return item.is_static and (few_legs or not on_legs or item.op in (Op.APPLY, Op.OPPOSITE))

    def _compute(self, item: Node) -> Values:
        if self._is_tabulated(item):
            if item not in self._static:
                tables = self._model.tables
                table = tables.compact(item).values if item.op is Op.APPLY else tables.of(item)
                bounds = Interval(table.min(), table.max())
                self._static[item] = Values(bounds, specials.in_table(table))
            return self._static[item]
        match item.op:
            case Op.LEG:
                lows, highs = zip(
                    *(m.extremes() for m in set(self._model.legs(item.value))), strict=True
                )
                return Values(Interval(min(lows), max(highs)))
            case Op.FORBIDDEN | Op.IS_LINKED | Op.SAME_ROUTE:
                return Values(Interval(0.0, 1.0))
            case Op.LINKED:
                return self._known[item.args[0]]
            case Op.LINKED_PEAK:
                unnamed = Values(Interval(-math.inf, -math.inf), Special.MINUS)
                return self._known[item.args[0]].joined(unnamed)
            case Op.LINK_INPUT if item.value[1] in (Op.IS_LINKED, Op.SAME_ROUTE):
                return Values(Interval(0.0, 1.0))
            case Op.LINK_INPUT:
                is_peak = item.value[1] is Op.LINKED_PEAK
                return Values(EVERYTHING, Special.MINUS if is_peak else Special.NONE)
            case Op.BETWEEN:
                if not all(self._is_place(arg, set()) for arg in item.args):
                    return Values(EVERYTHING, Special.ANY)
                legs = set(self._model.legs("distance"))
                if any(source.forbids for source in legs):
                    return Values(Interval(0.0, math.inf), Special.PLUS)
                return Values(Interval(0.0, max(source.extremes()[1] for source in legs)))
            case Op.INDEX | Op.ROUTE_INDEX:
                return Values(Interval(0.0, len(item.value.values) - 1.0))
            case Op.AMOUNT | Op.PREVIOUS_AMOUNT | Op.RECEIVED if limits := self._model.amounts:
                return Values(Interval(0.0, limits.amount(limits.most.max())))
            case Op.AMOUNT | Op.PREVIOUS_AMOUNT | Op.RECEIVED:
                return Values(Interval(0.0, math.inf))
            case Op.LEAVING:
                earliest = self._model.tables.of(self._program.opening).min()
                return Values(Interval(earliest, math.inf))
            case Op.BEFORE:
                return self._before[int(item.value)]
            case Op.FINAL:
                return self._final[int(item.value)]
            case Op.MEASURE:
                (low, high), special = self._values(self._program.measures[item.value].node)
                bounds = Interval(0.0 if low >= 0 else -math.inf, 0.0 if high <= 0 else math.inf)
                return Values(bounds, specials.of_sum(special, special))
        return _of_operation(item, [self._known[arg] for arg in item.args])


def _of_operation(item: Node, args: list[Values]) -> Values:
    bounds, special = zip(*args, strict=True)
    return Values(intervals.apply(item, *bounds), specials.apply(item.op, special, bounds))


def _widened(before: Values, after: Values) -> Values:
    """A bound that moved jumps to 0, which keeps its sign, or else to infinity."""
    old, new = before.bounds, after.bounds
    low = old.low if new.low == old.low else 0.0 if new.low >= 0 else -math.inf
    high = old.high if new.high == old.high else 0.0 if new.high <= 0 else math.inf
    return Values(Interval(low, high), after.special)
