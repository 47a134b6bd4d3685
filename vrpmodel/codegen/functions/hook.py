"""The compiled side of a call of a function of the route, and the memo of the results.

The memo is a hash table of fixed size, in which a new route may displace an old one. Threads share
it without a lock: an entry is sealed by a hash of its route and its results, so one that is half
written is not found (Hyatt and Mann, 2002).
"""

import math
import threading
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import WORD, Struct

# The memo is small if all functions are compiled, since a miss in the CPU's cache may cost as much
# as a call.
MEMO_BYTES, SMALL_MEMO_BYTES = 2**24, 2**21
WAYS = 4  # A route may be stored in any of this many neighbouring entries.
CLOCK = -1  # In place of a function's number, this asks Python whether any time is left.
GUESS = 1e-8  # This is the value of `GUESSED` for a guess: a violation, but only just.
_MULTIPLIERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_ADDRESS = ir.IntType(8).as_pointer()

# Two independent hashes of a route. The first finds its entries, and the second seals them.
Key = tuple[np.uint64, np.uint64]

failure = threading.local()  # `error` is what a call in this thread has just raised


class PendingError(Exception):
    """Compiled code raises this, and gets the exception that Python left in `failure`."""

    def __new__(cls, *_: object) -> Any:
        if hasattr(failure, "error"):  # Python asks twice for the exception of one `raise`.
            failure.raised = vars(failure).pop("error")
        # Only a Ctrl-C can end a callback before it has stored its exception.
        return getattr(failure, "raised", KeyboardInterrupt())


class Hook(Struct):
    """This holds all that compiled rules need to call their functions."""

    memo: NDArray[np.uint64]  # by entry: the seal, and then the bits of each result
    kernels: Longs  # by function: the address of its kernel, or 0
    constants: Longs  # by function: the address of its kernel's first argument
    callback: int  # the address of a C function that runs any of them as Python
    countdown: int = 0  # the calls of kernels until Python next reads the clock
    is_out_of_time: bool = False


def new_hook(results: int, kernels: Longs, constants: Longs, callback: int) -> Hook:
    size = SMALL_MEMO_BYTES if kernels.all() else MEMO_BYTES
    entries = WAYS * 2 ** int(math.log2(size / (8 * WAYS * (1 + results))))
    memo = np.zeros((entries if results else 0, 1 + results), dtype=np.uint64)
    return Hook(memo=memo, kernels=kernels, constants=constants, callback=callback)


_HOOK = numba.typeof(new_hook(0, np.zeros(1, np.int64), np.zeros(1, np.int64), 0))


