"""A user's move or crossover, compiled so that a search can call it through a pointer."""

import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.core.types.function_type import CompileResultWAP

from vrpmodel.arrays import Ints
from vrpmodel.codegen.functions.bounds_checks import all_it_reads, cause_of, with_bounds_checks
from vrpmodel.codegen.rules import INTS
from vrpmodel.errors import InputError

Move = Callable[[Ints, np.random.Generator], object]
Crossover = Callable[[Ints, Ints, Ints, np.random.Generator], object]

GENERATOR = numba.typeof(np.random.default_rng(0))
MOVE = {"string": INTS, "rng": GENERATOR}
CROSSOVER = {"mother": INTS, "father": INTS, "child": INTS, "rng": GENERATOR}

# The key is the function's content, since a study sends a new copy with each run.
_known: dict[object, Any] = {}


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", function))


def compile_operator(function: Any, parameters: dict[str, Any]) -> Any:
    """Compile an operator with bounds checks, so that a wrong index cannot corrupt the search."""
    plain, call = getattr(function, "py_func", function), ", ".join(parameters)
    if not inspect.isfunction(plain):
        raise InputError(f"An operator is a function of ({call}), not {function!r}.")
    try:
        inspect.signature(plain).bind(*parameters)
    except TypeError:
        raise InputError(f"The operator {name_of(plain)} must take ({call}).") from None
    key = call, all_it_reads(function)
    try:
        if key not in _known:
            _known[key] = _compiled(function, tuple(parameters.values()))
        return _known[key]
    except NumbaError as error:
        raise InputError(
            f"numba cannot compile the operator {name_of(plain)}, or a function that it calls. "
            f"{cause_of(error)}"
        ) from None


def _compiled(function: Any, types: tuple[Any, ...]) -> Any:
    operator = with_bounds_checks(function)
    operator.compile(types)
    # If the operator returns an array, that is copied into its last array argument.
    returns = isinstance(operator.overloads[types].signature.return_type, numba.types.Array)

    def in_place(*arguments: Any) -> None:
        operator(*arguments)

    def copied(*arguments: Any) -> None:
        arguments[-2][:] = operator(*arguments).copy()

    inner = numba.njit(copied if returns else in_place)

    def move(string: Any, rng: Any) -> None:
        inner(string, rng)

    def crossover(mother: Any, father: Any, child: Any, rng: Any) -> None:
        inner(mother, father, child, rng)

    caller = numba.njit(move if len(types) == len(MOVE) else crossover)
    caller.compile(types)
    return CompileResultWAP(caller.overloads[types])
