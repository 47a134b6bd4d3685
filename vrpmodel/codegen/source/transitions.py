"""These generated functions carry the state of a route from one stop to the next."""

import numpy as np

from vrpmodel.codegen.source.writer import NAN_SO_FAR, Writer, function, tuple_of
from vrpmodel.language.nodes import ZERO, Node, Op, combine, node, walk
from vrpmodel.lowering.program import PAIRS_SLOT


class TransitionWriter(Writer):
    def begin(self) -> str:
        def leaf(item: Node) -> str:
            if item.op is not Op.LEAVING:
                return f"earlier[{item.value}]"
            chosen = f"earlier[{self.machine.leaving_slot}]"
            opening = code.value(self.machine.program.opening)
            return code.let(f"pick({chosen} > {opening}, {chosen}, {opening})")

        code = self.emitter(leaf)
        starts = code.values(slot.start for slot in self.machine.slots)
        return function("begin(numbers, frame, earlier)", code.lines, tuple_of(starts))

    def advance(self, name: str, *, inward: bool) -> str:
        code = self.emitter(inward=inward)
        steps = [
            f"state[{number}]" if slot.until else code.value(slot.step)
            for number, slot in enumerate(self.machine.slots)
        ]
        if self.machine.may_be_nan:
            for number in self.machine.charge_slots:
                steps[number] = code.let(
                    "pick({0} == {0}, {0}, {1})".format(steps[number], NAN_SO_FAR)
                )
        head = f"{name}(numbers, frame, state, previous, stop)"
        return function(head, self.decoding("previous") + code.lines, tuple_of(steps))

    def share(self) -> list[str]:
        code, shared = self.emitter(), self.machine.program.shared
        stores = [
            f"put(numbers, {code.in_link_table(column)}, {code.value(term.node)})"
            for column, term in enumerate(shared, start=len(shared))
        ]
        lines = self.decoding("previous") + code.lines + stores
        head = "share(numbers, frame, state, previous, stop)"
        return [function(head, lines, "None")] if shared else []

    def backward(self) -> list[str]:
        slots, functions = self.machine.slots, []
        for head, values in (
            ("unseen(numbers, frame, state)", [slot.start for slot in slots]),
            ("foresee(numbers, frame, state, stop)", [slot.step for slot in slots]),
        ):
            code = self.emitter()
            entries = [
                code.value(v) if slots[n].until else f"state[{n}]" for n, v in enumerate(values)
            ]
            decoding = self.decoding() if "stop" in head else []
            functions.append(function(head, decoding + code.lines, tuple_of(entries)))
        code = self.emitter()
        ends = code.value(combine(Op.AND, (slot.until for slot in slots if slot.until), ZERO))
        return [
            *functions,
            function(
                "ends_sight(numbers, frame, stop)", self.decoding() + code.lines, f"{ends} != 0"
            ),
        ]

    def amounts(self) -> list[str]:
        read = walk(self.machine.program.nodes())
        if not any(item.op in (Op.AMOUNT, Op.PREVIOUS_AMOUNT) for item in read):
            return []
        code = self.emitter()
        amount = code.value(node(Op.AMOUNT))
        head = "amount_at(numbers, frame, stop)"
        return ["HAS_AMOUNTS = True", function(head, self.decoding() + code.lines, amount)]

    def pairs(self) -> list[str]:
        model, code, slots = self.machine.model, self.emitter(), self.machine.slots
        if not model.delivery_of:
            return []
        tables = (
            np.array(
                [[[partner_of.get(place, 0.0) for place in range(len(model.places))]]], dtype=float
            )
            for partner_of in (model.pickup_of, model.delivery_of)
        )
        partners = [f"int({code.by_stop(('partners', n), t)})" for n, t in enumerate(tables)]
        counted = ["count" if s.name == PAIRS_SLOT else f"state[{n}]" for n, s in enumerate(slots)]
        return [
            function(
                "partners(numbers, frame, stop)", self.decoding() + code.lines, tuple_of(partners)
            ),
            function("with_unpaired(state, count)", [], tuple_of(counted)),
        ]
