"""Which visits a plan makes, and who may make them."""

from dataclasses import dataclass
from math import inf

from vrpmodel.data.attributes import COUNT, FINITE, WORDS
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer, Vehicle
from vrpmodel.data.ids import is_blank
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.functions import apply, where
from vrpmodel.language.plan import Plan
from vrpmodel.language.route import Route

PATTERNS = Attribute(
    Customer,
    "patterns",
    other_names="pattern visit_patterns visit_days days frequency visit_frequency",
)


@dataclass(frozen=True)
class Periods(Constraint):
    """Each customer is visited once in each period of one of its `patterns` (default: all)."""

    _ATTRIBUTES = (PATTERNS,)
    _EXAMPLE_ARGUMENTS = (1,)

    count: int

    def declare_plan(self, plan: Plan) -> None:
        plan.span_periods(self.count, patterns="patterns")


PRIZE = Attribute(
    Customer,
    "prize",
    "money",
    FINITE,
    implies=True,
    headings="profit reward",
    other_names="penalty drop_penalty skip_penalty disjunction_penalty priority",
)


class OptionalVisits(Constraint):
    """A customer with a `prize`, even of 0, may be left out altogether, which costs the prize."""

    _ATTRIBUTES = (PRIZE,)

    def declare_plan(self, plan: Plan) -> None:
        plan.allow_skipping(plan.customer.get("prize", inf))


NEEDED_SKILLS = Attribute(
    Customer,
    "skills",
    "words",
    WORDS,
    implies=True,
    headings="skill required_skills",
    other_names="required_skill requires",
)
OFFERED_SKILLS = Attribute(Vehicle, "skills", "words", WORDS, headings="skill")


class Skills(Constraint):
    """A customer's `skills`, a list of words, must all be among its vehicle's `skills`."""

    _ATTRIBUTES = (NEEDED_SKILLS, OFFERED_SKILLS)

    def declare(self, route: Route) -> None:
        needed, offered = route.stop.get("skills", ()), route.vehicle.get("skills", ())
        route.require(where(route.stop.is_depot, 0, apply(missing_skills, needed, offered)) <= 0)


def missing_skills(needed: tuple[str, ...], offered: tuple[str, ...]) -> int:
    return sum(not is_blank(word) for word in set(needed) - set(offered))


MAX_VISITS = Attribute(Customer, "max_visits", "other", COUNT, is_local=True)


@dataclass(frozen=True)
class SplitDeliveries(Constraint):
    """Up to `max_visits` routes may share a customer's `demand`, in multiples of `unit`."""

    _ATTRIBUTES = (MAX_VISITS,)

    unit: float = 1

    def declare_plan(self, plan: Plan) -> None:
        plan.decide_amounts("demand", self.unit, visits=plan.customer.get("max_visits", inf))


GROUP = Attribute(Customer, "group", "id", other_names="client_group disjunction")


class Alternatives(Constraint):
    """Of the customers, or pairs, with the same `group`, exactly one is served."""

    _ATTRIBUTES = (GROUP,)

    def declare_plan(self, plan: Plan) -> None:
        plan.group_by("group")
