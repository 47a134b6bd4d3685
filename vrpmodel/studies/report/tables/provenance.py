"""The tables that say how a study was made, and what went wrong in it."""

from collections import Counter
from dataclasses import asdict

from vrpmodel.studies.report.inputs import Provenance, RunLimits
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.tables.comparison import ReportTable
from vrpmodel.text.terminal import ABSENT, counted, number


def record_tables(results: Results, provenance: Provenance) -> list[ReportTable]:
    tables = [_failures(results), _setting(results, provenance), _inputs(results)]
    return [table for table in tables if any(table.blocks)]


def _failures(results: Results) -> ReportTable:
    failed = Counter((run.solver, run.error) for run in results.runs if run.status == "failed")
    rows = [
        {"Solver": solver, "Runs": str(count), "Error": " ".join((error or ABSENT).split())}
        for (solver, error), count in failed.items()
    ]
    return ReportTable("Failed runs", "Each is listed in runs.csv.", [rows], ["Solver", "Error"])


def _setting(results: Results, provenance: Provenance) -> ReportTable:
    runs = results.runs
    seeds = provenance.seeds or sorted({run.seed for run in runs})
    facts = [
        *[("Budget", budget) for budget in _budgets(results)],
        ("Seeds", ", ".join(map(str, seeds))),
        *[("Solver", f"{label}: {options}") for label, options in provenance.solvers.items()],
        *[("Methods run", f"{label}: {methods}") for label, methods in _methods(results).items()],
        *[("Hardware", machine) for machine in provenance.hardware],
        ("Versions", ", ".join(f"{name} {at}" for name, at in provenance.versions.items())),
    ]
    rows = [{"Item": item, "Value": value} for item, value in facts if value]
    return ReportTable("Setting", "Times leave out compilation.", [rows], ["Item", "Value"])


def _methods(results: Results) -> dict[str, str]:
    """Count the methods that ran, for each solver whose label does not say so."""
    found = {}
    for solver in results.solvers:
        methods = Counter(run.method for run in results.runs if run.solver == solver and run.method)
        if methods.keys() - {solver.split()[0]}:
            found[solver] = ", ".join(f"{m} in {counted(n, 'run')}" for m, n in methods.items())
    return found


def _inputs(results: Results) -> ReportTable:
    rows = [
        {"Instance": instance.name, "Customers": str(instance.customers)}
        | {"Rounding": instance.rounding, "Input hash": instance.input_hash or ABSENT}
        for instance in results.instances
    ]
    words = ["Instance", "Rounding", "Input hash"]
    return ReportTable(
        "Inputs", "The hash changes with an instance's data or rules.", [rows], words
    )


def _budgets(results: Results) -> list[str]:
    """Describe each budget, and name its solvers if there is more than one budget."""
    users: dict[RunLimits, dict[str, None]] = {}
    for run in results.runs:
        users.setdefault(run.budget, {})[run.solver] = None
    return [
        f"{_limits(budget)} ({', '.join(solvers)})" if len(users) > 1 else _limits(budget)
        for budget, solvers in users.items()
    ]


def _limits(budget: RunLimits) -> str:
    given = [f"{number(limit)} {unit}" for unit, limit in asdict(budget).items() if limit]
    return " or ".join(given) or "each solver's default"
