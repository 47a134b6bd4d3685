"""A Python function of a whole route, as `route.apply` records it, and the checks on its result."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.data.attributes import frozen, is_number
from vrpmodel.errors import RuleError, brief
from vrpmodel.language.arithmetic import at_most
from vrpmodel.language.nodes import Node, Op, walk

_PLAIN_NUMBERS = {float, int, bool, np.float64, np.int64, np.bool_}


class Passed(Enum):
    """How an expression reaches a function: as an array by stop, or as one float."""

    AT_EACH_STOP = auto()
    PER_ROUTE = auto()


class Returned(NamedTuple):
    values: list[float]  # by output
    details: list[float] | None  # by stop


class RouteFunction:
    """A function with its arguments, each of which is a `Passed` or else a constant.

    A function with several `outputs` returns a tuple of that many numbers. One with a single output
    returns a number, or a number and details.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: Iterable[Any],
        rule: str,
        source: str = "",
        outputs: int = 1,
    ) -> None:
        self.function = function
        self.arguments = tuple(map(_read_only, arguments))
        self.passed = tuple(argument for argument in self.arguments if isinstance(argument, Passed))
        self.rule, self.source, self.outputs = rule, source, outputs
        name = getattr(function, "__name__", "")
        self.name: str = name if name.isidentifier() else "function"
        # The Python original of an `@njit` function checks its indices.
        self._plain = getattr(function, "py_func", function)
        self._positions = [k for k, given in enumerate(self.arguments) if isinstance(given, Passed)]
        self._edits_constants = False
        self.parameters: list[Node] = []  # the arguments that may change for one and the same route
        # Once numba has compiled the function, this gives its results where Python would be slow.
        self.shortcut: Callable[[RouteFunction, Sequence[Any]], list[float] | None] | None = None

    def quickly(
        self, values: Sequence[Any], at_least: Sequence[float], stops: Callable[[], object]
    ) -> Returned:
        """Do as a call does, but perhaps in compiled code, which gives no details."""
        results = self.shortcut(self, values) if self.shortcut else None
        if results and all(map(operator.ge, results, at_least)):
            return Returned(results, None)
        return self(values, at_least, stops)

    def __call__(
        self, values: Sequence[Any], at_least: Sequence[float], stops: Callable[[], object]
    ) -> Returned:
        """Call the function on the values of its expressions, and check what it returns.

        `at_least` has a bound for each output, and `stops` gives the route for an error's message.
        """
        try:
            result = self._result(values)
        except Exception as error:
            raise self._error(f"raised {error!r} on the route {stops()}.") from error
        numbers, details = result if self.outputs > 1 else (result,), None
        if self.outputs == 1 and isinstance(result, tuple) and len(result) == 2:
            numbers, details = result[:1], result[1]
        floats = [_as_float(number) for number in numbers]
        for value, bound in zip(floats, at_least, strict=True):
            if math.isnan(value):
                raise self._error(
                    f"gave {brief(result)} on the route {stops()}, which is not a number. Return "
                    "a number, a truth value, or a tuple (value, details)."
                )
            if not (bound <= value or at_most(bound, value)):
                raise self._error(
                    f"gave {brief(value)} on the route {stops()}, which is below its at_least of "
                    f"{brief(float(bound))}. Lower at_least, or leave it out."
                )
        return Returned(floats, details)

    def by_stop(self, returned: Returned, length: int, stops: Callable[[], object]) -> list[float]:
        """Return the details as a number for each stop. Without details, each has the value."""
        if returned.details is None:
            return returned.values[:1] * length
        details = frozen(returned.details)
        is_list = isinstance(details, tuple) and len(details) == length
        if not (is_list and all(isinstance(entry, int | float) for entry in details)):
            raise self._error(
                f"gave the details {brief(returned.details)} on the route {stops()}. They must be "
                f"{length} numbers, one for each entry of the function's arrays."
            )
        return [float(entry) for entry in details]

    def _result(self, values: Sequence[Any]) -> Any:
        """Constant arrays are read-only. A function that writes to one gets copies from then on."""
        gets_copies = self._edits_constants
        arguments = [*map(_writable, self.arguments)] if gets_copies else list(self.arguments)
        for position, value in zip(self._positions, values, strict=True):
            arguments[position] = value.copy() if isinstance(value, np.ndarray) else value
        try:
            return self._plain(*arguments)
        except (ValueError, TypeError) as error:
            if gets_copies or "readonly" not in str(error).replace("-", ""):
                raise
        self._edits_constants = True
        return self._result(values)

    def _error(self, what: str) -> RuleError:
        source = f"{self.source}: " if self.source else ""
        return RuleError(f"{source}In {self.rule}, the function {self.name} {what}")


class Output(NamedTuple):
    """The value of a `FUNCTION` node. The nodes of one function's outputs share a single call."""

    function: RouteFunction
    number: int = 0


def functions_in(roots: Iterable[Node]) -> list[Node]:
    """Return the `FUNCTION` nodes of these expressions, each after those that it reads."""
    return [item for item in walk(roots) if item.op is Op.FUNCTION]


def _as_float(result: Any) -> float:
    """Return a number or a truth value as a float, and anything else as NaN."""
    if type(result) not in _PLAIN_NUMBERS:
        result = frozen(result)
        if not is_number(result):
            return math.nan
    try:
        return float(result)
    except OverflowError:
        return math.inf if result > 0 else -math.inf


def _read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    return tuple(map(_read_only, value)) if type(value) is tuple else value


def _writable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.copy()
    return tuple(map(_writable, value)) if type(value) is tuple else value
