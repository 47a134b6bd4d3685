"""Rebuilding the design of a study from a database of version 1, which holds only its runs.

Published references and the sizes of instances were never stored. They are taken from the
`runs.csv` beside the store, where there is one.
"""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from vrpmodel.studies.references.published import PublishedValue
from vrpmodel.studies.report.formats import runs_csv
from vrpmodel.studies.report.inputs import Plain, SolverRecord
from vrpmodel.studies.settings import LIMITS
from vrpmodel.studies.storage.design import Design, PlannedInstance, PlannedRun, Source
from vrpmodel.studies.storage.store import Store, StoredRun, version_of

SETTING = re.compile(r" (\w+)=(.*?)(?= \w+=|$)")
SWEPT = re.compile(r" (?!n=)\w+=\S+")  # in a name; "n=" is the size of a sample


def design_from_runs(store: Store, folder: Path) -> Design | None:
    """Rebuild the design. Where a name was reused, its latest instance or solver is taken."""
    if not (rows := store.rows()):
        return None
    version = version_of(rows[-1].record)
    rows = [row for row in rows if version_of(row.record, version) == version]
    problems = {row.instance: row.problem for row in rows}
    settings = {row.solver: row.settings for row in rows}
    kept = {
        (row.instance, row.solver, row.seed): row
        for row in rows
        if (row.problem, row.settings) == (problems[row.instance], settings[row.solver])
    }
    reported = _reported(folder)
    has_proofs = any(store.proofs(key, version) for key in problems.values())
    instances = [
        _instance(of_instance, reported.get(key, {}))
        for name, key in problems.items()
        if (of_instance := [row for row in kept.values() if row.instance == name])
    ]
    solvers = {label: _solver(label, words) for label, words in settings.items()}
    source: Source = (
        "proofs" if has_proofs else "table" if any(i.published for i in instances) else "none"
    )
    runs = [
        PlannedRun(r.key, r.instance, r.solver, r.seed, solvers[r.solver].limits)
        for r in kept.values()
    ]
    return Design(folder.resolve().name, source, instances, list(solvers.values()), runs, version)


def _reported(folder: Path) -> dict[str, dict[str, Any]]:
    """Read runs.csv, and return one row for each input hash."""
    with suppress(OSError, ValueError, KeyError):
        return {row["input_hash"]: row for row in runs_csv.read(folder)}
    return {}


def _instance(rows: Sequence[StoredRun], reported: Mapping[str, Any]) -> PlannedInstance:
    name, records = rows[0].instance, [row.record for row in rows]

    value = reported.get("reference")
    return PlannedInstance(
        name=name,
        key=rows[0].problem,
        customers=int(reported.get("customers") or max(map(_customers_in, records))),
        rounding=next((r["rounding"] for r in records if "rounding" in r), "none"),
        map=SWEPT.sub("", name),
        by_routes=False,
        base=name,
        published=None
        if value is None
        else PublishedValue(name, {}, value, reported["reference_kind"], _half_unit(value), 0),
    )


def _customers_in(record: Mapping[str, Any]) -> int:
    served = {stop for route in record.get("routes", ()) for stop in route["stops"]}
    return len(served.union(record.get("skipped", ())))


def _half_unit(value: float) -> float:
    """Return half a unit of the last decimal, or 0 for a whole number, whose digits are unknown."""
    decimals = repr(value).partition(".")[2].rstrip("0")
    return 0.5 * 10.0 ** -len(decimals) if decimals.isdigit() else 0.0


def _solver(label: str, words: str) -> SolverRecord:
    given = {key: _value(text) for key, text in SETTING.findall(words)}
    limits = {
        key: value
        for key, value in given.items()
        if key in LIMITS and isinstance(value, int | float)
    }
    swept = {key: given[key] for key, _ in SETTING.findall(label) if key in given}
    return SolverRecord(
        label=label,
        family=SETTING.sub("", label) if swept else label,
        method=words.split()[0],
        settings=words,
        options={key: value for key, value in given.items() if key not in (*LIMITS, "target")},
        limits=limits,
        swept=swept,
    )


def _value(text: str) -> Plain:
    with suppress(ValueError):
        if isinstance(value := json.loads(text), int | float):
            return value
    return text
