"""Times of day and durations, in minutes."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vrpmodel.errors import InputError, brief
from vrpmodel.files.tables.cells.grid import Cell, text_of

CLOCK = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[ T])?(?P<hours>\d{1,4})"
    r"(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?)?"
    r"[ \xa0\u202f]*(?:(?P<half>[ap])\.? ?m\.?)?"
    r"(?(date) ?(?P<zone>Z|UTC|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?)",
    re.IGNORECASE | re.ASCII,
)
ZONED = re.compile(r"\d:\d\d.*(?:Z|[A-Z]{2,4}T|UTC|\+[\d:]+)$")
DAY = 24 * 60
UNTIL = re.compile(r"[-–—]| to ")


class Midnight(NamedTuple):
    """Times with a date are counted in minutes from this midnight."""

    date: str
    offset: int | None  # of its time zone from UTC, in minutes


def is_time(cell: Cell) -> bool:
    return _match(cell) is not None


def ends_in(windows: Iterable[Cell]) -> Iterator[str]:
    """Yield the opening and closing times in cells such as `08:00-10:00; 14:00-16:00`."""
    for cell in windows:
        ends = re.split(rf"[,;|\n]|{UNTIL.pattern}", text_of(cell))
        yield from filter(None, map(str.strip, ends))


def has_am_or_pm(cell: Cell) -> bool:
    """Tell whether a time says AM or PM."""
    return bool((match := _match(cell)) and match["half"])


def first_midnight(cells: Iterable[Cell]) -> Midnight | None:
    """Return the start of the earliest date, in the easternmost of the cells' time zones."""
    dated = [match for cell in cells if (match := _match(cell)) and match["date"]]
    offsets = [offset for match in dated if (offset := _offset(match)) is not None]
    return Midnight(min(m["date"] for m in dated), max(offsets, default=None)) if dated else None


def is_midnight(cell: Cell) -> bool:
    match = _match(cell)
    return bool(match and not match["date"] and minutes(cell) == 0)


def minutes(cell: Cell, zero: Midnight | None = None) -> float:
    """Return the minutes since midnight, or since `zero` if the time has a date."""
    if not (match := _match(cell)):
        if ZONED.search(str(cell)):
            raise InputError(
                f"{brief(cell)} has a time zone that cannot be read. Leave it off, or give a date "
                "and an offset, as in 2026-03-02T08:30+01:00."
            )
        raise InputError(f"{brief(cell)} is not a time. Write minutes, 08:30 or 8:30 AM.")
    hours = int(match["hours"])
    if match["half"]:
        if not 1 <= hours <= 12:
            raise InputError(f"{brief(cell)} is not a time: with AM or PM the hour is 1 to 12.")
        hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
    total = 60 * hours + int(match["minutes"] or 0) + float(match["seconds"] or 0) / 60
    if match["date"]:
        total += _minutes_to_day(match, zero or Midnight("", None))
    return int(total) if total.is_integer() else total


def _minutes_to_day(match: re.Match[str], zero: Midnight) -> int:
    try:
        days = dt.date.fromisoformat(match["date"]) - dt.date.fromisoformat(zero.date)
    except ValueError:
        raise InputError(f"{brief(match[0])} has a date that makes no sense here.") from None
    return DAY * days.days + (zero.offset or 0) - (_offset(match) or 0)


def has_zone(cell: Cell) -> bool:
    return bool((match := _match(cell)) and match["zone"])


def _offset(match: re.Match[str]) -> int | None:
    if not match["zone"]:
        return None
    digits = re.sub(r"\D", "", match["zone"]).ljust(4, "0")
    return (60 * int(digits[:2]) + int(digits[2:])) * (-1 if match["zone"][0] == "-" else 1)


def _match(cell: Cell) -> re.Match[str] | None:
    match = CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    return match if match and (match["minutes"] or match["half"]) else None
