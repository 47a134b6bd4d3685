"""Imports, compilation and the garbage that they leave are not on a run's clock."""

import gc
import importlib
import sys
import weakref
from importlib.machinery import SourceFileLoader

import numba
import pytest

import vrpmodel as vm
from tests.studies.lab import line
from vrpmodel.solving import garbage, registry
from vrpmodel.solving.run import Outcome, Run


class Cycle:
    def __init__(self):
        self.itself = self


def test_a_compilations_garbage_is_collected_before_the_clock_runs_again(monkeypatch):
    monkeypatch.setattr(garbage, "MIN_SECONDS", 0)
    run, was_paused = Run(), []
    with run.compiling():
        gc.collect()
        weakref.finalize(Cycle(), lambda: was_paused.append(bool(run.timeline.paused_at)))
    assert was_paused == [True]


def test_the_clock_stands_while_a_solver_imports(tmp_path, monkeypatch):
    (tmp_path / "imported_late.py").write_text("import sys\nwas_paused = sys.pauses[-1]\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "pauses", pauses := [], raising=False)
    finders = list(sys.meta_path)

    @vm.solver
    def importing(problem, budget):
        assert not pauses[-1]
        importlib.import_module("imported_late")
        assert not pauses[-1]
        with pytest.raises(ModuleNotFoundError):
            importlib.import_module("imported_never")

    vm.solve(line(), importing, progress=lambda progress: pauses.append(progress.compiling))
    module = sys.modules.pop("imported_late")
    assert module.was_paused
    assert type(module.__loader__) is type(module.__spec__.loader) is SourceFileLoader
    assert sys.meta_path == finders


def test_the_clock_stands_while_numba_compiles_for_any_solver(monkeypatch):
    def compiling(model, run, /):
        before = run.timeline.compile_seconds
        numba.njit(lambda: 1)()
        return Outcome(iterations=int(run.timeline.compile_seconds > before))

    monkeypatch.setattr(registry, "load", lambda name: compiling)
    assert vm.solve(line(), "lns").iterations == 1
