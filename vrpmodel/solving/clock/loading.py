"""Stopping a run's clock while its thread compiles or imports code, wherever that happens."""

import importlib.util
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from vrpmodel.solving.run import Run


@contextmanager
def excluding_loading(run: Run) -> Iterator[None]:
    """Count this thread's imports, and numba's work if it is imported already, as compiling."""
    finder = _PausingFinder(run)
    sys.meta_path.insert(0, finder)
    try:
        with _excluding_numba(run):
            yield
    finally:
        sys.meta_path.remove(finder)


@contextmanager
def _excluding_numba(run: Run) -> Iterator[None]:
    """Stop the clock while this thread holds numba's lock, to compile or to load from a cache."""
    if "numba" not in sys.modules:
        yield
        return
    from numba.core import event

    thread, pauses = threading.get_ident(), []

    class Pausing(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if threading.get_ident() == thread:
                pauses.append(pause := ExitStack())
                pause.enter_context(run.compiling())

        def on_end(self, _: Any) -> None:
            if threading.get_ident() == thread and pauses:
                pauses.pop().close()

    with event.install_listener("numba:compiler_lock", Pausing()):
        yield


class _PausingFinder:
    """Leaves each search for a module to the other finders, and wraps the loader that they give."""

    def __init__(self, run: Run) -> None:
        self._run, self._thread = run, threading.get_ident()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_on_clock = threading.get_ident() == self._thread and not self._run.timeline.paused_at
        if not is_on_clock or name in sys.modules:
            return None
        with self._run.compiling():
            spec = importlib.util.find_spec(name)
        if spec and hasattr(spec.loader, "exec_module"):
            spec.loader = _PausingLoader(spec, self._run)  # type: ignore[assignment]
        return spec


class _PausingLoader:
    """Stands in for a module's loader until the module runs."""

    def __init__(self, spec: ModuleSpec, run: Run) -> None:
        self._loader: Any = spec.loader
        self._spec, self._run = spec, run

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> Any:
        with self._run.compiling():
            return self._loader.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        with self._run.compiling():
            self._loader.exec_module(module)
