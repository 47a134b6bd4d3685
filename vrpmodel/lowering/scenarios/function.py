"""All that needs the scenarios one by one becomes a single function of the route."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from vrpmodel.errors import RuleError
from vrpmodel.language.nodes import AMOUNTS, OVER_SCENARIOS, Node, Op, constant, node, walk
from vrpmodel.language.route_functions import Output, Passed, RouteFunction, functions_in
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.program import Slot, slots_read
from vrpmodel.lowering.scenarios.ranges import Lowering, ScenarioRanges, program_for
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import Uncertain


class ScenarioFunction:
    """A program that runs in every scenario, and gives the `summaries` that are its charges.

    The function's arguments are the vehicle type and then `inputs`: the position of each choice
    among its values, the amounts, and the result of each user's function that needs no scenarios.
    The `calls` are the users' functions that do. A summary that is NaN or minus infinity sets one
    more output, which exists only if `may_be_undefined`.
    """

    __name__ = "of_the_scenarios"

    def __init__(self, model: Model, summaries: Sequence[Node], lowering: Lowering) -> None:
        self.model = model
        self.program = program = program_for(model, summaries, lowering)
        self.summaries = [term.node for term in program.route_charges]
        ranges = ScenarioRanges(model, program)
        self.at_least = [float(ranges.of(summary).low) for summary in self.summaries]
        undefined = Special.NAN | Special.MINUS
        self.may_be_undefined = any(ranges.special(item) & undefined for item in self.summaries)

        involved = Uncertain(model, or_summaries=True)
        recorded = functions_in(term.node for term in model.rules.terms())
        self._certain = {item.value: item for item in recorded if item not in involved}
        self.parts = list(walk(program.nodes(), lambda item: not self._is_input(item)))
        self.inputs = [item for item in self.parts if self._is_input(item)]
        self.calls = [i for i in self.parts if i.op is Op.FUNCTION and not self._is_input(i)]

        self.varying_slots: set[int] = set()
        self._delays = [0] * len(program.slots)
        for _ in program.slots:
            for number, slot in enumerate(program.slots):
                self._delays[number] = self._delay_of_slot(slot)
                if self.varies(slot.start) or self.varies(slot.step):
                    self.varying_slots.add(number)
        self.passes = 1 + max(self._delays, default=0)

    def __call__(self, *_: object) -> NoReturn:
        """Python gets the call only if the compiled function's result breaks its bound."""
        raise RuleError("A value overflows in some scenario. Give the data in a larger unit.")

    def varies(self, root: Node) -> bool:
        """Whether a node of the program differs between scenarios."""
        return any(
            item in self.calls
            or self.model.is_given_by_scenario(item)
            or (item.op in (Op.BEFORE, Op.FINAL) and item.value in self.varying_slots)
            for item in walk([root], lambda part: part.op not in (*OVER_SCENARIOS, Op.FUNCTION))
        )

    def delay_of(self, item: Node) -> int:
        """Return how many passes over a route come before the one that gives a node's value."""
        return max((self._delays[number] for number in slots_read(item)), default=0)

    def outputs(self, rule: str) -> list[Node]:
        """Return the recorded node of each output."""
        model = self.model
        types = np.arange(model.n_vehicle_types, dtype=np.float64).reshape(model.periods, -1, 1, 1)
        args = [as_node(model, types), *map(self._as_recorded, self.inputs)]
        at_least = [*self.at_least, *([0.0] if self.may_be_undefined else [])]
        passed = (Passed.AT_EACH_STOP if arg.at_each_stop else Passed.PER_ROUTE for arg in args)
        function = RouteFunction(self, passed, rule, outputs=len(at_least))
        return [
            node(Op.FUNCTION, constant(bound), *args, value=Output(function, number))
            for number, bound in enumerate(at_least)
        ]

    def _is_input(self, item: Node) -> bool:
        if item.op is Op.FUNCTION:
            return item.value in self._certain
        return item.op in (Op.INDEX, Op.ROUTE_INDEX, *AMOUNTS)

    def _delay_of_slot(self, slot: Slot) -> int:
        """A start that reads a value of the whole route gets it from the pass before."""
        ahead = (Op.FINAL, Op.FUNCTION, *OVER_SCENARIOS)
        looks_ahead = any(item.op in ahead for item in walk([slot.start]))
        return max(self.delay_of(slot.start) + looks_ahead, self.delay_of(slot.step))

    def _as_recorded(self, item: Node) -> Node:
        if item.op is Op.FUNCTION:
            return self._certain[item.value]
        if item.op in AMOUNTS:
            return item
        choice = node(Op.CHOICE if item.op is Op.INDEX else Op.ROUTE_CHOICE, value=item.value)
        return node(Op.APPLY, choice, value=item.value.values.index)
