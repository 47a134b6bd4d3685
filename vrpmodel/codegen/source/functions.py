"""These generated functions gather the arguments of the functions of a route, and call them.

A route's *buffer* holds the results, then `GUESSED`, and then a block of arguments for each call.
"""

from vrpmodel.codegen.functions.kernels import Block
from vrpmodel.codegen.layout import ROW
from vrpmodel.codegen.source.writer import Writer, function, tuple_of
from vrpmodel.language.nodes import Node, Op, node
from vrpmodel.language.route_functions import Passed


class FunctionWriter(Writer):
    def functions(self) -> list[str]:
        if not self.machine.calls:
            return []
        starts = self._starts()
        hook = f"hook_at(numbers, frame[{ROW}] + {self.layout.hook()})"
        return [
            function("hook_of(numbers, frame)", [], hook),
            function("buffer_size(length)", [], starts[-1]),
            self._first_key(),
            self._note_stop(starts),
            self._with_results(),
            *(self._call(number, starts) for number in range(len(self.machine.calls))),
            self._call_functions(),
        ]

    def _starts(self) -> list[str]:
        """Return the code for where each block begins in the buffer, and where the last ends."""
        scalars, rows, starts = self.machine.n_results + 1, 0, []
        for call in self.machine.calls:
            starts.append(f"{scalars} + {rows} * length")
            block = Block.of(call.function)
            scalars, rows = scalars + block.scalars, rows + block.rows
        return [*starts, f"{scalars} + {rows} * length"]

    def _arguments(self, number: int, wanted: Passed) -> list[tuple[int, Node]]:
        """Return a call's arguments of one kind, each with the index of its scalar or its row."""
        call = self.machine.calls[number]
        listed = zip(call.function.passed, Block.of(call.function).indices, call.args, strict=True)
        return [(index, arg) for passed, index, arg in listed if passed is wanted]

    def _first_key(self) -> str:
        code, key = self.emitter(), f"first_key(frame[{ROW}])"
        for parameter in (item for call in self.machine.calls for item in call.function.parameters):
            key = f"with_parameter({key}, {code.value(parameter)})"
        return function("first_key_of(numbers, frame)", code.lines, key)

    def _note_stop(self, starts: list[str]) -> str:
        code, stores = self.emitter(), []
        for number, call in enumerate(self.machine.calls):
            first = f"{starts[number]} + {Block.of(call.function).scalars} + position"
            for row, arg in [(0, node(Op.PLACE)), *self._arguments(number, Passed.AT_EACH_STOP)]:
                stores.append(f"put(buffer, {first} + {row} * length, {code.value(arg)})")
        head = "note_stop(numbers, frame, state, previous, stop, buffer, length, position)"
        return function(head, self.decoding("previous") + code.lines + stores, "None")

    def _with_results(self) -> str:
        entries = [f"state[{number}]" for number in range(len(self.machine.slots))]
        for index in range(self.machine.n_results + 1):
            entries[self.machine.first_result + index] = f"at(buffer, {index})"
        return function("with_results(state, buffer)", [], tuple_of(entries))

    def _call(self, number: int, starts: list[str]) -> str:
        code, call, (start, end) = self.emitter(), self.machine.calls[number], starts[number:][:2]
        scalars = [*enumerate(call.at_least), *self._arguments(number, Passed.PER_ROUTE)]
        stores = [f"put(buffer, {start} + {index}, {code.value(arg)})" for index, arg in scalars]
        results = f"buffer[{call.first} : {call.first + call.function.outputs}]"
        made = (
            f"call(hook_of(numbers, frame), {number}, buffer[{start} : {end}], length, {results})"
        )
        head = f"call{number}(numbers, frame, state, buffer, length)"
        return function(head, [*code.lines, *stores, made], "with_results(state, buffer)")

    def _call_functions(self) -> str:
        lines = [
            f"if earlier_passes == {call.delay}: "
            f"state = call{number}(numbers, frame, state, buffer, length)"
            for number, call in enumerate(self.machine.calls)
        ]
        lines.append(f"put(buffer, {self.machine.n_results}, guessed(hook_of(numbers, frame)))")
        head = "call_functions(numbers, frame, state, buffer, length, earlier_passes)"
        return function(head, lines, "with_results(state, buffer)")
