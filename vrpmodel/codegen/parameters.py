"""Setting the parameters of compiled rules, which are data and so need no new compilation."""

from collections.abc import Collection, Mapping

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.rules import Rules
from vrpmodel.language.nodes import Node, constant, rewrite, walk
from vrpmodel.model.tables import Tables, with_tolerance


class Parameters:
    """This finds the columns of `numbers` that depend on some attributes of the vehicles.

    All columns lie before the first matrix. That part of `numbers` is called its *head*.
    """

    def __init__(self, rules: Rules, parameters: Collection[Node]) -> None:
        self._model = rules.machine.model
        self._head = rules.numbers[: rules.layout.first_matrix].copy()
        self._columns: list[tuple[Node, bool, Longs]] = []
        for key, positions in rules.layout.columns(rules.numbers):
            match key:
                case (Node() as item, "eased") | (Node() as item):
                    if any(part in parameters for part in walk([item])):
                        self._columns.append((item, item is not key, positions))

    def head(self, values: Mapping[Node, float]) -> Floats:
        """Return the head with these values. The other parameters have their defaults."""
        head, tables = self._head.copy(), Tables(self._model)
        constants = {parameter: constant(value) for parameter, value in values.items()}
        for item, has_tolerance, positions in self._columns:
            table = tables.of(rewrite(item, lambda part: constants.get(part, part)))
            table = with_tolerance(table) if has_tolerance else table
            head[positions] = table.reshape(*table.shape[:2], -1)
        return head
