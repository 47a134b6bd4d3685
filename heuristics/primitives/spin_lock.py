"""A lock for compiled code, which may run in a user's threads without Python's own lock."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import inlined

FREE, HELD = 0, 1


def new_lock() -> Ints:
    return np.full(1, FREE, dtype=np.int32)


@inlined
def acquire(lock: Ints) -> None:
    while _exchange(lock, HELD) == HELD:
        pass


@inlined
def release(lock: Ints) -> None:
    _exchange(lock, FREE)


@intrinsic  # type: ignore[untyped-decorator]
def _exchange(_: Any, lock: Any, state: Any) -> Any:
    """Set the lock's state and return its old one, in one atomic step."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        word = context.make_array(lock)(context, builder, args[0]).data
        return builder.atomic_rmw("xchg", word, args[1], "seq_cst")

    return types.int32(lock, types.int32), emit
