"""The nodes of a VRPLIB file: its depots and customers."""

from typing import Any, NoReturn

from vrpmodel.data.entities import Customer, Depot
from vrpmodel.errors import InputError
from vrpmodel.files.lines import Line
from vrpmodel.files.places import at
from vrpmodel.files.vrplib.syntax import Document, Table

WINDOWS, PRIZES, BACKHAULS = "TIME_WINDOW_SECTION", "PRIZE_SECTION", "BACKHAUL_SECTION"
EXCHANGES, RELEASES = "PICKUP_AND_DELIVERY_SECTION", "RELEASE_TIME_SECTION"
GROUPS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION"
TABLES = {
    "DISPLAY_DATA_SECTION": ("x", "y"),
    "NODE_COORD_SECTION": ("x", "y"),
    "DEMAND_SECTION": ("demand",),
    WINDOWS: ("earliest", "latest"),
    "SERVICE_TIME_SECTION": ("service",),
    PRIZES: ("prize",),
    RELEASES: ("release",),
    BACKHAULS: ("pickup",),
    EXCHANGES: ("unused", "earliest", "latest", "service", "pickup", "demand"),
}
# In a PDPTW, the last two columns of that section name the other node of the pair.
OF_PAIRS = ("quantity", "earliest", "latest", "service", "pickup_node", "delivery_node")
AMOUNTS = ("demand", "service", "pickup", "prize", "release")


def gives_capacity(document: Document) -> bool:
    return any(name in document for name in ("CAPACITY", "CAPACITY_SECTION", "CAPACITIES"))


def lists_backhauls(document: Document) -> bool:
    """LKH lists the backhaul customers and ends with -1, where PyVRP has a row for each node."""
    rows = document.sections.get(BACKHAULS)
    return bool(rows and rows[-1].text.split()[-1] == "-1")


