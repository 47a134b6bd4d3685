"""A problem cut down to some of its customers."""

from collections.abc import Iterable
from typing import Any

from vrpmodel.problem.problem import Problem, ignoring, objected_names, with_changes, with_origin
from vrpmodel.problem.renumbering import cut, require_following


def subproblem(
    problem: Problem, customers: Iterable[int], *, is_faithful: bool = True, **changes: Any
) -> Problem:
    """Return the problem cut down to the customers at these positions, matrices included.

    Facilities stay, and a pair stays whole, in place of the last customers if need be.
    Solving the part is refused only for what the whole is refused for. Unless `is_faithful`, a rule
    that cannot follow the new place numbers may mean something else in the part.
    """
    kept = _with_whole_pairs(problem, list(customers))
    n_depots = len(problem.depots)
    places = [*range(n_depots), *(n_depots + position for position in kept)]
    places += problem._model.facilities
    if is_faithful:
        require_following(problem._model, problem.constraints, places)
    cut_down = {
        "customers": [problem.customers[position] for position in kept],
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
