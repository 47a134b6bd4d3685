"""Saying why no plan exists."""

import numpy as np

from vrpmodel.analysis.plan_rules import plan_requirement_names
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import requests_of

from .master import Master


def unservable(master: Master) -> str | None:
    """Return the cause of infeasibility, if some required customer has no feasible route."""
    model = master.model
    on_routes = master.cover.indices[: master.cover.indptr[master.n_routes]]
    served = np.zeros(master.rows.n_rows, dtype=bool)
    served[on_routes] = True
    row_of = master.rows.row_of
    for request in requests_of(model):
        missed = [[v for v in option.visits if not served[row_of[v]]] for option in request.options]
        if all(missed):
            period, place = missed[0][0]
            when = f" in period {period}" if model.periods > 1 else ""
            why = _why_not_alone(model, place, period)
            return f"No feasible route serves {model.places[place]}{when}. {why}"
    return None


def uncoverable(master: Master) -> str:
    """Return the cause of infeasibility, where each customer has a route and yet no plan exists."""
    model = master.model
    if names := ", ".join(plan_requirement_names(model)):
        return f"No choice of feasible routes serves every customer and keeps to {names}."
    vehicle_types = ((v, p) for v in range(len(model.fleet)) for p in range(model.periods))
    if any(model.count(*vehicle_type) < len(model.customers) for vehicle_type in vehicle_types):
        return "The fleet cannot serve all customers, though each one has a feasible route."
    return "Each customer has a feasible route, but no choice of them makes every visit just once."


def _why_not_alone(model: Model, place: int, period: int) -> str:
    for number, vehicle in enumerate(model.fleet):
        if model.count(number, period) > 0:
            stops = model.with_delivery(model.pickup_of.get(place, place))
            violations = check_tours(model, [model.decided(Tour(number, period, stops))]).violations
            broken = ", ".join(dict.fromkeys(v.rule for v in violations if v.route is not None))
            return (
                f"Alone on {vehicle}, it breaks {broken}." if broken else "Its cost is too large."
            )
    return "No vehicle is available."
