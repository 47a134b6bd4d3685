"""A `Recorder` validates the statements of one rule, and decides at which stops they apply."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from vrpmodel.data.attributes import holds_numbers, is_number
from vrpmodel.data.entities import Entity
from vrpmodel.data.problem_data import ProblemData, places_of
from vrpmodel.data.scalars import TIME_ADVICE, is_time
from vrpmodel.language.advice import where_to_find
from vrpmodel.language.amounts import amount
from vrpmodel.language.expressions import Expression, to_node
from vrpmodel.language.functions import PIECE_WIDTH
from vrpmodel.language.misuse import caller, misuse
from vrpmodel.language.nodes import (
    ELSEWHERE,
    ONE,
    Node,
    Op,
    Reads,
    combine,
    is_aggregate,
    is_customer,
    is_local,
    node,
    rewrite,
    walk,
)
from vrpmodel.language.recorder.sharing import Shared
from vrpmodel.language.recording import Recording, Term

MAX_DEPTH = 200  # the checker and the solvers go through an expression by recursion

_READS_THE_LEG = (
    Op.LEG,
    Op.TRAVEL,
    Op.PREVIOUS,
    Op.PREVIOUS_PLACE,
    Op.PREVIOUS_AMOUNT,
    Op.FROM_DEPOT,
    Op.FROM_FACILITY,
)


@dataclass
class Recorder:
    problem: ProblemData
    recording: Recording
    rule: str
    shared: Shared
    in_step: bool = False
    reads_linked_waits: bool = False
    price: Node | None = None  # while requirements are softened

    def on_route(self, value: Any) -> Node:
        """Return the node of a value, which must not depend on the plan's other routes."""
        recorded = self.numeric(value)
        if recorded.reads & Reads.PLAN:
            raise misuse("a value of the whole plan belongs in plan.require or plan.charge.")
        return recorded

    def numeric(self, value: Any) -> Node:
        """Return the node of a numeric value.

        Text and lists may occur only as arguments of `APPLY`.
        """
        recorded = rewrite(to_node(value), self._note_width, deep=False)
        recorded = rewrite(recorded, self._confine_text, deep=False)
        self._refuse_text(recorded)
        recorded = rewrite(recorded, self._mark_root, deep=False)
        if _depth(recorded) > MAX_DEPTH:
            raise misuse(
                f"this expression is more than {MAX_DEPTH} operations deep. For a term for each "
                "customer, write an attribute, or vm.apply(function, route.stop.id)."
            )
        return recorded

    def term(self, recorded: Node) -> Term:
        if self.in_step:
            raise misuse("`step` may only compute a value. Move this statement after route.state.")
        return Term(self.rule, recorded, caller())

    @contextmanager
    def softened(self, price: Any) -> Iterator[None]:
        outer, self.price = self.price, self.numeric(price)
        try:
            if self.price.op is not Op.CONSTANT:
                raise misuse("the price of a soft requirement must be a plain number.")
            yield
        finally:
            self.price = outer

    def require(self, term: Term, requirements: list[Term], charges: list[Term]) -> None:
        """Add a requirement or, while it is softened, a charge on the amount by which it fails."""
        if self.price is None:
            requirements.append(term)
        else:
            charges.append(term._replace(node=node(Op.MUL, self.price, amount(term.node))))

    def stop_term(self, value: Any) -> Term:
        """Return the term of a requirement or charge, with the test of where it applies."""
        recorded = self.on_route(value)
        return self.term(recorded)._replace(counts=self.where_it_counts(recorded))

    def where_it_counts(self, recorded: Node) -> Node:
        """Return the test of the stops at which an expression applies.

        An expression that needs an attribute skips each depot or facility that lacks it.
        """
        parts = list(walk([recorded], lambda n: not is_aggregate(n) and n.op not in ELSEWHERE))
        others = (*self.problem.depots, *self.problem.facilities)
        attributes = (part.value for part in parts if part.op in (Op.STOP, Op.AMOUNT))
        needed = {name for name, default in attributes if default is None}
        lacking = [n for n in sorted(needed) if any(d.get(n) is None for d in others)]
        if lacking and any(part.op in _READS_THE_LEG for part in parts):
            is_data = any(c.get(lacking[0]) is not None for c in self.problem.customers)
            if not is_data and (advice := self.where_to_find(lacking[0])):
                raise misuse(f'no customer has "{lacking[0]}". {advice}')
            owner = "a depot or a facility" if self.problem.facilities else "a depot"
            raise misuse(
                f'this reads the leg or the previous place, and "{lacking[0]}", which {owner} '
                "lacks, so it is unclear whether the return counts. "
                f'Write route.stop.get("{lacking[0]}", default) with the value for the return.'
            )
        at_customer = is_customer() if self.problem.facilities else node(Op.NOT, node(Op.AT_DEPOT))
        has_all = combine(Op.AND, (node(Op.HAS, value=name) for name in lacking), ONE)
        return node(Op.OR, at_customer, has_all) if lacking else ONE

    def where_to_find(self, name: str) -> str:
        problem = self.problem
        return where_to_find(name, places_of(problem), problem.fleet)

    def _mark_root(self, item: Node) -> Node:
        """Mark a power that may be a root of a difference, such as the load still on board."""
        if item.op is not Op.POW or is_local(item.args[0]):
            return item
        base, exponent = item.args
        if exponent.op is Op.CONSTANT and not 0 < exponent.value < 1:
            return item
        states, parts = self.recording.states, list(walk([base]))
        numbers = {part.value for part in parts if part.op in (Op.STATE, Op.BEFORE)}
        parts += walk(states[number].step for number in numbers if number < len(states))
        may_cancel = any(part.op is Op.SUB for part in parts)
        return node(Op.POW, base, exponent, value=True) if may_cancel else item

    def _note_width(self, item: Node) -> Node:
        if item.op is not Op.SUB or item.value != PIECE_WIDTH:
            return item
        width = self.numeric(Expression(node(Op.SUB, *item.args)))
        self.recording.piece_widths.append(Term(self.rule, width, caller()))
        return width

    def _confine_text(self, item: Node) -> Node:
        if item.op is Op.EQ and any(self._text_in(arg) for arg in item.args):
            if not item.is_static:
                raise misuse("text can be compared only with attributes and other text.")
            return node(Op.APPLY, *item.args, value=operator.eq)
        if item.op is not Op.APPLY:
            for arg in item.args:
                self._refuse_text(arg)
        return item

    def _refuse_text(self, item: Node) -> None:
        if found := self._text_in(item):
            raise misuse(
                f"{self.rule} needs a number, but {found}. Text and lists take only == and !=, "
                "or vm.apply(function, ...); values by period are vm.PerPeriod([...])."
            )

    def _text_in(self, item: Node) -> str:
        """Describe a value of this leaf that is not a number, or return "" if it has none."""
        if item.op is Op.CONSTANT:
            return "" if is_number(item.value) else f"found {item.value!r}"
        if item.op not in (Op.STOP, Op.PREVIOUS, Op.VEHICLE, Op.HOME):
            return ""
        name, default = item.value
        problem = self.problem
        places = (*problem.customers, *problem.depots, *problem.facilities)
        owners: dict[Op, Sequence[Entity]] = {Op.VEHICLE: problem.fleet, Op.HOME: problem.depots}
        for owner in owners.get(item.op, places):
            value = owner.get(name, default)
            if value is not None and not holds_numbers(value):
                if is_time(value):
                    return f"{owner} has {name} {value}. {TIME_ADVICE.removesuffix('.')}"
                return f"{owner} has {name} {value!r}"
        return ""


def _depth(root: Node) -> int:
    depths: dict[Node, int] = {}
    for item in walk([root]):
        depths[item] = max((depths[arg] + 1 for arg in item.args), default=0)
    return depths[root]
