"""When `Problem.replace` is given other places, the matrices are renumbered to follow them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from vrpmodel.data.attributes import COORDINATES, PerScenario
from vrpmodel.data.entities import Customer, Depot, Entity, Facility
from vrpmodel.data.problem_data import ProblemData, places_of
from vrpmodel.errors import InputError
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.nodes import Op
from vrpmodel.language.parameters import copied, parameters_of
from vrpmodel.language.route_functions import functions_in
from vrpmodel.model.cycles import reachable
from vrpmodel.model.model import Model
from vrpmodel.problem.arguments import entities, items_of
from vrpmodel.problem.origin import Origin

if TYPE_CHECKING:
    from vrpmodel.graphs.roads import Roads

Places = Sequence[Entity]

_PLACE_NUMBERS = Op.PLACE, Op.PREVIOUS_PLACE, Op.HOME_PLACE


def numbers_in(old: Places, new: Places) -> list[int | None]:
    """Find each new place's number among the old ones, by id.

    A customer may have become a depot.
    """
    by_id = {str(place.id): number for number, place in enumerate(old)}
    by_kind = {(type(place), str(place.id)): number for number, place in enumerate(old)}
    numbers = [by_kind.get((type(place), str(place.id))) for place in new]
    taken = set(numbers)
    for position, place in enumerate(new):
        number = by_id.get(str(place.id))
        # A facility may stand at the depot of its id. A customer of that id is another place.
        if numbers[position] is None and (number not in taken or isinstance(place, Facility)):
            numbers[position] = number
    return numbers


def rows_for(name: str, old: Places, new: Places) -> list[int]:
    """Return each new place's row in a matrix or parameter that is indexed by the old places."""
    numbers = numbers_in(old, new)
    is_in_order = len(old) == len(new)
    # Only ids have changed if each row keeps its spot, and no id is found elsewhere on that spot.
    if (
        is_in_order
        and all(map(_is_at_same_spot, old, new))
        and all(n is None or n == k or _has_moved(old[n], new[k]) for k, n in enumerate(numbers))
    ):
        return list(range(len(new)))
    for place, number in zip(new, numbers, strict=True):
        if number is None or _has_moved(old[number], place):
            cause = "has no row for" if number is None else "does not follow the move of"
            way_on = " If it still holds, row by row, pass the same again." if is_in_order else ""
            raise InputError(f"{name} {cause} {place}. Replace it too.{way_on}")
    return [number for number in numbers if number is not None]


def cut(matrix: Any, numbers: Sequence[int]) -> Any:
    """Keep the rows and columns with these numbers. A metric's name, or None, stays as it is."""
    if isinstance(matrix, PerScenario):
        return PerScenario(cut(in_one, numbers) for in_one in matrix.values)
    return matrix[np.ix_(numbers, numbers)] if isinstance(matrix, np.ndarray) else matrix


def renumbered(matrix: Any, name: str, old: Places, new: Places) -> Any:
    """Convert a matrix of the old places to one of the new places."""
    if not isinstance(matrix, np.ndarray | PerScenario):
        return matrix
    return cut(matrix, rows_for(f"The matrix {name}", old, new))


def on_roads(roads: Roads, old: Places, new: Places) -> list[Entity]:
    """Give each place a `node`: the one that it states, the one that it had, or its id."""
    placed = []
    for place, number in zip(new, numbers_in(old, new), strict=True):
        node = place.get("node", place.id if number is None else old[number].node)
        roads.require(place, node)
        placed.append(place.__replace__(node=node))
    return placed


def along_roads(roads: Roads, kept: Mapping[str, Any], old: Places, new: Places) -> dict[str, Any]:
    """Compute again, for the new places, those `kept` matrices that came from the roads."""
    legs = roads.legs([place.node for place in (*old, *new)])
    before, after = slice(len(old)), slice(len(old), None)
    return {
        name: matrix[after, after]
        for name, matrix in legs.items()
        if name in kept and np.array_equal(matrix[before, before], kept[name])
    }


