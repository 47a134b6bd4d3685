"""Solvers that say what a test tells them to, so that results are known by arithmetic."""

from types import SimpleNamespace

import vrpmodel as vm
from vrpmodel.analysis.features import GENERAL_FEATURES, Feature
from vrpmodel.checker.check import tours_of
from vrpmodel.solving import registry
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome


def install(monkeypatch, **solvers):
    for name, solver in solvers.items():
        takes(*GENERAL_FEATURES, Feature.FREE_WAITING, Feature.LINKS, Feature.AMOUNTS)(solver)
        monkeypatch.setitem(registry.installed(), name, SimpleNamespace(load=lambda s=solver: s))


def result_of(monkeypatch, problem, plan):
    """The result of a solver that returns this plan."""
    install(monkeypatch, given=lambda model, run, /: Outcome(run.start))
    return vm.solve(problem, "given", start=plan)


def by_seed(*plans):
    def solver(model, run, /, *, offset: int = 0):
        return Outcome(tours_of(model, plans[(run.seed + offset) % len(plans)]))

    return solver


def bounding(bound):
    return lambda model, run, /: Outcome(run.start, bound)
