"""`vm.read_plan`: a plan from a file of any known format."""

from typing import Any, NamedTuple

from vrpmodel.checker.check import route_by_id, tours_of
from vrpmodel.errors import InputError
from vrpmodel.files import json_text
from vrpmodel.files.benchmarks import (
    cordeau,
    electric,
    location,
    orienteering,
    split_delivery,
    time_dependent,
)
from vrpmodel.files.places import PathLike, as_path, at
from vrpmodel.files.tables import plans as tabular
from vrpmodel.files.text import read_text
from vrpmodel.files.vrplib import sol, tours
from vrpmodel.problem.problem import Problem, model_of


class SavedPlan(NamedTuple):
    routes: list[dict[str, Any]]
    stated_cost: float | None


def read_plan(path: PathLike, problem: Problem) -> list[dict[str, Any]]:
    """The routes of a JSON, .sol, .res or tour file, for `vm.check` or `start=` of `vm.solve`."""
    return load_plan(path, problem).routes


def load_plan(path: PathLike, problem: Problem) -> SavedPlan:
    path, model = as_path(path), model_of(problem)
    plan = tabular.load(path, problem)
    with at(path):
        plan = _parsed(read_text(path), problem) if plan is None else plan
        numbered = tours_of(model, plan)
    routes = [route_by_id(model, tour) for tour in numbered]
    cost = plan.get("cost") if isinstance(plan, dict) else None
    return SavedPlan(routes, cost if isinstance(cost, int | float) and abs(cost) < 1e300 else None)


def _parsed(text: str, problem: Problem) -> Any:
    if tours.is_tsplib(text):
        return tours.parse_tsplib(text, problem)
    if tours.is_salesmen(text):
        return tours.parse_salesmen(text, problem)
    if tours.is_concorde(text):
        return tours.parse_concorde(text, problem)
    if cordeau.recognises_plan(text):
        return cordeau.parse_plan(text, problem)
    if not json_text.recognises(text) and orienteering.recognises_plan(text):
        return orienteering.parse_plan(text, problem)
    if not json_text.recognises(text) and split_delivery.recognises_plan(text):
        return split_delivery.parse_plan(text)
    if not json_text.recognises(text):
        return sol.parse(text, problem)
    plan = json_text.parse(text)
    if time_dependent.is_plans(plan):
        return time_dependent.plan(plan, problem)
    if electric.is_plan(plan, problem):
        return electric.plan(plan, problem)
    if location.is_plan(plan):
        return location.plan(plan, problem)
    if isinstance(plan, dict) and "routes" not in plan and plan.keys() & {"customers", "digraph"}:
        raise InputError("This is a problem, where a plan is expected.")
    return plan
