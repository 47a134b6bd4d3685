"""runs.csv: a row for each run, with every digit."""

import csv
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vrpmodel.files.tables.plans import escape_formula
from vrpmodel.studies.references.front import by_name
from vrpmodel.studies.report.inputs import InstanceRecord, OutOfSample, RunRecord
from vrpmodel.studies.report.statistics.measures import feasible_cost
from vrpmodel.studies.report.statistics.results import Results, RunSample
from vrpmodel.text.terminal import literal

COLUMNS = (
    *("instance", "solver", "seed", "status", "cost", "gap", "seconds"),
    *("bound", "reference", "reference_kind", "time_to_target", "primal_integral"),
    *("iterations", "evaluations", "customers", "rounding", "input_hash", "error", "method"),
    *("routes", "base_instance", "base_solver"),
)
FRONT_COLUMNS = ("hypervolume", "igd_plus", "epsilon", "found", "points")
TEXTS = (
    "instance",
    "solver",
    "status",
    "reference_kind",
    "rounding",
    "input_hash",
    "error",
    "method",
    "base_instance",
    "base_solver",
)


def render(results: Results) -> str:
    fixed: tuple[str, ...] = (*COLUMNS, *FRONT_COLUMNS) if results.objectives else COLUMNS
    if any(instance.scenarios for instance in results.instances):
        fixed = (*fixed, *OutOfSample._fields)
    parameters, options = _swept_columns(results, fixed)
    parts = dict.fromkeys(f"cost.{part}" for run in results.runs for part in run.parts)
    objectives = dict.fromkeys(column for run in results.runs for column in _objectives(run))
    columns = [*fixed, *parameters.values(), *options.values(), *parts, *objectives]
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writerow({column: _cell(column) for column in columns})
    for instance in results.instances:
        for solver, sample in results.samples[instance.name].items():
            shared: dict[str, object] = {
                "base_instance": instance.base or instance.name,
                "base_solver": solver,
            }
            shared |= {parameters[name]: value for name, value in instance.parameters.items()}
            if record := results.settings.get(solver):
                values = {**record.limits, **record.options, **record.swept}
                shared |= {options[name]: values.get(name) for name in options}
                shared["base_solver"] = record.family
            for row in _rows(instance, sample):
                writer.writerow({column: _cell(value) for column, value in (row | shared).items()})
    return text.getvalue()


def _swept_columns(
    results: Results, fixed: tuple[str, ...]
) -> tuple[dict[str, str], dict[str, str]]:
    """Name the columns of swept parameters and of swept options. A name in use gets a prefix."""
    parameters = [name for instance in results.instances for name in instance.parameters]
    options = [name for solver in results.settings.values() for name in solver.swept]
    return (
        {name: f"instance.{name}" if name in (*fixed, *options) else name for name in parameters},
        {name: f"solver.{name}" if name in (*fixed, *parameters) else name for name in options},
    )


def _rows(instance: InstanceRecord, sample: RunSample) -> Iterator[dict[str, object]]:
    for run, time, integral in zip(
        sample.runs, sample.times_to_target, sample.primal_integrals, strict=True
    ):
        cost = feasible_cost(run)
        row: dict[str, object] = {
            **{column: getattr(run, column) for column in COLUMNS if hasattr(run, column)},
            **{
                column: getattr(instance, column) for column in COLUMNS if hasattr(instance, column)
            },
            "cost": run.cost if run.extra_routes else cost,
            **{f"cost.{part}": value for part, value in run.parts.items()},
            **_objectives(run),
            **(run.out_of_sample._asdict() if run.out_of_sample else {}),
        }
        if run.front is not None:
            row |= by_name(run.indicators) | {"points": run.points}
        # Out of its table and caption, a gap to the best cost found would pass for a true one.
        elif instance.reference is not None:
            row["gap"], row["primal_integral"] = sample.gap(cost), integral
            row["time_to_target"] = time if time < math.inf else None
        yield row


def _objectives(run: RunRecord) -> dict[str, float | None]:
    """Return a run's objectives by column. `cost` and `routes` have their columns already."""
    values = run.objectives.items()
    return {f"objective.{name}": value for name, value in values if name not in ("cost", "routes")}


def _cell(value: object) -> object:
    return escape_formula(literal(value)) if isinstance(value, str) else value


def read(folder: Path) -> list[dict[str, Any]]:
    """Read the folder's runs.csv. A number is a float, or None where its cell is empty."""
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return [
            {name: cell if name in TEXTS else _number(cell) for name, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def _number(cell: str) -> float | str | None:
    """A swept value may be text."""
    try:
        return float(cell) if cell else None
    except ValueError:
        return cell
