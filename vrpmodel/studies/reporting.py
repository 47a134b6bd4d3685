"""Building a study's result and its report from its design and its stored runs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from vrpmodel.errors import InputError
from vrpmodel.problem.problem import Problem
from vrpmodel.studies import results
from vrpmodel.studies.fronts.records import from_fronts, values_in
from vrpmodel.studies.jobs import Record
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import from_proofs, from_table, with_fewest_routes
from vrpmodel.studies.report import write_report
from vrpmodel.studies.report.formats import runs_csv
from vrpmodel.studies.simulations import out_of_sample, simulation_notes
from vrpmodel.studies.storage.design import Design, PlannedInstance, Source
from vrpmodel.studies.storage.migration import design_from_runs
from vrpmodel.studies.storage.store import FILE, Store, opened
from vrpmodel.text.terminal import counted


def report_again(folder: Path) -> results.StudyResult:
    """Rewrite the report of the latest study in this folder, from its database alone."""
    if not (folder / FILE).is_file():
        raise InputError(f'{folder} has no {FILE}. Name the folder that is a study\'s "out".')
    with opened(folder) as store:
        stored = store.design()
        if not (design := Design.from_dict(stored) if stored else design_from_runs(store, folder)):
            raise InputError(f"{folder / FILE} holds no runs yet.")
        store.add_design(design.to_dict())
        return result_of(design, store, folder, problems={}, new=0, report=True)


def reference_of(
    instance: PlannedInstance, source: Source, proofs: list[Record], runs: Iterable[Record] = ()
) -> Reference:
    if source == "proofs":
        return from_proofs(proofs, runs, by_routes=instance.by_routes)
    if source == "table":
        return from_table(instance.published, runs, by_routes=instance.by_routes)
    return Reference(routes=with_fewest_routes(runs)[0] if instance.by_routes else None)


def _reference(
    design: Design, instance: PlannedInstance, proofs: list[Record], runs: list[Record]
) -> Reference:
    if names := design.objectives:
        return from_fronts(names, proofs, [values_in(record, names) for record in runs])
    return reference_of(instance, design.source, proofs, runs)


def result_of(
    design: Design,
    store: Store,
    out: Path,
    *,
    problems: Mapping[str, Problem],
    new: int,
    report: bool,
) -> results.StudyResult:
    runs = [(run, record) for run in design.runs if (record := store.latest(run.key))]
    instances, solvers = {i.name: i for i in design.instances}, {s.label: s for s in design.solvers}
    records = defaultdict(list)
    for run, record in runs:
        records[run.instance].append(record)
    proofs = {
        i.name: store.proofs(i.key, design.version) if design.source == "proofs" else []
        for i in design.instances
    }
    references = {
        name: _reference(design, instance, proofs[name], records[name])
        for name, instance in instances.items()
    }
    rows = [
        results.row_of(
            run, record, instances[run.instance], solvers[run.label], references[run.instance]
        )
        | results.front_fields(record, design.objectives, references[run.instance])
        for run, record in runs
    ]
    if design.tests:
        outcomes = out_of_sample(design, store, (run for run, _ in runs))
        rows = [row | outcome._asdict() for row, outcome in zip(rows, outcomes, strict=True)]
    conclusion = ""
    is_withheld = report and all(row["cost"] is None for row in rows) and _has_results(out)
    if report and not is_withheld:
        conclusion = write_report(
            out,
            [
                results.run_record(*pair, row, design.objectives)
                for pair, row in zip(runs, rows, strict=True)
            ],
            [
                results.instance_record(design, instance, references[name], proofs[name])
                for name, instance in instances.items()
            ],
            results.provenance_of(runs, design.solvers),
            title=design.title,
            control=design.control,
            objectives=design.objectives,
        )
    notes = results.notes_of(runs, references, store.other_versions(design.version))
    notes += simulation_notes(design, store)
    if is_withheld:
        notes.insert(0, "No run has a plan, so the folder keeps the report of an earlier study.")
    lacking = sum(not store.latest(run.key) for run in design.mean_value_runs)
    if missing := len(design.runs) - len(runs) + lacking:
        notes.insert(0, f"The study is unfinished: it lacks {counted(missing, 'run')}.")
    return results.StudyResult(rows, problems, new, notes, conclusion, out)


def _has_results(out: Path) -> bool:
    """Tell whether the folder holds a report in which any run has a cost."""
    with suppress(OSError, ValueError, KeyError):
        return any(row["cost"] is not None for row in runs_csv.read(out))
    return False
