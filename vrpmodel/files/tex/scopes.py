"""The sets of stops, and of arcs into them, that a sum or a constraint ranges over."""

from typing import NamedTuple

import numpy as np

from vrpmodel.files.tex.data import END, START
from vrpmodel.files.tex.symbols import Symbols, code
from vrpmodel.language.nodes import Node, Op, walk
from vrpmodel.model.model import Model

ARCS = r"(i,j) \in \mathcal{A}_k"


class Scope(NamedTuple):
    places: str
    arcs: str
    has_end: bool


class Scopes:
    def __init__(self, model: Model, symbols: Symbols) -> None:
        self._model, self._symbols = model, symbols
        self.customers = self._union(False, False)
        self.on_the_way = self._union(bool(model.facilities), False)
        self.stops = self._union(bool(model.facilities), model.rules.returns)

    def of(self, counts: Node) -> Scope:
        """Return the stops at which a term counts: those that have the attributes it reads."""
        model = self._model
        table = (model.tables.of(counts) + np.zeros(len(model.places))).reshape(
            -1, len(model.places)
        )
        calls = table[:, model.facilities]
        ends = table[:, model.end_of if model.rules.returns else ()]
        if table[:, model.customers].all() and all(
            columns.all() or not columns.any() for columns in (calls, ends)
        ):
            return self._union(bool(calls.any()), bool(ends.any()))
        names = [code(item.value) for item in walk([counts]) if item.op is Op.HAS]
        letter = self._symbols.letter(counts, "S") + "_k"
        self._symbols.define(
            "Sets", letter, f"the stops of vehicle $k$ that have {' and '.join(names)}"
        )
        return Scope(rf"j \in {letter}", rf"{ARCS} : j \in {letter}", False)

    def _union(self, has_calls: bool, has_end: bool) -> Scope:
        if has_end and has_calls == bool(self._model.facilities):
            return Scope(rf"j \in V_k \setminus \{{{START}\}}", ARCS, True)
        places = r"j \in N \cup F" if has_calls else r"j \in N"
        if has_end:
            places += rf" \cup \{{{END}\}}"
        return Scope(places, f"{ARCS} : {places}", has_end)
