"""A problem small enough to price in one's head: a depot at 0, and customers at 3, 7 and 12."""

import vrpmodel as vm
from tests.lenient import lenient

CUSTOMERS = {
    "a": {"x": 3, "demand": 2, "weight": 5, "zone": "north"},
    "b": {"x": 7, "demand": 4, "weight": -1, "zone": "south"},
    "c": {"x": 12, "demand": 1, "weight": 2, "zone": "south"},
}
ABC = [["a", "b", "c"]]  # its legs are 3, 4, 5 and 12


def line(*constraints, depot=None, van=None, a=None, b=None, c=None, **arguments):
    changes = {"a": a, "b": b, "c": c}
    customers = [
        vm.Customer(id, y=0, **{**given, **(changes[id] or {})}) for id, given in CUSTOMERS.items()
    ]
    return lenient(
        **{
            "depots": [vm.Depot("home", x=0, y=0, **depot or {})],
            "customers": customers,
            "fleet": [vm.Vehicle("van", **van or {})],
            "constraints": constraints,
            **arguments,
        }
    )


class Rule(vm.Constraint):
    def __init__(self, statement):
        self.statement = statement

    def declare(self, route):
        self.statement(route)


class PlanRule(vm.Constraint):
    def __init__(self, statement):
        self.statement = statement

    def declare_plan(self, plan):
        self.statement(plan)


def charged(value, **data):
    """What `route.charge(value(route))` adds on the route a, b, c."""
    problem = line(Rule(lambda route: route.charge(value(route))), **data)
    return vm.check(problem, ABC).parts["Rule"]


def broken(problem, plan=ABC):
    return [(v.rule, v.stop, v.amount) for v in vm.check(problem, plan).violations]
