"""Any constraint, at a price."""

from collections.abc import Sequence
from dataclasses import dataclass

from vrpmodel.data.attributes import AMOUNT
from vrpmodel.errors import InputError, brief
from vrpmodel.language.constraint import Constraint, require_parameters
from vrpmodel.language.plan import Plan
from vrpmodel.language.route import Route


@dataclass(frozen=True)
class Soft(Constraint):
    """`Soft(Capacity(), price=10)`: a requirement may fail, at `price` per unit."""

    constraint: Constraint
    price: float

    def declare(self, route: Route) -> None:
        if not isinstance(self.constraint, Constraint):
            raise InputError(f"it takes a constraint, as Capacity(), not {brief(self.constraint)}.")
        require_parameters(self, price=AMOUNT)
        with route.softened(self.price):
            self.constraint.declare(route)

    def declare_plan(self, plan: Plan) -> None:
        with plan.route.softened(self.price):
            self.constraint.declare_plan(plan)

    def for_places(self, places: Sequence[int]) -> Constraint:
        return Soft(self.constraint.for_places(places), self.price)
