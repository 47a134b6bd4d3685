"""Recorded expressions as formulas over the arcs of a vehicle."""

import inspect
import operator
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple, cast

from vrpmodel.files.tex.data import END, START, At, Data, indexed, literal_of
from vrpmodel.files.tex.families import Member, members_in
from vrpmodel.files.tex.links import Links
from vrpmodel.files.tex.notation import Latex, as_number, fenced, is_test, numeral
from vrpmodel.files.tex.scopes import ARCS, Scope, Scopes
from vrpmodel.files.tex.symbols import Symbols, code, prose, word
from vrpmodel.language.formulas.notations import Binds, Formula
from vrpmodel.language.formulas.writer import Writer
from vrpmodel.language.nodes import (
    ELSEWHERE,
    LINKS,
    ONE,
    OVER_SCENARIOS,
    ZERO,
    Node,
    Op,
    Reads,
    is_aggregate,
    is_customer,
    is_facility,
    node,
    walk,
)
from vrpmodel.language.route_functions import Passed
from vrpmodel.model.model import Model

MAX_TERMS = 20  # in a formula with more terms, the longest part is replaced by a symbol
ARC, VISIT, USED = "x_{ijk} = 1", "y_{jk} = 1", "z_k = 1"
VEHICLES = r"k \in K"
IN_FIRST_PERIOD = node(Op.EQ, node(Op.PERIOD), ZERO)
MAX_LISTED = 8  # values of a family
KINDS = {
    node(Op.AT_DEPOT): "{j} = " + END,
    node(Op.NOT, node(Op.AT_DEPOT)): r"{j} \ne " + END,
    node(Op.FROM_DEPOT): "{i} = " + START,
    node(Op.NOT, node(Op.FROM_DEPOT)): r"{i} \ne " + START,
    is_facility(): r"{j} \in F",
    is_facility(previous=True): r"{i} \in F",
    is_customer(): r"{j} \in N",
    is_customer(previous=True): r"{i} \in N",
    node(Op.NOT, is_customer()): r"{j} \notin N",
    node(Op.AND, node(Op.NOT, is_customer()), node(Op.NOT, node(Op.AT_DEPOT))): r"{j} \in F",
}


class Equation(NamedTuple):
    formula: str
    domain: str = ""
    condition: str = ""  # it holds only then


class Context:
    """All the formulas of a model share this. New symbols' equations collect in `definitions`."""

    def __init__(self, model: Model) -> None:
        self.model, self.symbols = model, Symbols()
        self.data, self.scopes = Data(model, self.symbols), Scopes(model, self.symbols)
        self.links = Links(model, self.symbols)
        self.definitions: list[Equation] = []
        recorded = walk(term.node for term in model.rules.terms())
        # What is read at a pickup too would otherwise be spelt out twice.
        self.at_pickups = {
            item.args[0] for item in recorded if item.op is Op.OF_PICKUP and item.args[0].args
        }
        self.named: dict[tuple[str, Node], str] = {}

    def writer(self, at: At | None = None, spells: Reads = Reads.NOTHING) -> "ArcWriter":
        return ArcWriter(Latex(), context=self, at=at or At(), spells=spells)

    def state(self, number: int, place: str) -> str:
        state = self.model.rules.states[number]
        name = state.name.partition(".")[2].split("#")[0]
        letter = self.symbols.letter(
            ("state", number), word(name) if name not in ("", "state") else "w"
        )
        meaning = f"a value that {code(state.rule)} carries along the route of vehicle $k$, at $j$"
        self.symbols.define("Variables", indexed(letter, "j", "k"), meaning)
        return indexed(letter, place, "k")

    def cases(self, count: int) -> str:
        """Return the range of a family's index."""
        letter = self.symbols.letter(("cases", count), "M")
        self.symbols.define(
            "Sets", letter, rf"$\{{1, \ldots, {count}\}}$, the cases that a rule states alike"
        )
        return rf"m \in {letter}"

    def member(self, member: Member) -> str:
        symbol = indexed(self.symbols.letter(member, "a"), "m")
        listed = [f"${literal_of(value)}$" for value in member.values[:MAX_LISTED]]
        if len(member.values) > MAX_LISTED:
            listed.append(r"\ldots")
        self.symbols.define("Parameters", symbol, f"for each case $m$: {', '.join(listed)}")
        return symbol

    def total(self, item: Node, scope: Scope) -> Formula:
        if item is is_customer() or (
            item is node(Op.NOT, node(Op.AT_DEPOT)) and not self.model.facilities
        ):
            scope, item = self.scopes.customers, ONE
        if item.op is Op.AMOUNT:
            return Formula(
                rf"\sum_{{{self.scopes.customers.places}}} {self.data.amount('j')}", Binds.SUM
            )
        factor = "" if item is ONE else self.writer().number(item, Binds.PRODUCT) + r" \, "
        over, used = (scope.arcs, "x_{ijk}") if reads_arc(item) else (scope.places, "y_{jk}")
        return Formula(rf"\sum_{{{over}}} {factor}{used}", Binds.SUM)

    def over_routes(self, item: Node) -> Formula:
        """Sum a value over the routes. A total needs no z_k, being 0 for an unused vehicle."""
        write = self.writer(spells=Reads.ROUTE)
        if item.op is Op.TOTAL:
            return Formula(rf"\sum_{{{VEHICLES}}} {write.number(item)}", Binds.SUM)
        factor = "" if item is ONE else write.number(item, Binds.PRODUCT) + r" \, "
        return Formula(rf"\sum_{{{VEHICLES}}} {factor}z_k", Binds.SUM)


