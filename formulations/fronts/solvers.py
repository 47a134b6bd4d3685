"""The exact solvers for a front. They differ in the method that solves each subproblem."""

from functools import partial

from vrpmodel.analysis.features import GENERAL_FEATURES
from vrpmodel.model.model import Model
from vrpmodel.solving.features import takes
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import FrontOutcome, Run

from ..common.fewest_routes import DEFAULT_SECONDS
from .epsilon_constraint import EpsilonConstraint


@takes(*GENERAL_FEATURES)
def exact(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    return _by_solver("exact", model, run, warm_start)


@takes(*GENERAL_FEATURES)
def enumerate_routes(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    return _by_solver("enumerate", model, run, warm_start)


@takes(*GENERAL_FEATURES)
def bpc(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    return _by_solver("bpc", model, run, warm_start)


@takes(*GENERAL_FEATURES)
def cpsat(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    return _by_solver("cpsat", model, run, warm_start)


@takes(*GENERAL_FEATURES)
def milp(model: Model, run: Run, /, *, warm_start: bool = True) -> FrontOutcome:
    return _by_solver("milp", model, run, warm_start)


def _by_solver(name: str, model: Model, run: Run, warm_start: bool) -> FrontOutcome:
    method = EpsilonConstraint(model, run.with_default(DEFAULT_SECONDS))
    method.search(partial(run_solver, name, warm_start=False))
    return method.outcome()
