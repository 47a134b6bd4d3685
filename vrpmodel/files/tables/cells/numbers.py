"""Numbers as people write them: `1234.5`, `1234,5`, `1,234.5`, `1.234,5` and `1 234,5`."""

import re
from collections.abc import Iterable

from vrpmodel.errors import InputError, brief
from vrpmodel.files.tables.cells.grid import Cell

# By decimal mark. Any other mark groups thousands.
FORMS = {
    mark: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(?P<by>[{other} '’\xa0\u202f\u2009])[0-9]{{3}}"
        rf"((?P=by)[0-9]{{3}})*)(\{mark}[0-9]*)?|\{mark}[0-9]+)([eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
PLAIN = re.compile(r"[+-]?[0-9]+|[+-]?inf(inity)?", re.IGNORECASE)
AS_ASCII = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
USUAL_MARKS = {",": ".", " ": ".", ";": ","}  # by delimiter


def readings(text: str) -> dict[str, float]:
    """Return the text's value under each decimal mark with which it is a valid number."""
    text = text if text.isascii() else text.translate(AS_ASCII)
    if PLAIN.fullmatch(text):
        return dict.fromkeys(FORMS, float(text))
    found = {mark: form.fullmatch(text) for mark, form in FORMS.items()}
    return {
        mark: float(text.replace(match["by"] or "_", "").replace(mark, "."))
        for mark, match in found.items()
        if match
    }


def marks_in(cells: Iterable[Cell]) -> set[str]:
    """Return each decimal mark that is the only valid one for some cell."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    return {mark for cell in marked if len(values := readings(cell)) == 1 for mark in values}


class Numbers:
    """Reads one column. `1,234` is settled by the column, then by the file, or else refused."""

    def __init__(self, in_column: set[str], in_file: set[str], delimiter: str) -> None:
        usual = {USUAL_MARKS[delimiter]} if delimiter in USUAL_MARKS else set()
        # A column that was pasted in may have another mark, so only the usual one groups digits.
        self._decimal = in_column or in_file or usual & {"."}
        self._grouping = in_column or (in_file & usual if len(in_file) == 1 else set())
        if not in_column and delimiter == ",":
            self._decimal = {"."} if in_file != {","} else in_file

    def __call__(self, cell: Cell) -> float:
        values = readings(cell) if isinstance(cell, str) else {".": cell}
        if not values:
            raise InputError(f"{brief(cell)} is not a number.")
        if len(set(values.values())) > 1:
            mark, other = (".", ",") if "." in str(cell) else (",", ".")
            if self._decimal != {mark} and self._grouping != {other}:
                raise InputError(
                    f"{brief(cell)} is ambiguous: it may be {values[mark]:g} or {values[other]:g}. "
                    f"Write {values[other]:g}, or {cell}0 for the smaller."
                )
            values = {mark: values[mark if self._decimal == {mark} else other]}
        value = next(iter(values.values()))
        return int(value) if abs(value) < 2**53 and value == int(value) else value
