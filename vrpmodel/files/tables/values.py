"""A table's cells as the values of attributes."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from vrpmodel.constraints.catalogue import holding
from vrpmodel.data.entities import Id
from vrpmodel.errors import InputError, brief
from vrpmodel.files.tables.cells import times
from vrpmodel.files.tables.cells.grid import Cell, text_of
from vrpmodel.files.tables.cells.numbers import Numbers, marks_in, readings
from vrpmodel.files.tables.cells.sizes import scaled, size_of
from vrpmodel.files.tables.table import Table
from vrpmodel.files.tables.units import CLOCK_UNITS

# A plan's table has the further columns "leaves", "start", "stop", "vehicle" and "route".
MOMENTS = (*holding("time of day"), "leaves", "start")
SPANS = holding("duration")
BRIEF = ("service", "min_lag", "max_lag")  # a small number for one of these is surely minutes
IDS = (*holding("id"), "stop", "vehicle", "route")
WORD_LISTS = holding("words")
TEXTS = (*IDS, *WORD_LISTS, "windows", "is_depot")
TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
CODE = re.compile(r"0[0-9]+|\+[0-9 ]+|[0-9]{16,}")  # as a number, it would lose characters
PADDED = re.compile(r"0[0-9][0-5][0-9]|0[0-9][.,][0-5][0-9]")  # 0830 and 08.30
# 8.30 and 17.00, and what a spreadsheet program leaves of them: 8.3 and 17.
MAY_BE_POINTED = re.compile(r"([01]?[0-9]|2[0-4])([.,][0-5][0-9]?)?")
POINTED = re.compile(r"[0-9]+[.,](3|[0-5][0-9])")
DECIMAL_HOURS = re.compile(r"[0-9]+[.,](00|25|50)")


def records(table: Table, others: Sequence[Table] = ()) -> list[dict[str, Any]]:
    """Return each row's attributes, without empty cells. `others` share the time origin."""
    reader = _CellReader(table, others)
    reader.refuse_pointed_times()
    columns = {name: reader.column(name) for name in table.columns}
    return [
        {name: value for name, value in zip(columns, values, strict=True) if value is not None}
        for values in zip(*columns.values(), strict=True)
    ]


