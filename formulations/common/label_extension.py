"""The compiled rules that extend a label, for both route enumeration and pricing.

A label is a partial route from the depot, with the state that the rules have reached.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.row_orders import Order, label_order, route_order
from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen import evaluation
from vrpmodel.codegen.generated import (
    BLANK,
    advance,
    begin,
    choosing,
    frame_of,
    is_doomed,
    load,
    store,
    template,
)
from vrpmodel.codegen.layout import DEPOT
from vrpmodel.codegen.rules import FLOATS, INT, MATRIX, Rules
from vrpmodel.model.calls import call_sequences
from vrpmodel.model.visits import Visit

HOME = -1  # the last stop of a label that has not left its depot


class LabelExtension(NamedTuple):
    """The compiled rules, as an algorithm on labels sees them."""

    numbers: Floats
    extend: Callable[[Floats, int, Floats, int, int, int, Floats, int], bool]
    evaluate_route: Callable[[Floats, int, Ints, Floats], float]
    labels: Order
    routes: Order
    row: Floats  # scratch space for `evaluate_route`
    sequences: Ints  # of calls at facilities
    combinations: int  # of the choices at a stop
    route_combinations: int
    has_choices: bool
    returns: bool
    stops: Ints  # scratch space for a route
    n_slots: int
    n_violations: int
    n_measures: int


def extension_of(rules: Rules) -> LabelExtension:
    """Compile the rules for labelling, or load them from the cache."""
    machine, model = rules.machine, rules.machine.model
    return LabelExtension(
        numbers=rules.numbers,
        extend=rules.bind(extend, FLOATS, INT, MATRIX, INT, INT, INT, MATRIX, INT),
        evaluate_route=rules.bind(evaluation.evaluate_route, *evaluation.ROUTE_TYPES),
        labels=label_order(machine),
        routes=route_order(machine),
        row=np.empty(len(machine.violations) + len(machine.program.measures)),
        sequences=call_sequences(model),
        combinations=model.combinations(),
        route_combinations=model.combinations(per_route=True),
        has_choices=model.has_choices,
        returns=model.returns,
        stops=np.empty((len(model.customers) + 1) * (model.max_calls + 1), dtype=np.int32),
        n_slots=len(machine.slots),
        n_violations=len(machine.violations),
        n_measures=len(machine.program.measures),
    )


@template
def extend(
    numbers: Floats,
    vehicle_type: int,
    old: Floats,
    label: int,
    last: Visit,
    visit: Visit,
    new: Floats,
    to: int,
) -> bool:
    """Extend the state `old[label]` by a stop into `new[to]`. Return False if infeasible."""
    frame = frame_of(numbers, vehicle_type)
    state = begin(numbers, choosing(frame, visit), BLANK) if last == HOME else load(old, label)
    state = advance(numbers, frame, state, frame[DEPOT] if last == HOME else last, visit)
    store(new, to, state)
    return not is_doomed(numbers, frame, state)
