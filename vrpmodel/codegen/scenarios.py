"""The code of the function that runs a route in all scenarios is generated here.

It loops over the stops outside and over the scenarios inside, so that the processor computes
several scenarios with one instruction. A slot that differs between scenarios is a vector, and all
else is computed once for a stop. The code holds neither the data nor the number of scenarios.
"""

import re
from collections.abc import Iterable, Iterator
from math import inf, nan
from typing import Any

import numba
import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.emitter import Emitter
from vrpmodel.codegen.functions.hook import allocate, release
from vrpmodel.codegen.functions.kernels import Block
from vrpmodel.codegen.generated import run_scenarios, template
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.layout import DEPOT, SIZE, Layout
from vrpmodel.codegen.primitives import at, pick
from vrpmodel.codegen.source.writer import function, tuple_of
from vrpmodel.codegen.structs import Struct
from vrpmodel.language.nodes import OVER_SCENARIOS, Node, Op, is_column, node, walk
from vrpmodel.language.route_functions import RouteFunction
from vrpmodel.lowering.program import slots_read
from vrpmodel.lowering.scenarios.function import ScenarioFunction
from vrpmodel.lowering.scenarios.ranges import has_scenario_table
from vrpmodel.model.tables import with_tolerance

POINTER = numba.types.CPointer(numba.float64)


class ScenarioData(Struct):
    numbers: Floats  # the certain data, as a `Layout` packs it, with offsets into `vectors`
    vectors: Floats  # the uncertain data, with the scenarios side by side
    weights: Floats


@template
def kernel(data: ScenarioData, block: Any, length: int, results: Any) -> int:
    """Fill the results from a block of arguments, as the hook expects of a compiled function."""
    run_scenarios(data.numbers, data.vectors, data.weights, block, length, results)
    return 1


@inlined
def clear(vector: Floats) -> None:
    for scenario in range(len(vector)):
        vector[scenario] = 0.0


@inlined
def weighted_sum(values: Floats, weights: Floats) -> float:
    total = 0.0
    for scenario in range(len(values)):
        total += at(values, scenario) * at(weights, scenario)
    return total


@inlined
def greatest(values: Floats) -> float:
    """Return the maximum, or NaN if a value is NaN."""
    most, is_nan = -inf, False
    for scenario in range(len(values)):
        value = at(values, scenario)
        most, is_nan = pick(value > most, value, most), is_nan | (value != value)
    return nan if is_nan else most


# What the generated function may use, beside the names of all generated code.
VOCABULARY = {
    "inf": inf,
    **{f.__name__: f for f in (allocate, release, clear, weighted_sum, greatest)},
}


