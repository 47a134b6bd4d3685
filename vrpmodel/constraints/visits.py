"""Which visits a plan makes, and who may make them."""

from dataclasses import dataclass
from math import inf

from vrpmodel.data.attributes import FINITE, WORDS
from vrpmodel.data.ids import is_blank
from vrpmodel.language.constraint import Constraint, Domains
from vrpmodel.language.functions import apply, where
from vrpmodel.language.plan import Plan
from vrpmodel.language.route import Route


@dataclass(frozen=True)
class Periods(Constraint):
    """Each customer is visited once in each period of one of its `patterns` (default: all)."""

    count: int

    def declare_plan(self, plan: Plan) -> None:
        plan.span_periods(self.count, patterns="patterns")


class OptionalVisits(Constraint):
    """A customer with a `prize`, even of 0, may be left out altogether, which costs the prize."""

    _DOMAINS = Domains(places={"prize": FINITE})

    def declare_plan(self, plan: Plan) -> None:
        plan.allow_skipping(plan.customer.get("prize", inf))


class Skills(Constraint):
    """A customer's `skills`, a list of words, must all be among its vehicle's `skills`."""

    _DOMAINS = Domains(places={"skills": WORDS}, vehicles={"skills": WORDS})

    def declare(self, route: Route) -> None:
        needed, offered = route.stop.get("skills", ()), route.vehicle.get("skills", ())
        route.require(where(route.stop.is_depot, 0, apply(missing_skills, needed, offered)) <= 0)


def missing_skills(needed: tuple[str, ...], offered: tuple[str, ...]) -> int:
    return sum(not is_blank(word) for word in set(needed) - set(offered))


class Alternatives(Constraint):
    """Of the customers, or pairs, with the same `group`, exactly one is served."""

    def declare_plan(self, plan: Plan) -> None:
        plan.group_by("group")
