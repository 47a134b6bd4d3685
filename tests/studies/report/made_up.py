"""Made-up runs."""

import numpy as np

from vrpmodel.studies.report import InstanceRecord, RunLimits, RunRecord
from vrpmodel.studies.report.statistics.results import Results

HOSTILE = [
    "C1_10_1 50% R&D",
    "$x^2$ #1 {a} ~b \\c",
    "a|b *c* [d](e) `f`",
    "<script>alert(1)</script>",
    "=1+1",
    '[1] Querétaro--"Łódź" 東',
]


def run_of(cost, instance="i", solver="s", seed=0, **facts):
    """A cost of None is a failure."""
    facts = {"status": "failed" if cost is None else "feasible", "seconds": 1.0, **facts}
    return RunRecord(instance, solver, seed, cost=cost, **facts)


def records_of(costs, references=None, kind="optimal"):
    """From each solver's costs by instance: a number, None, or a list of those by seed."""
    runs = [
        run_of(cost, f"i{number}", solver, seed)
        for solver, column in costs.items()
        for number, cell in enumerate(column)
        for seed, cost in enumerate(cell if isinstance(cell, list) else [cell])
    ]
    references = references or [None] * max(map(len, costs.values()))
    instances = [
        InstanceRecord(f"i{number}", 10, reference=value, reference_kind=kind)
        for number, value in enumerate(references)
    ]
    return runs, instances


def results_of(costs, references=None, kind="optimal"):
    return Results(*records_of(costs, references, kind), target_gap=0.01)


def study_of(solvers, names, seeds=3):
    """Later solvers are worse and slower, the last fails at times, and size makes it all worse."""
    rng = np.random.default_rng(1)
    runs, instances, budget, error = [], [], RunLimits(seconds=5), f"Crashed on {names[0]}"
    for number, name in enumerate(names):
        size, value = 10 * (1 + number // 3), round(rng.uniform(200, 2000), 1)
        kind = "optimal" if size < 50 else "bound"
        instances.append(InstanceRecord(name, size, "none", f"{number:064x}", value, kind))
        for place, solver in enumerate(solvers):
            for seed in range(seeds):
                if solver == solvers[-1] and rng.random() < 0.15:
                    runs.append(run_of(None, name, solver, seed, error=error, budget=budget))
                    continue
                gap = max(rng.normal(0.0002 * size * place**1.2 - 0.002, 0.003 * (place + 1)), 0)
                times = np.sort(rng.uniform(0.03, 1, 12) ** 3) * min(1 + place, 5)
                costs = value * (1 + gap + np.linspace(0.7, 0, 12) ** 3)
                history = [(float(t), 0, float(c)) for t, c in zip(times, costs, strict=True)]
                facts = {"history": history, "seconds": 5.0, "budget": budget}
                runs.append(run_of(history[-1][2], name, solver, seed, **facts))
    return runs, instances
