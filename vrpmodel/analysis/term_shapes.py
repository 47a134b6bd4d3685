"""These functions recognise a requirement or a charge as a part of a classical VRP."""

from enum import Enum, auto

from vrpmodel.language.nodes import ONE, ZERO, Node, Op, Reads, node
from vrpmodel.lowering import shapes
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import DISTANCE
from vrpmodel.lowering.program import Program, slots_read


class TermShape(Enum):
    """What a term is. Each comment lists the static data that comes with the shape."""

    FORBIDDEN_ARCS = auto()  # whether an arc is forbidden
    DEADLINE = auto()  # the latest start of service
    RUNNING_LOAD = auto()  # what a stop adds; the limit at each stop
    TRIP_LOAD = auto()  # what a stop adds; the limit for each trip; whether a stop ends a trip
    TOTAL_LIMIT = auto()  # what a stop adds; the limit for the route
    DISTANCE_LIMIT = auto()  # likewise
    DURATION_LIMIT = auto()  # the limit
    LOAD_WITH_PICKUPS = auto()  # what is loaded at the depot, collected and delivered; the limit

    FIXED_COST = auto()  # the cost of a route
    DISTANCE_COST = auto()  # the rate
    DURATION_COST = auto()  # the rate
    LATENESS_COST = auto()  # the rate; the time from which it is paid

    VISIT_TIME = auto()  # the opening of a window, or a time of service
    VARYING_VISIT_TIME = auto()  # none, as it depends on the route so far
    VARYING_TRAVEL_TIME = auto()  # likewise
    DELAYED_DEPARTURE = auto()  # likewise

    GENERAL = auto()  # none


ShapeAndData = tuple[TermShape, tuple[Node, ...]]


def requirement_shape(program: Program, clock: shapes.ClockSlot | None, test: Node) -> ShapeAndData:
    if test.is_static:
        return TermShape.FORBIDDEN_ARCS, (node(Op.NOT, test),)
    if clock and (deadline := shapes.deadline_of(test, clock)):
        return TermShape.DEADLINE, (deadline,)
    value, most = shapes.upper_limit(test) or (ZERO, ZERO)
    if clock and value is clock.duration:
        return TermShape.DURATION_LIMIT, (most,)
    if summand := shapes.summand_of(program, value):
        shape = TermShape.DISTANCE_LIMIT if summand is DISTANCE else TermShape.TOTAL_LIMIT
        return shape, (summand, most)
    if amounts := shapes.exchange_of(program, value):
        return TermShape.LOAD_WITH_PICKUPS, (*amounts, most)
    if running := shapes.running_sum(program, value):
        added, resets = running
        if resets is ZERO:
            return TermShape.RUNNING_LOAD, (added, most)
        return TermShape.TRIP_LOAD, (node(Op.WHERE, resets, ZERO, added), most, resets)
    return TermShape.GENERAL, ()


def charge_shape(program: Program, clock: shapes.ClockSlot | None, charge: Node) -> ShapeAndData:
    if charge.is_static and not charge.at_each_stop:
        return TermShape.FIXED_COST, (charge,)
    applies, charge = shapes.guarded(charge, ZERO)
    rate, value = shapes.multiple(charge) or (ONE, charge)
    if applies is not ONE:
        rate = node(Op.WHERE, applies, rate, ZERO)
    if value is DISTANCE or shapes.summand_of(program, value) is DISTANCE:
        return TermShape.DISTANCE_COST, (rate,)
    if clock and value is clock.duration:
        return TermShape.DURATION_COST, (rate,)
    if clock and (due := shapes.overrun(value, clock.start)):
        return TermShape.LATENESS_COST, (rate, due)
    return TermShape.GENERAL, ()


def requirement_name(program: Program, ranges: Ranges, test: Node) -> str:
    """Return what users call a requirement. A deadline on any state counts as a time window."""
    states = (shapes.clock_in(program, number) for number in slots_read(test))
    limited = (state for state in states if state and shapes.deadline_of(test, state))
    match requirement_shape(program, next(limited, shapes.clock_of(program)), test):
        case TermShape.FORBIDDEN_ARCS, _:
            return "forbidden arcs"
        case TermShape.DEADLINE, _:
            return "time windows"
        case TermShape.DURATION_LIMIT, _:
            return "duration limit"
        case TermShape.LOAD_WITH_PICKUPS, _:
            return "load with pickups"
        case TermShape.DISTANCE_LIMIT, (added, _) if ranges.of(added).low >= 0:
            return "distance limit"
        case TermShape.TOTAL_LIMIT, (added, _) if ranges.of(added).low >= 0:
            varies = added.reads & (Reads.PREVIOUS | Reads.VEHICLE)
            return "limit on a total" if varies else "capacity"
    return "general"