class _CellReader:
    def __init__(self, table: Table, others: Sequence[Table]) -> None:
        self._table = table
        known = (name for name, column in table.columns.items() if column.is_known)
        self._marks = {name: marks_in(table.cells(name)) for name in known if name not in TEXTS}
        moments = [
            cell
            for source in dict.fromkeys((table, *others))
            for name in filter(source.knows, (*MOMENTS, "windows"))
            for cell in _times_in(source, name)
        ]
        self._has_clock = any(map(times.is_time, moments))
        self._day_zero = times.first_midnight(moments)

    def refuse_pointed_times(self) -> None:
        """Times that all look like 8.30 may be times of day or decimal numbers."""
        table = self._table
        if self._has_clock and not table.factors:  # each such number is refused by its row
            return
        found = [
            (name, text_of(cell))
            for name in filter(table.knows, holding("time of day", "windows"))
            if table.columns[name].unit not in CLOCK_UNITS
            and (size_of(table.columns[name].unit, "time") or 60) == 60
            for cell in _times_in(table, name)
            if not times.is_time(cell)
        ]
        if all(MAY_BE_POINTED.fullmatch(text) for _, text in found):
            for name, text in found:
                is_decimal = name in table.factors and DECIMAL_HOURS.fullmatch(text)
                if POINTED.fullmatch(text) and not is_decimal and not PADDED.fullmatch(text):
                    table.refuse(
                        f"{brief(text)} is ambiguous: it may be a time of day or a decimal number. "
                        f"Write {_with_colon(text)}, or put (hhmm) or (min) in the heading.",
                        table.header,
                        name,
                    )

    def column(self, name: str) -> list[Any]:
        table, cells = self._table, self._table.cells(name)
        marks = self._marks[name] if name in self._marks else marks_in(cells)
        if name in ("lat", "lon"):
            marks = {"." if any("." in str(cell) for cell in cells) else ","}  # never thousands
        number = Numbers(marks, set().union(*self._marks.values()), table.grid.delimiter)
        if not table.columns[name].is_known:
            return _inferred(cells, number)
        read = self._reading(name, number)
        values = []
        for row, cell in zip(table.rows, cells, strict=True):
            try:
                values.append(None if cell == "" else read(cell))
            except InputError as error:
                table.refuse(str(error), row, name)
        return values

    def _reading(self, name: str, number: Numbers) -> Callable[[Cell], Any]:
        if name in (*MOMENTS, *SPANS):
            return lambda cell: self._time(cell, name, number, closes=name == "latest")
        if name == "windows":
            return lambda cell: [self._window(text, number) for text in _words(text_of(cell))]
        if name in WORD_LISTS:
            return lambda cell: _words(text_of(cell))
        if name in TEXTS:
            return _truth if name == "is_depot" else _id
        factor = self._table.factors.get(name, Fraction(1))
        return number if factor == 1 else lambda cell: scaled(number(cell), factor)

    def _require_same_clock(self, cell: Cell) -> None:
        if self._day_zero and self._day_zero.offset is not None and not times.has_zone(cell):
            raise InputError(
                f"{brief(cell)} has no time zone, and other times have. Give all one, or none."
            )

    def _time(self, cell: Cell, name: str, number: Numbers, *, closes: bool) -> float:
        """Convert a cell to minutes. Where it `closes` a window, 00:00 means the end of the day."""
        unit = self._table.columns[name].unit
        if unit in CLOCK_UNITS:
            cell = _with_colon(text_of(cell))
        if name not in SPANS:
            self._require_same_clock(cell)
        if closes and times.is_midnight(cell):
            return times.DAY
        if unit in CLOCK_UNITS or (isinstance(cell, str) and not readings(cell)):
            return times.minutes(cell, self._day_zero)
        if PADDED.fullmatch(text := text_of(cell)):
            raise InputError(
                f"{brief(cell)} is ambiguous: it may be minutes or a time of day. "
                f"Write {_with_colon(text)}, or add (hhmm) to the heading."
            )
        value = number(cell)
        if self._has_clock and name not in BRIEF and 0 < value <= 24 and not size_of(unit, "time"):
            raise InputError(
                f"{brief(cell)} is ambiguous among times of day: it may be minutes or hours. "
                "Write it as 08:30 is written, or add (h) or (min) to the heading."
            )
        return scaled(value, self._table.factors[name]) if name in self._table.factors else value

    def _window(self, text: str, number: Numbers) -> list[float]:
        ends = [end.strip() for end in times.UNTIL.split(text)]
        if len(ends) != 2:
            raise InputError(f"{brief(text)} is not a window such as 08:00-10:30.")
        opens = self._time(ends[0], "windows", number, closes=False)
        closes = self._time(ends[1], "windows", number, closes=True)
        if (
            times.has_am_or_pm(ends[1])
            and not times.has_am_or_pm(ends[0])
            and opens + 12 * 60 <= closes
        ):
            raise InputError(f"{brief(text)} is ambiguous. Give AM or PM for its start too.")
        return [opens, closes]


def _times_in(table: Table, name: str) -> list[Cell]:
    cells = table.cells(name)
    return list(times.ends_in(cells)) if name == "windows" else [c for c in cells if c != ""]


def _with_colon(text: str) -> str:
    """Rewrite 0830, 830 and 8.30 with a colon. A workbook stores the last as 8.3."""
    if re.fullmatch("[0-9]{3,4}", text):
        return f"{text[:-2]}:{text[-2:]}"
    pointed = re.fullmatch("([0-9]{1,2})[.,]([0-9]{1,2})", text)
    return f"{pointed[1]}:{pointed[2]:0<2}" if pointed else "0:00" if text == "0" else text


def _id(cell: Cell) -> Id:
    """Return an integer only if the text is written exactly like one, so that 007 stays text."""
    text = text_of(cell)
    return int(text) if INTEGER.fullmatch(text) else text


def _words(text: str) -> list[str]:
    return [word.strip() for word in re.split(r"[,;|\n]", text) if word.strip()]


def _truth(cell: Cell) -> bool:
    truth = (TRUTHS | {"1": True, "0": False}).get(text_of(cell).lower())
    if truth is None:
        raise InputError(f"{brief(cell)} is neither true nor false.")
    return truth


def _inferred(cells: list[Cell], number: Numbers) -> list[Any]:
    """Read an unknown column as booleans, numbers or times if all cells fit, and else as text."""
    filled = [text_of(cell) for cell in cells if cell != ""]
    if filled and all(text.lower() in TRUTHS for text in filled):
        return [TRUTHS.get(text_of(cell).lower(), False) for cell in cells]
    if not any(map(CODE.fullmatch, filled)):
        for read in (number, times.minutes):
            with suppress(InputError):
                return [None if cell == "" else read(cell) for cell in cells]
    return [text_of(cell) or None for cell in cells]
