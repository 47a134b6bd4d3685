"""Where a reference comes from: a proof, or a table of published values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from vrpmodel.problem.problem import model_of
from vrpmodel.solving.bounds import REFUTED, ZERO, contradicts, is_proven, proof_tolerance
from vrpmodel.solving.ranking import ranked_routes
from vrpmodel.solving.results.result import Result
from vrpmodel.studies.jobs import Record
from vrpmodel.studies.references.published import PublishedValue
from vrpmodel.studies.references.reference import Reference

SETTLED = ("optimal", "infeasible")


def feasible_cost(record: Record) -> float | None:
    return record["cost"] if record["status"] in ("optimal", "feasible") else None


def with_fewest_routes(records: Iterable[Record]) -> tuple[int | None, list[Record]]:
    """Return the fewest routes of any feasible plan, and the records that have no more."""
    counted = [(len(r["routes"]) if feasible_cost(r) is not None else None, r) for r in records]
    fewest = min((routes for routes, _ in counted if routes is not None), default=None)
    return fewest, [record for routes, record in counted if routes in (None, fewest)]


def from_proofs(
    proofs: Sequence[Record], runs: Iterable[Record] = (), *, by_routes: bool = False
) -> Reference:
    """Return the optimum if the best bound meets the cost of a checked plan, or else that bound."""
    if by_routes:
        fewest, kept = with_fewest_routes([*proofs, *runs])
        return replace(from_proofs([p for p in proofs if p in kept], kept), routes=fewest)
    cost, bound = _least_cost([*proofs, *runs]), max(map(_bound, proofs), default=-math.inf)
    if bound == -math.inf:
        errors = [proof["error"] for proof in proofs if proof["status"] == "failed"]
        return Reference(note=errors[-1] if errors else "No lower bound was found in the time.")
    return _from_bound(cost, bound, "A proof", "It has no feasible plan.")


def from_result(proof: Result, searched: Result | None) -> Reference:
    """Return the reference of a gap report, from the exact result and the best heuristic one."""
    if searched and proof.feasible and route_count(searched) > route_count(proof):
        searched = None
    bound = math.inf if proof.status == "infeasible" else proof.bound
    if bound is None:
        return Reference(note=proof.cause or f"{proof.method} gave no lower bound.")
    cost = _least_cost(vars(result) for result in (proof, searched) if result)
    no_plan = f"The problem has no feasible plan. {proof.cause or ''}".strip()
    found = _from_bound(cost, bound, proof.method, no_plan)
    if found.value is not None and abs(found.value) <= ZERO:
        found = replace(found, note="The reference is 0.")
    return replace(found, kind="optimum") if found.kind == "optimal" else found


def _from_bound(cost: float, bound: float, method: str, no_plan: str) -> Reference:
    if contradicts(bound, cost):
        return Reference(note=REFUTED.format(method))
    if bound == math.inf:
        return Reference(note=no_plan)
    return Reference("optimal", cost) if is_proven(cost, bound) else Reference("bound", bound)


def route_count(result: Result) -> int:
    """Return the number of routes if that is minimised first, and else 0."""
    return ranked_routes(model_of(result.problem), len(result.routes))


def from_table(
    row: PublishedValue | None, runs: Iterable[Record] = (), *, by_routes: bool = False
) -> Reference:
    """Return a published value. An optimum or a bound that a checked plan beats is rejected."""
    if by_routes:
        fewest, runs = with_fewest_routes(runs)
        if row and row.vehicles is None:
            return Reference(note='The table has no "vehicles" for it.', routes=fewest)
        if row and row.vehicles is not None and fewest is not None and fewest < row.vehicles:
            note = f"A checked plan has {fewest} routes, and the table's has {row.vehicles}."
            return Reference(note=note, routes=fewest)
        routes = row.vehicles if row else fewest
        return replace(from_table(row, runs if routes == fewest else ()), routes=routes)
    if row is None:
        return Reference(
            note="The table has no value for it, as it is read here. A row holds for no variant: "
            'give its "rounding", "customers" and "max_routes" there, or give a variant a new name.'
        )
    cost = _least_cost(runs)
    if row.kind != "best known" and cost < row.value - row.tolerance - proof_tolerance(row.value):
        return Reference(
            note=f'A checked plan of cost {cost:.10g} beats the "{row.kind}" value '
            f"{row.value:.10g} on line {row.line} of the table. "
            "Compare the rounding and the rules."
        )
    return Reference(row.kind, row.value, tolerance=row.tolerance)


def _least_cost(records: Iterable[Record]) -> float:
    return min((c for c in map(feasible_cost, records) if c is not None), default=math.inf)


def _bound(proof: Record) -> float:
    if proof["status"] == "infeasible":
        return math.inf
    return -math.inf if proof.get("bound") is None else float(proof["bound"])
