"""The text of a model's generated functions. `generated.py` says what each one means."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from vrpmodel.codegen.emitter import Emitter
from vrpmodel.codegen.generated import NAN_IN_PLAN, NAN_IN_ROUTE, UNDEFINED
from vrpmodel.codegen.layout import END, Layout
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.arithmetic import HUGE
from vrpmodel.language.nodes import ZERO, Node, Op, combine, node, rewrite, walk
from vrpmodel.lowering.monotonicity import Monotonicity
from vrpmodel.lowering.program import PAIRS_SLOT
from vrpmodel.model.choices import (
    COMBINATION_BITS,
    RETURN_SHIFT,
    ROUTE_SHIFT,
    STOP_SHIFT,
    place_mask,
)

LARGEST_COST = math.nextafter(UNDEFINED, 0)
LARGEST_VIOLATION = 1e100  # so that any weight times it is finite
NAN_SO_FAR = -1e200  # a partial route's charges, once they are NaN; labelling needs a number

NO_BETTER = {
    Monotonicity.INCREASING: ">=",
    Monotonicity.DECREASING: "<=",
    Monotonicity.NOT_MONOTONE: "==",
}


def write_source(machine: Machine, layout: Layout) -> str:
    """The module's text. Writing it also settles the layout."""
    writer = _Writer(machine, layout)
    functions = [
        writer.begin(),
        writer.advance("advance", inward=False),
        writer.advance("advance_inward", inward=True),
        *writer.backward(),
        *writer.pairs(),
        writer.finish(),
        writer.finish_plan(),
        writer.penalised(),
        writer.order_free_part(),
        writer.order_free_plan_part(),
        writer.leg_cost("leg_cost", inward=False),
        writer.leg_cost("leg_cost_inward", inward=True),
        writer.is_doomed(),
        writer.lasting_penalty(),
        *writer.comparisons(),
        *writer.storage(),
        *(writer.departures() if machine.program.leaves_freely else ()),
        *writer.codes(),
        writer.frame_of(),
    ]
    program = machine.program
    rules = machine.model.rules
    constants = {
        "RETURNS": program.returns,
        "PASSES": max(program.delays, default=0) + 1,
        "NEEDS_WHOLE_ROUTE": not program.evaluates_prefixes,
        "RUNS_BACKWARDS": any(slot.until for slot in program.slots),
        "HAS_PAIRS": bool(machine.model.delivery_of),
        "HAS_FACILITIES": bool(machine.model.facilities),
        "HAS_CHOICES": bool(rules.choices),
        "PLACE_MASK": place_mask(rules),
        "COMBINATIONS": rules.combinations(),
        "ROUTE_COMBINATIONS": rules.combinations(per_route=True),
        "LEAVES_FREELY": program.leaves_freely,
        "LATER_MAY_PAY": machine.later_may_pay(),
        "LEAVING": machine.leaving_slot,
        "LEG_COST": machine.leg_cost_slot,
        "BLANK": tuple(
            -HUGE * (n == machine.leaving_slot) + 0.0 for n in range(len(machine.slots))
        ),
        "PLACE_WIDTH": layout.place_width,
    }
    head = "\n".join(f"{name} = {value!r}" for name, value in constants.items())
    return "\n\n\n".join([head, *functions]) + "\n"


