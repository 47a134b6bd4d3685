"""What a study returns."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import shorten
from typing import Any

from vrpmodel.problem.problem import Problem
from vrpmodel.studies import report
from vrpmodel.studies.fronts.records import points_in, values_in
from vrpmodel.studies.jobs import Record
from vrpmodel.studies.overruns import overruns
from vrpmodel.studies.references.front import Indicators, by_name
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import feasible_cost
from vrpmodel.studies.report.inputs import OutOfSample
from vrpmodel.studies.storage.design import Design, PlannedInstance, PlannedRun
from vrpmodel.text.terminal import counted, literal

FROM_THE_RECORD = (
    *("bound", "seconds", "compile_seconds", "iterations", "evaluations"),
    *("error", "method"),
)
MAX_NOTES = 10
MAX_CAUSE_LENGTH = 300  # characters; the rows have it in full


@dataclass(frozen=True)
class StudyResult:
    """`rows` has a dict for each run, as `pandas.DataFrame` takes them; `vm.check` takes one too.

    `problems` has the instances by name. `new_runs` counts the runs that were not stored before.
    """

    rows: list[dict[str, Any]] = field(repr=False)
    problems: Mapping[str, Problem] = field(repr=False)
    new_runs: int
    notes: list[str]  # on failures, warnings and missing references
    conclusion: str
    out: Path

    def __str__(self) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        instances = {row["instance"] for row in self.rows}
        summary = (
            f"{counted(len(self.rows), 'run')} on {counted(len(instances), 'instance')}: "
            f"{self.new_runs:,} new, {failed:,} failed. The results are in {self.out}."
        )
        notes = self.notes[:MAX_NOTES]
        if len(self.notes) > MAX_NOTES:
            notes.append(f"There are {len(self.notes) - MAX_NOTES} more such notes.")
        return "\n".join(map(literal, [summary, *notes, *self.conclusion.splitlines()]))


def row_of(
    run: PlannedRun,
    record: Record,
    instance: PlannedInstance,
    solver: report.SolverRecord,
    reference: Reference,
) -> dict[str, Any]:
    """Return a run's row. An infeasible plan has no cost there, so that no mean includes it."""
    cost = feasible_cost(record)
    extra = 0 if cost is None else reference.extra_routes(len(record.get("routes", ())))
    return {
        "instance": run.instance,
        "solver": run.label,
        "seed": run.seed,
        "status": record["status"],
        "cost": cost,
        "gap": None if extra else reference.gap(cost),
        "reference": reference.value,
        "reference_kind": reference.kind,
        "customers": instance.customers,
        "base_instance": instance.base,
        "base_solver": solver.family,
        "parameters": {**instance.parameters},
        "options": {**solver.options},
        "parts": {} if cost is None else record.get("parts", {}),
        "objectives": {} if cost is None else record.get("objectives", {}),
        **{key: record.get(key) for key in FROM_THE_RECORD},
        "routes": record.get("routes", []),
        "history": [tuple(point) for point in record.get("history", [])],
    } | ({} if reference.routes is None else {"extra_routes": extra})


def front_fields(record: Record, objectives: Sequence[str], reference: Reference) -> dict[str, Any]:
    """Return what a row has for several objectives. Its `gap` is then that in hypervolume."""
    if not objectives:
        return {}
    front = reference.front
    indicators = front.indicators(values_in(record, objectives)) if front else None
    return by_name(indicators) | {"objectives": {}, "points": points_in(record)}


def notes_of(
    runs: Sequence[tuple[PlannedRun, Record]],
    references: Mapping[str, Reference],
    by_version: Mapping[str, int],
) -> list[str]:
    said: Counter[tuple[str, str, str]] = Counter()
    work = defaultdict(list)
    for run, record in runs:
        work[run.label].append((record, run.limits))
        if record["status"] == "failed":
            said[run.label, "failed", shorten(record["error"], MAX_CAUSE_LENGTH)] += 1
        said.update((run.label, "warned", words) for words in record.get("warnings", ()))
    return [
        *(
            f"The folder also holds {counted(n, 'run')} by vrpmodel {version}, kept but not used."
            for version, n in by_version.items()
        ),
        *(f"{label} {did} in {counted(n, 'run')}: {why}" for (label, did, why), n in said.items()),
        *(sentence for label, used in work.items() for sentence in overruns(label, used)),
        *(
            f"{name} has no reference. {' '.join(reference.note.split())}"
            for name, reference in references.items()
            if reference.note
        ),
        *(
            f"{name} has no exact front. {' '.join(reference.front.note.split())}"
            for name, reference in references.items()
            if reference.front and reference.front.note
        ),
    ]


