"""A route is evaluated here on the variables of a program, in place of its open decisions."""

import math
from functools import reduce
from typing import Any

from vrpmodel.checker.decisions.affine import Affine, factors_of
from vrpmodel.checker.decisions.lexicographic import UndecidedError
from vrpmodel.checker.decisions.program import Kind, Program, Variable
from vrpmodel.checker.interpreter import ARRIVAL, Journey
from vrpmodel.data.speeds import Speeds
from vrpmodel.language.arithmetic import ARITHMETIC, tolerance
from vrpmodel.language.nodes import DEPOT_OPENS, Node, Op
from vrpmodel.model.model import Model, Tour

NOT_LINEAR = "a rule is not piecewise linear in them"


class Arithmetic:
    """The operations of the rule language on affine values.

    `margin` is kept below each limit that has a smaller tolerance. It covers the rounding of times
    on a clock with large values.
    """

    def __init__(self, program: Program, margin: float) -> None:
        self.program = program
        self._margin = margin

    def __call__(self, op: Op, *args: Any) -> Any:
        plain = [arg for arg in args if not isinstance(arg, Affine)]
        if len(plain) == len(args):
            return ARITHMETIC[op](*args)
        if op is not Op.WHERE and any(map(math.isnan, plain)):
            return math.nan
        match op, args:
            case Op.ADD | Op.SUB, _:
                return ARITHMETIC[op](*args)
            case Op.MUL, (a, b):
                return self._product(a, b)
            case Op.DIV, (a, b) if not isinstance(b, Affine):
                return self._product(a, ARITHMETIC[Op.DIV](1.0, b))
            case Op.MAX, _:
                return self.maximum(*args)
            case Op.MIN, (a, b):
                return 0.0 - self.maximum(0.0 - a, 0.0 - b)
            case Op.ABS, (a,):
                return self.maximum(a, 0.0 - a)
            case Op.EXCESS, (a, b):
                margin = 0.0 if plain and tolerance(plain[0]) > self._margin else self._margin
                return self.maximum(a - b + margin, 0.0)
            case Op.FLOOR, _:
                return self.program.add(Variable(Kind.FLOOR, list(args), is_whole=True))
            case Op.CEIL, (a,):
                return 0.0 - self(Op.FLOOR, 0.0 - a)
            case Op.WHERE, (test, a, b):
                return self._selection(self._truth(test), a, b)
            case Op.LE | Op.EQ | Op.NOT | Op.AND | Op.OR, _:
                return _as_test(self._test(op, *args))
        raise UndecidedError(NOT_LINEAR)

    def maximum(self, *args: Any) -> Any:
        plain = (arg for arg in args if not isinstance(arg, Affine))
        greatest = reduce(ARITHMETIC[Op.MAX], plain, -math.inf)
        kept: list[Any] = [arg for arg in args if isinstance(arg, Affine)]
        if not kept or not greatest < math.inf:
            return greatest
        kept += [greatest] if greatest > -math.inf else []
        return kept[0] if len(kept) == 1 else self.program.add(Variable(Kind.MAXIMUM, kept))

    def _test(self, op: Op, *args: Any) -> Any:
        if op is Op.EQ:
            return self(Op.AND, self(Op.LE, *args), self(Op.LE, *reversed(args)))
        if op is Op.LE:
            if not isinstance(difference := args[0] - args[1], Affine):
                return ARITHMETIC[op](difference, 0.0)
            return self.program.add(Variable(Kind.TEST, [difference], 0, 1, is_whole=True))
        truths = [self._truth(arg) for arg in args]
        if op is Op.NOT:
            return 1.0 - truths[0]
        return self(Op.MIN if op is Op.AND else Op.MAX, *truths)

    def _truth(self, value: Any) -> Any:
        if isinstance(value, Affine):
            return value if value.is_test else self(Op.NOT, self(Op.EQ, value, 0.0))
        return ARITHMETIC[Op.NOT](ARITHMETIC[Op.NOT](value))

    def _product(self, a: Any, b: Any) -> Any:
        for factor, other in ((a, b), (b, a)):
            if not isinstance(factor, Affine) and math.isfinite(factor):
                return other * factor
        for factor, other in ((a, b), (b, a)):
            if isinstance(factor, Affine) and factor.is_test:
                return self._selection(factor, other, 0.0)
        raise UndecidedError(NOT_LINEAR)

    def _selection(self, test: Any, a: Any, b: Any) -> Any:
        if not isinstance(test, Affine):
            return ARITHMETIC[Op.WHERE](test, a, b)
        if not all(isinstance(branch, Affine) or math.isfinite(branch) for branch in (a, b)):
            raise UndecidedError("a rule jumps to infinity with them")
        if not isinstance(a - b, Affine):
            return b + test * (a - b)
        return self.program.add(Variable(Kind.SELECTION, [test, a, b]))


