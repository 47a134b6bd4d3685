"""How an attribute is declared, and the attributes that have a meaning under any constraints."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from vrpmodel.data.attributes import Domain
from vrpmodel.data.entities import Customer, Entity, Vehicle

Content = Literal[
    "load",
    "volume",
    "length",
    "time of day",
    "windows",
    "duration",
    "money",
    "energy",
    "id",
    "words",
    "flag",
    "other",
]


@dataclass(frozen=True)
class Attribute:
    """An attribute that a built-in constraint reads. Its default stands in the rule's `get`.

    Attributes:
        owner: The kind of place, or `Vehicle`, that has it.
        holds: What its value is, which decides how a spreadsheet's cells and units are read.
        domain: Its admissible values, checked wherever any rule reads it. Those of `owner.KNOWN`
            are checked when the owner is made, and are not repeated here.
        per: For a rate, what it is counted per.
        headings: The other headings of its column in a spreadsheet, separated by spaces.
        other_names: Its names in other libraries. Data with one is refused with advice.
        implies: Whether its column brings the constraint. If several do, all must be there.
        if_empty: The value of an empty cell in a column that brings the constraint.
        limit: The vehicle's attribute that must be there if its column brings the constraint.
        is_local: Whether users' rules may give the name another meaning. Only the constraint
            checks the domain then, with `require_attributes`.
    """

    owner: type[Entity]
    name: str
    holds: Content = "other"
    domain: Domain | None = None
    _: KW_ONLY
    per: Content | None = None
    headings: str = ""
    other_names: str = ""
    implies: bool = False
    if_empty: float | None = None
    limit: str = ""
    is_local: bool = False

    @property
    def of_vehicle(self) -> bool:
        return self.owner is Vehicle

    @property
    def is_column(self) -> bool:
        """Whether a spreadsheet's column of this name has this meaning under any constraints."""
        return bool(self.headings) or self.implies


COORDINATE_ATTRIBUTES = (
    Attribute(Customer, "x", "length", headings="x_coord x_coordinate coord_x easting"),
    Attribute(Customer, "y", "length", headings="y_coord y_coordinate coord_y northing"),
    Attribute(Customer, "lat", headings="latitude"),
    Attribute(Customer, "lon", headings="longitude lng long"),
)
CORE_ATTRIBUTES = (
    Attribute(
        Customer,
        "id",
        "id",
        headings="order_id order_no order_number customer_id customer_no customer_number "
        "cust_no stop_id location_id node_id name customer customer_name client "
        "order stop location node site no",
    ),
    *COORDINATE_ATTRIBUTES,
    Attribute(
        Customer,
        "service",
        "duration",
        headings="service_time service_duration stop_time dwell_time unloading_time",
        other_names="service_times duration visit_duration visit_time handling_time "
        "processing_time stop_duration unload_time dwell",
    ),
    Attribute(
        Vehicle, "id", "id", headings="vehicle_id name vehicle vehicle_name vehicle_type type"
    ),
    Attribute(
        Vehicle,
        "count",
        headings="number quantity qty available vehicles number_of_vehicles",
        other_names="num_available num_vehicles n_vehicles num max_count max_vehicles fleet_size",
    ),
    Attribute(
        Vehicle,
        "depot",
        "id",
        headings="home home_depot depot_id",
        other_names="start start_depot start_location start_index base",
    ),
    Attribute(
        Vehicle,
        "fixed_cost",
        "money",
        headings="fixed cost_per_route cost_per_vehicle",
        other_names="cost costs vehicle_cost setup_cost cost_fixed",
    ),
    Attribute(
        Vehicle,
        "distance_cost",
        "money",
        per="length",
        headings="cost_per_km cost_per_mile cost_per_distance variable_cost",
        other_names="unit_distance_cost unit_cost km_cost cost_per_unit_distance per_km",
    ),
    Attribute(
        Vehicle,
        "duration_cost",
        "money",
        per="duration",
        headings="time_cost cost_per_minute cost_per_min",
        other_names="unit_duration_cost cost_per_hour hourly_cost cost_per_time per_hour "
        "cost_per_transport_time",
    ),
    Attribute(Vehicle, "distance_matrix", other_names="distances"),
    Attribute(Vehicle, "duration_matrix", "id", other_names="durations time_matrix profile"),
)
