"""The plan's own rules in the master: their rows, their cuts, and the splits that enforce them."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.arithmetic import tolerance
from vrpmodel.language.nodes import Node, Op
from vrpmodel.lowering.bounds.intervals import Interval

from ..master.feature_space import FeatureSpace
from ..master.restricted_master import WHOLE
from ..master.rows import Linear, Row, count_of
from .envelopes import Box, Peak, Quantity, Split, Sum, Values, split_near
from .quantities import Quantities, Usage

LEAST_VIOLATION = 0.01  # of a cut
NEGLIGIBLE = 1e-9  # of a cost, as the error of a variable
CLOSE = 1e-3  # of a variable's value: a lesser error is left until the routes are whole


class Point(NamedTuple):
    """A solution of the master."""

    flows: Floats  # by feature
    peaks: Floats  # by measure, over the routes that it uses
    is_whole: bool


class PlanRules:
    """Making one adds the variables and the charges to the space.

    `box` is the root's, or None if the rules cannot all hold.
    """

    def __init__(
        self, machine: Machine, space: FeatureSpace, fewest_routes: float, applies: bool = True
    ) -> None:
        program = machine.program
        charges = program.plan_charges if applies else ()
        requirements = program.plan_requirements if applies else ()
        self._space, self.rules = space, [term.rule for term in (*charges, *requirements)]
        self._quantities = own = Quantities(machine, space, fewest_routes)
        self._cost = own.sum(*((1.0, own.of(term.node)) for term in charges))
        self._limits = dict(limit for term in requirements for limit in self._limits_of(term.node))
        self._peaks = [variable for variable in own.variables if isinstance(variable, Peak)]
        usages = [(1.0, usage) for usage in own.usages.values()]
        self._counts = [own.sum(*usages)] * (len(usages) > 2) + [own.routes] * bool(self._peaks)
        box = own.box | {
            excess: Interval(own.box[excess].low, min(own.box[excess].high, room))
            for excess, room in self._limits.items()
        }
        self.box = _tightened(box)
        space.charge(self._cost.linear, (self.box or box)[self._cost].low)
        self.rows = [
            *(self._lifted(excess.linear, room) for excess, room in self._limits.items()),
            *self._opposite_peaks(),
            *self._rows_for(self.box or box, {}),
        ]

    def limits(self, box: Box) -> Floats:
        """By measure: the most that a route may have."""
        limits = np.full(len(self._space.measures), math.inf)
        for peak in self._peaks:
            if (high := box[peak].high) < self._quantities.box[peak].high:
                limits[peak.measure] = high + tolerance(high)
        return limits

    def cuts(self, flows: Floats) -> list[Row]:
        """A subproblem serves no customer by more than it is used."""
        space, rows = self._space, []
        for usage in self._quantities.usages.values():
            for period in np.unique(space.periods[usage.subproblems]):
                arcs = space.arcs[usage.subproblems & (space.periods == period)]
                excess = flows[arcs].sum(axis=(0, 1)) - usage.linear.value(flows)
                places = np.flatnonzero((excess > LEAST_VIOLATION) & (space.row_of[period] >= 0))
                rows += [(count_of(arcs[:, :, own]) - usage.linear).at_most(0.0) for own in places]
        return rows

    def fractional(self, point: Point) -> list[Split]:
        """Of the counts and variables that a plan makes whole."""
        whole = [*self._counts, *(own for own in self._quantities.variables if own.is_whole)]
        values = {quantity: quantity.linear.value(point.flows) for quantity in whole}
        doubts = {quantity: abs(value - round(value)) for quantity, value in values.items()}
        return [
            Split(quantity, math.floor(values[quantity]), math.floor(values[quantity]) + 1)
            for quantity in sorted(doubts, key=lambda own: -doubts[own] - (own in self._counts))
            if doubts[quantity] > WHOLE
        ]

    def inexact(
        self, box: Box, point: Point, can_limit: Flags, gap: float, least_error: float
    ) -> Split | None:
        """For the variable whose error hides most of the cost, if that is above `least_error`.

        An error that hides a violation is infinite.
        """
        values = {quantity: quantity.linear.value(point.flows) for quantity in box}
        base = self._exactly(values, {})
        peaks: Values = {peak: float(point.peaks[peak.measure]) for peak in self._peaks}
        best, least_error = None, max(least_error, NEGLIGIBLE * (1 + abs(base[self._cost])))
        for variable in self._quantities.variables:
            held = values[variable]
            if isinstance(variable, Peak):
                true, error = peaks[variable], self._error_of_peak(variable, values, peaks)
                split = None
                if can_limit[variable.measure] and true > held and error > 0:
                    split = _of_peak(variable, box, values, point, min(gap / error, 1.0) or 1.0)
            else:
                true, split = variable.exact(values), variable.split(box, values)
                error = self._error(*(self._exactly(values, {variable: v}) for v in (held, true)))
            is_far = point.is_whole or abs(true - held) > CLOSE * abs(true)
            if split and is_far and error > least_error:
                best, least_error = split, error
        return best

    def children(self, box: Box, split: Split) -> Iterator[tuple[Box, list[Row]]]:
        """Those that are not empty, each with the rows that it adds."""
        (quantity, below, above), (low, high) = split, box[split.quantity]
        halves = Interval(low, min(below, high)), Interval(max(above, low), high)
        for half, row in zip(halves, rows_of(split), strict=True):
            if own := _tightened(box | {quantity: half}):
                yield own, [row, *self._rows_for(own, box)]

    def _limits_of(self, test: Node) -> Iterator[tuple[Sum, float]]:
        """Sums that are each at most a tolerance just where the test holds."""
        own = self._quantities
        if test.op is Op.AND:
            yield from (limit for part in test.args for limit in self._limits_of(part))
        elif test.op in (Op.LE, Op.EQ):
            for value, limit in [test.args, test.args[::-1]][: 1 + (test.op is Op.EQ)]:
                excess = own.sum((1.0, own.of(value)), (-1.0, own.of(limit)))
                sizes = [max(map(abs, own.box[own.of(side)])) for side in (value, limit)]
                yield excess, tolerance(2 * min(sizes) if limit.reads else sizes[1])
        else:
            yield own.sum((-1.0, own.truth(test)), constant=1.0), 0.0

    def _lifted(self, excess: Linear, room: float) -> Row:
        """A limit on what some subproblems do is 0 unless they are used."""
        space = self._space
        owners = excess.features // space.n_places**2
        if excess.constant < 0 and len(owners) and owners.max() < len(space.arcs):
            usages = (u for u in self._quantities.usages.values() if u.subproblems[owners].all())
            if usage := min(usages, key=lambda own: own.subproblems.sum(), default=None):
                excess = excess + (usage.linear - 1.0) * excess.constant
        return excess.at_most(room)

    def _opposite_peaks(self) -> Iterator[Row]:
        """The greatest of some values is no less than their least."""
        for one, other in combinations(self._peaks, 2):
            a, b = one.total, other.total
            if np.array_equal(a.features, b.features) and len(a.features):
                ratio = -a.weights[0] / b.weights[0]
                if ratio > 0 and np.array_equal(a.weights, -ratio * b.weights):
                    yield _eased((one.linear + other.linear * ratio) * -1.0)

    def _rows_for(self, box: Box, before: Box) -> Iterator[Row]:
        """Those that have changed since the box `before`."""
        for variable in self._quantities.variables:
            low, high = old = before.get(variable, self._quantities.box[variable])
            if box[variable].high < high:
                yield variable.linear.at_most(box[variable].high)
            if box[variable].low > low:
                yield (variable.linear * -1.0).at_most(-box[variable].low)
            has_moved = isinstance(variable, Peak) and box[variable] != old
            if not before or has_moved or any(box[arg] != before[arg] for arg in variable.args):
                is_exact = isinstance(variable, Usage)
                yield from (r.at_most(0.0) if is_exact else _eased(r) for r in variable.rows(box))

    def _exactly(self, values: Values, changed: Values) -> Values:
        """With each function evaluated."""
        exact = dict(values)
        for quantity in values:
            exact[quantity] = changed[quantity] if quantity in changed else quantity.exact(exact)
        return exact

    def _error_of_peak(self, peak: Peak, values: Values, peaks: Values) -> float:
        """With the others as held, or at their `peaks`, for two may break a rule only together."""
        ends = values[peak], peaks[peak]
        return max(
            self._error(*(self._exactly(values, {**others, peak: end}) for end in ends))
            for others in ({}, peaks)
        )

    def _error(self, held: Values, true: Values) -> float:
        is_hidden = any(
            true[excess] > max(held[excess], 0.0) + 10 * room + 1e-8
            for excess, room in self._limits.items()
        )
        return math.inf if is_hidden else true[self._cost] - held[self._cost]


def rows_of(split: Split) -> list[Row]:
    linear = split.quantity.linear
    return [linear.at_most(split.below), (linear * -1.0).at_most(-split.above)]


def _of_peak(peak: Peak, box: Box, values: Values, point: Point, share: float) -> Split | None:
    """`share` is the part of its error that would close the gap."""
    (routes,), held, true = peak.args, values[peak], point.peaks[peak.measure]
    if true > (high := box[peak].high) + 2 * tolerance(high):
        return Split(peak, high, math.inf)  # one child, whose pricing keeps to the limit
    total = peak.total.value(point.flows)
    if total - values[routes] * held > 10 * CLOSE * abs(total):
        return split_near(routes, box, values)
    limit = held + (true - held) * share * (1.0 if point.is_whole else 0.5)
    limit = min(limit, true - 1e-8 - 1e-10 * abs(true))
    if not box[peak].low < limit < high:
        return None
    below = math.floor(limit) if peak.is_count else limit
    return Split(peak, below, below + peak.is_count)


def _eased(row: Linear) -> Row:
    """By more than float error."""
    return row.at_most(1e-11 + 1e-14 * abs(row.constant))


def _tightened(box: Box) -> Box | None:
    """By bound propagation: down to the measures, and up again. None if it is empty."""
    box = dict(box)

    def holds(quantity: Quantity, bounds: Interval) -> bool:
        low, high = max(box[quantity].low, bounds.low), min(box[quantity].high, bounds.high)
        if quantity.is_whole:
            low, high = np.ceil(low - WHOLE), np.floor(high + WHOLE)
        box[quantity] = Interval(float(min(low, high)), float(max(low, high)))
        return bool(low <= high + 1e-13 * abs(high))

    def rise() -> bool:
        return all(holds(quantity, quantity.bounds(box)) for quantity in box)

    falls = (holds(*own) for quantity in reversed(box) for own in quantity.implied(box))
    return box if rise() and all(falls) and rise() else None