def _is_at_same_spot(before: Entity, after: Entity) -> bool:
    spots = [[place.get(name) for name in (*COORDINATES, "node")] for place in (before, after)]
    return spots[0] == spots[1] and any(value is not None for value in spots[0])


def _is_by_place(constraint: Constraint, size: int) -> bool:
    """Whether a parameter is indexed by place, so that it changes when they are renumbered."""
    return constraint.for_places([*range(1, size), 0]) != constraint


def tied_to_numbers(model: Model, constraints: Sequence[Constraint]) -> str | None:
    """Name a rule that gives place numbers to a function, and cannot follow their change.

    The function may look them up in a table of its own.
    """
    fixed = {type(rule).__name__ for rule in constraints if not _follows_places(rule)}
    for item in functions_in(term.node for term in model.rules.terms()):
        rule, parts = item.value.function.rule, reachable(model.rules, [item], earlier=True)
        if rule.partition("#")[0] in fixed and any(part.op in _PLACE_NUMBERS for part in parts):
            return str(rule)
    return None


def require_following(
    model: Model, constraints: Sequence[Constraint], numbers: Sequence[int | None]
) -> None:
    """Refuse to give places other numbers if a function would then read the wrong ones."""
    is_renumbered = any(old not in (None, new) for new, old in enumerate(numbers))
    if is_renumbered and (rule := tied_to_numbers(model, constraints)):
        raise InputError(
            f"{rule} gives place numbers to a function, and the places would get other numbers. "
            "Give the rule a method for_places(self, places) that returns it for the places with "
            "these old numbers, or that returns self if it has no table by place."
        )


def _follows_places(rule: Constraint) -> bool:
    wrapped = (value for value in parameters_of(rule).values() if isinstance(value, Constraint))
    return type(rule).for_places is not Constraint.for_places and all(map(_follows_places, wrapped))


def _has_moved(before: Entity, after: Entity) -> bool:
    pairs = ((before.get(name), after.get(name)) for name in (*COORDINATES, "node"))
    return any(None not in pair and pair[0] != pair[1] for pair in pairs)


def with_places(
    problem: ProblemData,
    model: Model,
    constraints: Sequence[Constraint],
    changes: dict[str, Any],
    origin: Origin,
) -> dict[str, Any]:
    """Add to the changes everything that is indexed by place, renumbered for the new places."""
    depots = entities(changes.get("depots", problem.depots), Depot, "depots")
    customers = entities(changes.get("customers", problem.customers), Customer, "customers")
    facilities = entities(changes.get("facilities", problem.facilities), Facility, "facilities")
    old, new = places_of(problem), [*depots, *customers, *facilities]
    kept = {n: getattr(problem, n) for n in ("distance", "duration") if n not in changes}
    derived: dict[str, Any] = {}
    if origin.roads:
        new = on_roads(origin.roads, old, new)
        if any(
            n is None or old[n].node != place.node
            for place, n in zip(new, numbers_in(old, new), strict=True)
        ):
            derived = along_roads(origin.roads, kept, old, new)
    derived |= {n: renumbered(m, n, old, new) for n, m in kept.items() if n not in derived}
    if "matrices" not in changes:
        derived["matrices"] = {n: renumbered(m, n, old, new) for n, m in problem.matrices.items()}
    if "constraints" not in changes:
        require_following(model, constraints, numbers_in(old, new))
    given = items_of(
        changes.get("constraints", map(copied, constraints)), Constraint, "constraints"
    )
    numbers = [number for number in numbers_in(old, new) if number is not None]
    derived["constraints"] = list(given)
    for position, rule in enumerate(given):
        if "constraints" not in changes and _is_by_place(rule, len(old)):
            rows = rows_for(f"The constraint {type(rule).__name__}", old, new)
            derived["constraints"][position] = rule.for_places(rows)
        elif len(numbers) == len(new) and numbers != list(range(len(old))) and rule in constraints:
            derived["constraints"][position] = rule.for_places(numbers)
    first, last = len(depots), len(depots) + len(customers)
    places = {"depots": new[:first], "customers": new[first:last], "facilities": new[last:]}
    return changes | derived | places
