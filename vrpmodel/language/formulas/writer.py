"""A recorded expression is written as a formula, with no more brackets than it needs."""

import math
import operator
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from vrpmodel.errors import brief
from vrpmodel.language.formulas.notations import Binds, Formula, Plain
from vrpmodel.language.nodes import (
    ONE,
    ZERO,
    Node,
    Op,
    constant,
    is_customer,
    is_facility,
    node,
    walk,
)
from vrpmodel.language.route_functions import Passed

MAX_TERMS = 300  # an expression that shares its parts can be exponentially long when written out

OWNERS = {Op.STOP: "stop", Op.PREVIOUS: "previous", Op.VEHICLE: "vehicle", Op.HOME: "depot"}
NAMES = {
    node(Op.AT_DEPOT): "stop.is_depot",
    node(Op.FROM_DEPOT): "previous.is_depot",
    is_facility(): "stop.is_facility",
    is_customer(): "stop.is_customer",
    is_facility(previous=True): "previous.is_facility",
    is_customer(previous=True): "previous.is_customer",
    node(Op.PERIOD): "route.period",
    node(Op.PLACE): "route.place",
    node(Op.PREVIOUS_PLACE): "route.previous_place",
    node(Op.HOME_PLACE): "route.depot_place",
    node(Op.TRAVEL): "leg.duration",
    node(Op.ARRIVAL): "clock.arrival",
    node(Op.START): "clock.start",
    node(Op.DEPARTURE): "clock.departure",
    node(Op.DURATION): "route.duration",
    node(Op.TOTAL, node(Op.LEG, value="distance"), ONE): "route.distance",
}
LINK_CALLS = {
    Op.IS_LINKED: "is_linked",
    Op.SAME_ROUTE: "same_route",
    Op.LINKED: "at",
    Op.LINKED_PEAK: "peak_from",
}
INFIX = {
    Op.OR: (" or ", Binds.OR),
    Op.AND: (" and ", Binds.AND),
    Op.ADD: (" + ", Binds.SUM),
    Op.SUB: (" - ", Binds.SUM),
    Op.MUL: (" × ", Binds.PRODUCT),
}
MIRRORED = {"≤": "≥", ">": "<"}