class _Writer:
    def __init__(self, machine: Machine, layout: Layout) -> None:
        self.machine = machine
        self.layout = layout

    def begin(self) -> str:
        def leaf(item: Node) -> str:
            if item.op is not Op.LEAVING:
                return f"earlier[{item.value}]"
            chosen = f"earlier[{self.machine.leaving_slot}]"
            opening = code.value(self.machine.program.opening)
            return code.let(f"pick({chosen} > {opening}, {chosen}, {opening})")

        code = self._emitter(leaf)
        starts = code.values(slot.start for slot in self.machine.slots)
        return _function("begin(numbers, frame, earlier)", code.lines, _tuple(starts))

    def advance(self, name: str, *, inward: bool) -> str:
        code = self._emitter(inward=inward)
        steps = [
            f"state[{number}]" if slot.until else code.value(slot.step)
            for number, slot in enumerate(self.machine.slots)
        ]
        for number in self.machine.charge_slots if self.machine.may_be_nan else ():
            steps[number] = code.let("pick({0} == {0}, {0}, {1})".format(steps[number], NAN_SO_FAR))
        head = f"{name}(numbers, frame, state, previous, stop)"
        return _function(head, self._decoding("previous") + code.lines, _tuple(steps))

    def backward(self) -> list[str]:
        slots, functions = self.machine.slots, []
        for head, values in (
            ("unseen(numbers, frame, state)", [slot.start for slot in slots]),
            ("foresee(numbers, frame, state, stop)", [slot.step for slot in slots]),
        ):
            code = self._emitter()
            own = [code.value(v) if slots[n].until else f"state[{n}]" for n, v in enumerate(values)]
            functions.append(
                _function(head, self._decoding() * ("stop" in head) + code.lines, _tuple(own))
            )
        code = self._emitter()
        ends = code.value(combine(Op.AND, (slot.until for slot in slots if slot.until), ZERO))
        return [
            *functions,
            _function(
                "ends_sight(numbers, frame, stop)", self._decoding() + code.lines, f"{ends} != 0"
            ),
        ]

    def pairs(self) -> list[str]:
        model, code, slots = self.machine.model, self._emitter(), self.machine.slots
        if not model.delivery_of:
            return []
        tables = (
            np.array([[[own.get(place, 0.0) for place in range(len(model.places))]]], dtype=float)
            for own in (model.pickup_of, model.delivery_of)
        )
        partners = [f"int({code.by_stop(('partners', n), t)})" for n, t in enumerate(tables)]
        counted = ["count" if s.name == PAIRS_SLOT else f"state[{n}]" for n, s in enumerate(slots)]
        return [
            _function(
                "partners(numbers, frame, stop)", self._decoding() + code.lines, _tuple(partners)
            ),
            _function("with_unpaired(state, count)", [], _tuple(counted)),
        ]

    def finish(self) -> str:
        machine, code = self.machine, self._emitter()
        cost = _cost_if_finite(code, machine.cost)
        row = [_violation(code, item) for item in machine.violations]
        if machine.may_be_nan:
            cost, *row = self._unless_nan(code, (NAN_IN_ROUTE, cost), *((0.0, v) for v in row))
        row += code.values(measure.node for measure in machine.program.measures)
        stores = [f"row[{column}] = {value}" for column, value in enumerate(row)]
        return _function("finish(numbers, frame, state, row)", code.lines + stores, cost)

    def finish_plan(self) -> str:
        machine, code = self.machine, self._emitter(lambda item: f"measures[{item.value}]")
        amounts = [_violation(code, item) for item in machine.plan_violations]
        cost = _cost_if_finite(code, machine.plan_cost)
        if machine.may_be_nan:
            is_nan = _is_nan(code, machine.plan_cost, machine.plan_violations)
            cost = code.let(f"pick({is_nan}, {NAN_IN_PLAN}, {cost})")
            amounts = [code.let(f"pick({is_nan}, 0.0, {value})") for value in amounts]
        first = len(machine.violations)
        stores = [f"violations[{i}] = {value}" for i, value in enumerate(amounts, start=first)]
        return _function(
            "finish_plan(numbers, frame, measures, violations)", code.lines + stores, cost
        )

    def penalised(self) -> str:
        machine = self.machine

        def leaf(item: Node) -> str:
            if item.op is not Op.MEASURE:
                return _in_state(item)
            return self._with_others(code, item.value, machine.program.measures[item.value].node)

        code = self._emitter(leaf)
        costs = [
            _cost(code, item) for item in (machine.cost, machine.plan_cost) if item is not ZERO
        ]
        penalties = _weighted(code, enumerate([*machine.violations, *machine.plan_violations]))
        head = "penalised(numbers, frame, state, weights, others, route)"
        [total] = self._unless_nan(code, (NAN_IN_ROUTE, " + ".join(costs + penalties)))
        return _function(head, code.lines, total)

    def _unless_nan(self, code: Emitter, *values: tuple[float, str]) -> list[str]:
        """Of each pair: the first for a route whose only fault is a NaN, and else the second."""
        if not self.machine.may_be_nan:
            return [value for _, value in values]
        is_nan = _is_nan(code, self.machine.cost, self.machine.violations)
        return [code.let(f"pick({is_nan}, {if_nan}, {value})") for if_nan, value in values]

    def order_free_part(self) -> str:
        machine, code = self.machine, self._emitter()

        charges = combine(Op.ADD, filter(machine.is_order_free, machine.charges), ZERO)
        violations = [
            (column, rewrite(item, self._with_stop))
            for column, item in enumerate(machine.violations)
            if machine.is_order_free(item)
        ]
        terms = [code.value(rewrite(charges, self._with_stop)), *_weighted(code, violations)]
        head = "order_free_part(numbers, frame, state, stop, weights)"
        return _function(head, self._decoding() + code.lines, " + ".join(terms))

    def order_free_plan_part(self) -> str:
        machine, measures = self.machine, self.machine.program.measures

        def leaf(item: Node) -> str:
            if item.op is not Op.MEASURE:
                return _in_state(item)
            return self._with_others(
                code, item.value, rewrite(measures[item.value].node, self._with_stop)
            )

        code, first = self._emitter(leaf), len(machine.violations)
        violations = [
            (column, item)
            for column, item in enumerate(machine.plan_violations, start=first)
            if all(
                machine.is_order_free(measures[m.value].node)
                for m in walk([item])
                if m.op is Op.MEASURE
            )
        ]
        terms = _weighted(code, violations)
        head = "order_free_plan_part(numbers, frame, state, stop, weights, others, route)"
        return _function(head, self._decoding() + code.lines, " + ".join(terms) or "0.0")

    def _with_stop(self, item: Node) -> Node:
        increment = self.machine.roles[item.value].increment if item.op is Op.FINAL else None
        return item if increment is None else node(Op.ADD, item, increment)

    def _with_others(self, code: Emitter, measure: int, value: Node) -> str:
        """The plan's measure, from this route's value and that of the others."""
        own, rest = code.value(value), code.let(f"others[route, {measure}]")
        is_summed = self.machine.program.measures[measure].op is Op.PLAN_TOTAL
        return code.let(f"{rest} + {own}" if is_summed else f"pick({own} > {rest}, {own}, {rest})")

    def leg_cost(self, name: str, *, inward: bool) -> str:
        code = self._emitter(inward=inward)
        cost = code.value(self.machine.leg_cost)
        return _function(
            f"{name}(numbers, frame, previous, stop)", self._decoding("previous") + code.lines, cost
        )

    def is_doomed(self) -> str:
        code = self._emitter()
        tests = [f"({value} > 0.0)" for value in code.values(self.machine.lasting_violations())]
        return _function(
            "is_doomed(numbers, frame, state)", code.lines, " | ".join(tests) or "False"
        )

    def lasting_penalty(self) -> str:
        machine, code = self.machine, self._emitter()
        lasting = [item for item in machine.lasting_violations() if not machine.is_order_free(item)]
        terms = _weighted(
            code, (pair for pair in enumerate(machine.violations) if pair[1] in lasting)
        )
        head = "lasting_penalty(numbers, frame, state, weights)"
        return _function(head, code.lines, " + ".join(terms) or "0.0")

    def departures(self) -> list[str]:
        machine, code = self.machine, self._emitter()
        violations = [machine.violations, machine.rising_violations()]
        totals = code.values(combine(Op.ADD, items, ZERO) for items in violations)
        outlook = [_cost(code, machine.cost), *totals, code.value(machine.reach)]
        outlook.append(code.value(machine.most_saved()))
        if machine.may_be_nan:
            outlook[1] = _violation(code, combine(Op.ADD, machine.violations, ZERO))
            outlook[:2] = self._unless_nan(code, (NAN_IN_ROUTE, outlook[0]), (0.0, outlook[1]))
        blank = ["time" if n == machine.leaving_slot else "0.0" for n in range(len(machine.slots))]
        return [
            _function("outlook(numbers, frame, state)", code.lines, _tuple(outlook)),
            _function("leaving_at(time)", [], _tuple(blank)),
        ]

    def comparisons(self) -> list[str]:
        roles = self.machine.roles
        carried = {
            i: r.monotonicity for i, r in enumerate(roles) if r.increment is None and r.monotonicity
        }
        no_better = [
            f"(new[{i}] {NO_BETTER[monotonicity]} old[{i}])" for i, monotonicity in carried.items()
        ]
        own = list(enumerate(roles[: len(self.machine.program.slots)]))
        ones, others = (
            " + ".join(f"{state}[{n}]" for n in self.machine.charge_slots)
            for state in ("one", "other")
        )
        excesses = [
            f"excess({ones}, {others})",
            *(
                f"excess(one[{i}], other[{i}])"
                for i, r in own
                if r.monotonicity & Monotonicity.INCREASING
            ),
            *(
                f"excess(other[{i}], one[{i}])"
                for i, r in own
                if r.monotonicity & Monotonicity.DECREASING
            ),
        ]
        in_step = [f"(new[{i}] == old[{i}])" for i in carried]
        spliced = [
            f"old_final[{i}]" + ("" if role.increment is None else f" + (new[{i}] - old[{i}])")
            for i, role in enumerate(roles)
        ]
        return [
            _function("no_better(new, old)", [], " & ".join(no_better) or "True"),
            _function("shortfall(one, other)", [], " + ".join(excesses)),
            _function("in_step(new, old)", [], " & ".join(in_step) or "True"),
            _function("spliced(new, old, old_final)", [], _tuple(spliced)),
        ]

    def storage(self) -> list[str]:
        width = len(self.machine.slots)
        loads = [f"at(states, index * {width} + {i})" for i in range(width)]
        stores = [f"put(states, index * {width} + {i}, state[{i}])" for i in range(width)]
        return [
            _function("load(states, index)", [], _tuple(loads)),
            _function("store(states, index, state)", stores, "None"),
        ]

    def codes(self) -> list[str]:
        rules, frame, end = self.machine.model.rules, "frame", f"frame[{END}]"
        if rules.choices:
            end += f" | (last >> {RETURN_SHIFT} & {COMBINATION_BITS}) << {STOP_SHIFT}"
        if any(choice.per_route for choice in rules.choices):
            chosen = {self.layout.combination(): f"first >> {ROUTE_SHIFT} & {COMBINATION_BITS}"}
            frame = _tuple(chosen.get(i, f"frame[{i}]") for i in range(self.layout.frame_length))
        return [
            _function("choosing(frame, first)", [], frame),
            _function("end_after(frame, last)", [], end),
        ]

    def _decoding(self, *others: str) -> list[str]:
        """The lines that take the codes of `stop` and of these apart."""
        if not self.machine.model.rules.choices:
            return []
        places = [f"{name} = {name} & PLACE_MASK" for name in ("stop", *others)]
        return [f"combination = stop >> {STOP_SHIFT} & {COMBINATION_BITS}", *places]

    def frame_of(self) -> str:
        entries = [f"int(at(numbers, row + {i}))" for i in range(self.layout.frame_length)]
        row = "row = 1 + kind * int(at(numbers, 0))"
        return _function("frame_of(numbers, kind)", [row], _tuple(entries))

    def _emitter(
        self, leaf: Callable[[Node], str] | None = None, *, inward: bool = False
    ) -> Emitter:
        machine, leaf = self.machine, leaf or _in_state
        return Emitter(
            machine.model, self.layout, leaf, inward=inward, passes_nan=machine.may_be_nan
        )


