"""CSV, TSV and similar files. The delimiter is detected from the content."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from vrpmodel.errors import InputError
from vrpmodel.files.places import at
from vrpmodel.files.tables.cells.grid import (
    MAX_ROWS,
    MAX_TITLE_ROWS,
    Grid,
    Row,
    require_few_cells,
    require_few_rows,
    rows_of,
)

DELIMITERS = "\t;,| "  # on a tie the first wins, for a comma may be a decimal one
DECLARED = re.compile(r'"?sep=(.)"?[^\S\n]*(?=\n)', re.IGNORECASE)  # Excel's own first line
LINE = re.compile(r"[^\n]*+\n|[^\n]++")
SAMPLE = 2**20  # characters

Fit = Callable[[list[Row]], float]


def parse(text: str, place: str, fit: Fit) -> Grid:
    """Split the text by the delimiter for which `fit` gives the first rows the highest score."""
    if (declared := DECLARED.match(text)) and declared[1] in DELIMITERS:
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda candidate: fit(sample(text, candidate)))
    with at(place):
        if delimiter != " ":
            require_few_cells(text.count(delimiter))
        require_few_rows(_count_of_rows(text, delimiter))
        return Grid(place, rows_of(_records(text, delimiter)), delimiter)


def sample(text: str, delimiter: str) -> list[Row]:
    records = []
    with suppress(InputError):
        filled = (record for record in _records(text[:SAMPLE], delimiter) if any(record[1]))
        for record in islice(filled, MAX_TITLE_ROWS):
            records.append(record)
    return rows_of(records)


def _count_of_rows(text: str, delimiter: str) -> int:
    """Count the non-empty lines that end outside quotes. This is much quicker than parsing."""
    count, start, quotes, blank = 0, 0, 0, f'{delimiter} \t"'
    while count <= MAX_ROWS and (end := text.find("\n", start)) >= 0:
        line, start = text[start:end], end + 1
        quotes += line.count('"') if '"' in line else 0
        count += quotes % 2 == 0 and line.strip(blank) != ""
    return count


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Strict reading finds a quote that is never closed, but also refuses a space after one.
    spaces = "[ ]+" if delimiter != " " else "(?!)"
    padded = re.compile(f'"{spaces}(?={re.escape(delimiter)}|$)')
    lines = (padded.sub('"', line[0]) for line in LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, record in enumerate(reader, start=1):
            yield number, record
    except csv.Error:
        with at(f"row {number + 1}"):
            raise InputError(
                'A quoted cell is not closed where it ends. Inside quotes, write " as "".'
            ) from None
