"""The numbers behind the convergence curves and the performance profile."""

import math

import numpy as np

from vrpmodel.studies.report.statistics.measures import Baseline, Clock, feasible_cost, steps
from vrpmodel.studies.report.statistics.results import Results, RunSample


def mean_primal_gaps(
    results: Results, solver: str, times: np.ndarray, by: Clock = "seconds"
) -> np.ndarray:
    """Return the primal gap at each time, averaged over runs and then over instances."""
    by_instance = []
    for sample in results.pool(solver).samples:
        if baseline := sample.baseline:
            curves = []
            for improvements in (steps(run, by) for run in sample.runs):
                gaps = np.array([1.0, *(baseline.primal_gap(cost) for _, cost in improvements)])
                made = np.searchsorted([at for at, _ in improvements], times, side="right")
                curves.append(gaps[made])
            by_instance.append(np.mean(curves, axis=0))
    return np.asarray(np.mean(by_instance, axis=0))


def costs_by_iteration(sample: RunSample) -> tuple[np.ndarray, np.ndarray]:
    """Return the iterations at which any run improves or ends, and a row of costs for each run.

    A run's cost is infinite until it has a feasible plan, and stays at its last once it has ended.
    """
    by_run = [steps(run, "iterations") for run in sample.runs]
    ends = {run.iterations or 0 for run in sample.runs}
    iterations = np.array(sorted({*ends, *(at for found in by_run for at, _ in found)}))
    rows = []
    for improvements in by_run:
        costs = np.array([math.inf, *(cost for _, cost in improvements)])
        rows.append(costs[np.searchsorted([at for at, _ in improvements], iterations, "right")])
    return iterations, np.array(rows)


def profile(results: Results, solver: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a performance profile: each excess over the best cost, and the share of runs within.

    After Dolan and Moré (2002), whose ratio is 1 + the excess where costs are positive.
    """
    weights = {0.0: 0.0}
    for instance in results.complete:
        best, runs = results.best_cost(instance), results.samples[instance.name][solver].runs
        for run in runs:
            if (excess := _excess(feasible_cost(run), best)) < math.inf:
                weights[excess] = weights.get(excess, 0.0) + 1 / len(runs) / len(results.complete)
    excesses = sorted(weights)
    return np.array(excesses), np.cumsum([weights[excess] for excess in excesses])


def _excess(cost: float | None, best: float | None) -> float:
    if cost is None or best is None:
        return math.inf
    baseline = Baseline(best, "best found")
    return 0.0 if baseline.is_reached(cost) else baseline.gap(cost) or math.inf
