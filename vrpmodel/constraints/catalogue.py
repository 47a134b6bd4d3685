"""The built-in constraints' declarations of attributes, collected for the audit and for files."""

from collections.abc import Iterable

from vrpmodel import constraints
from vrpmodel.data.declarations import CORE_ATTRIBUTES, Attribute, Content
from vrpmodel.data.synonyms import Names, by_key, key, without_unit
from vrpmodel.language.constraint import Constraint

# The constraints that a spreadsheet implies are listed in this order.
BUILT_INS: list[type[Constraint]] = sorted(
    (getattr(constraints, name) for name in constraints.__all__),
    key=lambda kind: (kind.__module__, kind.__name__),
)
ATTRIBUTES = (*CORE_ATTRIBUTES, *(a for kind in BUILT_INS for a in kind._ATTRIBUTES))
OF_PLACES = [attribute for attribute in ATTRIBUTES if not attribute.of_vehicle]
OF_VEHICLES = [attribute for attribute in ATTRIBUTES if attribute.of_vehicle]


def holding(*contents: Content, among: Iterable[Attribute] = ATTRIBUTES) -> tuple[str, ...]:
    """Return the names of the attributes that hold one of these contents, without rates."""
    return tuple(dict.fromkeys(a.name for a in among if a.holds in contents and not a.per))


def headings_of(attributes: Iterable[Attribute]) -> Names:
    return by_key(**{a.name: a.headings for a in attributes if a.is_column})


def _all_names(attributes: list[Attribute]) -> Names:
    other_names = by_key(**{a.name: a.other_names for a in attributes if a.other_names})
    return {**other_names, **headings_of(attributes)}


NAMES_OF_PLACES, NAMES_OF_VEHICLES = _all_names(OF_PLACES), _all_names(OF_VEHICLES)


def meant_by(name: str, *, of_vehicle: bool) -> str | None:
    """Return the declared attribute that a name stands for, with or without a unit at its end."""
    names = NAMES_OF_VEHICLES if of_vehicle else NAMES_OF_PLACES
    found = names.get(key(name)) or names.get(key(without_unit(name)[0]))
    return found[0] if found else None
