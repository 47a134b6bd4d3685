"""A linear model that is independent of any solver."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from vrpmodel.arrays import Floats
from vrpmodel.solving.lp.highs import GREATEST_COST

Sum = Mapping[int, float]  # a coefficient for each variable's number; never changed once made


class Variable(NamedTuple):
    name: str
    low: float
    high: float
    decimals: int | None  # of its value in any real plan, where that is known
    integer: bool


class LinearRow(NamedTuple):
    """The constraint `low <= terms <= high`. If `when` is given, it applies only if that is 1."""

    name: str
    terms: Sum
    low: float = -math.inf
    high: float = math.inf
    when: int | None = None


class LinearModel:
    """A model that minimises `objective`. A constant is a multiple of the variable `one`.

    Adding a row calls `check_time`, which raises an exception once the time is up.
    """

    def __init__(self, check_time: Callable[[], None]) -> None:
        self.variables: list[Variable] = []
        self.rows: list[LinearRow] = []
        self.objective: Sum = {}
        self._check_time = check_time
        self.multiplicity = 1  # by which the bounds of new variables are multiplied
        self.one = self.integer("one", 1, 1)

    @contextmanager
    def summing(self, routes: int) -> Iterator[None]:
        """Each variable that is made in this block is a sum over up to so many routes."""
        outer, self.multiplicity = self.multiplicity, routes
        try:
            yield
        finally:
            self.multiplicity = outer

    def real(self, name: str, low: float, high: float, decimals: int | None) -> int:
        return self._new(Variable(name, low, high, decimals, integer=False))

    def integer(self, name: str, low: float = 0, high: float = 1) -> int:
        return self._new(Variable(name, low, high, 0, integer=True))

    def _new(self, variable: Variable) -> int:
        if (routes := self.multiplicity) > 1:
            variable = variable._replace(low=routes * variable.low, high=routes * variable.high)
        self.variables.append(variable)
        return len(self.variables) - 1

    def capped_objective(self) -> Sum:
        """Return the objective with huge costs capped, a relaxation that keeps solvers stable."""
        return {
            number: min(cost, GREATEST_COST) if self._is_count(number) else cost
            for number, cost in self.objective.items()
        }

    def _is_count(self, number: int) -> bool:
        return self.variables[number].integer and self.variables[number].low >= 0

    def add(self, row: LinearRow) -> None:
        self._check_time()
        if row.terms:
            self.rows.append(row)
        elif not row.low <= 0 <= row.high:
            self.rows.append(LinearRow(row.name, {self.one: 1}, high=0, when=row.when))

    def at_most(self, name: str, left: Sum, right: Sum, when: int | None = None) -> None:
        self.add(LinearRow(name, minus(left, right), high=0, when=when))

    def equal(self, name: str, left: Sum, right: Sum) -> None:
        self.add(LinearRow(name, minus(left, right), 0, 0))


def total(parts: Iterable[Sum]) -> Sum:
    terms: dict[int, float] = {}
    for part in parts:
        for variable, coefficient in part.items():
            terms[variable] = terms.get(variable, 0.0) + coefficient
    return {variable: coefficient for variable, coefficient in terms.items() if coefficient}


def plus(*parts: Sum) -> Sum:
    return total(parts)


def minus(left: Sum, right: Sum) -> Sum:
    return plus(left, times(-1.0, right))


def times(factor: float, terms: Sum) -> Sum:
    return (
        {variable: factor * coefficient for variable, coefficient in terms.items()}
        if factor
        else {}
    )


def value_of(terms: Sum, values: Sequence[float] | Floats) -> float:
    return float(sum(factor * values[variable] for variable, factor in terms.items()))


def ones(variables: Iterable[int]) -> Sum:
    return dict.fromkeys(variables, 1.0)
