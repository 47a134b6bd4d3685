"""The pairs, groups, links and end depots that the data names are resolved to place numbers."""

from collections.abc import Sequence

from vrpmodel.data.attributes import NAME, PerPeriod, PerScenario
from vrpmodel.data.entities import Entity, require_domain
from vrpmodel.data.ids import Positions, is_blank, text_of
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.language.recording import Link, Recording


def depot_named(vehicle: Entity, attribute: str, depots: Positions, default: int) -> int:
    if (wanted := _name_in(vehicle, attribute)) is None:
        return default
    if (position := depots.find(wanted)) is None:
        raise InputError(
            f"{vehicle} has {attribute} {brief(wanted)}, which does not exist. "
            + suggestion(wanted, depots.ids)
        )
    return position


def deliveries_in(places: Sequence[Entity], customers: range, rules: Recording) -> dict[int, int]:
    """Return the place of each pickup's delivery."""
    if not rules.pairing:
        return {}
    name, ids = rules.pairing.attribute, Positions(places[place].id for place in customers)
    pickup_of: dict[int, int] = {}
    for pickup in customers:
        if (wanted := _name_in(places[pickup], name)) is None:
            continue
        has = f"{places[pickup]} has {name} {brief(wanted)}"
        delivery = customers[_position_among(ids, wanted, has)]
        if _name_in(places[delivery], name) is not None:
            raise InputError(f"{has}, which is a pickup itself. A delivery has no {name}.")
        if (other := pickup_of.setdefault(delivery, pickup)) != pickup:
            raise InputError(f"{has}, and so has {places[other]}. A delivery has one pickup.")
        _refuse_attributes_of_pair(places[delivery], places[pickup], rules)
    return {pickup: delivery for delivery, pickup in pickup_of.items()}


def links_in(places: Sequence[Entity], customers: range, name: str) -> dict[int, int]:
    """Return the place of the customer that each customer names in this attribute."""
    ids, named = Positions(places[place].id for place in customers), {}
    for place, entity in enumerate(places):
        if (wanted := _name_in(entity, name)) is None:
            continue
        has = f"{entity} has {name} {brief(wanted)}"
        if place not in customers:
            raise InputError(f"{has}, but only a customer can be linked to another.")
        named[place] = customers[_position_among(ids, wanted, has)]
        if named[place] == place:
            raise InputError(f"{has}, which is its own id. Name another customer.")
    return named


def groups_in(
    places: Sequence[Entity], members: Sequence[int], link: Link | None
) -> list[tuple[int, ...]]:
    """Return the members of each group. A customer without a group forms one by itself."""
    groups: dict[object, list[int]] = {}
    for member in members:
        name = link and _name_in(places[member], link.attribute)
        groups.setdefault(member if name is None else text_of(name), []).append(member)
    return [tuple(group) for group in groups.values()]


def _position_among(customers: Positions, wanted: object, has: str) -> int:
    if (position := customers.find(wanted)) is None:
        raise InputError(f"{has}, which is no customer. {suggestion(wanted, customers.ids[:20])}")
    return position


def _name_in(entity: Entity, attribute: str) -> object:
    """Return the id or name in an attribute, or None where it is absent or blank."""
    value = entity.get(attribute)
    if isinstance(value, PerPeriod | PerScenario):
        each = "period" if isinstance(value, PerPeriod) else "scenario"
        raise InputError(f"{entity} has a {attribute} per {each}, but it must be the same in all.")
    if value is not None:
        require_domain(entity, attribute, NAME)
    return None if is_blank(value) else value


def _refuse_attributes_of_pair(delivery: Entity, pickup: Entity, rules: Recording) -> None:
    names = [
        rules.calendar and rules.calendar.patterns,
        rules.grouping and rules.grouping.attribute,
        rules.skipping and "prize",
    ]
    for name in filter(None, names):
        if not is_blank(delivery.get(name, "")):
            raise InputError(
                f"{delivery} is a delivery, and has a {name}. Its pickup speaks for the pair: "
                f"give that to {pickup}."
            )
