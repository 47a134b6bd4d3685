"""TSPLIB and VRPLIB instances, with the sections that LKH and PyVRP add.

The `vrplib` package is not used: it keeps no line numbers, ignores the nodes' own numbers, and
builds a full matrix, which 30,000 customers cannot afford.
"""

import re
from typing import Any

from vrpmodel import constraints
from vrpmodel.data.entities import Vehicle
from vrpmodel.files.lines import HEAD
from vrpmodel.files.rules import Classes
from vrpmodel.files.vrplib import node_sections, vehicle_sections, vrph, weights
from vrpmodel.files.vrplib.node_sections import (
    BACKHAULS,
    EXCHANGES,
    GROUPS,
    PRIZES,
    RELEASES,
    WINDOWS,
    gives_capacity,
)
from vrpmodel.files.vrplib.syntax import REMARKS, Document, scan
from vrpmodel.language.constraint import Constraint

TOURS = ("TSP", "ATSP", "TSPTW")
SIMULTANEOUS = ("VRPSPD", "VRPSPDTW", "VRPMPD")
# Each TYPE, and the sections that it promises. LKH's section of exchanges can stand for others.
TYPES = {
    **dict.fromkeys(("TSP", "ATSP", "VRP", "CVRP", "ACVRP", "DCVRP", "OVRP", "HFVRP", "MDVRP"), ()),
    **dict.fromkeys(("TSPTW", "VRPTW", "CVRPTW", "MDVRPTW"), (WINDOWS,)),
    **dict.fromkeys(("VRPB", "VRPSPD", "VRPMPD"), (BACKHAULS,)),
    **dict.fromkeys(("VRPBTW", "VRPSPDTW"), (BACKHAULS, WINDOWS)),
    "PDPTW": (EXCHANGES,),
    "PCVRP": (PRIZES,),
    "PCVRPTW": (PRIZES, WINDOWS),
    "GVRP": (GROUPS,),
    "MTVRP": (vehicle_sections.RELOADS,),
    "MTVRPTW": (vehicle_sections.RELOADS, WINDOWS),
    "MTVRPTWR": (vehicle_sections.RELOADS, WINDOWS, RELEASES),
    "SDVRPTW": (vehicle_sections.ALLOWED, WINDOWS),
}
OF_TOURS = (
    *("NAME", "TYPE", "DIMENSION", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION", "SCALE"),
    *("NODE_COORD_SECTION", "DEPOT_SECTION", "VEHICLES"),
)
OF_TSPTW = (*OF_TOURS, WINDOWS, "SERVICE_TIME", "SERVICE_TIME_SECTION")
KNOWN = (*OF_TOURS, "SERVICE_TIME", GROUPS, *node_sections.TABLES, *vehicle_sections.KNOWN)
IN_EXCHANGES = ("DEMAND_SECTION", BACKHAULS, WINDOWS, "SERVICE_TIME_SECTION", "SERVICE_TIME")
LKH_BACKHAULS = constraints.Backhauls(may_be_first=True)  # its rule in a VRPBTW, but not in a VRPB
START = re.compile(
    r"^[^\S\n]*(NAME[^\S\n]*:|TYPE[^\S\n]*:|DIMENSION\b|NODE_COORD_SECTION)",
    re.IGNORECASE | re.MULTILINE,
)


def recognises(text: str) -> bool:
    return START.search(text, 0, HEAD) is not None


def parse(text: str, rules: Classes) -> dict[str, Any]:
    document = scan(text, KNOWN)
    vrph.standardise(document)
    if document.number("DISTANCE") == 0:  # no limit, as in OR-Library's files
        del document.keywords["DISTANCE"]
    kind = document.choice("TYPE", TYPES) if "TYPE" in document else "CVRP"
    _require_complete(document, kind)
    _require_consistent(document, kind)
    nodes = node_sections.Nodes(document, kind)
    if any(attributes.get("earliest") for attributes in nodes.attributes.values()):
        # Programs differ on whether DISTANCE counts waiting.
        document.refuse_together("DISTANCE", WINDOWS if WINDOWS in document else EXCHANGES)
    if kind in TOURS:
        fleet = [Vehicle("vehicle", count=1)]
    else:
        fleet = vehicle_sections.vehicle_types(document, nodes)
    depots, customers = nodes.places()
    facilities = vehicle_sections.reload_facilities(document, nodes)
    legs = weights.distances(
        document, [int(place.id) for place in (*depots, *customers, *facilities)]
    )
    if kind == "MTVRPTWR" and legs.get("rounding") == "nearest":
        legs["rounding"] = "trunc1"  # as the published values have it, whatever the head says
    return {
        "name": document.line("NAME").text if "NAME" in document else "",
        "depots": depots,
        "customers": customers,
        "fleet": fleet,
        "constraints": _constraints(document, kind),
        "facilities": facilities,
        **legs,
    }


def _require_complete(document: Document, kind: str) -> None:
    explicit = document.choice("EDGE_WEIGHT_TYPE", weights.TYPES) == "EXPLICIT"
    needed = ["EDGE_WEIGHT_SECTION" if explicit else "NODE_COORD_SECTION", *TYPES[kind]]
    if kind not in TOURS:
        # Demands may be left out where something other than the capacity limits the routes.
        others = TYPES[kind] or any(name in document for name in (WINDOWS, PRIZES, GROUPS))
        limits = [
            vehicle_sections.gives(document, name) for name in ("max_distance", "max_duration")
        ]
        if not (others or any(limits)) or vehicle_sections.RELOADS in document:
            needed.append("DEMAND_SECTION")
        has_loads = any(name in document for name in ("DEMAND_SECTION", BACKHAULS, EXCHANGES))
        if has_loads and not gives_capacity(document):
            needed.append("CAPACITY")
        needed += [] if "EOF" in document else ["DEPOT_SECTION"]
    for name in needed:
        if not (EXCHANGES in document and name in IN_EXCHANGES):
            document.line(name)


def _require_consistent(document: Document, kind: str) -> None:
    if "NODE_COORD_TYPE" in document:
        document.choice("NODE_COORD_TYPE", ("TWOD_COORDS", "NO_COORDS"))
    for name, line in document.keywords.items():
        if kind in TOURS and name not in (*(OF_TSPTW if kind == "TSPTW" else OF_TOURS), *REMARKS):
            line.refuse(f"{name} has no agreed meaning in a file of TYPE {kind}.")
        if kind in TOURS and name == "VEHICLES" and document.size(name) != 1:
            line.refuse(
                f"A {kind} has 1 vehicle. With several, programs differ on whether each must be "
                "used. To allow at most K routes, remove the line and give max_routes."
            )
        if name == EXCHANGES and kind not in (*SIMULTANEOUS, "PDPTW"):
            line.refuse(
                f"{name} needs a TYPE that gives its meaning: PDPTW, {', '.join(SIMULTANEOUS)}."
            )
        if name == BACKHAULS and BACKHAULS not in TYPES[kind]:
            line.refuse(f"{name} needs a TYPE that gives its meaning: VRPB or VRPSPD, or with TW.")
    document.refuse_together("SERVICE_TIME", "SERVICE_TIME_SECTION")
    for name in IN_EXCHANGES:
        document.refuse_together(name, EXCHANGES)
    for name in (BACKHAULS, EXCHANGES):
        document.refuse_together(name, vehicle_sections.RELOADS)
    document.refuse_together(GROUPS, PRIZES)


def _constraints(document: Document, kind: str) -> list[Constraint]:
    windows, exchanges = WINDOWS in document or EXCHANGES in document, kind in SIMULTANEOUS
    timed = vehicle_sections.gives(document, "max_duration")
    has_other_loads = exchanges or kind == "PDPTW" or vehicle_sections.RELOADS in document
    present = {
        constraints.Capacity: gives_capacity(document) and not has_other_loads,
        constraints.PickupAndDelivery: kind == "PDPTW",
        constraints.OpenRoutes: kind == "OVRP",
        constraints.Reloads: vehicle_sections.RELOADS in document,
        constraints.ReleaseTimes: RELEASES in document,
        constraints.Alternatives: GROUPS in document,
        constraints.SimultaneousPickup: exchanges,
        constraints.Backhauls: kind.startswith("VRPB"),
        constraints.TimeWindows: windows,
        constraints.DurationLimit: timed,
        # As in PyVRP and in Cordeau's instances, a vehicle may leave late to shorten its route.
        constraints.FlexibleDeparture: timed and windows and "DISTANCE" not in document,
        constraints.DistanceLimit: vehicle_sections.gives(document, "max_distance"),
        constraints.OptionalVisits: PRIZES in document,
        constraints.Skills: vehicle_sections.ALLOWED in document,
    }
    found: list[Constraint] = [rule() for rule, is_present in present.items() if is_present]
    if kind == "VRPBTW" and node_sections.lists_backhauls(document):
        return [LKH_BACKHAULS if isinstance(c, constraints.Backhauls) else c for c in found]
    return found
