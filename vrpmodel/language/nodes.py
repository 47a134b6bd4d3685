"""Recorded expressions form an immutable graph in which equal nodes are the same object."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from enum import IntFlag, StrEnum, auto
from typing import Any, NamedTuple
from weakref import WeakValueDictionary


class Op(StrEnum):
    """What a node computes. A comment names its `value`, where it has one."""

    # Data
    CONSTANT = auto()  # a float; or text or a tuple, which only APPLY may read
    STOP = auto()  # Attribute
    PREVIOUS = auto()  # Attribute
    VEHICLE = auto()  # Attribute
    HOME = auto()  # Attribute of the vehicle's depot
    HAS = auto()  # the name of an attribute: whether the stop has it
    AT_DEPOT = auto()
    FROM_DEPOT = auto()
    AT_FACILITY = auto()  # the number of the facility, from 1; 0 at any other place
    FROM_FACILITY = auto()  # likewise
    PLACE = auto()  # the stop's number
    PREVIOUS_PLACE = auto()
    HOME_PLACE = auto()  # the number of the vehicle's depot
    BETWEEN = auto()  # the vehicle's distance between two place numbers; NaN for any other numbers
    PERIOD = auto()
    LEG = auto()  # "distance", "duration" (before any rule shapes it) or a matrix's name
    FORBIDDEN = auto()  # whether a matrix forbids the leg
    OF_PICKUP = auto()  # at a delivery, data of its pickup; elsewhere 0
    APPLY = auto()  # a Python function of data and choices

    # Decisions
    CHOICE = auto()  # Choice: the value taken at this stop
    ROUTE_CHOICE = auto()  # Choice: that for the route
    AMOUNT = auto()  # the Attribute that it stands for: what this visit brings; 0 but at a customer
    PREVIOUS_AMOUNT = auto()  # likewise

    # Links. The value is the attribute in which a customer names another.
    IS_LINKED = auto()  # whether this stop names a customer that is served in this period
    SAME_ROUTE = auto()  # whether that customer is on this route
    LINKED = auto()  # what the argument is at that customer; 0 unless IS_LINKED
    LINKED_PEAK = auto()  # its maximum, from -inf, over the served customers that name this stop

    # Arithmetic. Tests give 0 or 1, and take any number but 0 as true.
    ADD = auto()
    SUB = auto()
    MUL = auto()
    DIV = auto()
    POW = auto()  # True if the base may be what rounding leaves of 0, and is then taken as 0
    MIN = auto()
    MAX = auto()
    ABS = auto()
    EXP = auto()
    LOG = auto()
    ERF = auto()
    NORMAL_CDF = auto()
    FLOOR = auto()  # a value within the tolerance of a whole number counts as that
    CEIL = auto()  # likewise
    LE = auto()  # up to the tolerance. In a shifted program: the tolerance that the limit includes
    EQ = auto()  # up to the tolerance
    NOT = auto()
    AND = auto()
    OR = auto()
    WHERE = auto()
    EXCESS = auto()  # a - b where a <= b fails, else 0. Likewise

    # Values along a route
    BEFORE = auto()  # a state's number: its value at the previous place
    STATE = auto()  # a state's number
    TRAVEL = auto()
    ARRIVAL = auto()
    START = auto()
    DEPARTURE = auto()
    AT_PICKUP = auto()  # at a delivery, what the argument was at its pickup; elsewhere 0
    AHEAD = auto()  # the peak, from 0, of data over the next stops, until the second argument holds

    # Once per route. The arguments are an expression and the test of where it counts.
    TOTAL = auto()
    PEAK = auto()
    LAST = auto()
    DURATION = auto()  # no arguments
    FUNCTION = auto()  # Output of a Python function. The arguments are its lower bound and its own

    # Once per plan
    PLAN_TOTAL = auto()
    PLAN_PEAK = auto()
    RECEIVED = auto()  # a customer's place and a period: the sum of its amounts then

    # Over the scenarios, of a value per route or of one for the plan
    EXPECTED = auto()  # None; for the solvers also the number of the one scenario that counts
    WORST = auto()
    PLAN_EXPECTED = auto()

    # Only in a lowered program
    INDEX = auto()  # Choice: the position, among its values, of the one taken at this stop
    ROUTE_INDEX = auto()  # likewise, for the route. Only a slot's start reads it
    ARRIVE = auto()  # Speeds: the arrival, from a departure time and a distance
    FINAL = auto()  # a slot's number: its value after the last stop
    MEASURE = auto()  # a measure's number: its value over the whole plan
    LEAVING = auto()  # the time of leaving the depot, where that is free
    LATER = auto()  # a start that the plan decides: any time from the argument on
    LINK_INPUT = auto()  # its column in a search's link table, and the Op that it stands for
    OPPOSITE = auto()  # what static data is on the leg from the stop to the previous place
    REMAINING = auto()  # a sum's slot: what this stop and later ones add. Only while rewriting

    # Only in the search for that time. Each has a value and its slope as arguments.
    UNTIL = auto()  # how much later the value is 0; infinity if it never is
    SPEED = auto()  # Speeds: the leg's speed, just after this time
    UNTIL_BREAK = auto()  # Speeds: how much later this time meets a break


class Reads(IntFlag):
    """What a node's value depends on."""

    NOTHING = 0
    STOP = auto()
    PREVIOUS = auto()
    VEHICLE = auto()
    PERIOD = auto()
    HISTORY = auto()  # the earlier stops, or anything else at a stop that no table can hold
    ROUTE = auto()  # the whole route
    PLAN = auto()  # all routes
    CHOICE = auto()  # made at this stop
    ROUTE_CHOICE = auto()

    CHOICES = CHOICE | ROUTE_CHOICE
    LEG = STOP | PREVIOUS
    KIND = VEHICLE | PERIOD


