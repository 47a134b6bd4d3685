"""The units that headings name, and the factors that bring the columns to common ones.

Times become minutes, lengths take the unit of the distances, and loads that of the fleet's limit.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple, NoReturn

from vrpmodel.constraints.catalogue import ATTRIBUTES
from vrpmodel.errors import brief
from vrpmodel.files.tables.cells import times
from vrpmodel.files.tables.cells.numbers import readings
from vrpmodel.files.tables.cells.sizes import SIZES, size_of
from vrpmodel.files.tables.names import key, split_unit
from vrpmodel.files.tables.table import Table

CLOCK_UNITS = ("hhmm", "hmm")  # also the keys of hh:mm and h.mm
OF_THE_CLOCK = (*CLOCK_UNITS, "hhmmss", "24h")
QUANTITY_OF: dict[str | None, str] = {
    "load": "load",
    "volume": "volume",
    "length": "length",
    "time of day": "time",
    "windows": "time",
    "duration": "time",
    "money": "money",
    "energy": "energy",
}
# Each attribute's quantity and, for a rate, the quantity that it is counted per. The first of a
# quantity's attributes that names a unit sets it for the others, so the fleet's come first.
QUANTITIES = {
    a.name: (quantity, QUANTITY_OF.get(a.per, ""))
    for is_rate, (content, quantity) in product((False, True), QUANTITY_OF.items())
    for a in sorted(ATTRIBUTES, key=lambda a: (not a.of_vehicle, a.name))
    if a.holds == content and bool(a.per) == is_rate
}
PER = re.compile(r"/|(?<![a-z])per(?![a-z])|(?<=cost)per")
AXES = ("x", "y")
# An amount may be stated per one of these without being a rate.
OCCASIONS = ("", "stop", "visit", "order", "customer", "vehicle", "route", "trip", "day", "shift")
CURRENCIES = {"€": "eur", "euro": "eur", "euros": "eur", "$": "usd", "£": "gbp"}


class Use(NamedTuple):
    """A column is measured in, or per, some quantity. `unit` is empty if its heading names none."""

    table: Table
    name: str
    unit: str
    is_divisor: bool


def reconcile(tables: Sequence[Table], length: str, *, is_planar: bool) -> list[str]:
    """Set each table's `factors`, and return the quantities in which some column is converted.

    `length` is the unit of the distances, if known. They come from x and y if `is_planar`.
    """
    uses: dict[str, list[Use]] = {}
    for name in QUANTITIES:
        for table in tables:
            if name in AXES and not (is_planar and size_of(of_column(table, name), "length")):
                continue  # a remark such as (east) is no unit
            if table.knows(name):
                for quantity, use in _uses(table, name):
                    uses.setdefault(quantity, []).append(use)
    targets = {"time": "min", "length": length}
    return [q for q, found in uses.items() if _convert(found, q, targets.get(q, ""))]


def of_column(table: Table, name: str) -> str:
    return _normal(split_unit(table.columns[name].heading)[1]) if table.knows(name) else ""


def _uses(table: Table, name: str) -> Iterator[tuple[str, Use]]:
    if not _has_numbers(table, name):
        return
    quantity, per = QUANTITIES[name]
    heading = unicodedata.normalize("NFKC", table.columns[name].heading).lower()
    stem, unit = split_unit(heading.replace("hourly", "per hour"))
    unit, *below = PER.split(unit, maxsplit=1)
    if per and not below:
        if len(parts := PER.split(f"{stem} ", maxsplit=1)) > 1:  # "Cost per km (EUR)"
            below = [parts[1].strip(" _").removesuffix("cost").strip(" _") or unit]
            unit = unit if parts[1].strip(" _") else ""
        elif size_of(_normal(unit), per):  # "Distance cost (km)"
            unit, below = "", [unit]
    if not per and _normal("".join(below)) not in OCCASIONS:
        cause = "This is a rate. Give each row's whole amount, with a unit such as (min) or (kg)."
        table.refuse(cause, table.header, name)
    yield quantity, Use(table, name, _normal(unit), is_divisor=False)
    if per:
        yield per, Use(table, name, _normal("".join(below)), is_divisor=True)


def _normal(unit: str) -> str:
    text = unit.strip().lower().removeprefix("in ")
    text = CURRENCIES.get(text) or key(text) or text
    if text in OF_THE_CLOCK:
        return "min"
    return "" if text in ("distance", "unit", "units", "optional") else text


def _has_numbers(table: Table, name: str) -> bool:
    """Tell whether a unit would matter. It does not for 0, or for a time such as 08:30."""
    cells = table.cells(name)
    if name == "windows":
        cells = list(times.ends_in(cells))
    return any(any(readings(c).values()) if isinstance(c, str) else c for c in cells)


def _convert(uses: list[Use], quantity: str, target: str) -> bool:
    named = [use for use in uses if use.unit]
    if not named:
        return False
    if quantity == "length" and not target:
        for use in named:
            if _ratio(use.unit, named[0].unit, quantity) != 1:
                _refuse(
                    use,
                    f"{_label(named[0])} has another unit, and the distances name none. "
                    'Use one unit, or name that of the distances, as in "x (km)".',
                )
    wanted = target or named[0].unit
    converted = []
    for use in named:
        ratio = _ratio(use.unit, wanted, quantity)
        if ratio is None:
            _refuse(
                use,
                f"The unit {brief(use.unit)} cannot be converted to {brief(wanted)}"
                + ("" if target else f", the unit of {_label(named[0])}")
                + f". Give the numbers in {brief(wanted)}, and say so in the heading.",
            )
        if ratio != 1:
            factor = use.table.factors.get(use.name, Fraction(1))
            use.table.factors[use.name] = factor / ratio if use.is_divisor else factor * ratio
            converted.append(use)
    for use in uses:
        if converted and not use.unit:
            example = f"per {wanted}" if use.is_divisor else wanted
            _refuse(
                use,
                f"This heading names no unit of {quantity}, and {_label(converted[0])} is "
                f"converted to {brief(wanted)}. Name its unit in brackets, such as ({example}).",
            )
    return bool(converted)


def _ratio(unit: str, target: str, quantity: str) -> Fraction | None:
    """Return how many of `target` make one `unit`, or None if that is not known."""
    if unit == target:
        return Fraction(1)
    for dimension in ("mass", "volume", "length") if quantity == "load" else (quantity,):
        if (size := size_of(unit, dimension)) and (other := size_of(target, dimension)):
            return size / other
    is_known = any(unit in sizes or target in sizes for sizes in SIZES.values())
    return Fraction(1) if not is_known and unit.rstrip("s") == target.rstrip("s") else None


def _label(use: Use) -> str:
    return use.table.columns[use.name].label


def _refuse(use: Use, cause: str) -> NoReturn:
    use.table.refuse(cause, use.table.header, use.name)