@intrinsic  # type: ignore[untyped-decorator]
def hook_at(_: Any, numbers: Any, index: Any) -> Any:
    """Return the hook whose address has the bits of `numbers[index]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(numbers)(context, builder, args[0]).data
        return builder.load(builder.bitcast(builder.gep(data, [args[1]]), _ADDRESS.as_pointer()))

    return _HOOK(numbers, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def allocate(_: Any, size: Any) -> Any:
    """Return floats that no other thread has, in code that cannot make arrays."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_ADDRESS, [WORD])
        malloc = cgutils.get_or_insert_function(builder.module, kind, "malloc")
        address = builder.call(malloc, [builder.mul(args[0], WORD(8))])
        array = context.make_array(signature.return_type)(context, builder)
        data = builder.bitcast(address, array.data.type)
        layout = {"shape": args, "strides": [WORD(8)], "itemsize": WORD(8)}
        context.populate_array(array, data=data, meminfo=None, **layout)
        return array._getvalue()

    return types.float64[::1](types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def release(_: Any, buffer: Any) -> Any:
    """Free an array that `allocate` made."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [_ADDRESS])
        data = context.make_array(buffer)(context, builder, args[0]).data
        free = cgutils.get_or_insert_function(builder.module, kind, "free")
        builder.call(free, [builder.bitcast(data, _ADDRESS)])
        return context.get_dummy_value()

    return types.none(buffer), emit


@intrinsic  # type: ignore[untyped-decorator]
def invoke(_: Any, address: Any, first: Any, block: Any, length: Any, results: Any) -> Any:
    """Call a kernel or the callback, and return whether it succeeded."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        given, wanted = (context.make_array(block)(context, builder, args[k]).data for k in (2, 4))
        kind = ir.FunctionType(WORD, [WORD, given.type, WORD, wanted.type])
        function = builder.inttoptr(args[0], kind.as_pointer())
        status = builder.call(function, [args[1], given, args[3], wanted])
        return builder.icmp_signed("==", status, WORD(1))

    return types.boolean(types.int64, types.int64, block, types.int64, results), emit


@inlined
def first_key(vehicle_type: int) -> Key:
    return extended_key(_MULTIPLIERS, vehicle_type)


@inlined
def extended_key(key: Key, visit: int) -> Key:
    bits = np.uint64(visit)
    return _mixed(key[0] ^ bits, _MULTIPLIERS[0]), _mixed(key[1] ^ bits, _MULTIPLIERS[1])


@inlined
def with_parameter(key: Key, value: float) -> Key:
    return extended_key(key, int(np.float64(value).view(np.int64)))


@inlined
def _mixed(bits: np.uint64, multiplier: np.uint64) -> np.uint64:
    product = bits * multiplier
    return product ^ product >> np.uint64(32)


@inlined
def _first_entry(hook: Hook, key: Key) -> int:
    return int(np.int64(key[0] & np.uint64(len(hook.memo) - WAYS)))


@inlined
def _seal(key: Key, results: Floats) -> np.uint64:
    seal = key[1]
    for result in results:
        seal = _mixed(seal ^ np.float64(result).view(np.uint64), _MULTIPLIERS[0])
    return seal


@hot
def recall(hook: Hook, key: Key, results: Floats) -> bool:
    """Return whether the memo has a route's results. If not, `results` holds any numbers."""
    first = _first_entry(hook, key)
    for entry in range(first, first + WAYS):
        for k in range(len(results)):
            results[k] = np.uint64(hook.memo[entry, 1 + k]).view(np.float64)
        if hook.memo[entry, 0] == _seal(key, results):
            return True
    return False


@hot
def remember(hook: Hook, key: Key, results: Floats) -> None:
    """Store a route's results, in place of the oldest of its entries."""
    if hook.is_out_of_time:
        return
    first = _first_entry(hook, key)
    for entry in range(first + WAYS - 1, first, -1):
        for k in range(1 + len(results)):
            hook.memo[entry, k] = hook.memo[entry - 1, k]
    hook.memo[first, 0] = _seal(key, results)
    for k in range(len(results)):
        hook.memo[first, 1 + k] = np.float64(results[k]).view(np.uint64)


@hot
def call(hook: Hook, number: int, block: Floats, length: int, results: Floats) -> None:
    """Fill in the results of a function, from a block of its arguments for `length` stops."""
    if not try_call(hook, number, block, length, results):
        raise PendingError


@inlined
def try_call(hook: Hook, number: int, block: Floats, length: int, results: Floats) -> bool:
    """Do as `call` does, but return False where that raises. The error stays in `failure`.

    Whatever goes wrong in a kernel, Python calls the function again, and has the last word. Once
    the time is up, the results are guessed.
    """
    hook.countdown -= 1
    if hook.countdown <= 0 and not invoke(hook.callback, CLOCK, block, length, results):
        return False
    if hook.is_out_of_time:
        for k in range(len(results)):
            results[k] = block[k] if block[k] > -math.inf else 1.0
        return True
    kernel = hook.kernels[number]
    is_done = kernel != 0 and invoke(kernel, hook.constants[number], block, length, results)
    for k in range(len(results)):
        is_done = is_done and results[k] > -math.inf and results[k] >= _eased(block[k])
    return bool(is_done or invoke(hook.callback, number, block, length, results))


@inlined
def _eased(at_least: float) -> float:
    """Lower a bound by less than the tolerance."""
    return at_least - 1e-13 * min(abs(at_least), 1e300) - 1e-10


@inlined
def guessed(hook: Hook) -> float:
    return GUESS if hook.is_out_of_time else 0.0
