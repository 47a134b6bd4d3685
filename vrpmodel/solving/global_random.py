"""Seeding the global random generators for a run, so that a user's code repeats with its seed.

Python and NumPy have one each. In compiled code, `random` and `np.random` draw from two others,
which numba keeps for each thread. All are put back afterwards, so a solve leaves them as they were.
"""

import ctypes
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba import _helperlib
from numba.core.registry import cpu_target
from numba.cpython.randomimpl import rnd_state_t

# States are copied as bytes, since numba's function to read one drops a waiting normal deviate.
STATE_BYTES = rnd_state_t.get_abi_size(cpu_target.target_context.target_data)


class NumbaGenerators:
    """The states of numba's two generators, for a search that moves from thread to thread."""

    def __init__(self, seed: int) -> None:
        before = _read()
        for address in _addresses():
            _helperlib.rnd_seed(address, seed % 2**32)
        self._states = _read()
        _write(before)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """In this block, this thread's compiled code draws on from where the last block ended."""
        before = _read()
        _write(self._states)
        try:
            yield
        finally:
            self._states = _read()
            _write(before)


@contextmanager
def seeded_globally(seed: int) -> Iterator[None]:
    """Seed the generators of Python and NumPy, and those that numba has for this thread."""
    of_python, of_numpy = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        with NumbaGenerators(seed).in_use():
            yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)  # noqa: NPY002


def _addresses() -> tuple[int, int]:
    return _helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()


def _read() -> list[bytes]:
    return [ctypes.string_at(address, STATE_BYTES) for address in _addresses()]


def _write(states: list[bytes]) -> None:
    for address, state in zip(_addresses(), states, strict=True):
        ctypes.memmove(address, state, STATE_BYTES)
