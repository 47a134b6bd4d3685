"""What the times in a row of orders mean together: windows, deadlines and a depot's hours."""

import math
from collections.abc import Sequence

from vrpmodel.constraints import FlexibleDeparture, Shifts
from vrpmodel.errors import brief
from vrpmodel.files.tables.cells import times
from vrpmodel.files.tables.cells.sizes import size_of
from vrpmodel.files.tables.entries import Entry
from vrpmodel.files.tables.units import CLOCK_UNITS
from vrpmodel.language.constraint import Constraint

NEXT_DAY = "For a time after midnight, count on, as in 25:00 for 01:00, or give dates."
COUNT_WAITING = ("max_duration", "duration_cost", "overtime_cost")


def settle(depots: Sequence[Entry], customers: Sequence[Entry]) -> None:
    """Leave each row with `windows`, or with `earliest` and `latest`, but not with both."""
    for entry in (*depots, *customers):
        _require_order(entry)
        if entry.attributes.get("windows"):
            _narrow_windows(entry)
    for entry in depots:
        _take_hours(entry)
    _refuse_next_night(depots, customers)


def require_departure(
    depots: Sequence[Entry],
    customers: Sequence[Entry],
    vehicles: Sequence[Entry],
    added: Sequence[Constraint],
) -> None:
    """Refuse a fleet that would leave at midnight, if the wait counts in a limit or a cost."""
    if any(isinstance(rule, FlexibleDeparture) for rule in added):
        return
    if not any(_opens(entry) > 0 and _has_clock_times(entry) for entry in customers):
        return
    has_shifts = any(isinstance(rule, Shifts) for rule in added)
    by_id = {depot.attributes["id"]: depot for depot in depots}
    for _, _, vehicle in vehicles:
        depot = by_id.get(vehicle.get("depot"), depots[0])
        if "earliest" in depot.attributes or (has_shifts and "earliest" in vehicle):
            continue
        for name in filter(vehicle.get, COUNT_WAITING):
            depot.table.grid.refuse(
                f"The depot {brief(depot.attributes['id'])} has no opening time, so vehicles would "
                f"leave at midnight, and their wait would count in {name}. Give it an earliest "
                "time, or let them leave when it suits with --constraint FlexibleDeparture.",
                depot.row,
            )


def _ends(entry: Entry) -> tuple[float, float]:
    return entry.attributes.get("earliest", 0), entry.attributes.get("latest", math.inf)


def _windows(entry: Entry) -> Sequence[Sequence[float]]:
    return entry.attributes.get("windows") or [_ends(entry)]


def _opens(entry: Entry) -> float:
    return min(opens for opens, _ in _windows(entry))


def _has_clock_times(entry: Entry) -> bool:
    """Tell whether the row's times are times of day: 08:30, or numbers under (hhmm) or (h)."""
    for name in filter(entry.table.knows, ("earliest", "latest", "windows")):
        column = entry.table.columns[name]
        if (cell := entry.row.cell(column.number)) == "":
            continue
        if column.unit in CLOCK_UNITS or size_of(column.unit, "time") == 60:
            return True
        if any(map(times.is_time, times.ends_in([cell]) if name == "windows" else [cell])):
            return True
    return False


def _has_date(entry: Entry) -> bool:
    columns = [entry.table.columns[n] for n in ("earliest", "latest") if entry.table.knows(n)]
    return times.first_midnight(entry.row.cell(column.number) for column in columns) is not None


def _require_order(entry: Entry) -> None:
    given = {"latest": [_ends(entry)], "windows": entry.attributes.get("windows", ())}
    for name, windows in given.items():
        if any(opens > closes >= 0 for opens, closes in windows) and (
            name == "windows" or _has_clock_times(entry)
        ):
            entry.table.refuse(f"The window ends before it begins. {NEXT_DAY}", entry.row, name)


def _narrow_windows(entry: Entry) -> None:
    """Intersect the row's windows with the interval from its `earliest` to its `latest`."""
    first, last = _ends(entry)
    cut = [[max(opens, first), min(closes, last)] for opens, closes in _windows(entry)]
    entry.attributes["windows"] = [[opens, closes] for opens, closes in cut if opens <= closes]
    if not entry.attributes["windows"]:
        cause = "No time is both in a window and between this row's earliest and latest."
        entry.table.refuse(cause, entry.row, "windows")
    for name in ("earliest", "latest"):
        entry.attributes.pop(name, None)


def _take_hours(depot: Entry) -> None:
    if windows := depot.attributes.pop("windows", None):
        (opening, closing), *later = sorted(windows)
        for opens, closes in later:
            if opens > closing:
                cause = "A depot cannot close and open again. Give it one window."
                depot.table.refuse(cause, depot.row, "windows")
            closing = max(closing, closes)
        depot.attributes["earliest"], depot.attributes["latest"] = opening, closing


def _refuse_next_night(depots: Sequence[Entry], customers: Sequence[Entry]) -> None:
    """A time before the depots open may mean the next day, if they are still open then."""
    opening = min(_ends(depot)[0] for depot in depots)
    closing = max(_ends(depot)[1] for depot in depots)
    for entry in customers:
        for opens, closes in _windows(entry):
            is_early = closes < opening
            if math.isinf(closes) and math.isfinite(closing):
                is_early = 0 < opens < opening
            fits_next_day = opens + times.DAY <= closing
            if is_early and fits_next_day and _has_clock_times(entry) and not _has_date(entry):
                entry.table.grid.refuse(
                    f"This row has a time before the depot opens. {NEXT_DAY}", entry.row
                )
