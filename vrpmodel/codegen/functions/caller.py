"""The Python side of the calls that compiled rules make to functions of the route."""

import ctypes
import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.functions.hook import CLOCK, failure, new_hook
from vrpmodel.codegen.functions.kernels import Block, Kernel
from vrpmodel.language.route_functions import Passed, RouteFunction
from vrpmodel.lowering.waiting.function import ScheduleFunction
from vrpmodel.model.model import Model

GRACE_SECONDS = 0.1  # Calls go on for this long after the time is up, to finish a first plan.
SECONDS_BETWEEN_LOOKS = 0.002  # Compiled code aims to have the clock read this often,
MAX_CALLS_BETWEEN_LOOKS = 256  # and at least once in this many calls.
MAX_FALLBACKS = 10_000  # A user's kernel that fails this often is given up, as it leaks memory.

CALLBACK = ctypes.CFUNCTYPE(
    ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.POINTER(ctypes.c_double)
)


class Caller:
    """This holds the functions with their kernels. `hook` is valid until `close` is called.

    `remaining` gives the seconds that are left. Soon after there are none, results are guessed.
    """

    def __init__(
        self,
        model: Model,
        functions: Sequence[RouteFunction],
        kernels: Sequence[Kernel],
        remaining: Callable[[], float],
    ) -> None:
        self._ids = [place.id for place in model.places]
        self._returns = model.returns
        vars(failure).clear()
        self._functions = [(function, Block.of(function)) for function in functions]
        self._kernels = kernels
        self._callback = CALLBACK(self._answer)
        self._remaining = remaining
        self._calls = [0] * len(functions)  # in Python
        self._deadline, self._looked_at, self._period = math.inf, 0.0, 1
        constants = [
            kernel.constants._address if kernel.constants else 0 for kernel in self._kernels
        ]
        self.hook = new_hook(
            results=sum(function.outputs for function in functions),
            kernels=np.array([kernel.address for kernel in self._kernels], dtype=np.int64),
            constants=np.array(constants, dtype=np.int64),
            callback=ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
        )
        self.hook.memo.fill(0)  # Otherwise the first calls would seem slow, for their page faults.

    def close(self) -> None:
        """Free the memo. Nothing may use the hook afterwards."""
        vars(self).clear()

    def _answer(self, number: int, address: int, length: int, results: list[float]) -> int:
        """No exception can pass through a C function, so compiled code raises it again."""
        if hasattr(failure, "error"):  # The kernel has failed in a call that it made itself.
            return 0
        try:
            if number == CLOCK:
                self._read_clock()
            else:
                for output, value in enumerate(self._call(number, address, length)):
                    results[output] = value
        except BaseException as error:
            failure.error = error
            return 0
        return 1

    def _call(self, number: int, address: int, length: int) -> list[float]:
        function, (scalars, rows, indices) = self._functions[number]
        block = np.frombuffer(ctypes.string_at(address, 8 * (scalars + rows * length)))
        per_route, at_stops = block[:scalars].tolist(), block[scalars:].reshape(rows, length)
        values = [
            per_route[index] if passed is Passed.PER_ROUTE else at_stops[index]
            for passed, index in zip(function.passed, indices, strict=True)
        ]
        at_least = per_route[: function.outputs]
        results = function(values, at_least, partial(self._stops, at_stops)).values
        self._note_deadline()
        self._calls[number] += 1
        if self._calls[number] == MAX_FALLBACKS and not isinstance(function, ScheduleFunction):
            self.hook.kernels[number] = 0
        return results

    def _stops(self, at_stops: Floats) -> list[object]:
        places = at_stops[0]
        return [self._ids[int(place)] for place in places[: len(places) - self._returns]]

    def _read_clock(self) -> None:
        """Note whether the time is up, and set the number of calls until the next look."""
        now = time.perf_counter()
        fitting = self._period * SECONDS_BETWEEN_LOOKS / max(now - self._looked_at, 1e-9)
        self._period = max(int(min(fitting, 2 * self._period, MAX_CALLS_BETWEEN_LOOKS)), 1)
        self._looked_at, self.hook.countdown = now, self._period
        self._note_deadline()

    def _note_deadline(self) -> None:
        now, left = time.perf_counter(), self._remaining()
        self._deadline = now + left if left > 0 else min(self._deadline, now)
        if now > self._deadline + GRACE_SECONDS:
            self.hook.is_out_of_time = True
