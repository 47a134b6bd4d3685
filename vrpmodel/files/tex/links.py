"""The formulas for what a rule reads at a linked customer, whichever vehicle serves it."""

from vrpmodel.files.tex.data import indexed
from vrpmodel.files.tex.symbols import Symbols, code, word
from vrpmodel.language.formulas.notations import Binds, Formula
from vrpmodel.language.nodes import Node, Op
from vrpmodel.model.model import Model


class Links:
    def __init__(self, model: Model, symbols: Symbols) -> None:
        self._symbols = symbols
        self._period = ["p_k"] if model.periods > 1 else []

    def value_at(self, letter: str, customer: str) -> str:
        """Return the variable that holds a value at a customer, for all vehicles to read."""
        generic = indexed(letter, "j", *("p" for _ in self._period))
        when = " in period $p$" if self._period else ""
        meaning = f"a value at customer $j${when}, on whichever route serves it"
        self._symbols.define("Variables", generic, meaning)
        return indexed(letter, customer, *self._period)

    def formula(self, item: Node, stop: str, letter: str) -> Formula:
        """`letter` is that of the value which the link reads, if it reads one."""
        named = self._named(item.value, stop)
        match item.op:
            case Op.IS_LINKED:
                return Formula(rf"{named} \in {self._served()}", Binds.COMPARISON)
            case Op.SAME_ROUTE:
                return Formula(f"y_{{{named},k}} = 1", Binds.COMPARISON)
            case Op.LINKED:
                return Formula(self.value_at(letter, named))
        other = "j'"
        naming = rf"{other} \in {self._served()} : {self._named(item.value, other)} = {stop}"
        return Formula(rf"\max_{{{naming}}} {self.value_at(letter, other)}", Binds.SUM)

    def _named(self, attribute: str, customer: str) -> str:
        meaning = f"the customer that $j$ names in {code(attribute)}, or a dummy that nobody visits"
        self._symbols.define("Parameters", f"{word(attribute)}(j)", meaning)
        return f"{word(attribute)}({customer})"

    def _served(self) -> str:
        letter, when = r"\mathcal{S}", " in period $p$" if self._period else ""
        meaning = rf"the customers that are visited{when}; a maximum over none is $-\infty$"
        self._symbols.define("Sets", indexed(letter, *("p" for _ in self._period)), meaning)
        return indexed(letter, *self._period)
