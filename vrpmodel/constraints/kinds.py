"""These tests tell customers and facilities from other stops."""

from vrpmodel.language.expressions import Expression
from vrpmodel.language.route import Route


def at_customer(route: Route) -> Expression:
    """Without facilities the test is simpler, and works with data that has an `is_customer`."""
    return route.stop.is_customer if route.problem.facilities else ~route.stop.is_depot


def at_facility_with(route: Route, flag: str) -> Expression:
    return ~at_customer(route) & ~route.stop.is_depot & route.stop.get(flag, False)
