"""The text of the function that runs a route in all scenarios is written here.

It loops over the stops outside and over the scenarios inside, so that the processor computes
several scenarios with one instruction. A slot that differs between scenarios is a vector, and all
else is computed once for a stop. The text holds neither the data nor the number of scenarios.
"""

from collections.abc import Iterator

from vrpmodel.codegen.functions.kernels import Block
from vrpmodel.codegen.layout import DEPOT
from vrpmodel.codegen.scenarios.emitter import VectorEmitter, VectorLayout, indented
from vrpmodel.codegen.source.writer import function, tuple_of
from vrpmodel.language.nodes import AMOUNTS, OVER_SCENARIOS, Node, Op, node
from vrpmodel.language.route_functions import Passed, RouteFunction
from vrpmodel.lowering.scenarios.function import ScenarioFunction


class ScenarioWriter:
    """Writing the source also assigns the positions in `layout`."""

    def __init__(self, called: RouteFunction, scenarios: ScenarioFunction) -> None:
        self.layout = VectorLayout(scenarios.model)
        self._function, self._block = scenarios, Block.of(called)
        self._slots, self._calls = dict(enumerate(scenarios.program.slots)), scenarios.calls
        self._summaries = [item for item in scenarios.parts if item.op in OVER_SCENARIOS]

    def source(self) -> str:
        scenarios, varying = self._function, self._function.varying_slots
        one_pass = [
            *self._assigned({number: slot.start for number, slot in self._slots.items()}),
            f"previous = frame[{DEPOT}]",
            "for position in range(length):",
            *indented(self._stop()),
            *(line for item in scenarios.parts for line in self._at_the_end(item)),
        ]
        sizes = {
            "values": "count",
            **{f"vector{number}": "count" for number in sorted(varying)},
            **{f"result{number}": "count" for number in range(len(self._calls))},
            **{f"blocks{k}": f"count * {_size_of(call)}" for k, call in enumerate(self._calls)},
        }
        entries = (f"int(at(numbers, row + {i}))" for i in range(self.layout.frame_length))
        lines = [
            "numbers, vectors, weights = arrays",
            "count, is_sound = len(weights), True",
            f"row = 1 + int(block[{self._block.indices[0]}]) * int(at(numbers, 0))",
            f"frame = {tuple_of(entries)}",
            *(f"{name} = allocate({size})" for name, size in sizes.items()),
            *(f"clear({name})" for name in sizes if scenarios.passes > 1),
            *(f"slot{number} = 0.0" for number in self._slots if number not in varying),
            *(f"summary{number} = 0.0" for number in range(len(self._summaries))),
            f"for earlier_passes in range({scenarios.passes}):",
            *indented(one_pass),
            *(f"release({name})" for name in sizes),
            *self._results(),
        ]
        text = function("run_scenarios(arrays, hook, block, length, results)", lines, "is_sound")
        return f"PLACE_WIDTH = {self.layout.place_width}\n\n\n{text}\n"

    def _stop(self) -> Iterator[str]:
        slots = self._slots
        if backward := {number: slot for number, slot in slots.items() if slot.until}:
            yield from self._assigned({number: slot.start for number, slot in backward.items()})
            last = f"length - {1 + self._function.program.returns}"
            yield f"for later in range({last}, position, -1):"
            steps = self._assigned({number: slot.step for number, slot in backward.items()})
            yield from indented([f"stop = int({self._at_stop(0, 'later')})", *steps])
        yield f"stop = int({self._at_stop(0)})"
        for call in self._calls:
            yield from self._gathered(call, Passed.AT_EACH_STOP)
        yield from self._assigned({n: slot.step for n, slot in slots.items() if n not in backward})
        yield "previous = stop"

    def _assigned(self, values: dict[int, Node]) -> Iterator[str]:
        """Yield the code that gives these slots new values, all computed from the old ones."""
        code = self._emitter()
        names = {number: code.value(value) for number, value in values.items()}
        vectors = [number for number in names if number in self._function.varying_slots]
        yield from code.loop(f"put(vector{n}, scenario, {names[n]})" for n in vectors)
        yield from (f"slot{n} = {name}" for n, name in names.items() if n not in vectors)

    def _at_the_end(self, item: Node) -> Iterator[str]:
        """Yield the code for a summary, or for a call once this pass has settled its arguments."""
        if item in self._summaries:
            yield from self._summarised(item)
        elif item in self._calls:
            k = self._calls.index(item)
            yield f"if is_sound and earlier_passes == {self._function.delay_of(item)}:"
            yield from indented(self._gathered(item, Passed.PER_ROUTE))
            yield f"    is_sound = call_in_each(hook, {k}, blocks{k}, length, result{k})"

    def _summarised(self, summary: Node) -> Iterator[str]:
        code, name = self._emitter(), self._leaf(summary)
        value = code.value(summary.args[0])
        if not self._function.varies(summary.args[0]):
            yield from (*code.loop([]), f"{name} = {value}")
            return
        yield from code.loop([f"put(values, scenario, {value})"])
        if summary.op is Op.WORST:
            yield f"{name} = greatest(values)"
        elif summary.value is None:
            yield f"{name} = weighted_sum(values, weights)"
        else:
            yield f"{name} = at(values, {summary.value})"

    def _gathered(self, call: Node, wanted: Passed) -> Iterator[str]:
        """Yield the code that writes a call's arguments of one kind into each scenario's block."""
        called, code, (at_least, *args) = call.value.function, self._emitter(), call.args
        block = Block.of(called)
        listed = zip(called.passed, block.indices, args, strict=True)
        first = at_least if wanted is Passed.PER_ROUTE else node(Op.PLACE)
        stores = []
        for index, arg in [(0, first), *((i, arg) for how, i, arg in listed if how is wanted)]:
            in_row = f"{block.scalars} + {index} * length + position"
            offset = (
                f"scenario * {_size_of(call)} + {index if wanted is Passed.PER_ROUTE else in_row}"
            )
            stores.append(f"put(blocks{self._calls.index(call)}, {offset}, {code.value(arg)})")
        return code.loop(stores)

    def _results(self) -> Iterator[str]:
        """An undefined summary is reported in the last result, and replaced by a number."""
        names = [self._leaf(summary) for summary in self._function.summaries]
        if not self._function.may_be_undefined:
            yield from (f"results[{number}] = {name}" for number, name in enumerate(names))
            return
        tests = [f"({name} > -inf)" for name in names]
        for number, (name, test) in enumerate(zip(names, tests, strict=True)):
            yield f"results[{number}] = pick({test}, {name}, max(block[{number}], 0.0))"
        yield f"results[{len(names)}] = pick({' & '.join(tests)}, 0.0, 1.0)"

    def _leaf(self, item: Node) -> str:
        """Return the code that reads a summary, a call's result, an argument or a slot."""
        if item in self._summaries:
            return f"summary{self._summaries.index(item)}"
        if item in self._calls:
            return f"at(result{self._calls.index(item)}, scenario)"
        if item in self._function.inputs:
            index = self._block.indices[1 + self._function.inputs.index(item)]
            return self._at_stop(index) if item.op in (Op.INDEX, *AMOUNTS) else f"block[{index}]"
        if item.value in self._function.varying_slots:
            return f"at(vector{item.value}, scenario)"
        return f"slot{item.value}"

    def _at_stop(self, row: int, position: str = "position") -> str:
        return f"block[{self._block.scalars} + {row} * length + {position}]"

    def _emitter(self) -> VectorEmitter:
        scenarios = self._function
        given = [*self._summaries, *self._calls, *scenarios.inputs]
        return VectorEmitter(
            scenarios.model, self.layout, self._leaf, given, passes_nan=scenarios.may_be_undefined
        )


def _size_of(call: Node) -> str:
    """Return the code for the floats in one block of a call's arguments."""
    block = Block.of(call.value.function)
    return f"({block.scalars} + {block.rows} * length)"