def run_record(
    run: PlannedRun, record: Record, row: Mapping[str, Any], objectives: Sequence[str]
) -> report.RunRecord:
    limits: dict[str, Any] = {
        k: run.limits.get(k) for k in ("seconds", "iterations", "evaluations")
    }
    shared = ("instance", "solver", "seed", "status", "cost", "seconds", "history", "error")
    fields = {key: row[key] for key in (*shared, "iterations", "evaluations", "bound", "method")}
    fields["routes"] = None if row["cost"] is None else len(row["routes"])
    fields["extra_routes"] = row.get("extra_routes", 0)
    fields |= {"parts": row["parts"], "objectives": row["objectives"], "plan": row["routes"]}
    fields["history_evaluations"] = record.get("history_evaluations", ())
    if objectives:
        fields |= {"front": values_in(record, objectives), "routes": None}
        if row["hypervolume"] is not None:
            fields["indicators"] = Indicators(*(row[name] for name in Indicators._fields))
    if "test_cost" in row:
        fields["out_of_sample"] = OutOfSample(*(row[name] for name in OutOfSample._fields))
    return report.RunRecord(budget=report.RunLimits(**limits), **fields)


def instance_record(
    design: Design, instance: PlannedInstance, reference: Reference, proofs: Sequence[Record]
) -> report.InstanceRecord:
    bounded = [proof for proof in proofs if proof.get("bound") is not None]
    proof = max(bounded, key=lambda record: record["bound"], default={})
    return report.InstanceRecord(
        name=instance.name,
        customers=instance.customers,
        rounding=instance.rounding,
        input_hash=instance.key,
        reference=reference.value,
        reference_kind=reference.kind,
        reference_tolerance=reference.tolerance,
        map=instance.map,
        fewest_routes=reference.routes,
        base=instance.base,
        parameters=instance.parameters,
        exact_method=proof.get("method"),
        exact_seconds=proof.get("seconds"),
        exact_runs=[
            _exact_run(instance, reference, record)
            for record in proofs
            if feasible_cost(record) is not None and not reference.front
        ],
        locations=design.locations.get(instance.name),
        scenarios=design.tests[instance.name].scenarios if design.tests else (),
        front=reference.front,
    )


def _exact_run(instance: PlannedInstance, reference: Reference, proof: Record) -> report.RunRecord:
    return report.RunRecord(
        instance=instance.name,
        solver=proof["solver"],
        seed=0,
        status=proof["status"],
        cost=proof["cost"],
        routes=len(proof["routes"]),
        extra_routes=reference.extra_routes(len(proof["routes"])),
        parts=proof.get("parts", {}),
        objectives=proof.get("objectives", {}),
        plan=proof["routes"],
    )


def provenance_of(
    runs: Sequence[tuple[PlannedRun, Record]], solvers: Sequence[report.SolverRecord]
) -> report.Provenance:
    """Collect the versions and hardware that were recorded with the runs."""
    machines = [record["machine"] for _, record in runs if "machine" in record]
    versions: dict[str, set[str]] = {}
    for machine in machines:
        for package, version in machine["versions"].items():
            versions.setdefault(package, set()).add(version)
    return report.Provenance(
        versions={package: ", ".join(sorted(found)) for package, found in versions.items()},
        hardware=sorted({machine["hardware"] for machine in machines}),
        seeds=list(dict.fromkeys(run.seed for run, _ in runs)),
        solvers={solver.label: solver.settings for solver in solvers},
        options=solvers,
    )