class Attribute(NamedTuple):
    """An attribute that a rule reads. A `default` of None means that the data must have it."""

    name: str
    default: Hashable = None


class Choice(NamedTuple):
    """A decision among a few values, made at each stop or once for a route.

    All decisions at a stop are encoded in one mixed-radix number, called their *combination*. The
    decisions for a route make another.
    """

    rule: str
    name: str
    values: tuple[float, ...]
    per_route: bool
    stride: int  # what the next value adds to the combination

    def index_in(self, combination: int) -> int:
        return combination // self.stride % len(self.values)


ROUTE_AGGREGATES = (Op.TOTAL, Op.PEAK, Op.LAST)
PLAN_AGGREGATES = (Op.PLAN_TOTAL, Op.PLAN_PEAK)
OVER_SCENARIOS = (Op.EXPECTED, Op.WORST, Op.PLAN_EXPECTED)
AMOUNTS = (Op.AMOUNT, Op.PREVIOUS_AMOUNT, Op.RECEIVED)
LINKED_VALUES = (Op.LINKED, Op.LINKED_PEAK)
LINKS = (Op.IS_LINKED, Op.SAME_ROUTE, *LINKED_VALUES)
# The arguments of these are read at other stops.
ELSEWHERE = (Op.OF_PICKUP, Op.AT_PICKUP, Op.AHEAD, *LINKED_VALUES)
SMOOTH = (Op.EXP, Op.LOG, Op.ERF, Op.NORMAL_CDF)
FUNCTIONS = (*SMOOTH, Op.FLOOR, Op.CEIL)  # non-decreasing functions of one value
TESTS = (Op.LE, Op.EQ, Op.NOT, Op.AND, Op.OR)
CLOCK = (Op.TRAVEL, Op.ARRIVAL, Op.START, Op.DEPARTURE)

_AGGREGATES = frozenset({*ROUTE_AGGREGATES, *PLAN_AGGREGATES, *OVER_SCENARIOS, Op.FUNCTION})
_BEYOND_THE_LEG = Reads.HISTORY | Reads.ROUTE | Reads.PLAN
_DIRECT_READS = {
    Op.STOP: Reads.STOP | Reads.PERIOD,
    Op.PREVIOUS: Reads.PREVIOUS | Reads.PERIOD,
    Op.VEHICLE: Reads.KIND,
    Op.HOME: Reads.KIND,
    Op.HAS: Reads.STOP,
    Op.AT_DEPOT: Reads.STOP,
    Op.FROM_DEPOT: Reads.PREVIOUS,
    Op.PLACE: Reads.STOP,
    Op.PREVIOUS_PLACE: Reads.PREVIOUS,
    Op.HOME_PLACE: Reads.VEHICLE,
    Op.BETWEEN: Reads.VEHICLE,
    Op.FUNCTION: Reads.ROUTE,
    Op.AT_FACILITY: Reads.STOP,
    Op.FROM_FACILITY: Reads.PREVIOUS,
    Op.OF_PICKUP: Reads.STOP,
    Op.PERIOD: Reads.PERIOD,
    **dict.fromkeys((Op.CHOICE, Op.INDEX), Reads.CHOICE),
    **dict.fromkeys((Op.ROUTE_CHOICE, Op.ROUTE_INDEX), Reads.ROUTE_CHOICE),
    Op.LEG: Reads.LEG | Reads.VEHICLE,
    Op.FORBIDDEN: Reads.LEG | Reads.VEHICLE,
    **dict.fromkeys((Op.ARRIVE, Op.SPEED, Op.UNTIL_BREAK), Reads.LEG | Reads.HISTORY),
    **dict.fromkeys((Op.BEFORE, Op.STATE, *CLOCK, Op.AT_PICKUP, Op.AHEAD), Reads.HISTORY),
    Op.REMAINING: Reads.HISTORY,
    **dict.fromkeys((Op.AMOUNT, *LINKS, Op.LINK_INPUT), Reads.STOP | Reads.HISTORY),
    Op.PREVIOUS_AMOUNT: Reads.PREVIOUS | Reads.HISTORY,
    **dict.fromkeys((*ROUTE_AGGREGATES, Op.DURATION, Op.FINAL, Op.LEAVING), Reads.ROUTE),
    **dict.fromkeys((*PLAN_AGGREGATES, Op.MEASURE, Op.RECEIVED), Reads.PLAN),
    **dict.fromkeys((Op.EXPECTED, Op.WORST), Reads.ROUTE),
    Op.PLAN_EXPECTED: Reads.PLAN,
}


