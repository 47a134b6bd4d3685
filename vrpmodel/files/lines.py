"""Lines of numbers, of which the benchmark formats are made."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, NoReturn

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import at
from vrpmodel.text.terminal import counted

# Stricter than `float`, which also takes "nan" and "1_0".
NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?")
DIGITS = re.compile(r"[0-9 \t.+-]*")
CONTENT = re.compile(r"\S[^\n]*")
HEAD = 20_000  # a format is recognised from this many characters at the start of a file
EXACT_INTEGERS = 2**53


class Line(NamedTuple):
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.number}"

    @property
    def is_numeric(self) -> bool:
        return NUMBER.match(self.text) is not None

    def refuse(self, cause: str) -> NoReturn:
        with at(self.place):
            raise InputError(cause)

    def numbers(self, *columns: str) -> list[float]:
        """Return the line's numbers, whole ones as `int`. With `columns`, expect one for each."""
        words = self.text.split(maxsplit=HEAD if columns else -1)
        values = [self._number(word) for word in words]
        if columns and len(words) != len(columns):
            self.refuse(
                f"Expected {counted(len(columns), 'number')} "
                f"({', '.join(columns)}), but found {len(words)}."
            )
        return values

    def floats(self) -> Floats:
        """Return the same as `numbers`, as an array and fast enough for the rows of a matrix."""
        with suppress(ValueError):
            if DIGITS.fullmatch(self.text):
                values = np.array(self.text.split(), dtype=np.float64)
                if np.isfinite(values).all():
                    return values
        return np.array(self.numbers(), dtype=np.float64)

    def whole(self, value: float, name: str) -> int:
        if not isinstance(value, int) or value < 0:
            self.refuse(f"{name} is {brief(value)}, but must be a whole number, 0 or more.")
        return value

    def _number(self, word: str) -> float:
        if not NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
            cause = f"{brief(word)} is not a number."
            if "," in word:
                cause += " Write decimals with a point, and spaces between numbers."
            self.refuse(cause)
        return int(value) if value.is_integer() and abs(value) < EXACT_INTEGERS else value


class Cursor:
    """Reads lines in order, for formats in which only its position tells what a line holds."""

    def __init__(self, text: str) -> None:
        self._lines = each_line(text, comment="//")

    def take(self, what: str) -> Line:
        line = next(self._lines, None)
        if line is None:
            raise InputError(f"The file ends before {what}. Is it cut short?")
        return line

    def several(self, count: int, noun: str) -> list[Line]:
        return [self.take(f"{noun} {number} of {count}") for number in range(1, count + 1)]

    def finish(self) -> None:
        for line in self._lines:
            if not line.text.startswith("#") and line.text.upper() != "EOF":
                line.refuse("The file goes on after all that its first line announces.")


def each_line(text: str, comment: str = "\n") -> Iterator[Line]:
    """Yield the non-blank lines, trimmed. It is lazy, so that a size limit can stop the work."""
    number, position = 1, 0
    for match in CONTENT.finditer(text):
        number += text.count("\n", position, match.start())
        position = match.end()
        if content := match[0].partition(comment)[0].rstrip():
            yield Line(number, content)


def lines_of(text: str) -> list[Line]:
    return list(each_line(text))


def without_eof(lines: list[Line]) -> list[Line]:
    """Drop the last line if it is EOF, as it is in some copies of the benchmark files."""
    return lines[:-1] if len(lines) > 1 and lines[-1].text.upper() == "EOF" else lines


def opening(text: str, lines: int) -> list[int]:
    """Count the words on each of the first lines, or give 0 if it does not begin with a number."""
    first = islice(each_line(text[:HEAD], comment="//"), lines)
    return [len(line.text.split()) if line.is_numeric else 0 for line in first]


def require_numbered(line: Line, found: float, expected: int) -> None:
    if found != expected:
        line.refuse(
            f"This row is numbered {brief(found)}, where {expected} is due. "
            "Is a row missing or repeated?"
        )
