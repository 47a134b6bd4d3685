"""Where compiled rules read amounts, and the limits that the public evaluator holds them to."""

import numpy as np

from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.codegen.emitter import AMOUNT, RECEIVED
from vrpmodel.codegen.jit import compiled
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.errors import UnsupportedError
from vrpmodel.lowering.surrogate import needs_whole_plan
from vrpmodel.model.model import Model


class AmountTables(Struct):
    is_used: bool
    unit: float
    least: Longs  # by period and place, as are the next two
    most: Longs
    visits: Floats
    amount_at: Longs  # as `where_read` gives them
    received_at: Longs


def amount_tables_of(model: Model, rules: Rules) -> AmountTables:
    shape, limits = (model.periods, len(model.places)), model.amounts
    amount_at, received_at = where_read(model, rules)
    return AmountTables(
        is_used=limits is not None,
        unit=limits.unit if limits else 1.0,
        least=limits.least.copy() if limits else np.ones(shape, dtype=np.int64),
        most=limits.most.copy() if limits else np.ones(shape, dtype=np.int64),
        visits=limits.visits.copy() if limits else np.ones(shape),
        amount_at=amount_at,
        received_at=received_at,
    )


def where_read(model: Model, rules: Rules) -> tuple[Longs, Longs]:
    """Return the positions in `numbers` of the amounts, and of what customers receive.

    The first is by vehicle type and place, and the second has rows of a customer's node and its
    position. Either is empty if no rule reads it.
    """
    amount_at, received_at = np.zeros((0, 0), dtype=np.int64), []
    for key, positions in rules.layout.columns(rules.numbers):
        match key:
            case (str() as name, int() as place, int() as period) if name == RECEIVED:
                received_at.append((period * len(model.places) + place, positions.flat[0]))
            case str() if key == AMOUNT:
                amount_at = np.ascontiguousarray(positions.reshape(model.n_vehicle_types, -1))
    return amount_at, np.array(received_at, dtype=np.int64).reshape(-1, 2)


def require_independent_routes(model: Model, remainder: Model) -> Model:
    """Return the rules that are left to compile, unless they tie one route's times to another's."""
    if model.rules.amounts and needs_whole_plan(remainder):
        links, across = (
            model.rules.links,
            (*model.rules.plan_requirements, *model.rules.plan_charges),
        )
        other = links[0].rule if links else f"{across[0].rule}, which reads times that are free"
        raise UnsupportedError(
            f"The searches cannot take {model.rules.amounts.rule} together with {other}. "
            "Try the solver exact."
        )
    return remainder


@compiled
def write_amounts(
    tables: AmountTables, numbers: Floats, vehicle_type: int, places: Ints, units: Ints
) -> None:
    for k in range(len(places) if len(tables.amount_at) else 0):
        numbers[tables.amount_at[vehicle_type, places[k]]] = units[k] * tables.unit


@compiled
def count_faults(places: Ints, units: Ints, first_facility: int) -> int:
    """Count the stops that repeat a customer, bring it nothing, or bring a facility something."""
    faults = 0
    for k in range(len(places)):
        if places[k] >= first_facility:
            faults += units[k] != 0
        else:
            faults += int(units[k] < 1) + int(np.any(places[:k] == places[k]))
    return faults


@compiled
def check_received(tables: AmountTables, numbers: Floats, received: Longs, visits: Ints) -> float:
    """Let the rules read what customers get, and return by how much it breaks the limits.

    Both arrays are by place and period. Afterwards `visits` counts at most one visit in each.
    """
    for node, position in tables.received_at:
        numbers[position] = received[node % len(received), node // len(received)] * tables.unit
    violation = 0.0
    for place, period in np.ndindex(visits.shape):
        if visits[place, period] and tables.visits[period, place]:
            units, least = int(received[place, period]), int(tables.least[period, place])
            wrong = max(least - units, units - int(tables.most[period, place]), 0)
            violation += wrong * tables.unit
            violation += max(float(visits[place, period] - tables.visits[period, place]), 0.0)
            visits[place, period] = 1
    return violation
