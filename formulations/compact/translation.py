"""Translating each operation of the rule language into linear variables and rows at a site."""

import math
from collections.abc import Callable
from typing import NamedTuple

from vrpmodel.analysis.precision import Precision
from vrpmodel.language.arithmetic import ARITHMETIC, HUGE
from vrpmodel.language.nodes import (
    LINKED_VALUES,
    ONE,
    SMOOTH,
    TESTS,
    ZERO,
    Node,
    Op,
    constant,
    node,
)
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity

from .linear import Sum, minus
from .travel import Odometer, arrive
from .values import INFINITE, MAX_CASES, InexpressibleError, Site, SiteValue, case_count

_NOT_LINEAR = {
    Op.MUL: "multiplies two values that both depend on the route",
    Op.DIV: "divides by a value that depends on the route",
    Op.POW: "takes a power with a value that depends on the route",
    Op.EXP: "takes the exponential of a value that depends on the route",
    Op.LOG: "takes the logarithm of a value that depends on the route",
    Op.ERF: "takes the error function of a value that depends on the route",
    Op.NORMAL_CDF: "takes the normal distribution of a value that depends on the route",
}


class Facts(NamedTuple):
    """The results of the analysis that hold for all vehicle types."""

    monotonicities: Monotonicities
    precision: Precision


