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
        """Where a term counts: at the stops that have the attributes which it reads."""
        model = self._model
        table = (model.tables.of(counts) + np.zeros(len(model.places))).reshape(
            -1, len(model.places)
        )
        calls, ends = table[:, model.facilities], table[:, model.end_of * model.rules.returns]
        if table[:, model.customers].all() and all(
            own.all() or not own.any() for own in (calls, ends)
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
        places = r"j \in N" + r" \cup F" * has_calls + rf" \cup \{{{END}\}}" * has_end
        return Scope(places, f"{ARCS} : {places}", has_end)
