"""The plan that a constraint's `declare_plan` describes."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from vrpmodel.data.attributes import FINITE, frozen, is_whole
from vrpmodel.data.entities import Id
from vrpmodel.data.ids import Positions
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.language.expressions import Expression, Value
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import Node, Op, Reads, node
from vrpmodel.language.recorder.declaring import named
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.recorder.scenarios import (
    count_scenarios,
    declare_scenarios,
    over_scenarios,
    withdrawn,
)
from vrpmodel.language.recording import (
    BUILT_IN_OBJECTIVES,
    ROUTES,
    Calendar,
    Delivery,
    Link,
    Ranking,
    Term,
)
from vrpmodel.language.route import Route
from vrpmodel.language.views import Attributes

MAX_PERIODS = 1000


class Plan:
    """All routes of all periods. `route` stands for each of them, `customer` for each customer."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._recording = recorder.recording
        self.route = Route(recorder)
        self.customer = Attributes(Op.STOP)

    @property
    def periods(self) -> int:
        """How many there are, as a plain number."""
        return int(max(self._recorder.shared.get(Op.PERIOD), default=1))

    @property
    def scenarios(self) -> int:
        """How many there are, as a plain number."""
        return count_scenarios(self._recorder)

    def total(self, value: Value) -> Expression:
        """The sum over the routes of a once-per-route value."""
        return self._aggregate(Op.PLAN_TOTAL, value)

    def peak(self, value: Value) -> Expression:
        """The maximum over the routes of a once-per-route value; 0 for a plan without routes."""
        return self._aggregate(Op.PLAN_PEAK, value)

    def expected(self, value: Value) -> Expression:
        """The weighted mean over the scenarios of a value of the plan."""
        return over_scenarios(self._recorder, Op.PLAN_EXPECTED, self._term(value).node)

    def requirements_of(self, declare: Callable[["Plan"], object]) -> list[Expression]:
        """Run `declare(plan)`, and return its requirements in place of stating them."""
        return withdrawn(self._recorder, lambda: declare(self), of_plan=True)

    def require(self, test: Value) -> None:
        """The test must hold for the plan."""
        recording = self._recording
        self._recorder.require(
            self._term(test), recording.plan_requirements, recording.plan_charges
        )

    def charge(self, cost: Value, *, name: str | None = None) -> None:
        """The value is added to the plan's cost, once. With a name it has its own line there."""
        self._recording.plan_charges.append(named(self._term(cost), name))

    def objective(self, name: str, value: Value) -> None:
        """The value of the plan has this name among its objectives. It is no part of the cost."""
        term = named(self._term(value), "" if name is None else name)
        if name in BUILT_IN_OBJECTIVES:
            raise misuse(f"every plan has the objective {brief(name)} already. Rename yours.")
        for other in self._recording.objectives:
            if other.name == name:
                raise misuse(f"{other.rule} already has an objective {brief(name)}. Rename one.")
        self._recording.objectives.append(term)

    def span_periods(self, count: int, patterns: str = "patterns") -> None:
        """The plan has `count` periods, each with the whole fleet.

        A customer is visited once in each period of one of the patterns listed in its attribute
        `patterns`, and without that attribute in every period.
        """
        rule = self._recorder.rule
        if not is_whole(frozen(count)) or not 1 <= count <= MAX_PERIODS:
            raise InputError(
                f"count is {brief(count)}, but must be a whole number from 1 to {MAX_PERIODS}."
            )
        if other := self._recording.calendar:
            raise misuse(f"{other.rule} and {rule} both set the periods. Keep one.")
        self._recording.calendar = Calendar(rule, int(count), patterns)
        self._recorder.shared.add(Op.PERIOD, int(count))

    def span_scenarios(self, count: int, weights: Sequence[float] | None = None) -> None:
        """The plan meets `count` scenarios, whose weights sum to 1 and are equal by default.

        Each cost is then its weighted mean, and each requirement holds in every scenario.
        """
        declare_scenarios(self._recorder, count, weights)

    def allow_skipping(self, price: Value) -> None:
        """A customer may be left out altogether at this price, unless the price is infinite."""
        term = self._recorder.term(self._of_customer(price, "the price of skipping"))
        if other := self._recording.skipping:
            raise misuse(f"{other.rule} and {term.rule} both price skipping. Keep one.")
        self._recording.skipping = term

    def decide_amounts(
        self,
        attribute: str,
        unit: float = 1,
        least: "Value | None" = None,
        visits: Value = math.inf,
    ) -> None:
        """Each visit brings a part of the attribute, a multiple of `unit` above 0.

        In each of its periods, a customer gets from `least` (by default, all) to its attribute,
        from at most `visits` routes. Every rule then reads the attribute as what a visit brings.
        """
        recorder, unit = self._recorder, frozen(unit)
        if not FINITE.admits(unit) or unit <= 0:
            raise InputError(f"unit is {brief(unit)}, but must be a finite number above 0.")
        if other := self._recording.amounts:
            raise misuse(f"{other.rule} and {recorder.rule} both decide amounts. Keep one.")
        most = recorder.term(recorder.numeric(self.customer.get(attribute)))
        self._recording.amounts = Delivery(
            rule=recorder.rule,
            unit=unit,
            most=most.node,
            least=most.node if least is None else self._of_customer(least, "`least`"),
            visits=self._of_customer(visits, "`visits`"),
            source=most.source,
        )
        recorder.shared.add(Op.AMOUNT, attribute)

    def received(self, id: Id, period: int = 0) -> Expression:
        """The sum of the amounts that this customer gets in a period, under `decide_amounts`."""
        if (position := self._customers.find(id)) is None:
            advice = suggestion(id, self._customers.ids[:20])
            raise misuse(f"plan.received is given {brief(id)}, which is no customer. {advice}")
        if not is_whole(frozen(period)):
            raise misuse(f"the period of plan.received is a whole number, not {brief(period)}.")
        place = len(self._recorder.problem.depots) + position
        return Expression(node(Op.RECEIVED, value=(place, int(period))))

    def pair_by(self, attribute: str) -> None:
        """A customer with this attribute is a pickup, and the customer of that id its delivery.

        One route serves both, the pickup first, or none serves either. The pickup speaks for both.
        """
        self._recording.pairing = self._link(self._recording.pairing, attribute, "pair")

    def group_by(self, attribute: str) -> None:
        """Of the customers, or pairs, with one value of this attribute, exactly one is served."""
        self._recording.grouping = self._link(self._recording.grouping, attribute, "group")

    def rank_by_routes(self) -> None:
        """A plan with fewer routes is better, whatever it costs. Cost decides among the fewest."""
        self._recording.ranking = Ranking(self._recorder.rule, (ROUTES,))

    @cached_property
    def _customers(self) -> Positions:
        return Positions(customer.id for customer in self._recorder.problem.customers)

    def _of_customer(self, value: Value, what: str) -> Node:
        recorded = self._recorder.numeric(value)
        if recorded.reads & ~(Reads.STOP | Reads.PERIOD):
            raise misuse(f"{what} can read only plan.customer.")
        return recorded

    def _link(self, other: Link | None, attribute: str, verb: str) -> Link:
        if other and other.attribute != attribute:
            raise misuse(f"{other.rule} and {self._recorder.rule} both {verb} customers. Keep one.")
        return other or Link(self._recorder.rule, attribute)

    def _aggregate(self, op: Op, value: Value) -> Expression:
        recorded = self._recorder.on_route(value)
        if recorded.at_each_stop:
            raise misuse(
                "plan.total and plan.peak take one value for each route. "
                "Wrap a value at each stop in plan.route.total(...) or plan.route.peak(...)."
            )
        return Expression(node(op, recorded))

    def _term(self, value: Value) -> Term:
        term = self._recorder.term(self._recorder.numeric(value))
        if term.node.reads & ~Reads.PLAN:
            raise misuse(
                "this has a value for each route, not one for the plan. "
                "Wrap it in plan.total(...) or plan.peak(...)."
            )
        return term