def at_stops(formula: str, scope: Scope, *parts: Node) -> Equation:
    """Return an equation that holds at each visited stop in the scope."""
    by_arc = any(map(reads_arc, parts))
    return Equation(
        formula, rf"{VEHICLES},\ {scope.arcs if by_arc else scope.places}", ARC if by_arc else VISIT
    )


def reads_arc(item: Node) -> bool:
    """Tell whether the expression's formula refers to the previous place."""
    leaves = (leaf for leaf in walk([item], _is_open) if not leaf.args)
    return any(leaf.op in (Op.BEFORE, Op.TRAVEL) or leaf.reads & Reads.PREVIOUS for leaf in leaves)


def _bracketed(test: Formula, within: Op) -> Formula:
    """Few readers know that "and" binds more tightly than "or"."""
    is_mixed = within is Op.OR and test.binds is Binds.AND
    return Formula(fenced("(", test.text, ")"), Binds.NOT) if is_mixed else test


def _is_open(item: Node) -> bool:
    return not (is_aggregate(item) or item.op in ELSEWHERE or item in KINDS) or bool(
        item in KINDS and item.reads & Reads.PREVIOUS
    )


@dataclass
class ArcWriter(Writer):
    """Writes an expression as a formula for one arc.

    Sums over a route or over the plan are written out if `spells` says that their indices are free.
    Any other sum is replaced by a symbol.
    """

    context: Context = field(kw_only=True)
    at: At = field(kw_only=True)
    spells: Reads = field(kw_only=True)
    defines: Node | None = None  # the abbreviation that it is to spell out

    def __call__(self, root: Node) -> Formula:
        terms: dict[Node, int] = {}
        for item in walk([root], _is_open):
            args = item.args if _is_open(item) and item not in KINDS else ()
            while (
                sum(terms[arg] for arg in args) > MAX_TERMS
                and max(map(terms.__getitem__, args)) > MAX_TERMS / 3
            ):
                longest = max(args, key=terms.__getitem__)
                terms[longest], self._written[longest] = 1, self._abbreviated(longest)
            terms[item] = (5 if is_aggregate(item) else 1) + sum(terms[arg] for arg in args)
            is_named = item in self.context.at_pickups and item is not self.defines
            self._written[item] = self._abbreviated(item) if is_named else self._formula(item)
            terms[item] = 1 if is_named else terms[item]
        return self._written[root]

    def number(self, item: Node, needed: int = Binds.CHOICE) -> str:
        return self.notation.within(as_number(self(item)), needed)

    def test(self, item: Node) -> str:
        if item.op is Op.WHERE and item.args[1] is ONE:
            item = node(Op.OR, item.args[0], item.args[2])
        return self._as_test(self(item)).text

    def value(self, value: object) -> Formula:
        if isinstance(value, Member):
            return Formula(self.context.member(value))
        if isinstance(value, int | float):
            return self._negated(numeral(-value)) if value < 0 else numeral(value)
        return Formula(literal_of(value))

    def _as_test(self, formula: Formula) -> Formula:
        return formula if is_test(formula) else self.relation(formula, "≠", self.value(0))

    def _formula(self, item: Node) -> Formula:
        if item in KINDS:
            return Formula(KINDS[item].format(i=self.at.i, j=self.at.j), Binds.COMPARISON)
        if is_aggregate(item):
            is_spelt = self.spells & item.reads
            return self._aggregate(item) if is_spelt else self._abbreviated(item)
        if item.op in LINKS:
            letter = self._at_customers(item.args[0]) if item.args else ""
            return self.context.links.formula(item, self.at.j, letter)
        if item.op in ELSEWHERE:
            return self._ahead(item) if item.op is Op.AHEAD else self._at_pickup(item.args[0])
        args = [self._written[arg] for arg in item.args]
        match item.op:
            case Op.AND if item.args[1] is IN_FIRST_PERIOD and self.context.model.periods == 1:
                return self._as_test(args[0])
            case Op.AND | Op.OR:
                tests = map(self._as_test, args)
                return self._infix(item.op, *(_bracketed(test, item.op) for test in tests))
            case Op.NOT if not is_test(args[0]):
                return self.relation(args[0], "=", self.value(0))
            case Op.NOT if not self._comparison(item):
                return Formula(rf"\lnot ({args[0].text})", Binds.NOT)
            case Op.WHERE if item.args[2] is ZERO:
                return self._infix(Op.MUL, self._as_test(args[0]), args[1])
            case Op.WHERE:
                return self.notation.choice(self._as_test(args[0]), *args[1:])
            case Op.BETWEEN:
                return Formula(self.context.data.of_leg("distance", At(*(a.text for a in args))))
            case Op.ERF:
                return self.notation.call(r"\mathrm{erf}", args)
            case Op.NORMAL_CDF:
                meaning = "the standard normal distribution function"
                self.context.symbols.define("Parameters", r"\Phi(\cdot)", meaning)
                return self.notation.call(r"\Phi", args)
            case Op.APPLY if item.value is not operator.eq:
                return self.notation.call(self._function(item.value), args)
        return super()._formula(item)

    def _leaf(self, item: Node) -> Formula:
        context, data, (i, j) = self.context, self.context.data, self.at
        rules = context.model.rules
        match item.op:
            case Op.CONSTANT:
                return self.value(item.value)
            case Op.STOP | Op.PREVIOUS | Op.HOME:
                return Formula(
                    data.of_place(item.value, {Op.STOP: j, Op.PREVIOUS: i}.get(item.op, START))
                )
            case Op.PLACE | Op.PREVIOUS_PLACE | Op.HOME_PLACE:
                return Formula({Op.PLACE: j, Op.PREVIOUS_PLACE: i}.get(item.op, START))
            case Op.VEHICLE:
                return Formula(data.of_vehicle(item.value))
            case Op.LEG:
                return Formula(data.of_leg(item.value, self.at))
            case Op.CHOICE | Op.ROUTE_CHOICE:
                return Formula(data.of_choice(item, self.at))
            case Op.AMOUNT | Op.PREVIOUS_AMOUNT:
                return Formula(data.amount(j if item.op is Op.AMOUNT else i))
            case Op.RECEIVED:
                return Formula(self._received(item.value))
            case Op.STATE | Op.BEFORE:
                return Formula(context.state(item.value, j if item.op is Op.STATE else i))
            case Op.ARRIVAL | Op.START | Op.DEPARTURE:
                return Formula(data.time(item.op, j))
            case Op.TRAVEL if not rules.speeds:
                return context.writer(self.at)(
                    rules.travel.node if rules.travel else node(Op.LEG, value="duration")
                )
            case Op.TRAVEL | Op.DURATION:
                first, last = (i, j) if item.op is Op.TRAVEL else (START, END)
                return Formula(
                    f"{data.time(Op.ARRIVAL, last)} - {data.time(Op.DEPARTURE, first)}", Binds.SUM
                )
            case Op.PERIOD:
                return Formula("p_k" if context.model.periods > 1 else "0")
            case Op.AT_FACILITY | Op.FROM_FACILITY:
                return Formula(rf"{j if item.op is Op.AT_FACILITY else i} \in F", Binds.COMPARISON)
            case Op.APPLY:
                return Formula(self._function(item.value))
        raise AssertionError(f"{item.op} is in no recorded rule")

    def _aggregate(self, item: Node) -> Formula:
        context, value = self.context, item.args[0]
        if item.op is Op.FUNCTION:
            return self._of_route(item)
        if item.op in OVER_SCENARIOS:
            body = fenced("(", context.writer(spells=item.reads).number(value), ")")
            if item.op is Op.WORST:
                return Formula(rf"\max_{{\omega \in \Omega}} {body}", Binds.SUM)
            return Formula(rf"\mathbb{{E}} {body}")
        if item.op is Op.PLAN_TOTAL:
            return context.over_routes(value)
        if item.op is Op.PLAN_PEAK:
            body = context.writer(spells=Reads.ROUTE).number(value, Binds.PRODUCT)
            return Formula(rf"\max_{{{VEHICLES} : {USED}}} {body}", Binds.SUM)
        scope = context.scopes.of(item.args[1])
        if item.op is Op.TOTAL:
            return context.total(value, scope)
        if item.op is Op.LAST:
            return self._last(item, scope)
        over, made = (scope.arcs, ARC) if reads_arc(value) else (scope.places, VISIT)
        body = context.writer().number(value, Binds.PRODUCT)
        return Formula(rf"\max_{{{over}{',' if ':' in over else ' :'}\ {made}}} {body}", Binds.SUM)

    def _of_route(self, item: Node) -> Formula:
        """Write a function of the route. A value at each stop is a sequence along the route."""
        context, function = self.context, item.value.function
        write, args = context.writer(), []
        for arg, passed in zip(item.args[1:], function.passed, strict=True):
            text = write.number(arg)
            if passed is Passed.AT_EACH_STOP:
                meaning = "the arcs that vehicle $k$ drives, in their order"
                context.symbols.define("Variables", "R_k", meaning)
                text = fenced("(", text, ")") + r"_{(i,j) \in R_k}"
            args.append(Formula(text))
        return self.notation.call(self._function(function.function, "the route"), args)

    def _last(self, item: Node, scope: Scope) -> Formula:
        context, value = self.context, item.args[0]
        if scope.has_end and not reads_arc(value):
            return context.writer(At(j=END))(value)
        letter, is_new = self._letter(r"\lambda", item)
        if is_new:
            symbol, write = indexed(letter, "j", "k"), context.writer()
            context.symbols.define(
                "Variables", symbol, "a value at the latest stop up to $j$ at which it counts"
            )
            cases = self.notation.choice(
                Formula(scope.places), write(value), Formula(indexed(letter, "i", "k"))
            )
            context.definitions.append(
                Equation(f"{symbol} = {cases.text}", rf"{VEHICLES},\ {ARCS}", ARC)
            )
        return Formula(indexed(letter, END, "k"))

    def _at_pickup(self, value: Node) -> Formula:
        context, j = self.context, self.at.j
        if not context.model.rules.pairing:
            return self.value(0)
        pickup, is_delivery = rf"\pi({j})", Formula(rf"{j} \in N^-", Binds.COMPARISON)
        if value is ONE:
            return is_delivery
        if not reads_arc(value):
            return self._infix(Op.MUL, is_delivery, context.writer(At(j=pickup))(value))
        letter, is_new = self._letter(r"\mu", value)
        if is_new:
            symbol = indexed(letter, "j", "k")
            context.symbols.define("Variables", symbol, "a value at $j$, kept for its delivery")
            context.definitions.append(
                at_stops(
                    f"{symbol} = {context.writer().number(value)}", context.scopes.customers, value
                )
            )
        return self._infix(Op.MUL, is_delivery, Formula(indexed(letter, pickup, "k")))

    def _at_customers(self, value: Node) -> str:
        """Return the letter of the variables that hold a value for other routes to read."""
        context = self.context
        letter, is_new = self._letter(r"\eta", value)
        if is_new:
            formula = f"{context.links.value_at(letter, 'j')} = {context.writer().number(value)}"
            context.definitions.append(at_stops(formula, context.scopes.customers, value))
        return letter

    def _received(self, keys: Member | tuple[int, int]) -> str:
        """Write what one customer gets in a period, or what each of a family's does."""
        listed = cast("list[tuple[int, int]]", keys.values if isinstance(keys, Member) else [keys])
        ids = tuple(self.context.model.places[place].id for place, _ in listed)
        customer, period = (
            self.value(Member(values) if len(set(values)) > 1 else values[0]).text
            for values in (ids, tuple(period for _, period in listed))
        )
        return self.context.data.received(customer, period)

    def _ahead(self, item: Node) -> Formula:
        context, (value, until) = self.context, item.args
        letter, is_new = self._letter(r"\rho", item)
        if is_new:
            symbol, write = indexed(letter, "j", "k"), context.writer()
            context.symbols.define(
                "Variables", symbol, "the peak of a value over the stops after $j$"
            )
            ends = write(node(Op.OR, node(Op.AT_DEPOT), until))
            cases = self.notation.choice(
                ends, self.value(0), self.notation.call("max", [write(value), Formula(symbol)])
            )
            context.definitions.append(
                Equation(
                    f"{indexed(letter, 'i', 'k')} = {cases.text}", rf"{VEHICLES},\ {ARCS}", ARC
                )
            )
        return Formula(indexed(letter, self.at.j, "k"))

    def _abbreviated(self, item: Node) -> Formula:
        context = self.context
        by_arc, by_route = reads_arc(item), bool(item.reads & ~Reads.PLAN)
        cases = [context.cases(len(member.values)) for member in members_in(item)[:1]]
        used = [by_arc, item.at_each_stop, by_route, bool(cases)]
        letter, is_new = self._letter("h", item, is_numbered=True)
        if is_new:
            spells = Reads.NOTHING if item.at_each_stop else Reads.ROUTE if by_route else Reads.PLAN
            write = replace(context.writer(spells=spells), defines=item)
            domain = [VEHICLES] if by_route else []
            if item.at_each_stop:
                domain.append(context.scopes.stops.arcs if by_arc else context.scopes.stops.places)
            context.symbols.define(
                "Variables", r"h^{(n)}", "abbreviations, each defined by its equation"
            )
            formula = f"{indexed(letter, *compress('ijkm', used))} = {write.number(item)}"
            context.definitions.append(Equation(formula, r",\ ".join(domain + cases)))
        return Formula(indexed(letter, *compress((*self.at, "k", "m"), used)))

    def _letter(self, wanted: str, item: Node, is_numbered: bool = False) -> tuple[str, bool]:
        """Return a node's symbol, and whether it still has to be defined."""
        named, key = self.context.named, (wanted, item)
        is_new = key not in named
        named[key] = self.context.symbols.letter(key, wanted, is_numbered=is_numbered)
        return named[key], is_new

    def _function(self, function: object, of: str = "data and choices") -> str:
        name, plain = getattr(function, "__name__", ""), getattr(function, "py_func", function)
        key = function if isinstance(function, Hashable) else id(function)
        letter = self.context.symbols.letter(key, word(name) if name.isidentifier() else "g")
        said = prose(inspect.getdoc(plain) if inspect.isfunction(plain) else None)
        meaning = f"a function of {of}, given in code"
        if said:
            meaning += f". {said.rstrip('.')}"
        self.context.symbols.define("Parameters", rf"{letter}(\cdot)", meaning)
        return letter
