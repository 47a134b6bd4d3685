"""A timed value is bounded here by one that reads the earliest schedule.

Where a value is its own bound, no wait can improve it.
"""

from collections.abc import Collection
from itertools import permutations

from vrpmodel.language.nodes import ONE, OVER_SCENARIOS, ZERO, Node, Op, combine, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.function_bounds import BELOW, FunctionBounds
from vrpmodel.lowering.waiting.times import (
    ARRIVAL,
    DEPARTURE,
    DURATION,
    LEFT_DEPOT,
    LEFT_PICKUP,
    START,
    TRAVEL,
    Times,
    is_of_stop,
    lines_of,
)


def earliest_bounds(
    times: Times,
    *,
    same_departure: bool,
    shapers: list[Term] | None = None,
    kind: "type[EarliestBounds] | None" = None,
) -> "EarliestBounds":
    """Return the bounds by the earliest schedule from the same departure, or else from the opening.

    The clock and the states read each other. All are assumed to rise with the starts, until the
    definition of one refutes that. With `shapers`, that schedule leaves out all other waits.
    """
    rules, kind = times.rules, kind or EarliestBounds
    clock = [term.node for term in (rules.shapers() if shapers is None else shapers)]
    definitions = {
        node(op, value=number): [state.start, state.step]
        for number, state in enumerate(rules.states)
        for op in (Op.STATE, Op.BEFORE)
    }
    definitions |= dict.fromkeys((ARRIVAL, START, DEPARTURE), clock)
    while True:
        bounds = kind(times, definitions, same_departure or not rules.free_departure)
        kept = {leaf: parts for leaf, parts in definitions.items() if all(map(bounds.rises, parts))}
        if len(kept) == len(definitions):
            return bounds
        definitions = kept


class EarliestBounds(FunctionBounds):
    """No schedule gives the `rising` leaves less than the earliest one does."""

    def __init__(self, times: Times, rising: Collection[Node], same_departure: bool) -> None:
        super().__init__(times.is_timed, lambda item: times.range_of(item).bounds)
        self._times, self._rising, self._same_departure = times, rising, same_departure

    def rises(self, value: Node) -> bool:
        """Whether the earliest schedule has the least value."""
        return self.least(value) is value

    def favours_earliest(self, test: Node) -> bool:
        """Whether the earliest schedule passes a test if any schedule does."""
        return self.implied(test) is test

    def _depends(self, item: Node) -> bool:
        if item.is_static or (item is LEFT_DEPOT and self._same_departure):
            return False
        return any(map(self.depends, item.args)) if item.args else self._times.is_timed(item)

    def _by_arguments(self, item: Node, side: int) -> Node | None:
        match item.op, item.args:
            case Op.FUNCTION, _:
                return None
            case op, (value,) if op in (Op.AT_PICKUP, *OVER_SCENARIOS):
                bound = self._bound(value, side)
                return bound and node(op, bound, value=item.value)
        return (side == BELOW and self._from_below(item)) or super()._by_arguments(item, side)

    def _from_below(self, item: Node) -> Node | None:
        times = self._times
        match item.op, item.args:
            case _ if item in self._rising or item is LEFT_DEPOT:
                return item
            case Op.DURATION, _:
                return self._duration()
            case Op.TRAVEL, _:
                return ZERO if times.rules.speeds else item if self.rises(times.travel) else None
            case Op.SUB, args if args == (START, ARRIVAL):
                return ZERO
            case Op.SUB, args if args == (START, LEFT_PICKUP):
                is_sound = times.never_run_back and times.range_of(times.opening).bounds.low >= 0
                return self.least(TRAVEL) if is_sound else None
            case Op.EXCESS, (value, limit):
                bounds = self.least(value), self._bound(limit, -BELOW)
                return node(Op.EXCESS, *filter(None, bounds)) if all(bounds) else None
            case Op.MAX | Op.ABS, _ if not all(map(self.least, lines_of(item))):
                return self._of_maximum(lines_of(item))
        return None

    def _duration(self) -> Node | None:
        """A route that may leave later takes at least its time without waits."""
        if self._same_departure:
            return DURATION if DEPARTURE in self._rising else None
        travel, stay = self.least(self._times.travel), self._times.stay
        if travel is None or any(map(self._times.is_timed, (travel, stay))):
            return None
        return node(Op.TOTAL, node(Op.ADD, travel, stay), ONE)

    def _of_maximum(self, lines: list[Node]) -> Node | None:
        """The maximum of a rising and a falling line is never below their crossing."""
        crossings = (self._crossing(*pair) for pair in permutations(lines, 2))
        bounds = [*filter(None, map(self.least, lines)), *filter(None, crossings)]
        return combine(Op.MAX, bounds, ZERO) if bounds else None

    def _crossing(self, rising: Node, falling: Node) -> Node | None:
        up, down = map(self._times.linear, (rising, falling))
        if not (up and down and [*up.coefficients] == [*down.coefficients] == [START]):
            return None
        gain, loss = up.coefficients[START], node(Op.SUB, ZERO, down.coefficients[START])
        if not all(is_of_stop(slope) and self._range_of(slope).low >= 0 for slope in (gain, loss)):
            return None
        mean = node(Op.ADD, node(Op.MUL, gain, down.rest), node(Op.MUL, loss, up.rest))
        both = node(Op.ADD, gain, loss)
        height = node(Op.WHERE, both, node(Op.DIV, mean, both), up.rest)
        return None if self._times.range_of(height).special else height


def is_earliest_best(times: Times) -> bool:
    """Whether no wait can help a route, whenever it leaves."""
    rules, bounds = times.rules, earliest_bounds(times, same_departure=True)
    charges = [term.node for term in (*rules.charges, *rules.plan_charges)]
    if times.model.pays_for_time:
        charges.append(node(Op.MUL, times.model.rates["duration"], DURATION))
    tests = [term.node for term in (*rules.requirements, *rules.plan_requirements)]
    return all(map(bounds.rises, charges)) and all(map(bounds.favours_earliest, tests))
