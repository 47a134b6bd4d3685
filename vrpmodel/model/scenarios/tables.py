"""Static expressions are tabulated here in all scenarios at once."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import PerScenario, holds_numbers, in_scenario
from vrpmodel.data.legs import UncertainMatrix
from vrpmodel.language.nodes import Attribute, Node, Op, node, walk
from vrpmodel.model.tables import ATTRIBUTE_AXES, ON_ARRAYS, STOP, Tables, Tabulated

PLAIN_TRAVEL = node(Op.LEG, value="duration")
SERVICE = node(Op.STOP, value=Attribute("service", 0.0))
SCENARIO = 0  # the axis that comes before those of an ordinary table
LEAST_WEIGHT = (
    1e-300  # stands for 0, so that an infinite value in any scenario has an infinite mean
)


class ScenarioTables:
    """A table's axes are (scenario, period, vehicle, previous, stop). Unused ones have length 1."""

    def __init__(self, model: InScenarios) -> None:
        self._model = model
        self._known: dict[Node, Floats] = {}

    def of(self, static: Node) -> Floats:
        if not self.varies(static):
            return self._model.tables.of(static)[None]
        if static not in self._known:
            with np.errstate(all="ignore"):
                self._known[static] = np.asarray(self._compute(static), dtype=np.float64)
        return self._known[static]

    def stacked(self, static: Node) -> Floats:
        """Return an ordinary table in which each period of each scenario counts as a period."""
        table = self.of(static)
        return table.reshape(-1, *table.shape[2:])

    def mean(self, static: Node) -> Floats:
        """Return the ordinary table of the weighted mean."""
        table: Floats = self._model.mean(self.of(static))
        return table

    def varies(self, static: Node) -> bool:
        return any(map(self._model.is_given_by_scenario, walk([static])))

    def _compute(self, item: Node) -> Any:
        model = self._model
        if item.op in ATTRIBUTE_AXES:
            return self._attribute(item, as_numbers=True)
        if item.op is Op.LEG:
            count, plain = len(model.weights), model.tables.of(item)[0]
            matrices = [
                legs.by_scenario if isinstance(legs, UncertainMatrix) else layer[None]
                for legs, layer in zip(model.legs(item.value), plain, strict=False)
            ]
            layers = [np.broadcast_to(m, (count, *m.shape[1:])) for m in matrices]
            return layers[0][:, None, None] if len(layers) == 1 else np.stack(layers, 1)[:, None]
        if item.op is Op.OF_PICKUP:
            values = self.of(item.args[0])
            pickups = np.array([model.pickup_of.get(p, -1) for p in range(len(model.places))])
            return np.where(pickups < 0, 0.0, values[..., pickups % values.shape[1 + STOP]])
        if item.op is Op.BETWEEN:
            ends, fleet = np.broadcast_arrays(*map(self.of, item.args)), range(len(model.fleet))
            return np.stack(
                [model.tables.between(fleet, *pair) for pair in zip(*ends, strict=True)]
            )
        if item.op is Op.APPLY:
            return model.tables.applied_to(item, [self._argument(arg) for arg in item.args])
        return ON_ARRAYS[item.op](*map(self.of, item.args))

    def _argument(self, item: Node) -> Any:
        """Return what `vm.apply` passes on, which for an attribute may be text or a list."""
        if not self.varies(item):
            return self._model.tables.raw(item)[None]
        return (
            self._attribute(item, as_numbers=False) if item.op in ATTRIBUTE_AXES else self.of(item)
        )

    def _attribute(self, item: Node, *, as_numbers: bool) -> Any:
        model, count = self._model, len(self._model.weights)
        owners = model.owners(item.op)
        table = np.empty((count, model.periods, len(owners)), dtype=float if as_numbers else object)
        for period, number in np.ndindex(table.shape[1:]):
            value = model.given(owners[number], item.value, period)
            if as_numbers:
                column = value.array if isinstance(value, PerScenario) else value or 0.0
            else:
                column = np.fromiter((in_scenario(value, s) for s in range(count)), dtype=object)
            table[:, period, number] = column
        shape = [count, model.periods, 1, 1, 1]
        shape[1 + ATTRIBUTE_AXES[item.op]] = len(owners)
        return table.reshape(shape)


class InScenarios(Tabulated):
    """The data, rules and tables, with the weights of the scenarios and the tables in each."""

    @cached_property
    def scenario_tables(self) -> ScenarioTables:
        return ScenarioTables(self)

    @cached_property
    def weights(self) -> Floats:
        """The weight of each scenario. A problem without scenarios has one."""
        sample = self.rules.scenarios
        return np.maximum(sample.weights if sample else [1.0], LEAST_WEIGHT)

    @cached_property
    def pays_for_time(self) -> bool:
        """Whether any vehicle has a cost of duration."""
        return bool(self.scenario_tables.of(self.rates["duration"]).any())

    def extreme_scenarios(self) -> Iterator[Self]:
        """Yield a copy for each scenario in which some uncertain datum sums to its least or most.

        Its ordinary tables have that scenario's data. Without uncertain data, yield the model.
        """
        leaves = walk([PLAIN_TRAVEL, SERVICE, *(term.node for term in self.rules.terms())])
        tables = [self.scenario_tables.of(leaf) for leaf in leaves if self._is_numeric(leaf)]
        sums = [table.reshape(len(table), -1).sum(axis=1) for table in tables]
        if not sums:
            yield self
        for scenario in sorted({int(pick(row)) for row in sums for pick in (np.argmin, np.argmax)}):
            in_one = copy.copy(self)
            in_one.scenario, in_one.network = scenario, self.network.in_scenario(scenario)
            in_one.tables = Tables(in_one)
            yield in_one

    def _is_numeric(self, leaf: Node) -> bool:
        """Whether a node is uncertain data that is neither text nor a list."""
        if leaf.op is Op.LEG or not self.is_given_by_scenario(leaf):
            return self.is_given_by_scenario(leaf)
        return all(holds_numbers(owner.get(leaf.value.name, 0)) for owner in self.owners(leaf.op))

    def mean(self, values: Floats) -> Any:
        """Return the weighted mean along the first axis. Equal values have exactly that mean."""
        if len(values) == 1:
            return values[0]
        with np.errstate(all="ignore"):
            mean = np.einsum("s,s...->...", self.weights, values)
        return np.where((values == values[0]).all(axis=SCENARIO), values[0], mean)
