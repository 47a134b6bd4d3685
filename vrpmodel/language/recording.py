"""A recording holds what a problem's constraints declared. Every entry names its rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from vrpmodel.data.speeds import Speeds
from vrpmodel.language.nodes import ONE, Choice, Node

COST, ROUTES = "cost", "routes"
BUILT_IN_OBJECTIVES = (COST, ROUTES, "distance", "makespan")


class Term(NamedTuple):
    """A requirement, a charge, an objective, or a time that shapes the clock."""

    rule: str
    node: Node
    source: str = ""  # the line that declared it
    counts: Node = ONE  # for a term at each stop: the test of where it applies
    name: str = ""  # of an objective, or of a charge that has its own line in the cost

    @property
    def part(self) -> str:
        """The line of the cost that a charge is added to."""
        return f"{self.rule}.{self.name}" if self.name else self.rule


class Carried(NamedTuple):
    """A state. Its step reads its own previous value as `BEFORE`."""

    rule: str
    name: str
    start: Node
    step: Node
    source: str


class Calendar(NamedTuple):
    rule: str
    periods: int
    patterns: str  # the attribute that lists a customer's patterns


class Sample(NamedTuple):
    """A rule, and the weight of each of its scenarios."""

    rule: str
    weights: tuple[float, ...]


class Link(NamedTuple):
    """A rule, and the attribute by which it ties places or vehicles to others."""

    rule: str
    attribute: str


class Delivery(NamedTuple):
    """A rule that lets each visit decide its amount. The nodes are data of a customer."""

    rule: str
    unit: float
    most: Node  # the attribute
    least: Node
    visits: Node
    source: str


class Ranking(NamedTuple):
    """A rule, and the objectives by which it ranks plans before their cost."""

    rule: str
    objectives: tuple[str, ...]


@dataclass
class Recording:
    choices: list[Choice] = field(default_factory=list)
    states: list[Carried] = field(default_factory=list)
    requirements: list[Term] = field(default_factory=list)
    charges: list[Term] = field(default_factory=list)
    plan_requirements: list[Term] = field(default_factory=list)
    plan_charges: list[Term] = field(default_factory=list)
    objectives: list[Term] = field(default_factory=list)  # they are no part of the cost
    piece_widths: list[Term] = field(default_factory=list)  # those of vm.piecewise that read data
    listed: list[Term] = field(default_factory=list)  # the functions that a schedule lists by name

    waits: list[Term] = field(default_factory=list)
    stays: list[Term] = field(default_factory=list)
    holds: list[Term] = field(default_factory=list)  # the earliest departures from a stop
    openings: list[Term] = field(default_factory=list)  # the earliest departures from the depot
    travel: Term | None = None  # with `speeds`, only its rule matters
    speeds: Speeds | None = None

    calendar: Calendar | None = None
    scenarios: Sample | None = None
    skipping: Term | None = None
    pairing: Link | None = None  # of a pickup, to its delivery
    grouping: Link | None = None  # of a customer, to its group
    end: Link | None = None  # of a vehicle, to the depot where its routes end
    returns: bool = True
    ranking: Ranking | None = None
    free_departure: str | None = None  # the rule that lets each route choose when it leaves
    free_waiting: str | None = None  # the rule that lets each route choose when its services start
    links: list[Link] = field(default_factory=list)  # of a customer, to one that a rule reads
    amounts: Delivery | None = None
    shared: list[Term] = field(default_factory=list)  # see `lowering/links.py`, which sets them

    def combinations(self, *, per_route: bool = False) -> int:
        """Count the ways to make the choices at a stop or, with `per_route`, those of a route."""
        return math.prod(
            len(choice.values) for choice in self.choices if choice.per_route == per_route
        )

    def shapers(self) -> list[Term]:
        """Return the terms that affect the clock: waits, stays, earliest departures and travel."""
        return [*self.waits, *self.stays, *self.holds, *self.openings, *filter(None, [self.travel])]

    def terms(self) -> list[Term]:
        """Return every recorded expression, with its rule."""
        return [
            *(Term(s.rule, part, s.source) for s in self.states for part in (s.start, s.step)),
            *self.requirements,
            *self.charges,
            *self.plan_requirements,
            *self.plan_charges,
            *self.objectives,
            *self.listed,
            *self.shared,
            *self.waits,
            *self.stays,
            *self.holds,
            *self.openings,
            *filter(None, [self.travel, self.skipping]),
            *self.limits_on_amounts(),
        ]

    def with_nodes(self, change: Callable[[Node], Node]) -> "Recording":
        """Apply `change` to the states, requirements, charges and terms that affect the clock."""

        def changed(terms: list[Term]) -> list[Term]:
            return [term._replace(node=change(term.node)) for term in terms]

        lists = ("requirements", "charges", "plan_requirements", "plan_charges")
        times = ("waits", "stays", "holds", "openings")
        return replace(
            self,
            states=[s._replace(start=change(s.start), step=change(s.step)) for s in self.states],
            travel=self.travel and changed([self.travel])[0],
            **{name: changed(getattr(self, name)) for name in (*lists, *times)},  # type: ignore[arg-type]
        )

    def limits_on_amounts(self) -> list[Term]:
        if not (given := self.amounts):
            return []
        limits = given.most, given.least, given.visits
        return [Term(given.rule, limit, given.source) for limit in limits]