class Node:
    """A node of an expression, made by `node` or `constant`.

    Equality and hashing are by identity.
    """

    __slots__ = ("__weakref__", "args", "at_each_stop", "is_static", "op", "reads", "value")

    def __init__(self, op: Op, args: tuple["Node", ...], value: Any) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.reads = _DIRECT_READS.get(op, Reads.NOTHING)
        if not is_aggregate(self):
            for arg in args:
                self.reads |= arg.reads
        if op is Op.OPPOSITE and self.reads & Reads.LEG in (Reads.STOP, Reads.PREVIOUS):
            self.reads ^= Reads.LEG
        self.at_each_stop = bool(self.reads & (Reads.LEG | Reads.HISTORY | Reads.CHOICE))
        # A static value depends only on the leg, the vehicle and the period.
        self.is_static = not self.reads & (_BEYOND_THE_LEG | Reads.CHOICES)

    def __repr__(self) -> str:
        inside = [*([] if self.value is None else [self.value]), *self.args]
        return f"{self.op}({', '.join(map(repr, inside))})"


_interned: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()


def node(op: Op, *args: Node, value: Hashable = None) -> Node:
    key = (op, args, value)
    return _interned.get(key) or _interned.setdefault(key, Node(op, args, value))


def constant(value: Hashable) -> Node:
    return node(Op.CONSTANT, value=float(value) + 0.0 if isinstance(value, int | float) else value)


def is_column(item: Node) -> bool:
    """Whether the node is static and reads at most one end of a leg, so that it needs no matrix."""
    return item.is_static and item.reads & Reads.LEG != Reads.LEG


def is_local(item: Node) -> bool:
    """Whether the node is static once the choices are made."""
    return not item.reads & _BEYOND_THE_LEG


def is_aggregate(item: Node) -> bool:
    return item.op in _AGGREGATES


ZERO = constant(0.0)
ONE = constant(1.0)
DEPOT_OPENS = node(Op.HOME, value=Attribute("earliest", 0.0))


def is_facility(*, previous: bool = False) -> Node:
    return node(Op.NOT, node(Op.NOT, node(Op.FROM_FACILITY if previous else Op.AT_FACILITY)))


def is_customer(*, previous: bool = False) -> Node:
    ops = (Op.FROM_DEPOT, Op.FROM_FACILITY) if previous else (Op.AT_DEPOT, Op.AT_FACILITY)
    return node(Op.NOT, node(Op.OR, *map(node, ops)))


def walk(roots: Iterable[Node], enter: Callable[[Node], bool] = lambda _: True) -> Iterator[Node]:
    """Yield each node once, after its arguments. A node that `enter` rejects counts as a leaf."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        item, expanded = stack.pop()
        if expanded:
            yield item
        elif item not in seen:
            seen.add(item)
            stack.append((item, True))
            if enter(item):
                stack.extend((arg, False) for arg in reversed(item.args))


def direct_parts(root: Node) -> Iterator[Node]:
    """Yield the nodes that an expression reads directly, and not through a total, peak or last."""
    return walk([root], lambda item: not is_aggregate(item))


def rewrite(root: Node, change: Callable[[Node], Node], *, deep: bool = True) -> Node:
    """Return a copy with `change` applied from the leaves up, inside aggregates only if `deep`."""
    copies: dict[Node, Node] = {}
    for item in walk([root]) if deep else direct_parts(root):
        closed = not deep and is_aggregate(item)
        args = item.args if closed else [copies[arg] for arg in item.args]
        copies[item] = change(node(item.op, *args, value=item.value))
    return copies[root]


def combine(op: Op, items: Iterable[Node], empty: Node) -> Node:
    """Join the items from the left by a binary operation, or return `empty` if there are none."""
    first, *rest = list(items) or [empty]
    for item in rest:
        first = node(op, first, item)
    return first
