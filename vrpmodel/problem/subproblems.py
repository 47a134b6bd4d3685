"""A problem cut down to some of its customers."""

from collections.abc import Iterable
from typing import Any

from vrpmodel.data.entities import Customer, Entity, attributes_of
from vrpmodel.errors import InputError, RuleError
from vrpmodel.language.nodes import Op, walk
from vrpmodel.language.record import by_rule
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import Problem, ignoring, objected_names, with_changes, with_origin
from vrpmodel.problem.renumbering import cut, require_following


def subproblem(
    problem: Problem, customers: Iterable[int], *, is_faithful: bool = True, **changes: Any
) -> Problem:
    """Return the problem cut down to the customers at these positions, matrices included.

    Facilities stay, and a pair stays whole, in place of the last customers if need be.
    A link to a customer that is left out is cut, which is as if that one were not served. If a rule
    cannot do without customers whose amounts it reads, those stay as well.
    Solving the part is refused only for what the whole is refused for. Unless `is_faithful`, a rule
    that cannot follow the new place numbers may mean something else in the part.
    """
    kept = _with_whole_pairs(problem, list(customers))
    try:
        return _part(problem, kept, is_faithful, changes)
    except RuleError as error:
        named = _read_by_id(problem._model)
        if not named or named <= set(kept):
            raise
        if len(named) == len(problem.customers):
            raise InputError(
                f"The problem cannot be cut down to fewer customers. {error}"
            ) from None
    return _part(problem, sorted(named.union(kept)), is_faithful, changes)


def with_linked(problem: Problem, drawn: list[int]) -> list[int]:
    """Bring in the customers that are linked to the first of those drawn, in place of the last.

    A random sample would otherwise seldom keep a link.
    """
    model, kept = problem._model, dict[int, None]()
    for place in (model.n_depots + position for position in drawn):
        kept[place] = None
        for name, links in model.links.items():
            named = [links[place]] if place in links else []
            kept |= dict.fromkeys(named + model.linked_from[name].get(place, []))
    return [place - model.n_depots for place in kept][: len(drawn)]


def _part(problem: Problem, kept: list[int], is_faithful: bool, changes: dict[str, Any]) -> Problem:
    n_depots = len(problem.depots)
    places = [*range(n_depots), *(n_depots + position for position in kept)]
    places += problem._model.facilities
    if is_faithful:
        require_following(problem._model, problem.constraints, places)
    cut_down = {
        "customers": _with_links_cut(problem, places[n_depots : n_depots + len(kept)]),
        "distance": cut(problem.distance, places),
        "duration": cut(problem.duration, places),
        "matrices": {name: cut(matrix, places) for name, matrix in problem.matrices.items()},
        "constraints": [c.for_places(places) for c in problem.constraints],
    }
    part = with_origin(Problem(**{**problem._arguments(), **cut_down, **changes}), problem._origin)
    with_changes(part, [*problem._changes, *changes])
    if len(kept) < len(problem.customers):
        with_changes(part, ["customer_count"])
    return ignoring(part, objected_names(part) - objected_names(problem))


def _with_links_cut(problem: Problem, places: list[int]) -> list[Entity]:
    """A cut link takes along the attributes that its rule declares, such as a lag."""
    model, rules = problem._model, by_rule(problem.constraints)
    kept = {place: model.places[place] for place in places}
    for rule, name in model.rules.links:
        declared = [attribute.name for attribute in rules[rule]._ATTRIBUTES]
        for place, named in model.links[name].items():
            if place in kept and named not in kept:
                left = {k: v for k, v in attributes_of(kept[place]).items() if k not in declared}
                kept[place] = Customer(kept[place].id, **left | {name: ""})
    return list(kept.values())


def _read_by_id(model: Model) -> set[int]:
    """Return the positions of the customers that `plan.received` names."""
    items = walk(term.node for term in model.rules.terms())
    return {item.value[0] - model.n_depots for item in items if item.op is Op.RECEIVED}


def _with_whole_pairs(problem: Problem, wanted: list[int]) -> list[int]:
    model = problem._model
    if not model.delivery_of:
        return wanted
    kept: dict[int, None] = {}
    for place in (model.n_depots + position for position in wanted):
        together = model.with_delivery(model.pickup_of.get(place, place))
        if not kept or len({*kept, *together}) <= len(wanted):
            kept |= dict.fromkeys(together)
    return sorted(place - model.n_depots for place in kept)