class ScenarioWriter:
    """`source` is the text of `run_scenarios`, and `data` what it reads."""

    def __init__(self, called: RouteFunction, scenarios: ScenarioFunction) -> None:
        self.model, self._program = scenarios.model, scenarios.program
        self.layout = Layout(self.model)
        self._function, self._block = scenarios, Block.of(called)
        self._vectors: list[Floats] = []
        self._offsets: dict[object, Floats] = {}
        self._summaries = [i for i in walk(self._program.nodes()) if i.op in OVER_SCENARIOS]
        self._varying: set[int] = set()  # the slots that are vectors
        while found := {
            number
            for number, slot in enumerate(self._program.slots)
            if number not in self._varying and (self._varies(slot.start) or self._varies(slot.step))
        }:
            self._varying |= found
        self.source = self._source()
        vectors = np.concatenate([np.zeros(1), *self._vectors][bool(self._vectors) :], axis=None)
        self.data = ScenarioData(
            numbers=self.layout.pack(), vectors=vectors, weights=self.model.weights
        )

    def offsets(self, key: object, table: Floats) -> Floats:
        """Store a table by scenario, and return an ordinary table of where each vector begins."""
        if key not in self._offsets:
            count, shape = len(self.model.weights), table.shape[1:]
            first = sum(vector.size for vector in self._vectors)
            self._vectors.append(np.moveaxis(np.broadcast_to(table, (count, *shape)), 0, -1))
            self._offsets[key] = first + count * np.arange(np.prod(shape), dtype=float).reshape(
                shape
            )
        return self._offsets[key]

    def leaf(self, item: Node) -> str:
        """Return the code that reads a slot, a summary or an argument."""
        if item in self._summaries:
            return f"summary{self._summaries.index(item)}"
        if item in self._function.inputs:
            index = self._block.indices[1 + self._function.inputs.index(item)]
            return self._at_stop(index) if item.op is Op.INDEX else f"block[{index}]"
        return (
            f"at(vector{item.value}, scenario)"
            if item.value in self._varying
            else f"slot{item.value}"
        )

    def _at_stop(self, row: int, position: str = "position") -> str:
        return f"block[{self._block.scalars} + {row} * length + {position}]"

    def _varies(self, root: Node) -> bool:
        parts = walk([root], lambda item: item.op not in (*OVER_SCENARIOS, Op.FUNCTION))
        return any(
            item.value in self._varying
            if item.op in (Op.BEFORE, Op.FINAL)
            else self.model.is_given_by_scenario(item)
            for item in parts
        )

    def _source(self) -> str:
        slots, passes = range(len(self._program.slots)), self._passes()
        one_pass = [*self._assigned({n: self._program.slots[n].start for n in slots})]
        one_pass += [f"previous = frame[{DEPOT}]", "for position in range(length):"]
        one_pass += _indented(self._stop())
        one_pass += [line for summary in self._summaries for line in self._summarised(summary)]
        vectors = ["values", *(f"vector{number}" for number in sorted(self._varying))]
        entries = (f"int(at(numbers, row + {i}))" for i in range(self.layout.frame_length))
        lines = [
            "count = len(weights)",
            f"row = 1 + int(block[{self._block.indices[0]}]) * int(at(numbers, 0))",
            f"frame = {tuple_of(entries)}",
            *(f"{vector} = allocate(count)" for vector in vectors),
            *(f"clear({vector})" for vector in vectors[1:] if passes > 1),
            *(f"slot{number} = 0.0" for number in slots if number not in self._varying),
            *(f"summary{number} = 0.0" for number in range(len(self._summaries))),
            f"for _ in range({passes}):",
            *_indented(one_pass),
            *(f"release({vector})" for vector in vectors),
            *self._results(),
        ]
        head = "run_scenarios(numbers, vectors, weights, block, length, results)"
        return f"PLACE_WIDTH = {self.layout.place_width}\n\n\n{function(head, lines, 'None')}\n"

    def _passes(self) -> int:
        """A start that reads a summary needs an earlier pass, even if that reads no slot."""
        starts = walk(slot.start for slot in self._program.slots)
        is_delayed = any(item in self._summaries and not slots_read(item) for item in starts)
        return max(self._program.delays, default=0) + 1 + is_delayed

    def _stop(self) -> Iterator[str]:
        slots = dict(enumerate(self._program.slots))
        if backward := {number: slot for number, slot in slots.items() if slot.until}:
            yield from self._assigned({number: slot.start for number, slot in backward.items()})
            yield f"for later in range(length - {1 + self._program.returns}, position, -1):"
            steps = self._assigned({number: slot.step for number, slot in backward.items()})
            yield from _indented([f"stop = int({self._at_stop(0, 'later')})", *steps])
        yield f"stop = int({self._at_stop(0)})"
        yield from self._assigned({n: slot.step for n, slot in slots.items() if n not in backward})
        yield "previous = stop"

    def _assigned(self, values: dict[int, Node]) -> Iterator[str]:
        """Yield the code that gives these slots new values, all computed from the old ones."""
        code = self._emitter()
        names = {number: code.let(code.value(value)) for number, value in values.items()}
        vectors = [number for number in names if number in self._varying]
        yield from code.loop(f"put(vector{n}, scenario, {names[n]})" for n in vectors)
        yield from (f"slot{n} = {name}" for n, name in names.items() if n not in vectors)

    def _summarised(self, summary: Node) -> Iterator[str]:
        code, name = self._emitter(), self.leaf(summary)
        value = code.value(summary.args[0])
        if not self._varies(summary.args[0]):
            yield from (*code.loop([]), f"{name} = {value}")
            return
        yield from code.loop([f"put(values, scenario, {value})"])
        if summary.op is Op.WORST:
            yield f"{name} = greatest(values)"
        elif summary.value is None:
            yield f"{name} = weighted_sum(values, weights)"
        else:
            yield f"{name} = at(values, {summary.value})"

    def _results(self) -> Iterator[str]:
        """An undefined summary is reported in the last result, and replaced by a number."""
        names = [self.leaf(summary) for summary in self._function.summaries]
        if not self._function.may_be_undefined:
            yield from (f"results[{number}] = {name}" for number, name in enumerate(names))
            return
        tests = [f"({name} > -inf)" for name in names]
        for number, (name, test) in enumerate(zip(names, tests, strict=True)):
            yield f"results[{number}] = pick({test}, {name}, max(block[{number}], 0.0))"
        yield f"results[{len(names)}] = pick({' & '.join(tests)}, 0.0, 1.0)"

    def _emitter(self) -> "_VectorEmitter":
        given = [*self._summaries, *self._function.inputs]
        return _VectorEmitter(self, given, passes_nan=self._function.may_be_undefined)


