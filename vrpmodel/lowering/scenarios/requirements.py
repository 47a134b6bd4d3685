"""A requirement on the scenarios implies certain ones, which are found here."""

from collections.abc import Iterator

import numpy as np

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, is_column, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.function_bounds import ABOVE, BELOW
from vrpmodel.lowering.scenarios.jensen import JensenBounds
from vrpmodel.lowering.scenarios.ranges import has_scenario_table
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import Uncertain

HEAVIEST_SCENARIOS = 4  # Each is one more resource in the labelling of routes.


def parts_of(term: Term) -> Iterator[Term]:
    """Split a requirement at each `&`. One that a test fails at no stop becomes that test."""
    match term.node.op, term.node.args:
        case Op.AND, parts:
            for part in parts:
                counts = term.counts if part.at_each_stop else ONE
                yield from parts_of(term._replace(node=part, counts=counts))
        case Op.LE, (total, limit) if (
            limit is ZERO
            and not term.node.at_each_stop
            and total.op is Op.TOTAL
            and total.args[0].op is Op.NOT
            and total.args[0].at_each_stop
        ):
            yield from parts_of(term._replace(node=total.args[0].args[0], counts=total.args[1]))
        case _:
            yield term


class Implications:
    def __init__(self, model: Model, bounds: JensenBounds) -> None:
        self._model, self._bounds = model, bounds
        self._uncertain = Uncertain(model)

    def of(self, term: Term, mass: float) -> Iterator[Term]:
        """Yield what must hold if a requirement holds in scenarios that weigh at least `mass`."""
        for part in parts_of(term) if mass > 0 else ():
            if (test := self._implied(part.node, mass)) is not ONE:
                yield part._replace(node=test, counts=part.counts if test.at_each_stop else ONE)

    def in_heaviest_scenarios(self, term: Term) -> Iterator[Term]:
        """Yield a limit on a sum of the stops' data in the scenarios that need most routes."""
        model, tables = self._model, self._model.scenario_tables
        for part in parts_of(term):
            if part.node.op is not Op.LE or part.node.args[0].op is not Op.TOTAL:
                continue
            (amount, counts), limit = part.node.args[0].args, part.node.args[1]
            if not (is_column(amount) and limit.is_static and not limit.at_each_stop):
                continue
            amounts, limits = (
                np.broadcast_to(table, (len(model.weights), *table.shape[1:]))
                for table in (tables.of(amount), tables.of(limit))
            )
            with np.errstate(all="ignore"):
                routes = (amounts / limits).reshape(len(amounts), -1).sum(axis=1)
            for scenario in np.argsort(-routes, kind="stable")[:HEAVIEST_SCENARIOS]:
                total = node(Op.TOTAL, as_node(model, amounts[scenario]), counts)
                yield part._replace(node=node(Op.LE, total, as_node(model, limits[scenario])))

    def _implied(self, test: Node, mass: float) -> Node:
        bounds = self._bounds
        if test not in self._uncertain:
            return bounds.of(test) or ONE
        if test.is_static and has_scenario_table(test):
            return self._where_likely(test, mass)
        is_certain = [arg not in self._uncertain for arg in test.args]
        match test.op, test.args:
            case Op.LE, (value, limit):
                low, high = bounds.of(value, BELOW, mass), bounds.of(limit, ABOVE, mass)
                return node(Op.LE, low, high) if low and high else ONE
            case Op.NOT, (inner,) if inner.op is Op.LE:
                return self._implied(node(Op.LE, *reversed(inner.args)), mass)
            case Op.NOT, (inner,) if inner.op is Op.NOT:
                return self._implied(inner.args[0], mass)
            case Op.AND | Op.OR, parts if test.op is Op.AND or any(is_certain):
                return node(test.op, *(self._implied(part, mass) for part in parts))
            case Op.WHERE, parts if is_certain[0]:
                return node(Op.WHERE, *(self._implied(part, mass) for part in parts))
        return ONE

    def _where_likely(self, test: Node, mass: float) -> Node:
        """Tabulate whether a test of data holds in enough scenarios."""
        holds = self._model.scenario_tables.of(test) != 0
        is_likely = holds.all(axis=0) if mass == 1 else self._model.mean(holds * 1.0) >= mass - 1e-9
        return as_node(self._model, is_likely * 1.0)