class Translator:
    """Translates expressions at one site, each only once.

    `read` gives the values of the leaves: static nodes, `BEFORE`, `FINAL`, `MEASURE` and links.
    For `LATER` it gives a new variable.
    """

    def __init__(
        self,
        site: Site,
        facts: Facts,
        read: Callable[[Node], SiteValue],
        leg: tuple[int, int] = (0, 0),
    ) -> None:
        self.site = site
        self._monotonicity = facts.monotonicities.of
        self._decimals = facts.precision.decimals
        self._read = read
        self._leg = leg  # any one of the site's legs: they all have the same speeds
        self._known: dict[Node, SiteValue] = {}

    def value(self, item: Node) -> SiteValue:
        if item not in self._known:
            is_leaf = item.is_static or not item.args or item.op in LINKED_VALUES
            self._known[item] = self._read(item) if is_leaf else self._compute(item)
        if math.isnan(self._known[item].low):
            raise InexpressibleError("gives NaN on some legs (guard that with vm.where)")
        return self._known[item]

    def charge(self, item: Node) -> Sum:
        """Return a charge's terms. As in the checker, an infinite charge forbids the site."""
        cost = self.value(item)
        if not cost.is_finite:
            self.site.forbid()
        return cost.terms

    def require(self, test: Node, wanted: bool = True) -> None:
        """Add rows that make the test hold at the site, or fail if `wanted` is false."""
        op = None if test.is_static else test.op
        if op is Op.NOT:
            self.require(test.args[0], not wanted)
        elif op is (Op.AND if wanted else Op.OR):
            for part in test.args:
                self.require(part, wanted)
        elif op is Op.EQ and wanted:
            self.require(_both_ways(test))
        elif op is Op.WHERE and (chooser := self._truth(test.args[0])).is_constant:
            self.require(test.args[1 if chooser.low else 2], wanted)
        elif op is Op.LE and not self._lifted(test):
            a, b = map(self.value, test.args)
            self.site.compare(a, b, self._decimals(*test.args), wanted)
        else:
            self.site.equal(self._truth(test).terms, self.site.active if wanted else {})

    def _truth(self, item: Node) -> SiteValue:
        if item.op in TESTS:
            return self.value(item)
        key = node(Op.OR, item, ZERO)
        if key not in self._known:
            self._known[key] = self.site.truth(self.value(item), self._decimals(item))
        return self._known[key]

    def _compute(self, item: Node) -> SiteValue:
        site = self.site
        if lifted := self._lifted(item):
            return self.value(lifted)
        match item.op:
            case Op.NOT:
                return site.constant(1).minus(self._truth(item.args[0]))
            case Op.AND:
                return self._where(item.args[0], node(Op.NOT, node(Op.NOT, item.args[1])), ZERO)
            case Op.OR:
                return self._where(item.args[0], ONE, node(Op.NOT, node(Op.NOT, item.args[1])))
            case Op.WHERE:
                return self._where(*item.args)
            case Op.EQ:
                return self.value(_both_ways(item))
            case Op.EXCESS:
                excess = node(Op.SUB, *item.args)
                graded = node(Op.WHERE, node(Op.LE, excess, constant(HUGE)), excess, ONE)
                return self._where(node(Op.LE, *item.args), ZERO, graded)
            case Op.LATER:
                site.compare(self.value(item.args[0]), later := self._read(item), None, True)
                return later
            case Op.BETWEEN:
                raise InexpressibleError("reads a distance between places that depend on the route")
            case Op.ARRIVE:
                odometer = Odometer(item.value.breaks.tolist(), item.value.on_leg(*self._leg))
                return arrive(site, odometer, *map(self.value, item.args))
        return self._arithmetic(item, *map(self.value, item.args))

    def _arithmetic(self, item: Node, *args: SiteValue) -> SiteValue:
        site, decimals, monotonicity = self.site, self._decimals(item), self._monotonicity(item)
        if all(arg.is_constant for arg in args):
            return site.constant(ARITHMETIC[item.op](*(arg.low for arg in args)))
        a, b = args[0], args[-1]
        match item.op:
            case Op.LE:
                return site.compare(a, b, self._decimals(*item.args), None)
            case Op.MAX:
                return site.maximum(a, b, decimals, monotonicity is Monotonicity.INCREASING)
            case Op.MIN:
                negated = site.maximum(
                    a.scaled(-1), b.scaled(-1), decimals, monotonicity is Monotonicity.DECREASING
                )
                return negated.scaled(-1)
            case Op.FLOOR:
                return site.floor(a, self._decimals(*item.args))
            case Op.CEIL:
                return site.floor(a.scaled(-1), self._decimals(*item.args)).scaled(-1)
            case op if op in SMOOTH:
                return self._tabulated(item, a)
            case Op.ABS:
                size = site.maximum(
                    a, a.scaled(-1), decimals, monotonicity is Monotonicity.INCREASING
                )
                return size._replace(low=max(size.low, 0.0))
        return self._linear(item.op, a, b) or self._by_cases(item, a, b)

    def _linear(self, op: Op, a: SiteValue, b: SiteValue) -> SiteValue | None:
        """Return the result of an arithmetic operation, or None if it is not linear."""
        if a.is_constant and b.is_constant:
            return self.site.constant(ARITHMETIC[op](a.low, b.low))
        if op is Op.POW:
            return {0.0: self.site.constant(1), 1.0: a}.get(b.low) if b.is_constant else None
        if not (a.is_finite and b.is_finite) or (op is Op.DIV and b.low == b.high == 0):
            ends = [ARITHMETIC[op](x, y) for x in (a.low, a.high) for y in (b.low, b.high)]
            if len({str(end + 0.0) for end in ends}) > 1:  # as text, NaN equals NaN
                raise InexpressibleError(INFINITE)
            return self.site.constant(ends[0])
        if op in (Op.ADD, Op.SUB):
            return a.plus(b) if op is Op.ADD else a.minus(b)
        if b.is_constant:
            return a.scaled(b.low if op is Op.MUL else 1 / b.low)
        return b.scaled(a.low) if op is Op.MUL and a.is_constant else None

    def _by_cases(self, item: Node, a: SiteValue, b: SiteValue) -> SiteValue:
        """Linearise a product, quotient or power by listing the values of one argument."""
        args, site = [a, b], self.site
        precisions = [self._decimals(arg) for arg in item.args]
        sides = {Op.MUL: [0, 1], Op.DIV: [1], Op.POW: [0 if b.is_constant else 1]}[item.op]
        count, side = min((case_count(args[side], precisions[side]), side) for side in sides)
        if count > MAX_CASES:
            raise InexpressibleError(f"{_NOT_LINEAR[item.op]}, which is not linear")
        options = []
        for gate, number in site.cases(args[side], precisions[side]):
            args[side] = site.constant(number)
            options.append((gate, self._linear(item.op, *args) or self._by_cases(item, *args)))
        return site.select(options, self._decimals(item))

    def _tabulated(self, item: Node, a: SiteValue) -> SiteValue:
        site, decimals = self.site, self._decimals(*item.args)
        if case_count(a, decimals) > MAX_CASES:
            raise InexpressibleError(f"{_NOT_LINEAR[item.op]}, which is not linear")
        function = ARITHMETIC[item.op]
        return site.select(
            [(g, site.constant(function(x))) for g, x in site.cases(a, decimals)], None
        )

    def _where(self, test: Node, yes: Node, no: Node) -> SiteValue:
        chooser = self._truth(test)
        if chooser.is_constant:
            return self.value(yes if chooser.low else no)
        otherwise = minus(self.site.active, chooser.terms)
        options = [(chooser.terms, self.value(yes)), (otherwise, self.value(no))]
        return self.site.select(options, self._decimals(yes, no))

    def _lifted(self, item: Node) -> Node | None:
        """Rewrite `f(where(t, a, inf))` as `where(t, f(a), f(inf))`, which may be finite.

        Return None if the node does not have that form.
        """
        if item.op not in (Op.LE, Op.MIN, Op.MAX):
            return None
        for position, arg in enumerate(item.args):
            if arg.op is not Op.WHERE or arg.is_static:
                continue
            test, *branches = arg.args
            if any(b.is_static and not self.value(b).is_finite for b in branches) and (
                not self._truth(test).is_constant
            ):
                before, after = item.args[:position], item.args[position + 1 :]
                return node(Op.WHERE, test, *(node(item.op, *before, b, *after) for b in branches))
        return None


def _both_ways(equality: Node) -> Node:
    a, b = equality.args
    return node(Op.AND, node(Op.LE, a, b), node(Op.LE, b, a))
