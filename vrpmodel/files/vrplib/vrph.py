"""The dialect of VRPLIB in which VRPH has the instances of Golden et al. and Li et al.

Its EDGE_WEIGHT_TYPE is FUNCTION, with the type as the EDGE_WEIGHT_FORMAT. Its nodes are the
customers alone, and DEPOT_SECTION has the depot's coordinates.
"""

from vrpmodel.files.lines import Line
from vrpmodel.files.vrplib.syntax import Document

COORDINATES = "NODE_COORD_SECTION"
AMOUNTS = ("DEMAND_SECTION", "SERVICE_TIME_SECTION")


def standardise(document: Document) -> None:
    """Rewrite a document in this dialect as standard VRPLIB. The depot becomes node 0."""
    keywords = document.keywords
    if "EDGE_WEIGHT_TYPE" in document and keywords["EDGE_WEIGHT_TYPE"].text.upper() == "FUNCTION":
        keywords["EDGE_WEIGHT_TYPE"] = document.line("EDGE_WEIGHT_FORMAT")
    if not _has_depot_coordinates(document):
        return
    sections, heading = document.sections, document.line("DEPOT_SECTION")
    customers = len(sections[COORDINATES])
    if customers != document.size("DIMENSION") - 1:
        heading.refuse(
            "DEPOT_SECTION seems to give the depot by its coordinates. Then the nodes are the "
            f"customers alone, and DIMENSION is one more than their {customers}. "
            "Otherwise, list the depots' nodes, one a line."
        )
    number, (x, y) = sections["DEPOT_SECTION"][0].number, document.listed("DEPOT_SECTION")
    sections["DEPOT_SECTION"] = [Line(number, "0")]
    for name, values in {COORDINATES: f"{x!r} {y!r}", **dict.fromkeys(AMOUNTS, "0")}.items():
        if name in document and len(sections[name]) == customers:
            sections[name].insert(0, Line(number, f"0 {values}"))


def _has_depot_coordinates(document: Document) -> bool:
    """Tell whether DEPOT_SECTION is one row of two coordinates, and not a list of two depots."""
    rows = document.sections.get("DEPOT_SECTION")
    if not rows or COORDINATES not in document or "VEHICLES_DEPOT_SECTION" in document:
        return False
    return len(rows[0].text.split()) > 1 and len(document.listed("DEPOT_SECTION")) == 2
