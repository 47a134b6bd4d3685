"""The vehicles of a VRPLIB file, with identical ones merged into types."""

from collections import defaultdict
from typing import Any

from vrpmodel.data.entities import Facility, Vehicle
from vrpmodel.files.limits import require_few_vehicles
from vrpmodel.files.lines import Line
from vrpmodel.files.places import at
from vrpmodel.files.vrplib.node_sections import Nodes
from vrpmodel.files.vrplib.syntax import LISTS, Document, Table

# Each is a keyword for all vehicles, or with _SECTION a row for each vehicle.
ATTRIBUTES = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_DISTANCE": "max_distance",
}
KEYWORDS = {**ATTRIBUTES, "DISTANCE": "max_duration"}  # DISTANCE limits travel plus service
DEPOTS, ALLOWED = "VEHICLES_DEPOT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION"
SECTIONS = {
    **{f"{keyword}_SECTION": attribute for keyword, attribute in ATTRIBUTES.items()},
    DEPOTS: "depot",
    ALLOWED: "allowed",
}
BY_TYPE = dict(zip(LISTS, ("capacity", "fixed_cost", "distance_cost", "count"), strict=True))
GIVERS = {"VEHICLES": "count", **KEYWORDS, **SECTIONS, **BY_TYPE}
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION"
KNOWN = ("VEHICLE_KINDS", RELOADS, *GIVERS)


def gives(document: Document, attribute: str) -> bool:
    return any(name in document for name, given in GIVERS.items() if given == attribute)


def vehicle_types(document: Document, nodes: Nodes) -> list[Vehicle]:
    """Where vehicles serve only some customers, this gives the `nodes` their skills too."""
    _require_unambiguous(document, nodes)
    shared = _shared(document)
    names = [name for name in SECTIONS if name in document]
    if lists := [name for name in BY_TYPE if name in document]:
        for name in ("VEHICLES", *names):
            document.refuse_together(name, lists[0])
        return _listed_types(document, lists, shared)
    if "VEHICLE_KINDS" in document and document.size("VEHICLE_KINDS") != 1:
        document.line("CAPACITIES")
    if not names:
        return [shared]
    tables = {name: _table(document, name) for name in names}
    numbers: defaultdict[tuple[Any, ...], list[int]] = defaultdict(list)
    for number in range(1, shared.count + 1):
        numbers[tuple(_value(name, *tables[name][number], nodes) for name in names)].append(number)
    types = [dict(zip(map(SECTIONS.__getitem__, names), key, strict=True)) for key in numbers]
    if ALLOWED in names:
        _express_as_skills(types, nodes)
    if len(types) == 1:
        return [shared.__replace__(**types[0])]
    return [
        shared.__replace__(id=f"type{position}", count=len(members), **attributes, numbers=members)
        for position, (attributes, members) in enumerate(
            zip(types, numbers.values(), strict=True), 1
        )
    ]


def reload_facilities(document: Document, nodes: Nodes) -> list[Facility]:
    """Make a facility at each depot where vehicles may reload, with that depot's id."""
    if RELOADS not in document:
        return []
    rows = list(_table(document, RELOADS).values())
    for row, depots in rows:
        if set(depots) != set(rows[0][1]):
            row.refuse("Every vehicle must have the same depots to reload at.")
        if not set(depots) <= nodes.depots.keys():
            row.refuse("A vehicle can reload only at nodes of DEPOT_SECTION.")
    reloading = (node for node in nodes.depots if rows and node in rows[0][1])
    return [Facility(nodes.id_of(n), reload=True, **nodes.attributes[n]) for n in reloading]


def _require_unambiguous(document: Document, nodes: Nodes) -> None:
    first: dict[str, str] = {}
    for name, attribute in GIVERS.items():
        if name in document and first.setdefault(attribute, name) != name:
            document.refuse_together(name, first[attribute])
    if len(nodes.depots) > 1 and DEPOTS not in document:
        document.line("DEPOT_SECTION").refuse(
            f"There are {len(nodes.depots)} depots, and no {DEPOTS} says where each vehicle starts."
        )


def _shared(document: Document) -> Vehicle:
    vehicle = Vehicle(
        "vehicle", count=document.size("VEHICLES") if "VEHICLES" in document else None
    )
    for keyword, attribute in KEYWORDS.items():
        if (value := document.number(keyword)) is not None:
            with at(document.line(keyword).place):
                vehicle = vehicle.__replace__(**{attribute: value})
    return vehicle


def _listed_types(document: Document, lists: list[str], shared: Vehicle) -> list[Vehicle]:
    counted = "VEHICLE_KINDS" in document
    size = document.size("VEHICLE_KINDS") if counted else len(document.listed(lists[0]))
    with at(document.line("VEHICLE_KINDS" if counted else lists[0]).place):
        require_few_vehicles(size)
    types = [shared.__replace__(id=f"type{number}") for number in range(1, size + 1)]
    for name in lists:
        heading, values = document.line(name), document.listed(name)
        if len(values) != size:
            heading.refuse(f"{name} has {len(values)} numbers for {size} vehicle types.")
        with at(heading.place):
            pairs = zip(types, values, strict=True)
            types = [vehicle.__replace__(**{BY_TYPE[name]: value}) for vehicle, value in pairs]
    return types


def _table(document: Document, name: str) -> Table:
    count = document.size("VEHICLES")
    with at(document.line("VEHICLES").place):
        require_few_vehicles(count)
    columns = () if name in (ALLOWED, RELOADS) else (SECTIONS[name],)
    table = document.table(name, *columns, counted_by="VEHICLES")
    for number, (row, _) in table.items():
        if not 1 <= number <= count:
            row.refuse(f"There is no vehicle {number}: they are 1 to {count}.")
    return table


def _value(name: str, row: Line, values: list[float], nodes: Nodes) -> Any:
    if name == ALLOWED:
        return frozenset(nodes.known(node, row) for node in values)
    [value] = values
    if name == DEPOTS:
        if value not in nodes.depots:
            row.refuse(f"Node {value} is not in DEPOT_SECTION.")
        return nodes.id_of(int(value))
    with at(row.place):
        Vehicle(row.text.split()[0], **{SECTIONS[name]: value})  # refuses a wrong value
    return value


def _express_as_skills(types: list[dict[str, Any]], nodes: Nodes) -> None:
    """Customers that admit the same vehicle types need one skill, which just those types have."""
    allowed = [attributes.pop("allowed") for attributes in types]
    skills: dict[tuple[bool, ...], str] = {}
    for node, attributes in nodes.attributes.items():
        admits = tuple(node in served for served in allowed)
        if node not in nodes.depots and not all(admits):
            attributes["skills"] = [skills.setdefault(admits, f"site{len(skills) + 1}")]
    for position, attributes in enumerate(types):
        attributes["skills"] = [skill for admits, skill in skills.items() if admits[position]]
