"""TSPTW instances as a matrix: the number of places, their travel times, and their time windows.

The first place is the depot. A travel time includes the service before it, and is the cost too.
"""

from typing import Any

from vrpmodel.constraints import TimeWindows
from vrpmodel.data.entities import Depot, Vehicle
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import Cursor, Line, each_line, opening
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes

WINDOW = ("earliest", "latest")


def recognises(text: str) -> bool:
    words = opening(text, 2)
    if len(words) < 2 or words[0] != 1 or next(each_line(text, "//")).text != str(words[1]):
        return False
    # Four numbers a row are also a mixed fleet's places, of which there would be a fifth.
    return words[1] != 4 or opening(text, 6)[5:] == [len(WINDOW)]


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = Cursor(text)
    header = lines.take("its first line")
    size = int(header.text)
    matrix = rows.matrix(header, lines, size)
    first, *others = lines.several(size, "time window")
    lines.finish()
    return {
        "depots": [_depot(first)],
        "customers": [rows.customer(line, id, *WINDOW) for id, line in enumerate(others, start=1)],
        "fleet": [Vehicle("vehicle", count=1)],
        "distance": matrix,
        "constraints": [TimeWindows()],
    }


def _depot(line: Line) -> Depot:
    window = rows.fields(line, *WINDOW)
    with at(line.place):
        return Depot(0, **window)
