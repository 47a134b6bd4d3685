"""Which visits a plan makes, and who may make them."""

from dataclasses import dataclass
from math import inf

from vrpmodel.constraints.hold import LOADS
from vrpmodel.data.attributes import COUNT, FINITE, WORDS, PerPeriod, each_period, in_period
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer, Vehicle
from vrpmodel.data.ids import is_blank
from vrpmodel.errors import InputError, brief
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

    def declare(self, route: Route) -> None:
        for name in sorted({*route.shared(LOADS)} - {"demand"}):
            for customer in route.problem.customers:
                _refuse_other_load(customer, name)

    def declare_plan(self, plan: Plan) -> None:
        plan.decide_amounts("demand", self.unit, visits=plan.customer.get("max_visits", inf))


def _refuse_other_load(customer: Customer, name: str) -> None:
    """Only the demand is shared, so any other load needs exactly one visit."""
    values = customer.get(name), customer.get("demand"), customer.get("max_visits", inf)
    periods = min((len(v.values) for v in values if isinstance(v, PerPeriod)), default=1)
    for period in range(periods):
        load, demand, visits = (in_period(value, period) for value in values)
        if not any(each_period(load)):
            continue
        has = f"{customer} has {name} {brief(load)}"
        if demand == 0:
            raise InputError(f"{has}, but with demand 0 it would not be visited. Give it a demand.")
        if visits != 1:
            raise InputError(
                f"{has}, which each visit would carry in full. Give it max_visits=1, or state that "
                "load in a rule of your own, as a multiple of route.stop.demand."
            )


GROUP = Attribute(Customer, "group", "id", other_names="client_group disjunction")


class Alternatives(Constraint):
    """Of the customers, or pairs, with the same `group`, exactly one is served."""

    _ATTRIBUTES = (GROUP,)

    def declare_plan(self, plan: Plan) -> None:
        plan.group_by("group")
