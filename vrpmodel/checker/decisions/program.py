"""A piecewise-linear program is stated here, and turned into the rows of a linear one.

A maximum that the objectives only push down needs just the rows of its epigraph, so a convex
problem stays a linear program. Any other maximum, and any test, takes binary variables.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from vrpmodel.checker.decisions.affine import Affine, constant_of, factors_of

STRICTLY = 1e-7  # by this much a comparison fails, where its failing is wanted
DOWN, UP = 1, -1  # the directions in which a value may be pushed


class Kind(Enum):
    DECISION = auto()
    MAXIMUM = auto()  # of its arguments
    TEST = auto()  # 1 if its argument is at most 0, and else 0
    SELECTION = auto()  # the second argument if the first is 1, and else the third
    FLOOR = auto()


@dataclass
class Variable:
    kind: Kind
    args: list[Any] = field(default_factory=list)
    lower: float = -math.inf
    upper: float = math.inf
    is_whole: bool = False
    is_time: bool = False  # A time has no upper limit, unless binary variables need one.
    pushed: set[int] = field(default_factory=set)


class Program:
    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.rows: list[Any] = []  # each is at most 0
        self.horizon = math.inf  # the limit on the times

    def add(self, variable: Variable) -> Affine:
        self.variables.append(variable)
        value = Affine({len(self.variables) - 1: 1.0})
        value.is_test = variable.kind is Kind.TEST
        return value

    def require_at_most_zero(self, value: Any) -> None:
        if isinstance(value, Affine):
            self.rows.append(value)

    def linearise(
        self, objectives: Sequence[Any], horizon_of: Callable[["Program"], float]
    ) -> None:
        """Add the rows that give each variable its meaning while these are minimised."""
        self._push([*objectives, *self.rows])
        stated = list(enumerate(self.variables))
        if any(map(_needs_binaries, self.variables)):
            self.horizon = horizon_of(self)
            self._bound()
        for number, variable in stated:
            for row in self._rows_of(Affine({number: 1.0}), variable):
                self.require_at_most_zero(row)

    def _push(self, minimised: Sequence[Any]) -> None:
        """Find the directions in which each variable is pushed."""
        pending = [(value, DOWN) for value in minimised]
        while pending:
            value, direction = pending.pop()
            for number, factor in factors_of(value).items():
                variable, way = self.variables[number], direction if factor > 0 else -direction
                if way not in variable.pushed:
                    variable.pushed.add(way)
                    way = -way if variable.kind is Kind.TEST else way
                    pending += [(arg, way) for arg in variable.args]
                    if variable.kind is Kind.SELECTION:
                        pending.append((variable.args[0], -way))

    def _bound(self) -> None:
        """Give every variable finite limits, which follow from the horizon."""
        for variable in self.variables:
            if variable.is_time:
                variable.upper = self.horizon
            elif variable.kind in (Kind.MAXIMUM, Kind.SELECTION, Kind.FLOOR):
                values = variable.args[1:] if variable.kind is Kind.SELECTION else variable.args
                lows, highs = zip(*map(self._range, values), strict=True)
                low = max(lows) if variable.kind is Kind.MAXIMUM else min(lows)
                variable.lower = math.floor(low) if variable.is_whole else low
                variable.upper = math.ceil(max(highs)) if variable.is_whole else max(highs)

    def _range(self, value: Any) -> tuple[float, float]:
        low = high = float(constant_of(value))
        for number, factor in factors_of(value).items():
            ends = factor * self.variables[number].lower, factor * self.variables[number].upper
            low, high = low + min(ends), high + max(ends)
        return low, high

    def _rows_of(self, value: Affine, variable: Variable) -> Iterator[Any]:
        args, is_down, is_up = variable.args, DOWN in variable.pushed, UP in variable.pushed
        if variable.kind is Kind.MAXIMUM:
            yield from (arg - value for arg in args if is_down)
            if is_up:
                taken = [self.add(Variable(Kind.DECISION, [], 0, 1, True)) for _ in args]
                yield 1.0 - sum(taken)
                yield from (self._if(z, value - arg) for z, arg in zip(taken, args, strict=True))
        elif variable.kind is Kind.TEST:
            if is_up:
                yield self._if(value, args[0])
            if is_down:
                yield self._if(1.0 - value, STRICTLY - args[0])
        elif variable.kind is Kind.SELECTION:
            for test, branch in ((args[0], args[1]), (1.0 - args[0], args[2])):
                yield from (self._if(test, way * (branch - value)) for way in variable.pushed)
        elif variable.kind is Kind.FLOOR and variable.pushed:
            yield from (value - args[0], args[0] - value - 1.0 + STRICTLY)

    def _if(self, test: Any, row: Any) -> Any:
        """Return a row that holds the given one where the test is 1, and always holds elsewhere."""
        return row - max(self._range(row)[1], 0.0) * (1.0 - test)


def _needs_binaries(variable: Variable) -> bool:
    if variable.kind is Kind.MAXIMUM:
        return UP in variable.pushed
    return variable.kind is not Kind.DECISION and bool(variable.pushed)
