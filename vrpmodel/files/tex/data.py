"""The symbol of each datum, choice and time, at given indices."""

from typing import NamedTuple

from vrpmodel.data.attributes import PerPeriod
from vrpmodel.data.entities import Entity
from vrpmodel.files.tex.notation import numeral
from vrpmodel.files.tex.symbols import OF_PLACES, OF_VEHICLES, Symbols, code, word
from vrpmodel.language.nodes import Attribute, Node, Op
from vrpmodel.model.model import Model
from vrpmodel.text.latex import as_latex

TIMES = {
    Op.ARRIVAL: ("A", "time at which vehicle $k$ arrives at $j$"),
    Op.START: ("B", "time at which it begins the service at $j$"),
    Op.DEPARTURE: ("D", "time at which it leaves $j$"),
}
LEGS = {"distance": ("d", "distance"), "duration": ("t", "travel time")}
START, END = "o_k", r"\bar o_k"


class At(NamedTuple):
    """The arc that a formula is written for."""

    i: str = "i"
    j: str = "j"


def indexed(letter: str, *indices: str) -> str:
    """Commas part the indices, unless each is one letter."""
    joint = "" if all(len(index) == 1 for index in indices) else ","
    return f"{letter}_{{{joint.join(indices)}}}" if indices else letter


class Data:
    def __init__(self, model: Model, symbols: Symbols) -> None:
        self._model, self._symbols = model, symbols

    def of_place(self, attribute: Attribute, place: str) -> str:
        """Where the attribute is read with another default, that is another symbol."""
        model, (name, default) = self._model, attribute
        lacking = [own for own in model.places if own.get(name) is None]
        default = (0.0 if default is None else default) if lacking else None
        letter, meaning = OF_PLACES.get(name, (word(name), code(name)))
        letter = self._symbols.letter(("place", name, default), letter)
        days = ["p_k"] * self._is_per_period(model.places, name)
        self._symbols.define(
            "Parameters",
            indexed(letter, "j", *["p"] * len(days)),
            f"{meaning} of place $j$" + " in period $p$" * len(days) + _absent(default),
        )
        return indexed(letter, place, *days)

    def of_vehicle(self, attribute: Attribute) -> str:
        name, default = attribute
        default = default if any(own.get(name) is None for own in self._model.fleet) else None
        letter, meaning = OF_VEHICLES.get(name, (word(name), code(name)))
        symbol = indexed(self._symbols.letter(("vehicle", name, default), letter), "k")
        self._symbols.define("Parameters", symbol, f"{meaning} of vehicle $k$" + _absent(default))
        return symbol

    def of_leg(self, name: str, at: At) -> str:
        legs = self._model.legs(name)
        if name == "duration" and list(legs) == list(self._model.legs("distance")):
            name = "distance"  # travel takes as long
        letter, meaning = LEGS.get(name, (word(name), code(name)))
        letter, own = self._symbols.letter(("leg", name), letter), ["k"] * (len(set(legs)) > 1)
        self._symbols.define(
            "Parameters",
            indexed(letter, "i", "j", *own),
            f"{meaning} from $i$ to $j$" + " for vehicle $k$" * len(own),
        )
        return indexed(letter, *at, *own)

    def of_choice(self, item: Node, at: At) -> str:
        choice = item.value
        letter = self._symbols.letter(choice, word(choice.name.partition(".")[2]))
        values = ", ".join(literal_of(value) for value in choice.values)
        scope = (
            "the route of vehicle $k$"
            if choice.per_route
            else "stop $j$ of vehicle $k$, and the leg to it"
        )
        generic = indexed(letter, "k") if choice.per_route else indexed(letter, "j", "k")
        self._symbols.define(
            "Variables",
            generic,
            rf"the choice of {code(choice.rule)} for {scope}, from $\{{{values}\}}$",
        )
        return generic if choice.per_route else indexed(letter, at.j, "k")

    def time(self, op: Op, place: str) -> str:
        letter, meaning = TIMES[op]
        self._symbols.define(
            "Variables", indexed(letter, "j", "k"), meaning.replace(" it ", " vehicle $k$ ")
        )
        return indexed(letter, place, "k")

    @staticmethod
    def _is_per_period(entities: tuple[Entity, ...], name: str) -> bool:
        return any(isinstance(own.get(name), PerPeriod) for own in entities)


def literal_of(value: object) -> str:
    if isinstance(value, int | float):
        return "-" * (value < 0) + numeral(abs(value)).text
    if isinstance(value, tuple):
        return rf"({', '.join(map(literal_of, value))})" if value else r"\emptyset"
    return rf"\text{{``{as_latex(str(value))}''}}"


def _absent(default: object) -> str:
    return "" if default is None else f"; ${literal_of(default)}$ where it has none"
