"""The equations that tie the amounts of a formulation to its visits."""

import math
from collections.abc import Iterator

from vrpmodel.files.tex.notation import numeral
from vrpmodel.files.tex.writer import VEHICLES, Context, Equation
from vrpmodel.language.formulas.notations import Binds
from vrpmodel.language.nodes import ZERO, Node
from vrpmodel.language.recording import Delivery


def is_due(context: Context, customer: str = "j") -> str:
    """Return the variable that says whether a customer is served, by however many routes."""
    period, when = (",p", " in period $p$") if context.model.rules.calendar else ("", "")
    meaning = f"1 if customer $j$ is due its amount{when}, and else 0"
    context.symbols.define("Variables", rf"\chi_{{j{period}}}", meaning)
    return rf"\chi_{{{customer}{period}}}"


def equations(context: Context, given: Delivery) -> Iterator[Equation]:
    rules, data = context.model.rules, context.data
    each_visit, amount = rf"{VEHICLES},\ j \in N", data.amount("j")
    each, vehicles = r"j \in N", VEHICLES
    if rules.calendar:
        each, vehicles = rf"{each},\ p \in P", f"{VEHICLES} : p_k = p"

    def datum(item: Node) -> str:
        return context.writer().number(item, Binds.PRODUCT)

    def of_period(item: Node) -> str:
        return datum(item).replace("p_k", "p")

    unit = "" if given.unit == 1 else rf"{numeral(given.unit).text} \, "
    yield Equation(rf"{unit}y_{{jk}} \le {amount} \le {datum(given.most)} \, y_{{jk}}", each_visit)
    yield Equation(rf"{amount} \in {unit}\mathbb{{Z}}", each_visit)
    received = data.received("j", "p")
    yield Equation(rf"{received} = \sum_{{{vehicles}}} {amount}", each)
    is_optional = rules.calendar or rules.skipping or rules.grouping
    due = rf" \, {is_due(context)}" if is_optional else ""
    most = of_period(given.most) + due
    if given.least is given.most:
        yield Equation(f"{received} = {most}", each)
    else:
        least = "" if given.least is ZERO else rf"{of_period(given.least)}{due} \le "
        yield Equation(rf"{least}{received} \le {most}", each)
    limits = context.model.amounts
    if limits and (limits.visits[:, context.model.customers] < math.inf).any():
        yield Equation(rf"\sum_{{{vehicles}}} y_{{jk}} \le {of_period(given.visits)}", each)
