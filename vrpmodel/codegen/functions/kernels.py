"""A function of the route is compiled by numba here, where that is possible.

The result is a *kernel*, which reads the function's arguments from a block of floats. Kernels are
kept in memory, by all that they read, and never on disk. So an edited function is compiled anew.
"""

import ctypes
import time
import warnings
from collections.abc import Iterator, Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core.types.function_type import CompileResultWAP
from numba.extending import is_jitted, overload

from vrpmodel.codegen.functions.bounds_checks import all_it_reads, cause_of, with_bounds_checks
from vrpmodel.codegen.functions.hook import allocate, release
from vrpmodel.codegen.functions.overflow import GuardingCompiler
from vrpmodel.codegen.structs import SCALARS, Struct
from vrpmodel.language.route_functions import Passed, RouteFunction

SLOW_SECONDS = 5e-5  # The checker too uses a kernel that takes this long for a route.

_POINTER = types.CPointer(types.float64)
_KERNEL = """
def call(constants, block, length, results):
    result = function({arguments})
    {stores}

def attempt(constants, block, length, results):
    try:
        call(constants, block, length, results)
    except Exception:
        return 0
    return 1

def kernel(constants, address, length, results):
    block = allocate({scalars} + {rows} * length)  # a copy, since the function may edit it
    for k in range(len(block)):
        block[k] = address[k]
    has_succeeded = attempt(constants, block, length, results)
    release(block)
    return has_succeeded
"""

_known: dict[object, Any] = {}  # each is a compiled kernel, or the reason why there is none


class Block(NamedTuple):
    """The floats that one call of a function reads.

    First come the `scalars`: a lower bound for each output, and then the values per route. Then
    come the `rows`, with an entry for every stop: the places, and then the values at each stop.
    """

    scalars: int
    rows: int
    indices: list[int]  # by expression among the arguments: its scalar or its row

    @classmethod
    def of(cls, function: RouteFunction) -> "Block":
        used, indices = {Passed.PER_ROUTE: function.outputs, Passed.AT_EACH_STOP: 1}, []
        for passed in function.passed:
            indices.append(used[passed])
            used[passed] += 1
        return cls(used[Passed.PER_ROUTE], used[Passed.AT_EACH_STOP], indices)


class Kernel(NamedTuple):
    """`address` is that of a C function, which returns 0 if the user's function raised."""

    address: int = 0  # 0 if the function runs as Python
    constants: Struct | None = None  # its first argument
    obstacle: str = ""  # why numba cannot compile the function


def kernel_of(function: RouteFunction) -> Kernel:
    """Compile a function, unless this process has done so."""
    given = {
        f"argument{number}": argument
        for number, argument in enumerate(function.arguments)
        if not isinstance(argument, Passed)
    }
    # Numbers and arrays are data, so that one compilation serves problems that differ in them.
    data = {name: value for name, value in given.items() if _is_data(value)}
    frozen = {name: value for name, value in given.items() if name not in data}
    frozen["function"] = function.function
    source = _source(function, data)
    try:
        fields = {name: type(value) for name, value in data.items()}
        constants = type("Constants", (Struct,), {"__annotations__": fields})(**data)
        key = source, numba.typeof(constants), all_it_reads(frozen)
    except Exception as error:  # numba has no type for an array of objects, for one
        return Kernel(obstacle=_first_line(error))
    if key not in _known:
        try:
            _known[key] = _compiled(source, frozen, numba.typeof(constants))
        except Exception as error:  # numba's refusals are of many classes
            _known[key] = _first_line(error)
    if isinstance(_known[key], str):
        return Kernel(obstacle=_known[key])
    function.shortcut = _unless_quick
    return Kernel(_known[key].__wrapper_address__(), constants)


def _unless_quick(function: RouteFunction, values: Sequence[Any]) -> list[float] | None:
    """Return the kernel's results, if even it takes long. Python may take 100 times as long."""
    kernel = kernel_of(function)
    if kernel.constants is None:
        return None
    rows = [value for value in values if isinstance(value, np.ndarray)]
    scalars = [value for value in values if not isinstance(value, np.ndarray)]
    length, results = len(rows[0]) if rows else 0, np.zeros(function.outputs)
    floats = np.concatenate([np.zeros(function.outputs), scalars, np.zeros(length), *rows])
    run = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 4)(kernel.address)
    arguments = kernel.constants._address, floats.ctypes.data, length, results.ctypes.data
    for _ in range(2):  # the first call may be slow only for a cold cache
        began = time.perf_counter()
        if not run(*arguments) or (seconds := time.perf_counter() - began) < SLOW_SECONDS:
            return None
        if seconds > 10 * SLOW_SECONDS:
            break
    return results.tolist()


def _is_data(value: Any) -> bool:
    is_huge = type(value) is int and abs(value) >= 2**63
    return type(value) in (*SCALARS, np.ndarray) and not is_huge


def _source(function: RouteFunction, data: dict[str, Any]) -> str:
    block = Block.of(function)

    def arguments() -> Iterator[str]:
        indices = iter(block.indices)
        for number, argument in enumerate(function.arguments):
            if argument is Passed.PER_ROUTE:
                yield f"block[{next(indices)}]"
            elif argument is Passed.AT_EACH_STOP:
                yield f"block[{block.scalars} + {next(indices)} * length :][:length]"
            else:
                name = f"argument{number}"
                yield f"constants.{name}" if name in data else name

    stores = [f"results[{number}] = result[{number}]" for number in range(function.outputs)]
    return _KERNEL.format(
        scalars=block.scalars,
        rows=block.rows,
        arguments=", ".join(arguments()),
        stores="; ".join(stores) if function.outputs > 1 else "results[0] = value_of(result)",
    )


def _compiled(source: str, frozen: dict[str, Any], constants: Any) -> Any:
    scope = {"__name__": __name__, "allocate": allocate, "release": release, "value_of": _value_of}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, value in frozen.items():
            is_function = isinstance(value, FunctionType) or is_jitted(value)
            scope[name] = (
                with_bounds_checks(value, pipeline_class=GuardingCompiler) if is_function else value
            )
        exec(source, scope)
        for name in ("call", "attempt"):
            scope[name] = numba.njit(scope[name], no_cpython_wrapper=True, no_cfunc_wrapper=True)
        kernel = numba.njit(scope["kernel"], no_cpython_wrapper=True)
        signature = constants, _POINTER, types.int64, _POINTER
        kernel.compile(signature)
    return CompileResultWAP(kernel.overloads[signature])


def _value_of(result: Any) -> float:
    """In compiled code, return a function's result without its details."""
    raise NotImplementedError


@overload(_value_of, strict=False)  # type: ignore[untyped-decorator]
def _value_by_type(result: Any) -> Any:
    numbers = types.Boolean, types.Integer, types.Float
    if isinstance(result, types.BaseTuple) and len(result) == 2 and isinstance(result[0], numbers):
        return lambda result: np.float64(result[0])
    return (lambda result: np.float64(result)) if isinstance(result, numbers) else None


def _first_line(error: Exception) -> str:
    return cause_of(error).strip().partition("\n")[0].rstrip(":.") or type(error).__name__