def _in_state(item: Node) -> str:
    return f"state[{item.value}]"


def _is_nan(code: Emitter, cost: Node, violations: list[Node]) -> str:
    """Whether the cost or a violation is NaN, and no violation is above 0."""
    total, amounts = code.value(cost), code.values(violations)
    undefined = [f"({value} != {value})" for value in (total, *amounts)]
    undefined.append(f"(abs({total} / {NAN_SO_FAR}) >= 0.5) & ({total} - {total} == 0.0)")
    kept = [f"(not {value} > 0.0)" for value in amounts]
    return code.let(" & ".join([f"({' | '.join(undefined)})", *kept]))


def _cost(code: Emitter, item: Node) -> str:
    value = code.value(item)
    return code.let(f"pick(abs({value}) < {UNDEFINED}, {value}, {UNDEFINED})")


def _cost_if_finite(code: Emitter, item: Node) -> str:
    """Exact methods drop a route whose cost is `UNDEFINED`, so a finite one must stay below it."""
    value = code.value(item)
    huge = code.let(f"pick({value} > 0.0, {LARGEST_COST}, {-LARGEST_COST})")
    beyond = code.let(f"pick({value} - {value} == 0.0, {huge}, {UNDEFINED})")
    return code.let(f"pick(abs({value}) < {UNDEFINED}, {value}, {beyond})")


def _violation(code: Emitter, item: Node) -> str:
    value = code.value(item)
    return code.let(f"pick({value} < {LARGEST_VIOLATION}, {value}, {LARGEST_VIOLATION})")


def _weighted(code: Emitter, violations: Iterable[tuple[int, Node]]) -> list[str]:
    return [f"at(weights, {column}) * {_violation(code, item)}" for column, item in violations]


def _tuple(values: Iterable[str]) -> str:
    return "(" + "".join(f"{value}, " for value in values).rstrip() + ")"


def _function(head: str, lines: list[str], result: str) -> str:
    return "\n    ".join([f"def {head}:", *lines, f"return {result}"])
