"""A front as a study stores it, and the reference front that such records give."""

from collections.abc import Iterable, Sequence

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.fronts.front import Front
from vrpmodel.solving.bounds import REFUTED
from vrpmodel.studies.jobs import Record
from vrpmodel.studies.references.front import (
    FrontKind,
    ReferenceFront,
    are_attained,
    non_dominated,
)
from vrpmodel.studies.references.reference import Reference
from vrpmodel.studies.references.sources import SETTLED


def record_of(front: Front) -> Record:
    """Add a status, which is "optimal" for a complete front, and the cost of the cheapest plan."""
    if front.complete:
        status = "optimal" if front.feasible else "infeasible"
    else:
        status = "feasible" if front.feasible else "unknown"
    costs = [plan.objectives["cost"] for plan in (*front.points, *front.candidates)]
    return front.to_dict() | {"status": status, "cost": min(costs, default=None)}


def points_in(record: Record) -> list[Record]:
    """Return all the plans of a run, whether or not they are proven non-dominated."""
    points = [*record.get("points", ()), *record.get("candidates", ())]
    return sorted(points, key=lambda point: point["values"])


def values_in(record: Record, objectives: Sequence[str]) -> Floats:
    rows = [point["values"] for point in points_in(record)]
    return np.array(rows, dtype=np.float64).reshape(len(rows), len(objectives))


def from_fronts(
    objectives: Sequence[str], proofs: Sequence[Record], runs: Iterable[Floats]
) -> Reference:
    """Return the exact front, unless it is incomplete or a checked plan beats it; else a union."""
    fronts = [*(values_in(proof, objectives) for proof in proofs), *runs]
    values = non_dominated(fronts, len(objectives))
    settled = [proof for proof in proofs if proof["status"] in SETTLED]
    proof = (settled or proofs or [{}])[-1]
    if not len(values):
        return Reference(note="It has no feasible plan." if settled else "No run found a plan.")
    kind: FrontKind = "union"
    note = proof.get("error") or proof.get("cause")
    if settled and are_attained(values, values_in(proof, objectives)).all():
        kind, note = "exact front", None
    elif settled:
        note = REFUTED.format(proof["method"])
    worst, method, seconds = np.vstack(fronts).max(axis=0), *map(proof.get, ("method", "seconds"))
    front = ReferenceFront(tuple(objectives), kind, values, worst, note, method, seconds)
    return Reference(kind, front.hypervolume, front=front)
