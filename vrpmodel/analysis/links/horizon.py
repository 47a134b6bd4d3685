"""A time by which any set of routes can end at no loss, where no deadline gives one.

Suppose that every test and every kink of the rules compares a time with data, or with one other
time plus data. Let C be the largest value of the first kind, and G the largest offset of the
second. If no time lies in some interval after C that is longer than G, then all later times can be
moved earlier together, and no comparison changes. The cost is linear in that move, and it does not
rise, since it has a lower bound however far the times are moved the other way. An earliest schedule
has no such interval at all. So C, and G for each time of a plan, add up to a horizon.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.language.nodes import LINKED_VALUES, TESTS, ZERO, Node, Op, node, rewrite, walk
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.lowering.program import LEAVING, Program
from vrpmodel.lowering.shapes import duration_of
from vrpmodel.model.model import Model
from vrpmodel.model.requests import max_visits

TIMES_PER_STOP = 4  # its start and its departure, and those of a route that has no other stop
MAX_PIECES = 2000
HELD = (Op.BEFORE, Op.FINAL, Op.MEASURE)


class _NoDifferenceError(Exception):
    """Some value is not known to be made of differences of times."""


class Piece(NamedTuple):
    """A linear form that a value may take. Its entries are numbers, or tables by leg."""

    factors: dict[Node, Any]  # by time
    offset: Any  # the greatest size of the rest, where that is finite

    def scaled(self, factor: Any) -> "Piece":
        factors = {time: factor * old for time, old in self.factors.items()}
        return Piece(factors, np.abs(factor) * self.offset)

    def plus(self, other: "Piece") -> "Piece":
        times = {**self.factors, **other.factors}
        sums = {time: self.factors.get(time, 0.0) + other.factors.get(time, 0.0) for time in times}
        return Piece({t: k for t, k in sums.items() if np.any(k)}, self.offset + other.offset)


def horizon_of(model: Model, program: Program, ranges: Ranges, clock: int) -> float:
    """Return the horizon, or infinity if the rules do not have that form. `clock` is its slot."""
    slot, rules = program.slots[clock], model.rules
    if rules.free_waiting or rules.free_departure:
        roots, holds = program.nodes(), _has_least_cost(program, ranges, clock)
    else:
        found = Monotonicities(program, ranges, [(slot.step, Monotonicity.INCREASING)])
        roots = [item for item in walk(program.nodes()) if found.of(item)] + [slot.start]
        holds = Monotonicity.DECREASING not in found.of_slot(clock)
    try:
        latest, gap = _Differences(model, program, ranges, clock).extent(roots)
    except _NoDifferenceError:
        return math.inf
    stops = max_visits(model) * (1 + 2 * model.max_calls)
    return latest + TIMES_PER_STOP * stops * gap + 1 if holds else math.inf


def _has_least_cost(program: Program, ranges: Ranges, clock: int) -> bool:
    duration = duration_of(program, clock)
    is_positive = ranges.gain(program.slots[clock].step, clock).low >= 0

    def floored(item: Node) -> Node:
        return node(Op.MAX, item, ZERO) if item is duration and is_positive else item

    return all(ranges.of(rewrite(term.node, floored)).low > -math.inf for term in program.charges)


class _Differences:
    def __init__(self, model: Model, program: Program, ranges: Ranges, clock: int) -> None:
        self._model, self._program, self._ranges, self._clock = model, program, ranges, clock
        self._start = _start_in(program.slots[clock].step)
        self._known: dict[Node, list[Piece]] = {}
        self._moving: set[Node] = set()  # the values that change with a time, other than by tests
        # For what a slot or a measure holds: by the factor of its one time, the largest offset.
        self._held: dict[Node, dict[float, float]] = {}
        self._nodes = list(walk(program.nodes(), lambda item: not item.is_static))
        while found := {i for i in self._nodes if i not in self._moving and self._moves(i)}:
            self._moving |= found

    def extent(self, roots: list[Node]) -> tuple[float, float]:
        """Return C and G for the comparisons that these values make, and for the clock's own."""
        self._settle_held()
        slot, itself = self._program.slots[self._clock], [Piece({ZERO: -1.0}, 0.0)]
        compared = [_sums(self._pieces(part), itself) for part in (slot.start, slot.step)]
        compared.append(_sums(self._computed(self._start), itself))
        for item in walk(roots, lambda item: not item.is_static):
            compared += self._comparisons(item)
        extents = [0.0, 0.0]
        for factors, offset in (piece for pieces in compared for piece in pieces if piece.factors):
            first, *others = factors.values()
            if len(others) > 1 or (others and np.any(first + others[0])):
                raise _NoDifferenceError
            reach = np.max(offset / np.where(first, np.abs(first), math.inf))
            extents[len(others)] = max(extents[len(others)], float(reach))
        return extents[0], extents[1]

    def _moves(self, item: Node) -> bool:
        if item.op is Op.LATER or item is LEAVING or self._is_clock(item):
            return True
        inputs = item.args[1:] if item.op is Op.WHERE else item.args or self._sources(item)
        return item.op not in TESTS and not self._moving.isdisjoint(inputs)

    def _is_clock(self, item: Node) -> bool:
        return item.op in (Op.BEFORE, Op.FINAL) and item.value == self._clock

    def _sources(self, item: Node) -> tuple[Node, ...]:
        if item.op is Op.MEASURE:
            return (self._program.measures[item.value].node,)
        return self._program.slots[item.value][2:4] if item.op in HELD else ()

    def _settle_held(self) -> None:
        """Find what each slot and measure may hold, and forget those that accumulate."""
        held = [item for item in self._nodes if item.op in HELD and not self._is_clock(item)]
        self._held, rounds, grown = {item: {0.0: 0.0} for item in held}, 0, True
        while grown:
            self._known, old, rounds = {}, self._held, rounds + 1
            new = {item: self._summary(item) for item in old}
            is_late = rounds > len(held) + 1
            self._held = {i: s for i, s in new.items() if s and not (is_late and s != old[i])}
            grown = self._held != old

    def _summary(self, item: Node) -> dict[float, float]:
        if item.op is Op.MEASURE and self._program.measures[item.value].op is Op.PLAN_TOTAL:
            return {}
        summary = dict(self._held[item])
        try:
            pieces = [piece for part in self._sources(item) for piece in self._pieces(part)]
        except _NoDifferenceError:
            return {}
        for factors, offset in pieces:
            if len(factors) > 1:
                return {}
            for factor in np.unique(next(iter(factors.values()), 0.0)).tolist():
                summary[factor] = max(summary.get(factor, 0.0), float(np.max(offset)))
        return summary

    def _comparisons(self, item: Node) -> Iterator[list[Piece]]:
        """Yield the values at whose zeros a node has a kink or a jump."""
        moving = [arg for arg in item.args if arg in self._moving]
        is_peak = item.op is Op.MEASURE and self._program.measures[item.value].op is Op.PLAN_PEAK
        if item in self._moving and (is_peak or item.op is Op.LINKED_PEAK):
            yield _sums(self._pieces(item), _renamed(self._pieces(item), ZERO), -1.0)
        elif item.op is Op.LATER:
            yield _sums(self._pieces(item), self._pieces(item.args[0]), -1.0)
        elif not moving or item.op in (Op.ADD, Op.SUB, Op.LINKED):
            return
        elif item.op in (Op.LE, Op.EQ, Op.MIN, Op.MAX, Op.EXCESS):
            yield _sums(self._pieces(item.args[0]), self._pieces(item.args[1]), -1.0)
        elif item.op in (Op.ABS, Op.NOT, Op.AND, Op.OR, Op.WHERE):
            tested = item.args[:1] if item.op is Op.WHERE else item.args
            yield from (self._pieces(arg) for arg in tested if arg in moving)
        elif item.op is Op.ARRIVE:
            yield _sums(self._pieces(item), [Piece({}, np.abs(item.value.breaks).max(initial=0))])
        elif moving != [item.args[0]] if item.op is Op.DIV else item.op is not Op.MUL or moving[1:]:
            raise _NoDifferenceError

    def _pieces(self, item: Node) -> list[Piece]:
        if item not in self._known:
            is_start = item is self._start
            self._known[item] = [Piece({item: 1.0}, 0.0)] if is_start else self._computed(item)
        return self._known[item]

    def _computed(self, item: Node) -> list[Piece]:
        if item.is_static:
            return [Piece({}, np.nan_to_num(np.abs(self._model.tables.of(item)), posinf=0.0))]
        if item not in self._moving and (size := max(map(abs, self._ranges.of(item)))) < math.inf:
            return [Piece({}, size)]
        if item.op is Op.LATER or item is LEAVING or self._is_clock(item):
            return [Piece({item: 1.0}, 0.0)]
        match item.op, item.args:
            case op, _ if op in HELD and item in self._held:
                return [Piece({item: k} if k else {}, c) for k, c in self._held[item].items()]
            case op, (held,) if op in LINKED_VALUES:
                return _renamed(self._pieces(held), item)
            case Op.ADD | Op.SUB, (a, b):
                return _sums(self._pieces(a), self._pieces(b), 1.0 if item.op is Op.ADD else -1.0)
            case Op.MIN | Op.MAX | Op.WHERE, (*_, a, b):
                return _merged([*self._pieces(a), *self._pieces(b)])
            case Op.ABS, (a,):
                return [piece.scaled(sign) for piece in self._pieces(a) for sign in (1.0, -1.0)]
            case Op.MUL, (a, b) if a.is_static or b.is_static:
                return self._scaled(*((b, a) if a.is_static else (a, b)), 1)
            case Op.DIV, (a, b) if b.is_static:
                return self._scaled(a, b, -1)
            case Op.ARRIVE, (left, distance):
                return _sums(self._pieces(left), self._pieces(distance), 1 / item.value.table.min())
        raise _NoDifferenceError

    def _scaled(self, item: Node, factor: Node, power: int) -> list[Piece]:
        with np.errstate(divide="ignore"):
            table = self._model.tables.of(factor) ** power
        if not np.isfinite(table).all():
            raise _NoDifferenceError
        return [piece.scaled(table) for piece in self._pieces(item)]


def _start_in(departure: Node) -> Node:
    """Return the start of service, to which the clock adds the stay before any wait to leave."""
    while departure.op is Op.MAX:
        departure = departure.args[0]
    return departure.args[0] if departure.op is Op.ADD else departure


def _sums(a: list[Piece], b: list[Piece], factor: float = 1.0) -> list[Piece]:
    if len(a) * len(b) > MAX_PIECES:
        raise _NoDifferenceError
    return _merged([first.plus(second.scaled(factor)) for first, second in product(a, b)])


def _renamed(pieces: list[Piece], time: Node) -> list[Piece]:
    """Return the pieces of a value that has one time at most, with another time in its place."""
    return [
        Piece(dict.fromkeys([time], *p.factors.values()), p.offset) if p.factors else p
        for p in pieces
    ]


def _merged(pieces: list[Piece]) -> list[Piece]:
    """Keep one piece for each set of factors, with the largest offset."""
    kept: dict[object, Piece] = {}
    for factors, offset in pieces:
        key = frozenset((t, np.shape(k), np.asarray(k).tobytes()) for t, k in factors.items())
        kept[key] = Piece(factors, np.maximum(offset, kept[key].offset) if key in kept else offset)
    return list(kept.values())