class _VectorEmitter(Emitter):
    """This emitter reads uncertain data at `scenario`, and knows which lines depend on that."""

    def __init__(self, writer: ScenarioWriter, given: list[Node], *, passes_nan: bool) -> None:
        results = dict.fromkeys(given, 0)  # Only its keys are read.
        super().__init__(writer.model, writer.layout, writer.leaf, results, passes_nan=passes_nan)
        self._writer, self._tables = writer, writer.model.scenario_tables
        self._by_scenario = {"scenario"}  # the variables that differ between scenarios

    def let(self, text: str) -> str:
        name = super().let(text)
        if self._by_scenario.intersection(re.findall(r"\w+", text)):
            self._by_scenario.add(name)
        return name

    def loop(self, stores: Iterable[str]) -> Iterator[str]:
        """Yield the lines that are the same in all scenarios, and then a loop with the others."""
        inside = [line for line in self.lines if line.split()[0] in self._by_scenario]
        yield from (line for line in self.lines if line not in inside)
        if body := [*inside, *stores]:
            yield "for scenario in range(count):"
            yield from _indented(body)

    def _name(self, item: Node) -> str:
        if item in self._results or item.op in (Op.BEFORE, Op.FINAL):
            return self.let(self._leaf(item))
        if item.is_static and has_scenario_table(item) and self._tables.varies(item):
            return self._vector(item, item, self._tables.of(item))
        return super()._name(item)

    def _at_most(self, value: Node, limit: Node) -> str:
        if not (is_column(limit) and self._tables.varies(limit)):
            return super()._at_most(value, limit)
        eased = self._vector((limit, "eased"), limit, with_tolerance(self._tables.of(limit)))
        return f"{self._names[value]} <= {eased}"

    def _vector(self, key: object, item: Node, table: Floats) -> str:
        if is_column(item):
            first = f"int({self._column((key, 'offset'), item, self._writer.offsets(key, table))})"
        else:
            size = len(self._model.places)
            offsets = self._writer.offsets(
                key, np.broadcast_to(table, (*table.shape[:3], size, size))
            )
            layer = self._column((key, "offset"), node(Op.PERIOD), offsets[:, :, :1, :1])
            first = f"int({layer}) + (previous * frame[{SIZE}] + stop) * count"
        return self.let(f"at(vectors, {self.let(first)} + scenario)")


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]
