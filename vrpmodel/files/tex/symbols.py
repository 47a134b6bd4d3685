"""The symbols of a formulation. Each is defined for the reader when it is first used."""

from collections import Counter
from typing import Literal

from vrpmodel.text.latex import as_latex

Kind = Literal["Sets", "Parameters", "Variables"]

# The letters that papers give to well-known attributes.
OF_PLACES = {
    "demand": ("q", "demand"),
    "earliest": ("e", "earliest time"),
    "latest": (r"\ell", "latest time"),
    "service": ("s", "service time"),
    "volume": ("v", "volume"),
    "late_cost": (r"\beta", "cost of a unit of lateness"),
}
OF_VEHICLES = {
    "capacity": ("Q", "capacity"),
    "max_volume": ("W", "largest volume"),
    "max_distance": ("L", "longest distance"),
    "max_duration": ("T", "longest duration"),
    "fixed_cost": ("f", "fixed cost"),
    "distance_cost": ("c", "cost of a unit of distance"),
    "duration_cost": (r"\gamma", "cost of a unit of time"),
}


class Symbols:
    def __init__(self) -> None:
        self.defined: dict[Kind, dict[str, str]] = {"Sets": {}, "Parameters": {}, "Variables": {}}
        self._letters: dict[object, str] = {}
        self._uses: Counter[str] = Counter()

    def define(self, kind: Kind, symbol: str, meaning: str) -> None:
        """`meaning` is LaTeX text."""
        self.defined[kind].setdefault(symbol, meaning)

    def letter(self, owner: object, wanted: str, *, is_numbered: bool = False) -> str:
        """Return the owner's symbol, which never changes. A letter that is taken gets a number."""
        if owner not in self._letters:
            self._uses[wanted] += 1
            number = self._uses[wanted]
            self._letters[owner] = (
                f"{wanted}^{{({number})}}" if is_numbered or number > 1 else wanted
            )
        return self._letters[owner]


def word(name: str) -> str:
    """Set a user's name as an upright symbol, which cannot be mistaken for one of our letters."""
    return rf"\textsf{{{as_latex(name)}}}"


def code(name: str) -> str:
    return rf"\texttt{{{as_latex(name)}}}"


def prose(docstring: str | None) -> str:
    """Set a docstring's first paragraph in LaTeX, with the text in backticks as code."""
    pieces = " ".join((docstring or "").strip().split("\n\n")[0].split()).split("`")
    return "".join(code(piece) if k % 2 else as_latex(piece) for k, piece in enumerate(pieces))
