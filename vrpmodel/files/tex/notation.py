"""Formulas in LaTeX. A test that stands for 0 or 1 is set in Iverson's brackets."""

import math
from collections.abc import Sequence

from vrpmodel.language.formulas.notations import Binds, Formula, Plain
from vrpmodel.text.latex import as_latex

SIGNS = {
    " ≤ ": r" \le ",
    " ≥ ": r" \ge ",
    " ≠ ": r" \ne ",
    " × ": r" \cdot ",
    " and ": r" \land ",
    " or ": r" \lor ",
    "not ": r"\lnot ",
}
FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor", r"\rfloor"), "ceil": (r"\lceil", r"\rceil")}
TALL = (r"\frac", r"\sum", r"\begin", r"\left", r"\max_")


def is_test(formula: Formula) -> bool:
    return Binds.OR <= formula.binds <= Binds.COMPARISON


def fenced(opening: str, text: str, closing: str) -> str:
    if any(command in text for command in TALL):
        return rf"\left{opening} {text} \right{closing}"
    return (
        f"{opening} {text} {closing}" if opening.startswith("\\l") else f"{opening}{text}{closing}"
    )


def as_number(formula: Formula) -> Formula:
    return Formula(fenced("[", formula.text, "]")) if is_test(formula) else formula


def numeral(value: float) -> Formula:
    if not math.isfinite(value):
        return Formula(r"\infty" if value > 0 else r"\mathrm{NaN}")
    digits, _, exponent = f"{value:.12g}".partition("e")
    if not exponent:
        return Formula(digits)
    power = f"10^{{{int(exponent)}}}"
    return (
        Formula(power, Binds.POWER)
        if digits == "1"
        else Formula(rf"{digits} \cdot {power}", Binds.PRODUCT)
    )


class Latex(Plain):
    def name(self, text: str) -> Formula:
        return Formula(rf"\text{{{as_latex(text)}}}")

    def sign(self, text: str) -> str:
        return SIGNS.get(text, text)

    def within(self, inner: Formula, needed: int) -> str:
        if needed >= Binds.SUM:
            inner = as_number(inner)
        return inner.text if inner.binds >= needed else fenced("(", inner.text, ")")

    def call(self, function: str, args: Sequence[Formula]) -> Formula:
        inside = ", ".join(as_number(arg).text for arg in args)
        if function in FENCES:
            return Formula(fenced(FENCES[function][0], inside, FENCES[function][1]))
        if function in ("min", "max"):
            return Formula(f"\\{function}" + fenced(r"\{", inside, r"\}"))
        head = {"exp": r"\exp", "log": r"\ln"}.get(function, function)
        return Formula(head + fenced("(", inside, ")"))

    def quotient(self, above: Formula, below: Formula) -> Formula:
        return Formula(rf"\frac{{{as_number(above).text}}}{{{as_number(below).text}}}", Binds.POWER)

    def power(self, base: Formula, exponent: Formula) -> Formula:
        if exponent.text == "0.5":
            return Formula(rf"\sqrt{{{as_number(base).text}}}")
        text = self.within(base, Binds.ATOM)
        text = fenced("(", text, ")") if "^" in text and not text.endswith(")") else text
        return Formula(f"{text}^{{{as_number(exponent).text}}}", Binds.POWER)

    def choice(self, test: Formula, if_true: Formula, if_false: Formula) -> Formula:
        first, second = as_number(if_true).text, as_number(if_false).text
        rows = rf"{first} & \text{{if }} {test.text} \\{{}} {second} & \text{{otherwise}}"
        return Formula(rf"\begin{{cases}} {rows} \end{{cases}}", Binds.CHOICE)
