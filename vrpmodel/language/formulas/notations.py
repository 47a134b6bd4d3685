"""A formula can be written as a line of text, or typeset in MathML."""

from collections.abc import Sequence
from enum import IntEnum, auto
from html import escape
from typing import NamedTuple

from vrpmodel.text.terminal import literal


class Binds(IntEnum):
    """The precedence of a formula's outermost operator, from the lowest to the highest."""

    CHOICE = auto()
    OR = auto()
    AND = auto()
    NOT = auto()
    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGN = auto()
    POWER = auto()
    ATOM = auto()


class Formula(NamedTuple):
    text: str
    binds: Binds = Binds.ATOM


class Plain:
    """This notation is plain text, in the words of the rule language."""

    def name(self, text: str) -> Formula:
        return Formula(literal(text))

    def sign(self, text: str) -> str:
        return text

    def row(self, *parts: str) -> str:
        return "".join(parts)

    def within(self, inner: Formula, needed: int) -> str:
        """Return the formula's text, in brackets if its precedence is lower than `needed`."""
        if inner.binds >= needed:
            return inner.text
        return self.row(self.sign("("), inner.text, self.sign(")"))

    def call(self, function: str, args: Sequence[Formula]) -> Formula:
        inside = self.row(self.sign("("), self.listed(args), self.sign(")"))
        return Formula(self.row(self.name(function).text, inside))

    def listed(self, items: Sequence[Formula]) -> str:
        return self.row(*[part for item in items for part in (self.sign(", "), item.text)][1:])

    def quotient(self, above: Formula, below: Formula) -> Formula:
        parts = self.within(above, Binds.PRODUCT), self.within(below, Binds.POWER)
        return Formula(" / ".join(parts), Binds.PRODUCT)

    def power(self, base: Formula, exponent: Formula) -> Formula:
        return Formula("^".join(self.within(f, Binds.ATOM) for f in (base, exponent)), Binds.POWER)

    def choice(self, test: Formula, if_true: Formula, if_false: Formula) -> Formula:
        first, condition = self.within(if_true, Binds.OR), self.within(test, Binds.OR)
        return Formula(f"{first} if {condition} else {if_false.text}", Binds.CHOICE)

    def aggregate(self, function: str, over: str, inner: Formula) -> Formula:
        return self.call(f"plan.{function}" if over == "routes" else function, [inner])


class Typeset(Plain):
    """This notation is MathML, which browsers draw without a script."""

    def name(self, text: str) -> Formula:
        # A dollar sign in an element of its own opens no formula for a notebook's MathJax.
        parts = escape(literal(text)).replace("$", "\n$\n").split("\n")
        return Formula(self.row(*(f'<mi mathvariant="normal">{p}</mi>' for p in parts if p)))

    def sign(self, text: str) -> str:
        bare = text.strip().replace("-", "−")
        left = 0.3 if text.startswith(" ") else 0.0
        spacing = f' lspace="{left}em" rspace="0.3em"' if bare.isalpha() else ""
        return f"<mo{spacing}>{escape(bare)}</mo>"

    def row(self, *parts: str) -> str:
        return f"<mrow>{''.join(parts)}</mrow>"

    def quotient(self, above: Formula, below: Formula) -> Formula:
        return Formula(f"<mfrac>{above.text}{below.text}</mfrac>", Binds.POWER)

    def power(self, base: Formula, exponent: Formula) -> Formula:
        return Formula(f"<msup>{self.within(base, Binds.ATOM)}{exponent.text}</msup>", Binds.POWER)

    def choice(self, test: Formula, if_true: Formula, if_false: Formula) -> Formula:
        cases = (if_true, self.row(self.sign("if "), test.text)), (if_false, self.sign("else "))
        cell = '<mtd style="text-align:left">{}</mtd>'.format
        rows = "".join(f"<mtr>{cell(value.text)}{cell(when)}</mtr>" for value, when in cases)
        # A border, for a brace stretches only where a mathematical font is installed.
        brackets = "border:solid;border-width:0 1px;border-radius:0.6em"
        return Formula(f'<mtable style="{brackets}">{rows}</mtable>')

    def aggregate(self, function: str, over: str, inner: Formula) -> Formula:
        symbol = {"total": "∑", "peak": "max"}.get(function, function)
        sign = f'<mo movablelimits="false" lspace="0" rspace="0.25em">{symbol}</mo>'
        head = f"<munder>{sign}{self.name(over).text}</munder>"
        return Formula(self.row(head, self.within(inner, Binds.PRODUCT)), Binds.SUM)
