"""A CSV of published values, each with the reading options under which it holds."""

import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from vrpmodel.data.metrics import ROUNDINGS
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.files.places import at
from vrpmodel.files.text import read_text
from vrpmodel.studies.references.reference import ReferenceKind

KINDS: dict[str, ReferenceKind] = {
    **dict.fromkeys(("optimal", "optimum"), "optimal"),
    **dict.fromkeys(("best known", "published", ""), "best known"),
    **dict.fromkeys(("bound", "lower bound"), "bound"),
}
COLUMNS = ("file", "value", "kind", "customers", "rounding", "max_routes")
FILE_ROUNDING = ("", "by type")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)


class PublishedValue(NamedTuple):
    file: str
    reading: Mapping[str, Any]  # options of `vm.read`: None is the default, an absent one is free
    value: float
    kind: ReferenceKind
    tolerance: float  # half a unit in the last printed decimal
    line: int
    vehicles: int | None = None  # the number of routes, where that is minimised first


class PublishedTable:
    """A row's `file` is relative to the CSV, or else is the end of the instance's path."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with at(path):
            self._values = _values_in(read_text(path))

    def of_file(self, file: Path, reading: Mapping[str, Any]) -> PublishedValue | None:
        """Return the row for this file that agrees with the reading options given."""
        whole = os.path.abspath(file)
        rows = [v for v in self._values if os.path.abspath(self.path.parent / v.file) == whole]
        rows = rows or [v for v in self._values if _ends_in(Path(whole), v.file)]
        return self._only(rows, {"customers": None, **reading})

    def of_name(self, name: str, facts: Mapping[str, Any]) -> PublishedValue | None:
        """Return the row with this name whose reading options agree with the problem's `facts`."""
        rows = [
            row
            for row in self._values
            if _composed(row.file) == _composed(name)
            and all(v in (None, facts[k]) for k, v in row.reading.items())
        ]
        return self._only(rows, {})

    def _only(
        self, rows: list[PublishedValue], reading: Mapping[str, Any]
    ) -> PublishedValue | None:
        fitting = [v for v in rows if all(v.reading.get(k, r) == r for k, r in reading.items())]
        if len({(str(v.reading), v.value, v.kind) for v in fitting}) > 1:
            raise InputError(
                f"{self.path} has several values for {fitting[0].file}, on lines "
                f"{', '.join(str(v.line) for v in fitting)}. "
                'Choose one by "rounding" or "max_routes", or remove the others.'
            )
        return fitting[0] if fitting else None


def _ends_in(path: Path, file: str) -> bool:
    parts, path = PurePosixPath(_composed(file)).parts, Path(_composed(str(path)))
    return parts in (path.parts[-len(parts) :], path.with_suffix("").parts[-len(parts) :])


def _composed(name: str) -> str:
    """macOS may keep an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)


def _values_in(text: str) -> list[PublishedValue]:
    delimiter, header, above = _header(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    values = []
    try:
        for cells in reader:
            if reader.line_num > above and any(map(str.strip, cells)) and cells[0][:1] != "#":
                with at(f"line {reader.line_num}"):
                    values.append(_value(_by_column(header, cells), delimiter, reader.line_num))
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} is not CSV: {error}.") from None
    if not values:
        raise InputError("There are no values under the header.")
    return values


def _header(text: str) -> tuple[str, list[str], int]:
    """Return the delimiter, the columns' names and their line number. A title may come first."""
    for number, line in enumerate(text.split("\n")[:20], start=1):
        for delimiter in ",;\t|":
            names = [_word(cell.strip(' "')).replace(" ", "_") for cell in line.split(delimiter)]
            if {"file", "value"} <= set(names):
                with at(f"line {number}"):
                    _require_plain(names)
                return delimiter, names, number
    raise InputError('A table of values needs a header with the columns "file" and "value".')


def _require_plain(names: list[str]) -> None:
    """A misspelt column would silently put a value beside another problem's costs."""
    absent = [column for column in COLUMNS if column not in names]
    for name in names:
        if name in COLUMNS and names.count(name) > 1:
            raise InputError(f"The column {brief(name)} is there twice. Keep one.")
        if name not in COLUMNS and (advice := suggestion(name, absent)).startswith("Did"):
            raise InputError(f"The column {brief(name)} is unknown. {advice} If not, rename it.")


def _by_column(header: list[str], cells: list[str]) -> dict[str, str]:
    if any(map(str.strip, cells[len(header) :])):
        raise InputError(f"There are {len(cells)} cells, but {len(header)} columns.")
    padded = [*map(str.strip, cells), *[""] * len(header)]
    return dict(zip(header, padded, strict=False))


def _value(row: Mapping[str, str], delimiter: str, line: int) -> PublishedValue:
    if not row["file"]:
        raise InputError('The "file" is empty.')
    if (kind := _word(row.get("kind", ""))) not in KINDS:
        raise InputError(f"There is no kind {brief(kind)}. {suggestion(kind, filter(None, KINDS))}")
    reading: dict[str, Any] = {"customers": _count("customers", row.get("customers", ""))}
    if "max_routes" in row:
        reading["max_routes"] = _count("max_routes", row["max_routes"])
    if "rounding" in row:
        if (name := _word(row["rounding"])) not in (*ROUNDINGS, *FILE_ROUNDING):
            raise InputError(f"There is no rounding {brief(name)}. {suggestion(name, ROUNDINGS)}")
        reading["rounding"] = None if name in FILE_ROUNDING else name
    printed = _number(row["value"], delimiter)
    decimals = -int(printed.as_tuple().exponent)
    tolerance = 0.5 * 10.0**-decimals if decimals > 0 else 0.0
    # A table may use a column of this name for something else, so other text is ignored.
    vehicles = int(row["vehicles"]) if re.fullmatch(r"\d{1,9}", row.get("vehicles", "")) else None
    file = row["file"].replace("\\", "/")
    return PublishedValue(file, reading, float(printed), KINDS[kind], tolerance, line, vehicles)


def _number(cell: str, delimiter: str) -> Decimal:
    """Spreadsheets that write decimal commas put semicolons between the cells."""
    marks = "[.,]" if delimiter == ";" else ","
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{marks}\d{{3}}", cell):
        raise InputError(
            f"The value is {brief(cell)}, whose mark may separate thousands or decimals. "
            "Write thousands without one, or give a fourth decimal."
        )
    plain = cell if delimiter == "," else cell.replace(",", ".")
    if not (NUMBER.fullmatch(plain) and math.isfinite(float(plain))):
        raise InputError(f"The value is {brief(cell)}, but must be a number such as 1234.5.")
    return Decimal(plain)


def _count(name: str, cell: str) -> int | None:
    if cell and not re.fullmatch(r"\+?\d{1,9}([.,]00?)?", cell, re.ASCII):
        raise InputError(f"{name} is {brief(cell)}, but must be a whole number, or empty.")
    return int(re.split("[.,]", cell)[0]) if cell else None


def _word(cell: str) -> str:
    return " ".join(cell.lower().replace("-", " ").replace("_", " ").split())
