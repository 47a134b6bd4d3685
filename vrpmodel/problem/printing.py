"""A problem is printed as a summary of its data, and its rules as they were recorded."""

from collections.abc import Iterator, Sequence

from vrpmodel.data.attributes import PerPeriod, PerScenario
from vrpmodel.data.entities import Entity, attributes_of
from vrpmodel.errors import brief
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.formulas.notations import Plain, Typeset
from vrpmodel.language.record import by_rule
from vrpmodel.model.model import Model
from vrpmodel.problem.statements import statements, title
from vrpmodel.text.notebook import Markup, as_text, html_table
from vrpmodel.text.terminal import ABSENT, Part, counted, literal, number, styled, table

MAX_ROWS = 6


def show_problem(model: Model, constraints: Sequence[Constraint]) -> Iterator[Part]:
    yield from _data(model)
    for rule, constraint in by_rule(constraints).items():
        yield ""
        yield styled((literal(title(rule, constraint)), "bold"))
        listed = [(_label(*s[:2]), s.text) for s in statements(model, rule, Plain())]
        for label, text in listed:
            yield f"  {label:{max(len(label) for label, _ in listed)}}  {text}"


def typeset_problem(model: Model, constraints: Sequence[Constraint]) -> list[Part]:
    rows: list[list[str]] = []
    for rule, constraint in by_rule(constraints).items():
        name = f"<b>{as_text(title(rule, constraint))}</b>"
        for verb, scope, text in statements(model, rule, Typeset()):
            formula = f'<math displaystyle="true">{text}</math>'
            rows.append([name, as_text(_label(verb, scope)).replace(" ", "&nbsp;"), formula])
            name = ""
        if name:
            rows.append([name, "", ""])
    rules = [Markup(html_table(["Rule", "Statement", "Formula"], rows, ["left"] * 3))]
    return [*_data(model), *(rules if rows else [])]


def _label(verb: str, scope: str) -> str:
    return literal(f"{verb} {scope}".strip())


def _data(model: Model) -> Iterator[Part]:
    problem = model.problem
    for entities in (problem.depots, problem.customers, problem.facilities, problem.fleet):
        if entities:
            yield ""
            yield from _entities(entities)
    yield ""
    names = list(problem.matrices)
    if problem.duration is not None:
        is_uncertain = isinstance(problem.duration, PerScenario)
        names.insert(0, "duration, by scenario" if is_uncertain else "duration")
    if names:
        yield f"Matrices: {', '.join(map(literal, names))}"
    returns = model.rules.returns
    end = "at its end depot." if model.rules.end else "back at its depot."
    yield "A route ends " + (end if returns else "at its last customer.")
    if problem.facilities:
        yield f"It may call at facilities, at most {model.max_calls} in a row."


def _entities(entities: Sequence[Entity]) -> Iterator[Part]:
    noun, shown = type(entities[0]).__name__, entities[:MAX_ROWS]
    names = dict.fromkeys(name for entity in entities for name in attributes_of(entity))
    first = f"{noun} id"
    rows = [{first: literal(e.id)} | {literal(n): _cell(e.get(n)) for n in names} for e in shown]
    yield table(rows, words=[first])
    if more := len(entities) - len(shown):
        yield f"... and {counted(more, f'more {noun.lower()}')}".replace("ys", "ies")


def _cell(value: object) -> str:
    if isinstance(value, PerPeriod):
        return _short(" | ".join(map(_cell, value.values)))
    if isinstance(value, PerScenario):
        return _short(" or ".join(map(_cell, value.values[: MAX_ROWS + 1])))
    if isinstance(value, tuple):
        return _short(f"[{', '.join(map(_cell, value))}]")
    if isinstance(value, float):
        return number(value)
    return ABSENT if value is None else _short(literal(value) or brief(value))


def _short(text: str, max_length: int = 30) -> str:
    return text if len(text) <= max_length else text[: max_length - 3] + "..."
