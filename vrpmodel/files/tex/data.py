"""The symbol of each datum, choice and time, at given indices."""

from typing import NamedTuple

from vrpmodel.data.attributes import PerPeriod
from vrpmodel.data.entities import Entity
from vrpmodel.files.tex.notation import numeral
from vrpmodel.files.tex.symbols import OF_PLACES, OF_VEHICLES, Symbols, code, word
from vrpmodel.language.nodes import Attribute, Node, Op, node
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
    """A formula is written for the arc with these two indices."""

    i: str = "i"
    j: str = "j"


def indexed(letter: str, *indices: str) -> str:
    """Add subscripts to a symbol, separated by commas unless each is one letter."""
    joint = "" if all(len(index) == 1 for index in indices) else ","
    return f"{letter}_{{{joint.join(indices)}}}" if indices else letter


class Data:
    def __init__(self, model: Model, symbols: Symbols) -> None:
        self._model, self._symbols = model, symbols

    def of_place(self, attribute: Attribute, place: str) -> str:
        """Return an attribute's symbol. With another default, the attribute gets another one."""
        model, (name, default) = self._model, attribute
        lacking = [entity for entity in model.places if entity.get(name) is None]
        default = (0.0 if default is None else default) if lacking else None
        letter, meaning = OF_PLACES.get(name, (word(name), code(name)))
        letter = self._symbols.letter(("place", name, default), letter)
        generic, symbol = indexed(letter, "j"), indexed(letter, place)
        meaning += " of place $j$"
        if self._is_per_period(model.places, name):
            generic, symbol = indexed(letter, "j", "p"), indexed(letter, place, "p_k")
            meaning += " in period $p$"
        meaning += self._by_scenario(Op.STOP, attribute)
        self._symbols.define("Parameters", generic, meaning + _absent(default))
        return symbol

    def of_vehicle(self, attribute: Attribute) -> str:
        name, default = attribute
        default = (
            default if any(vehicle.get(name) is None for vehicle in self._model.fleet) else None
        )
        letter, meaning = OF_VEHICLES.get(name, (word(name), code(name)))
        symbol = indexed(self._symbols.letter(("vehicle", name, default), letter), "k")
        meaning += " of vehicle $k$" + self._by_scenario(Op.VEHICLE, attribute)
        self._symbols.define("Parameters", symbol, meaning + _absent(default))
        return symbol

    def of_leg(self, name: str, at: At) -> str:
        legs = self._model.legs(name)
        if name == "duration" and list(legs) == list(self._model.legs("distance")):
            name = "distance"  # travel takes as long
        letter, meaning = LEGS.get(name, (word(name), code(name)))
        letter = self._symbols.letter(("leg", name), letter)
        generic, symbol = indexed(letter, "i", "j"), indexed(letter, *at)
        meaning += " from $i$ to $j$"
        if len(set(legs)) > 1:
            generic, symbol = indexed(letter, "i", "j", "k"), indexed(letter, *at, "k")
            meaning += " for vehicle $k$"
        self._symbols.define("Parameters", generic, meaning + self._by_scenario(Op.LEG, name))
        return symbol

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

    def amount(self, place: str) -> str:
        meaning = "amount that vehicle $k$ brings to $j$; 0 unless that is a customer"
        self._symbols.define("Variables", r"\delta_{jk}", meaning)
        return indexed(r"\delta", place, "k")

    def received(self, customer: str, period: str) -> str:
        meaning = "amount that customer $j$ gets in all"
        if not self._model.rules.calendar:
            self._symbols.define("Variables", r"\Delta_{j}", meaning)
            return indexed(r"\Delta", customer)
        self._symbols.define("Variables", r"\Delta_{jp}", f"{meaning}, in period $p$")
        return rf"\Delta_{{{customer},{period}}}"

    def _by_scenario(self, op: Op, datum: Attribute | str) -> str:
        is_uncertain = self._model.is_given_by_scenario(node(op, value=datum))
        return r", in each scenario $\omega$" if is_uncertain else ""

    @staticmethod
    def _is_per_period(entities: tuple[Entity, ...], name: str) -> bool:
        return any(isinstance(entity.get(name), PerPeriod) for entity in entities)


def literal_of(value: object) -> str:
    if isinstance(value, int | float):
        return ("-" if value < 0 else "") + numeral(abs(value)).text
    if isinstance(value, tuple):
        return rf"({', '.join(map(literal_of, value))})" if value else r"\emptyset"
    return rf"\text{{``{as_latex(str(value))}''}}"


def _absent(default: object) -> str:
    return "" if default is None else f"; ${literal_of(default)}$ where it has none"
