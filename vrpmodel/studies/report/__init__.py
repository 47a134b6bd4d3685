"""The tables, tests and figures of a study. SciPy and matplotlib load only when one is written."""

from collections.abc import Sequence
from pathlib import Path

from vrpmodel.studies.references.reference import ReferenceKind
from vrpmodel.studies.report.inputs import (
    InstanceRecord,
    Locations,
    Provenance,
    RunLimits,
    RunRecord,
    RunStatus,
    SolverRecord,
)

__all__ = [
    "InstanceRecord",
    "Locations",
    "Provenance",
    "ReferenceKind",
    "RunLimits",
    "RunRecord",
    "RunStatus",
    "SolverRecord",
    "write_report",
]


def write_report(
    out: Path,
    runs: Sequence[RunRecord],
    instances: Sequence[InstanceRecord],
    provenance: Provenance,
    *,
    title: str = "Study",
    control: str | None = None,
    objectives: Sequence[str] = (),
    target_gap: float = 0.01,
    figures: bool = True,
) -> str:
    """Fill the folder `out`, and return what may be concluded, in plain sentences.

    Instances appear in the order given, and solvers in the order of their first run. The time to
    target is the time to come within `target_gap` of the reference: 0.01 is 1%. Drawing the
    figures takes a few seconds. With a `control`, only that solver is tested against the others.
    With `objectives`, the runs are fronts, and are compared by their hypervolume.
    """
    from vrpmodel.studies.report.folder import write_files
    from vrpmodel.studies.report.statistics.results import Results

    results = Results(runs, instances, target_gap, provenance.options, control, objectives)
    return write_files(out, results, provenance, title, figures)
