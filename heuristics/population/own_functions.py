"""A user's move or crossover, compiled so that a search can call it through a pointer."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.core.types.function_type import CompileResultWAP

from vrpmodel.arrays import Ints
from vrpmodel.codegen.cache_key import Ingredients
from vrpmodel.codegen.rules import INTS
from vrpmodel.errors import InputError

Move = Callable[[Ints, np.random.Generator], object]
Crossover = Callable[[Ints, Ints, Ints, np.random.Generator], object]

GENERATOR = numba.typeof(np.random.default_rng(0))
MOVE = {"string": INTS, "rng": GENERATOR}
CROSSOVER = {"mother": INTS, "father": INTS, "child": INTS, "rng": GENERATOR}
KEPT_OPTIONS = ("fastmath", "error_model")  # of the user's own decorator

_known: dict[object, Any] = {}  # by content, as a study sends the function anew with each run


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", function))


def compile_own(function: Any, parameters: dict[str, Any]) -> Any:
    """With each index checked, so that a slip is an error and never overwrites the search."""
    plain, call = getattr(function, "py_func", function), ", ".join(parameters)
    if not inspect.isfunction(plain):
        raise InputError(f"An operator is a function of ({call}), not {function!r}.")
    try:
        inspect.signature(plain).bind(*parameters)
    except TypeError:
        raise InputError(f"The operator {name_of(plain)} must take ({call}).") from None
    given = getattr(function, "targetoptions", {})
    options = tuple(
        (key, given[key]) for key in KEPT_OPTIONS if isinstance(given.get(key), bool | str)
    )
    key = call, options, _all_it_reads(plain)
    try:
        if key not in _known:
            _known[key] = _compiled(plain, tuple(parameters.values()), options)
        return _known[key]
    except NumbaError as error:
        raise InputError(
            f"numba cannot compile the operator {name_of(plain)}. The functions that it calls "
            f"need @numba.njit. {_without_colours(error)}"
        ) from None


def _all_it_reads(function: Any) -> str:
    """Numba freezes a function's globals, so it is compiled again when they have changed."""
    ingredients = Ingredients()
    return ingredients.describe(function) + "".join(ingredients.functions.values())


def _compiled(function: Any, types: tuple[Any, ...], options: tuple[Any, ...]) -> Any:
    own = numba.njit(boundscheck=True, **dict(options))(function)
    own.compile(types)
    # An operator that returns an array means that to be its result, which is the last array given.
    returns = isinstance(own.overloads[types].signature.return_type, numba.types.Array)

    def in_place(*arguments: Any) -> None:
        own(*arguments)

    def copied(*arguments: Any) -> None:
        arguments[-2][:] = own(*arguments).copy()

    inner = numba.njit(copied if returns else in_place)

    def move(string: Any, rng: Any) -> None:
        inner(string, rng)

    def crossover(mother: Any, father: Any, child: Any, rng: Any) -> None:
        inner(mother, father, child, rng)

    caller = numba.njit(move if len(types) == len(MOVE) else crossover)
    caller.compile(types)
    return CompileResultWAP(caller.overloads[types])


def _without_colours(error: Exception) -> str:
    lines = re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()
    said = [line for line in lines if line.strip() and not line.startswith(("Failed in", "During"))]
    return "\n".join(said[:8])