class SymbolicJourney(Journey):
    """A route whose departure, starts and amounts may be affine values."""

    def __init__(self, model: Model, tour: Tour, departure: Any, arithmetic: Arithmetic) -> None:
        super().__init__(model, tour, departure)
        self.arithmetic = arithmetic

    def operate(self, op: Op, *args: Any) -> Any:
        return self.arithmetic(op, *args)

    def lateness(self, position: int) -> list[Any]:
        """Return by how much the arrival and each wait come after the start of a service."""
        assert self.tour.starts
        times = self.value(ARRIVAL, position), *self._waits(self.model.rules.waits, position)
        return [time - self.tour.starts[position] for time in times]

    def _compute(self, item: Node, position: int) -> Any:
        if item.op is Op.WHERE:  # A branch that is never taken need not be linear.
            test = self.value(item.args[0], position)
            if not isinstance(test, Affine) and not math.isnan(test):
                return self.value(item.args[1 if test else 2], position)
        if item.op in (Op.FUNCTION, Op.BETWEEN, Op.POW):
            values: Any = (value for arg in item.args for value in self.along(arg))
            if item.op is not Op.FUNCTION:
                values = (self.value(arg, position) for arg in item.args)
            if any(isinstance(value, Affine) for value in values):
                raise UndecidedError(NOT_LINEAR)
        value = super()._compute(item, position)
        return self._as_one_time(value) if item is ARRIVAL else value

    def _as_one_time(self, arrival: Any) -> Any:
        """An arrival with several kinks gets a variable, or its limits would grow with each leg."""
        program, origin = self.arithmetic.program, self._instant(self.model.epoch)
        kinds = (program.variables[number].kind for number in factors_of(arrival))
        if sum(kind not in (Kind.DECISION, Kind.TEST) for kind in kinds) < 2:
            return arrival
        opens = min(self.value(DEPOT_OPENS), self.tour.departure or math.inf)
        lower = float(self._instant(opens) - origin)
        return program.add(Variable(Kind.MAXIMUM, [arrival - origin], lower, is_time=True)) + origin

    def _of_pickup(self, data: Node, delivery: int) -> float:
        return Journey(self.model, self.tour, 0.0)._of_pickup(data, delivery)

    def _start(self, position: int) -> Any:
        if self.tour.starts is None or not self.model.rules.free_waiting:
            return self.ready(position)
        return self._instant(self.tour.starts[position])

    def _latest(self, times: list[Any]) -> Any:
        return self.arithmetic.maximum(*map(self._instant, times))

    def _arrival(self, speeds: Speeds, leg: tuple[int, int], distance: float, time: Any) -> Any:
        """Add the leg to the distance that can be driven by `time`, and invert that function."""
        if not isinstance(time, Affine):
            return super()._arrival(speeds, leg, distance, time)
        by_zone, breaks = list(speeds.on_leg(*leg)), speeds.breaks.tolist()
        origin = self._instant(self.model.epoch)
        moments = [float(self._instant(moment) - origin) for moment in breaks]
        marks = [self._integral(moment, moments, by_zone) for moment in moments]
        driven = self._integral(time - origin, moments, by_zone) + distance
        return self._integral(driven, marks, [1 / speed for speed in by_zone]) + origin

    def _integral(self, end: Any, breaks: list[float], slopes: list[float]) -> Any:
        """Return the continuous function that has these slopes between these breaks."""
        total = end * slopes[0]
        for moment, before, after in zip(breaks, slopes, slopes[1:], strict=False):
            total += self.arithmetic.maximum(end - moment, 0.0) * (after - before)
        return total


def _as_test(value: Any) -> Any:
    if isinstance(value, Affine):
        value.is_test = True
    return value
