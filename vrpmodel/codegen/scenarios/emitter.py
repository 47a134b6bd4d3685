"""Expressions are emitted here for one scenario, inside a loop over all of them."""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.emitter import Emitter
from vrpmodel.codegen.layout import SIZE, Layout
from vrpmodel.language.nodes import Node, Op, is_column, node
from vrpmodel.lowering.scenarios.ranges import has_scenario_table
from vrpmodel.model.model import Model
from vrpmodel.model.tables import with_tolerance


class VectorLayout(Layout):
    """This layout also packs uncertain data, with each entry's scenarios side by side."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._vectors: list[Floats] = [np.zeros(0)]
        self._vector_offsets: dict[object, Floats] = {}

    def vector_offsets(self, key: object, table: Floats) -> Floats:
        """Store a table by scenario, and return an ordinary table of where each vector begins."""
        if key not in self._vector_offsets:
            count, shape = len(self._model.weights), table.shape[1:]
            first = sum(vectors.size for vectors in self._vectors)
            self._vectors.append(np.moveaxis(np.broadcast_to(table, (count, *shape)), 0, -1))
            entries = np.arange(np.prod(shape), dtype=np.float64).reshape(shape)
            self._vector_offsets[key] = first + count * entries
        return self._vector_offsets[key]

    def pack_vectors(self) -> Floats:
        return np.concatenate(self._vectors, axis=None)


class VectorEmitter(Emitter):
    """This emitter reads uncertain data at `scenario`, and knows which lines depend on that.

    `leaf` spells the slots, and the nodes that are `given`.
    """

    def __init__(
        self,
        model: Model,
        layout: VectorLayout,
        leaf: Callable[[Node], str],
        given: Iterable[Node],
        *,
        passes_nan: bool,
    ) -> None:
        super().__init__(model, layout, leaf, dict.fromkeys(given, 0), passes_nan=passes_nan)
        self._offsets, self._tables = layout.vector_offsets, model.scenario_tables
        self._by_scenario = {"scenario"}  # the variables that differ between scenarios

    def let(self, text: str) -> str:
        name = super().let(text)
        if self._by_scenario.intersection(re.findall(r"\w+", text)):
            self._by_scenario.add(name)
        return name

    def loop(self, stores: Iterable[str]) -> Iterator[str]:
        """Yield the lines that are the same in all scenarios, and then a loop with the others."""
        stores = list(stores)  # Making them may add lines.
        inside = [line for line in self.lines if line.split()[0] in self._by_scenario]
        yield from (line for line in self.lines if line not in inside)
        if inside or stores:
            yield "for scenario in range(count):"
            yield from indented([*inside, *stores])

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
            first = f"int({self._column((key, 'offset'), item, self._offsets(key, table))})"
        else:
            size = len(self._model.places)
            offsets = self._offsets(key, np.broadcast_to(table, (*table.shape[:3], size, size)))
            layer = self._column((key, "offset"), node(Op.PERIOD), offsets[:, :, :1, :1])
            first = f"int({layer}) + (previous * frame[{SIZE}] + stop) * count"
        return self.let(f"at(vectors, {self.let(first)} + scenario)")


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]
