"""This module finds which attributes a problem's rules read, and which the built-ins would read."""

import inspect
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache
from typing import Any

from vrpmodel import constraints
from vrpmodel.constraints.catalogue import BUILT_INS, OF_PLACES, OF_VEHICLES
from vrpmodel.data.attributes import COORDINATES, Domain
from vrpmodel.data.entities import LISTS, Customer, Depot, Entity, Facility, Vehicle, attributes_of
from vrpmodel.data.problem_data import ProblemData
from vrpmodel.language.constraint import Constraint, parameters_of
from vrpmodel.language.nodes import ELSEWHERE, Node, Op, is_aggregate, walk
from vrpmodel.language.record import record
from vrpmodel.language.recording import Recording

Kind = type[Entity]
Read = dict[Kind, dict[str, Any]]  # by kind and name: the value that stands in for an absent one

PLACES: tuple[Kind, ...] = (Depot, Customer, Facility)
OWNERS: dict[Op, Sequence[Kind]] = {Op.PREVIOUS: PLACES, Op.HOME: [Depot], Op.VEHICLE: [Vehicle]}

# What the meaning of a route reads, whatever the constraints.
ALWAYS_READ: Read = {
    Depot: {**dict.fromkeys(COORDINATES), "earliest": 0},
    Customer: {**dict.fromkeys(COORDINATES), **Customer.DEFAULTS},
    Facility: {**dict.fromkeys(COORDINATES), **Facility.DEFAULTS},
    Vehicle: {
        **dict.fromkeys(("count", "depot", "distance_matrix", "duration_matrix")),
        **Vehicle.DEFAULTS,
    },
}


def entities_by_kind(problem: ProblemData) -> dict[Kind, tuple[Entity, ...]]:
    return {kind: getattr(problem, name) for kind, name in LISTS.items()}


def read_by(rules: Recording) -> Read:
    """Return the attributes that these rules read of each kind of place, and of vehicles."""
    read: Read = {kind: {} for kind in ALWAYS_READ}
    of_customers = [*filter(None, [rules.skipping]), *rules.limits_on_amounts()]
    roots = [term.node for term in rules.terms() if term not in of_customers]
    items = list(walk(roots))
    roots += [arg for item in items if _reads_other_stops(item) for arg in item.args]
    for item in items:
        for kind in OWNERS.get(item.op, ()):
            read[kind][item.value.name] = item.value.default
    for kind in PLACES:
        data = [term.node for term in of_customers if kind is Customer]
        read[kind] |= dict(leaf.value for leaf in _stop_attributes([*roots, *data], kind))
    links = (rules.pairing, rules.grouping, *rules.links)
    read[Customer] |= {link.attribute: "" for link in links if link}
    if rules.end:
        read[Vehicle][rules.end.attribute] = ""
    if rules.calendar:
        read[Customer][rules.calendar.patterns] = ()
    for names in read.values():
        names.pop("id", None)
    return read


def looked_up_by(problem: ProblemData, rules: Sequence[Constraint]) -> set[tuple[Kind, str]]:
    """Return the attributes that users' constraints take from `route.problem` while declared."""
    built_in = [
        rule
        for rule in rules
        if type(rule).__module__.startswith(constraints.__name__)
        and not any(isinstance(value, Constraint) for value in parameters_of(rule).values())
    ]
    if len(built_in) == len(rules):
        return set()
    return _looked_up(problem, rules) - _looked_up(problem, built_in)


def _looked_up(problem: ProblemData, rules: Sequence[Constraint]) -> set[tuple[Kind, str]]:
    """Record the rules again, on a copy of the data that notes what is asked of it."""
    asked: set[tuple[Kind, str]] = set()

    class Noting(dict[str, Any]):
        kind: Kind

        def get(self, name: str, default: Any = None) -> Any:
            asked.add((self.kind, name))
            return super().get(name, default)

    def noting(entity: Entity, kind: Kind) -> Entity:
        twin, attributes = copy(entity), Noting(attributes_of(entity))
        attributes.kind = kind
        vars(twin)["_attributes"] = attributes
        return twin

    watched = object.__new__(type(problem))
    vars(watched).update(vars(problem))
    for kind, entities in entities_by_kind(problem).items():
        vars(watched)[LISTS[kind]] = tuple(noting(entity, kind) for entity in entities)
    record(watched, rules)
    return asked


@cache
def read_by_built_ins() -> dict[str, Read]:
    """Record each built-in on a tiny problem, and return what it reads, keyed by its call."""
    sample = ProblemData()
    sample.depots = (Depot("depot", opening_cost=1, capacity=1),)  # read only where they are given
    sample.customers, sample.facilities = (Customer("customer"),), (Facility("facility"),)
    sample.fleet, sample.matrices = (Vehicle("vehicle"),), {}
    read = {}
    for kind in BUILT_INS:
        parameters = inspect.signature(kind).parameters.values()
        required = [
            parameter.name for parameter in parameters if parameter.default is parameter.empty
        ]
        if len(required) == len(kind._EXAMPLE_ARGUMENTS):
            call = f"{kind.__name__}({', '.join(required)})"
            read[call] = read_by(record(sample, [kind(*kind._EXAMPLE_ARGUMENTS)]))
    return dict(sorted(read.items()))


def declared_domains(kind: Kind) -> dict[str, Domain]:
    """Return the declared domains that hold whichever rule reads the attribute."""
    declared = OF_VEHICLES if kind is Vehicle else OF_PLACES
    return {a.name: a.domain for a in declared if a.domain and not a.is_local}


def _reads_other_stops(item: Node) -> bool:
    return is_aggregate(item) or item.op in ELSEWHERE


def _stop_attributes(roots: list[Node], kind: Kind) -> Iterator[Node]:
    """Yield the stop's attributes in these expressions, except in branches that this kind skips."""
    truths: dict[Node, bool | None] = {}
    for item in walk(roots):
        truths[item] = _truth(item, [truths[arg] for arg in item.args], kind)
    pending, seen = list(roots), set(roots)
    while pending:
        item = pending.pop()
        args = item.args if truths[item] is None else ()
        if item.op is Op.STOP:
            yield item
        elif item.op is Op.WHERE and truths[args[0]] is not None:
            args = (args[1] if truths[args[0]] else args[2],)
        pending += set(args) - seen
        seen.update(args)


def _truth(item: Node, args: list[bool | None], kind: Kind) -> bool | None:
    """Return a test's value at every stop of this kind, or None if it depends on more."""
    match item.op:
        case Op.AT_DEPOT:
            return kind is Depot
        case Op.AT_FACILITY:
            return kind is Facility
        case Op.NOT:
            return None if args[0] is None else not args[0]
        case Op.AND:
            return False if False in args else None if None in args else True
        case Op.OR:
            return True if True in args else None if None in args else False
    return None