class Nodes:
    """Holds each node's attributes, by its number in the file."""

    def __init__(self, document: Document, kind: str) -> None:
        self._document = document
        size = document.size("DIMENSION")
        if not size:
            document.line("DIMENSION").refuse("DIMENSION counts the depot, so it is 1 or more.")
        listed = lists_backhauls(document)
        names = [name for name in TABLES if name in document and not (listed and name == BACKHAULS)]
        self._columns = {**TABLES, EXCHANGES: OF_PAIRS} if kind == "PDPTW" else TABLES
        self._tables: dict[str, Table] = {n: document.table(n, *self._columns[n]) for n in names}
        self.first = 0 if 0 in next(iter(self._tables.values()), {}) else 1
        self.attributes: dict[int, dict[str, Any]] = {self.first + i: {} for i in range(size)}
        for name, table in self._tables.items():
            for node, (row, values) in table.items():
                self.attributes[self.known(node, row)].update(
                    zip(self._columns[name], values, strict=True)
                )
        self.depots = self._depots()
        if kind == "PDPTW":
            self._pair()
        if listed:
            self._turn_into_pickups()
        for node in self.attributes:
            self._settle(node, kind)
        self._groups: set[float] = set()
        for row in document.sections.get(GROUPS, ()):
            self._group(row)

    def known(self, node: float, line: Line) -> int:
        if node not in self.attributes:
            line.refuse(
                f"There is no node {node}: they are {self.first} to {max(self.attributes)}."
            )
        return int(node)

    def id_of(self, node: int) -> int:
        """A .sol file counts the nodes from 0, whether the instance does so or starts at 1."""
        return node - self.first

    def places(self) -> tuple[list[Depot], list[Customer]]:
        service = self._document.number("SERVICE_TIME")
        if service is not None and service < 0:
            self._document.line("SERVICE_TIME").refuse("SERVICE_TIME must be 0 or more.")
        try:
            depots = [Depot(self.id_of(node), **self.attributes[node]) for node in self.depots]
            customers = [
                Customer(self.id_of(node), **{"service": service, **attributes})
                for node, attributes in self.attributes.items()
                if node not in self.depots
            ]
        except InputError:
            self._blame_a_row()
            raise
        return depots, customers

    def _depots(self) -> dict[int, None]:
        if "DEPOT_SECTION" not in self._document:
            return {self.first: None}
        heading = self._document.line("DEPOT_SECTION")
        listed = self._document.listed("DEPOT_SECTION")
        if not listed or len(set(listed)) < len(listed):
            heading.refuse("DEPOT_SECTION must list one or more depots, each once.")
        return dict.fromkeys(self.known(node, heading) for node in listed)

    def _group(self, row: Line) -> None:
        number, *members = row.numbers()
        if not members or number in self._groups:
            row.refuse(f"Group {number} must be listed once, with its nodes.")
        self._groups.add(number)
        for node in (self.known(member, row) for member in members):
            if node in self.depots or "group" in self.attributes[node]:
                row.refuse(f"Node {node} is a depot, or is in a group already.")
            self.attributes[node]["group"] = row.whole(number, "The group")

    def _pair(self) -> None:
        table = self._tables[EXCHANGES]
        for node, (row, _) in table.items():
            attributes = self.attributes[node]
            quantity, pickup, delivery = (
                attributes.pop(name) for name in ("quantity", "pickup_node", "delivery_node")
            )
            if not (quantity or pickup or delivery):
                continue
            if bool(pickup) == bool(delivery) or node in self.depots:
                row.refuse(
                    f"Node {node} must be a customer, and name either its pickup or its delivery."
                )
            partner = self.known(pickup or delivery, row)
            opposite, *_, its_pickup, its_delivery = table[partner][1]
            if (its_delivery if pickup else its_pickup) != node:
                row.refuse(f"Node {node} names node {partner}, which does not name it in return.")
            if quantity != -opposite or (delivery and quantity < 0):
                row.refuse(
                    f"Nodes {node} and {partner} must have opposite demands, "
                    "the pickup's not below 0."
                )
            if delivery:
                attributes.update(deliver_to=self.id_of(partner), quantity=quantity)

    def _turn_into_pickups(self) -> None:
        heading = self._document.line(BACKHAULS)
        for node in self._document.listed(BACKHAULS):
            attributes = self.attributes[self.known(node, heading)]
            if attributes.get("demand", 0) <= 0:
                heading.refuse(f"Node {node} must be listed once, and have a demand above 0.")
            attributes.update(pickup=attributes["demand"], demand=0)

    def _settle(self, node: int, kind: str) -> None:
        """Drop a node's placeholder values, and refuse those that the file's type forbids."""
        attributes = self.attributes[node]
        attributes.pop("unused", None)
        if kind != "PDPTW" and gives_capacity(self._document):
            attributes.setdefault("demand", 0)
        if attributes.get("prize") == 0:  # PyVRP's mark for a customer that must be served
            del attributes["prize"]
        if attributes.get("pickup", 0) < 0:
            self._refuse(node, "pickup", "has a negative pickup")
        if kind.startswith("VRPB") and attributes.get("pickup") and attributes.get("demand"):
            self._refuse(node, "pickup", "has both a demand and a backhaul, which needs VRPSPD")
        if node in self.depots:
            for name in AMOUNTS:
                if attributes.pop(name, 0):
                    self._refuse(node, name, f"is a depot, whose {name} must be 0")

    def _refuse(self, node: int, attribute: str, cause: str) -> NoReturn:
        rows = (self._tables[n][node][0] for n in self._tables if attribute in self._columns[n])
        (next(rows, None) or self._document.line(BACKHAULS)).refuse(f"Node {node} {cause}.")

    def _blame_a_row(self) -> None:
        for name, table in self._tables.items():
            for node, (row, values) in table.items():
                with at(row.place):
                    Customer(
                        self.id_of(node), **dict(zip(self._columns[name], values, strict=True))
                    )