@dataclass
class Writer:
    """Writes expressions in a notation.

    `states` names the states by number. The attributes in `bare` are shown without defaults.
    `ids` has those of the places.
    """

    notation: Plain = field(default_factory=Plain)
    states: Mapping[int, str] = field(default_factory=dict)
    bare: Collection[Node] = ()
    owners: Mapping[Op, str] = field(default_factory=lambda: OWNERS)
    ids: Sequence[object] = ()
    _written: dict[Node, Formula] = field(default_factory=dict)

    def __call__(self, root: Node) -> Formula:
        terms: dict[Node, int] = {}
        for item in walk([root]):
            while sum(terms[arg] for arg in item.args) > MAX_TERMS:
                longest = max(item.args, key=terms.__getitem__)
                terms[longest], self._written[longest] = 1, self.notation.name("…")
            terms[item] = 1 + sum(terms[arg] for arg in item.args)
            self._written[item] = self._formula(item)
        return self._written[root]

    def relation(self, left: Formula, sign: str, right: Formula) -> Formula:
        write = self.notation
        sides = write.within(left, Binds.SUM), write.within(right, Binds.SUM)
        return Formula(write.row(sides[0], write.sign(f" {sign} "), sides[1]), Binds.COMPARISON)

    def value(self, value: object) -> Formula:
        """Write a constant, which is a number, text or a list."""
        if isinstance(value, bool) or not isinstance(value, int | float):
            return self.notation.name(brief(list(value) if isinstance(value, tuple) else value))
        size = self.notation.name(brief(float(abs(value))).replace("inf", "∞"))
        return self._negated(size) if value < 0 else size

    def _formula(self, item: Node) -> Formula:
        write, args = self.notation, [self._written[arg] for arg in item.args]
        if item in NAMES or not args:
            return self._leaf(item)
        if comparison := self._comparison(item):
            return comparison
        match item.op:
            case Op.SUB if item.args[0] is ZERO:
                return self._negated(args[1])
            case op if op in INFIX:
                return self._infix(op, *args)
            case Op.NOT:
                operand = write.within(args[0], Binds.NOT)
                return Formula(write.row(write.sign("not "), operand), Binds.NOT)
            case Op.DIV:
                return write.quotient(*args)
            case Op.POW:
                return write.power(*args)
            case Op.WHERE:
                return write.choice(*args)
            case Op.EXCESS:
                over = args[0] if item.args[1] is ZERO else self._infix(Op.SUB, *args)
                over = self._negated(args[1]) if item.args[0] is ZERO else over
                return write.call("max", [over, self.value(0)])
            case Op.TOTAL | Op.PEAK | Op.LAST:
                stops = "stops" if item.args[1] is ONE else "customers"
                return write.aggregate(item.op, stops, args[0])
            case Op.PLAN_TOTAL | Op.PLAN_PEAK:
                return write.aggregate(item.op.removeprefix("plan_"), "routes", args[0])
            case Op.PLAN_EXPECTED:
                return write.call("plan.expected", args)
            case Op.OF_PICKUP | Op.AHEAD:
                return write.call("peak_ahead" if item.op is Op.AHEAD else "at_pickup", args)
            case Op.LINKED | Op.LINKED_PEAK:
                return write.call(LINK_CALLS[item.op], [self.value(item.value), *args])
            case Op.BETWEEN:
                return write.call("distance_between", args)
            case Op.FUNCTION:
                return self._applied(item, *args)
            case Op.APPLY:
                name = getattr(item.value, "__name__", "")
                return write.call(name if name.isidentifier() else "function", args)
        return write.call(item.op, args)

    def _applied(self, item: Node, at_least: Formula, *args: Formula) -> Formula:
        function, expressions = item.value.function, iter(args)
        shown = [
            next(expressions) if isinstance(argument, Passed) else self._constant(argument)
            for argument in function.arguments
        ]
        if item.args[0] is not constant(-math.inf):
            shown.append(self.relation(self.notation.name("at_least"), "=", at_least))
        return self.notation.call(function.name, shown)

    def _constant(self, value: object) -> Formula:
        """Write an argument that is no expression. Only a number or text is spelt out."""
        if value is None or isinstance(value, int | float | str):
            return self.value(value)
        return self.notation.name(getattr(value, "__name__", type(value).__name__))

    def _leaf(self, item: Node) -> Formula:
        name = self.notation.name
        if item.op is Op.CONSTANT:
            return self.value(item.value)
        if item.op in (Op.CHOICE, Op.ROUTE_CHOICE):
            return name(item.value.name.partition(".")[2])
        if item.op in (Op.STATE, Op.BEFORE):
            state = self.states.get(item.value, f"state{item.value + 1}")
            return name(f"{state}.before" if item.op is Op.BEFORE else state)
        if item.op in LINK_CALLS:
            return self.notation.call(LINK_CALLS[item.op], [self.value(item.value)])
        if item.op in (Op.AMOUNT, Op.PREVIOUS_AMOUNT):
            return name(f"{'stop' if item.op is Op.AMOUNT else 'previous'}.{item.value.name}")
        if item.op is Op.RECEIVED:
            place, period = item.value
            customer = self.value(self.ids[place]) if self.ids else name(f"place {place}")
            return self.notation.call("received", [customer, self.value(period)])
        if item.op in self.owners:
            owner, (attribute, default) = self.owners[item.op], item.value
            if default is None or item in self.bare:
                return name(f"{owner}.{attribute}")
            return self.notation.call(f"{owner}.get", [self.value(attribute), self.value(default)])
        return name(f"leg.{item.value}" if item.op is Op.LEG else NAMES.get(item, repr(item)))

    def _comparison(self, item: Node) -> Formula | None:
        """Write a comparison as the user most likely did: `a > b` is recorded as not `a <= b`."""
        negated = item.op is Op.NOT
        test = item.args[0] if negated else item
        if test.op is Op.LE:
            sign = ">" if negated else "≤"
        elif test.op is Op.EQ or (test.op is Op.APPLY and test.value is operator.eq):
            sign = "≠" if negated else "="
        else:
            return None
        left, right = test.args
        if left.op is Op.CONSTANT or (left.is_static and not right.is_static):
            left, sign, right = right, MIRRORED.get(sign, sign), left
        return self.relation(self._written[left], sign, self._written[right])

    def _infix(self, op: Op, left: Formula, right: Formula) -> Formula:
        write, (sign, binds) = self.notation, INFIX[op]
        needed = Binds.ATOM if right.binds is Binds.SIGN else binds + (op is Op.SUB)
        parts = write.within(left, binds), write.sign(sign), write.within(right, needed)
        return Formula(write.row(*parts), binds)

    def _negated(self, inner: Formula) -> Formula:
        write = self.notation
        return Formula(write.row(write.sign("-"), write.within(inner, Binds.POWER)), Binds.SIGN)
