"""All that needs the scenarios one by one becomes a single function of the route."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from vrpmodel.errors import RuleError, UnsupportedError
from vrpmodel.language.nodes import Node, Op, constant, node, walk
from vrpmodel.language.route_functions import Output, Passed, RouteFunction, functions_in
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.scenarios.ranges import Lowering, ScenarioRanges, program_for
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import Uncertain


class ScenarioFunction:
    """A program that runs in every scenario, and gives the `summaries` that are its charges.

    The function's arguments are the vehicle type and then `inputs`: the position of each choice
    among its values, and the result of each other function that the program reads. A summary that
    is NaN or minus infinity sets one more output, which exists only if `may_be_undefined`.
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
        parts = walk(program.nodes(), lambda item: item.op is not Op.FUNCTION)
        self.inputs = [item for item in parts if item.op in (Op.INDEX, Op.ROUTE_INDEX, Op.FUNCTION)]

    def __call__(self, *_: object) -> NoReturn:
        """Python gets the call only if the compiled function's result breaks its bound."""
        raise RuleError("A value overflows in some scenario. Give the data in a larger unit.")

    def outputs(self, rule: str) -> list[Node]:
        """Return the recorded node of each output."""
        model = self.model
        types = np.arange(model.n_vehicle_types, dtype=np.float64).reshape(model.periods, -1, 1, 1)
        recorded = functions_in(term.node for term in model.rules.terms())
        args = [as_node(model, types), *(_as_recorded(item, recorded) for item in self.inputs)]
        at_least = [*self.at_least, *([0.0] if self.may_be_undefined else [])]
        passed = (Passed.AT_EACH_STOP if arg.at_each_stop else Passed.PER_ROUTE for arg in args)
        function = RouteFunction(self, passed, rule, outputs=len(at_least))
        return [
            node(Op.FUNCTION, constant(bound), *args, value=Output(function, number))
            for number, bound in enumerate(at_least)
        ]


def _as_recorded(item: Node, functions: Sequence[Node]) -> Node:
    if item.op is Op.FUNCTION:
        return next(function for function in functions if function.value == item.value)
    choice = node(Op.CHOICE if item.op is Op.INDEX else Op.ROUTE_CHOICE, value=item.value)
    return node(Op.APPLY, choice, value=item.value.values.index)


def refuse_uncertain_arguments(model: Model) -> None:
    """Raise for a function of the route that a solver would have to call in each scenario."""
    rules, involved = model.rules, Uncertain(model, or_summaries=True)
    terms = (term for term in rules.terms() if term not in (*rules.objectives, *rules.listed))
    for item in functions_in(term.node for term in terms):
        if item in involved and rules.scenarios:
            function = item.value.function
            raise UnsupportedError(
                f"{function.rule} gives its function {function.name} a value that depends on "
                f"{rules.scenarios.rule}. The checker and vm.simulate take that, but no solver "
                "does. Pass the scenarios to the function as an array, indexed by route.place."
            )
