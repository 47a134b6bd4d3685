"""From a solver's outcome to a front: each plan is checked, and the bounds earn the proofs."""

import warnings
from itertools import compress

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.checker.findings import Check, values_of
from vrpmodel.fronts.front import Front
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import problem_of
from vrpmodel.solving.bounds import REFUTED
from vrpmodel.solving.fronts.archive import Archive
from vrpmodel.solving.fronts.regions import (
    are_non_dominated,
    is_refuted,
    open_corners,
    region_below,
)
from vrpmodel.solving.results.conclusion import checked, result_of
from vrpmodel.solving.run import FrontOutcome, Outcome, Run


def conclude_front(model: Model, solver: str, run: Run, outcome: FrontOutcome) -> Front:
    """The front follows from the checker and the bounds alone; no solver can claim a proof."""
    archive = Archive[Check](len(run.objectives))
    for plan in outcome.plans:
        if (check := checked(model, plan)) and check.feasible:
            archive.offer(values_of(check, run.objectives), check)
    archive.sort()
    method, cause = outcome.method or solver, outcome.cause
    bounds = np.array(outcome.bounds, dtype=np.float64).reshape(-1, len(run.objectives))
    if is_refuted(bounds, archive.values):
        bounds, cause = bounds[:0], REFUTED.format(method)
        warnings.warn(f"{cause} Its bounds are dropped.", RuntimeWarning, stacklevel=3)
    corners = open_corners(archive.values, bounds) if len(bounds) else _everywhere(run)
    proven = are_non_dominated(archive.values, corners, bounds)
    is_kept = proven if outcome.wants_proofs else np.ones_like(proven)
    effort = Outcome(iterations=outcome.iterations, evaluations=outcome.evaluations, method=method)
    results = [result_of(model, solver, run, effort, check, "feasible") for check in archive.items]
    is_complete = bool(results) and not len(corners)
    causes = [None if is_complete else cause, *dict.fromkeys(run.timeline.failures)]
    return Front(
        objectives=run.objectives,
        points=list(compress(results, is_kept)),
        proven=proven[is_kept].tolist(),
        candidates=list(compress(results, ~is_kept)),
        open=[region_below(corner, bounds) for corner in corners],
        cause=" ".join(filter(None, causes)) or None,
        solver=solver,
        method=method,
        seed=run.seed,
        seconds=run.elapsed(),
        compile_seconds=run.timeline.compile_seconds,
        iterations=outcome.iterations,
        evaluations=outcome.evaluations,
        interrupted=run.timeline.interrupted,
        problem=problem_of(model),
    )


def _everywhere(run: Run) -> Floats:
    """Without any bound, all is open."""
    return np.full((1, len(run.objectives)), np.inf)
