"""The syntax that TSPLIB (Reinelt, 1995) and VRPLIB share: keywords, then sections of numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from difflib import get_close_matches

from vrpmodel.errors import InputError, brief
from vrpmodel.files.limits import MAX_PLACES, require_few_places, require_small_matrix
from vrpmodel.files.lines import Line, each_line
from vrpmodel.files.places import at

Table = dict[int, tuple[Line, list[float]]]

KEYWORD = re.compile(r"(?!nan\b|inf\b)([a-z_]\w*)\s*[:=]?\s*(.*)", re.IGNORECASE)
REMARKS = ("COMMENT", "BEST_KNOWN", "EOF")
# Sections whose names do not end in _SECTION: Pessoa, Sadykov and Uchoa's, by vehicle type.
LISTS = ("CAPACITIES", "FIXED_COSTS", "VARIABLE_COSTS", "NUMBER_OF_VEHICLES")
SYNONYMS = {"SALESMEN": "VEHICLES", "LINEHAUL_SECTION": "DEMAND_SECTION"}  # LKH's and PyVRP's


@dataclass
class Document:
    """`keywords` holds each keyword's value, and each section's heading with no text."""

    keywords: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.keywords

    def line(self, name: str) -> Line:
        if name not in self:
            advice = "Add it." if "EOF" in self else "Is it cut short?"
            raise InputError(f"The file has no {name}. {advice}")
        return self.keywords[name]

    def number(self, name: str) -> float | None:
        return self.line(name).numbers(name)[0] if name in self else None

    def choice(self, name: str, choices: Collection[str]) -> str:
        line = self.line(name)
        word = line.text.partition("(")[0].strip().upper()  # a remark may follow in brackets
        if word not in choices:
            line.refuse(
                f"{name} {brief(line.text)} is not supported. These are: {', '.join(choices)}."
            )
        return word

    def size(self, name: str) -> int:
        line = self.line(name)
        return line.whole(line.numbers(name)[0], name)

    def table(self, name: str, *columns: str, counted_by: str = "DIMENSION") -> Table:
        """Read a section with a row for each node or vehicle. Without `columns`, any width goes."""
        heading, rows, size = self.line(name), self.sections[name], self.size(counted_by)
        if rows and rows[-1].text == "-1":  # some programs end every section so
            rows = rows[:-1]
        noun = "node" if counted_by == "DIMENSION" else "vehicle"
        table = {}
        for row in rows:
            key, *values = row.numbers(noun, *columns) if columns else row.numbers()
            if row.whole(key, f"The {noun}") in table:
                row.refuse(f"{noun.title()} {key} is in {name} twice.")
            table[int(key)] = row, values
        if len(rows) != size:
            heading.refuse(f"{name} has {len(rows)} rows, but {counted_by} is {size}.")
        return table

    def listed(self, name: str) -> list[float]:
        """Read a section that is one list of numbers, without the -1 that may end it."""
        values = [value for row in self.sections[name] for value in row.numbers()]
        return values[:-1] if values[-1:] == [-1] else values

    def refuse_together(self, one: str, other: str) -> None:
        if one in self and other in self:
            self.line(one).refuse(
                f"{one} has no agreed meaning beside the {other} of {self.line(other).place}."
            )


def scan(text: str, known: Collection[str]) -> Document:
    """Split a file up. A keyword or section that is not `known` might matter, and is refused."""
    document = Document()
    rows: list[Line] | None = None
    name = ""
    for line in each_line(text):
        if line.text.startswith("#"):
            continue
        if "EOF" in document:
            line.refuse("There is more after EOF. Remove one or the other.")
        if match := KEYWORD.fullmatch(line.text):
            name = SYNONYMS.get(match[1].upper(), match[1].upper())
            rows = _enter(document, name, Line(line.number, match[2]), known)
        elif rows is None:
            line.refuse(f"Expected a keyword or a section, not {brief(line.text)}.")
        elif len(rows) > MAX_PLACES and name != "EDGE_WEIGHT_SECTION":
            line.refuse(f"{name} has more rows than the limit of {MAX_PLACES:,}.")
        else:
            rows.append(line)
    return document


def _enter(document: Document, name: str, value: Line, known: Collection[str]) -> list[Line] | None:
    """Record a keyword. For a section's heading, return the list that takes its rows."""
    if name not in (*known, *REMARKS):
        # All sections end alike, so only a very near name is worth suggesting.
        advice = "".join(f" Is {near} meant?" for near in get_close_matches(name, known, 1, 0.87))
        value.refuse(
            f"{name[:60]} is not supported, and skipping it might change the problem.{advice}"
        )
    if name in document and name != "COMMENT":
        value.refuse(f"{name} is given twice, first on {document.line(name).place}.")
    document.keywords[name] = value
    if name == "DIMENSION":
        size = document.size(name)
        with at(value.place):
            require_few_places(size)
    if name == "EDGE_WEIGHT_SECTION" and "DIMENSION" in document:
        size = document.size("DIMENSION")
        with at(value.place):
            require_small_matrix(size)
    if not (name.endswith("_SECTION") or name in LISTS):
        return None
    return document.sections.setdefault(name, [value] if value.text else [])
