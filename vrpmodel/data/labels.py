"""Matrices that name their places: data frames, dicts of dicts, and lists of legs (long form)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from vrpmodel.data.attributes import frozen
from vrpmodel.data.entities import Entity, attributes_of
from vrpmodel.data.ids import Positions, text_of
from vrpmodel.data.synonyms import key
from vrpmodel.errors import InputError, brief, suggestion

ORIGIN_HEADINGS = ("from", "origin", "source", "src", "fromid", "originid")

Leg = Sequence[Any]  # origin, destination, value


def in_order_of(places: Sequence[Entity], given: Any, name: str) -> Any:
    """Order a matrix's rows and columns by place number. One without labels stays as it is."""
    if hasattr(given, "columns") and hasattr(given, "to_numpy"):
        return _of_frame(given, places, name)
    if hasattr(given, "toarray"):
        return _of_sparse(given.toarray(), name)
    if hasattr(given, "items"):
        return _of_legs(_legs_in(given, name), places, name)
    if _is_long(given, places):
        return _of_legs(given, places, name)
    return given


def _of_frame(frame: Any, places: Sequence[Entity], name: str) -> Any:
    values, top = frame.to_numpy(), list(frame.columns)
    side = list(getattr(frame, "index", range(len(values))))
    if len(top) == 1 and all(isinstance(label, tuple) for label in side):
        return _of_legs(_legs_in(frame[top[0]], name), places, name)
    if (len(top) == 3 and key(str(top[0])) in ORIGIN_HEADINGS) or _is_long(values, places):
        return _of_legs(zip(*(frame[label] for label in top), strict=True), places, name)
    if _is_numbering(side) and len(top) == len(side) + 1:
        raise InputError(
            f"{name} has one column more than it has rows. If the column {brief(top[0])} holds "
            f"the ids, make it the index: set_index({brief(top[0])})."
        )
    if len(top) == len(side):  # an axis without labels follows the other
        side, top = (top if _is_numbering(side) else side), (side if _is_numbering(top) else top)
    rows = _order(side, places, name, "row")
    columns = rows if top == side else _order(top, places, name, "column")
    return values[np.ix_(rows, columns)]


def _order(labels: list[Any], places: Sequence[Entity], name: str, axis: str) -> Sequence[int]:
    """Return the position of each place along one axis of a labelled matrix."""
    positions, as_given = Positions(labels), range(len(labels))
    found = [positions.find(place.id) for place in places]
    known = [position for position in found if position is not None]
    if positions.ids == [str(place.id) for place in places]:
        return as_given
    if _is_numbering(labels):
        if len(set(known)) == len(places) == len(labels):
            raise InputError(
                f"{name} has the labels 0, 1, ..., which may be positions, or the ids in another "
                "order. Pass frame.loc[ids, ids].to_numpy() to go by id, or frame.to_numpy() to "
                "go by position, depots first."
            )
        return as_given
    if len(set(known)) == len(places):
        if len(set(positions.ids)) < len(labels):
            for place in places:
                if positions.ids.count(str(place.id)) > 1:
                    raise InputError(f"{name} has more than one {axis} for {place}. Keep one.")
        return known
    if _is_an_attribute(positions.ids, places):
        return as_given
    lost = next((p for p, at in zip(places, found, strict=True) if at is None), None)
    cause = f"has no {axis} for {lost}" if lost else "cannot tell a depot from a customer of its id"
    advice = suggestion(lost.id, positions.ids[:20]) if lost else "Give them different ids."
    if len(labels) == len(places):
        advice += " To read it by position, depots first, pass frame.to_numpy()."
    raise InputError(f"{name} is labelled, and {cause}. {advice}")


def _is_numbering(labels: Sequence[Any]) -> bool:
    """Whether these are the labels that a frame gets when it is given none."""
    return all(text_of(label) == str(number) for number, label in enumerate(labels))


def _is_an_attribute(labels: list[str], places: Sequence[Entity]) -> bool:
    """Whether the labels are, in order, something else that the places have, such as names."""
    return any(
        labels == [text_of(place.get(name)) for place in places]
        for name in attributes_of(places[0])
    )


def _of_sparse(values: Any, name: str) -> Any:
    if np.count_nonzero(values) - np.count_nonzero(values.diagonal()) < values.size - len(values):
        raise InputError(
            f"{name} is a sparse matrix, whose absent entries may mean 0 or no leg. Pass its "
            "toarray(), with infinity for each forbidden leg, or use Problem.from_graph for roads."
        )
    return values


def _is_long(rows: Any, places: Sequence[Entity]) -> bool:
    """Whether each row is an origin, a destination and a value."""
    if isinstance(rows, np.ndarray):
        is_triples = rows.ndim == 2 and rows.shape[1] == 3
    else:
        is_triples = isinstance(rows, list | tuple) and all(
            isinstance(row, list | tuple) and len(row) == 3 for row in rows
        )
    if not is_triples or not len(rows):
        return False
    if all(isinstance(row[0], str) and not isinstance(row[2], str) for row in rows):
        return True
    ends = Positions({text_of(end) for row in rows for end in row[:2]})
    return len(rows) > 3 and all(ends.find(place.id) is not None for place in places)


def _legs_in(mapping: Any, name: str) -> Iterable[Leg]:
    for origin, entry in mapping.items():
        if hasattr(entry, "items"):
            yield from ((origin, destination, value) for destination, value in entry.items())
        elif isinstance(origin, tuple) and len(origin) == 2:
            yield (*origin, entry)
        else:
            raise InputError(
                f"{name} has {brief(entry)} under {brief(origin)}. By id, a matrix is "
                "{origin: {destination: value}} or {(origin, destination): value}."
            )


def _of_legs(legs: Iterable[Leg], places: Sequence[Entity], name: str) -> Any:
    """Build a matrix from legs, ignoring those of other places.

    If no pair of places is given in both directions, the matrix is taken to be symmetric.
    """
    positions = Positions(place.id for place in places)
    if len(set(positions.ids)) < len(places):
        raise InputError(f"{name} goes by id, so no depot may have the id of a customer.")
    values = np.zeros((len(places), len(places)), dtype=object)
    is_given = np.zeros(values.shape, dtype=bool)
    for origin, destination, value in legs:
        i, j = positions.find(origin), positions.find(destination)
        if i is None or j is None or i == j:
            continue
        if is_given[i, j] and frozen(values[i, j]) != frozen(value):
            raise InputError(f"{name} has two values from {places[i]} to {places[j]}. Keep one.")
        values[i, j], is_given[i, j] = value, True
    if not (is_given & is_given.T).any():
        values, is_given = np.where(is_given, values, values.T), is_given | is_given.T
    np.fill_diagonal(is_given, True)
    for start, end in np.argwhere(~is_given)[:1]:
        raise InputError(
            f"{name} has no entry from {places[start]} to {places[end]}. "
            "Give a number, or None to forbid the leg."
        )
    return values
