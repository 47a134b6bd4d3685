"""The other names that people give to the well-known attributes.

A spreadsheet's heading is read as the attribute. In Python and JSON names are taken as written,
and solving or checking refuses a synonym that nothing reads.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

Names = Mapping[str, tuple[str, int]]  # by key: the attribute, and the heading's rank for it

UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
UNITS = "kg|lbs?|tons|tonnes|m3|km|miles|min|mins|minutes|hours|hrs|seconds|hhmm"
BARE_UNIT = re.compile(rf"[\s_]+(?:in[\s_]+)?({UNITS})$", re.IGNORECASE)


def key(heading: str) -> str:
    """Return a heading in lower case, without spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def without_unit(heading: str) -> tuple[str, str]:
    """Split a heading from its unit: `Weight (kg)` gives `Weight` and `kg`."""
    short = unicodedata.normalize("NFKC", heading[:200])
    found = UNIT.search(short) or BARE_UNIT.search(short)
    return (short[: found.start()], key(found[1])) if found and found.start() else (heading, "")


def by_key(**synonyms: str) -> Names:
    return {
        key(heading): (attribute, rank)
        for attribute, others in synonyms.items()
        for rank, heading in enumerate([attribute, *others.split()])
    }


ORDERS = by_key(
    id="order_id order_no order_number customer_id customer_no customer_number cust_no stop_id "
    "location_id node_id name customer customer_name client order stop location node site no",
    x="x_coord x_coordinate coord_x easting",
    y="y_coord y_coordinate coord_y northing",
    lat="latitude",
    lon="longitude lng long",
    demand="weight load quantity qty",
    volume="vol cube",
    earliest="ready ready_time earliest_time earliest_start earliest_arrival open opens "
    "opening_time open_time window_start time_window_start tw_start start_time "
    "time_from window_from tw_from",
    latest="due due_time due_date deadline latest_time latest_start latest_arrival close closes "
    "closing_time close_time window_end time_window_end tw_end end_time time_to window_to "
    "tw_to",
    service="service_time service_duration stop_time dwell_time unloading_time",
    late_cost="lateness_cost late_penalty lateness_penalty",
    prize="profit reward",
    pickup="pickups",
    skills="skill required_skills",
    windows="time_windows time_window window",
    is_depot="",
)
FLEET = by_key(
    id="vehicle_id name vehicle vehicle_name vehicle_type type",
    count="number quantity qty available vehicles number_of_vehicles",
    capacity="max_weight max_load payload weight_capacity load_capacity weight_limit weight",
    max_volume="volume volume_capacity volume_limit",
    max_distance="distance_limit range",
    max_duration="duration_limit max_time max_route_time max_route_duration",
    max_stops="max_customers stop_limit",
    fixed_cost="fixed cost_per_route cost_per_vehicle",
    distance_cost="cost_per_km cost_per_mile cost_per_distance variable_cost",
    duration_cost="time_cost cost_per_minute cost_per_min",
    depot="home home_depot depot_id",
    shift="shift_length",
    overtime_cost="",
    skills="skill",
)

# Names from PyVRP, OR-Tools, VROOM and jsprit, and loose ones. No heading is read by these.
LIKELY_OF_PLACES = by_key(
    demand="demands delivery deliveries amount size_dimension size",
    earliest="tw_early early ready_at open_at opens_at not_before window_open tw_open",
    latest="tw_late late due_at due_by close_at closes_at not_after window_close tw_close "
    "soft_upper_bound",
    service="service_times duration visit_duration visit_time handling_time processing_time "
    "stop_duration unload_time dwell",
    prize="penalty drop_penalty skip_penalty disjunction_penalty priority",
    skills="required_skill requires",
    windows="tw tws opening_hours",
    patterns="pattern visit_patterns visit_days days frequency visit_frequency",
    release="release_time release_date",
    deliver_to="delivery_id delivery_index delivery_location delivery_node dropoff",
    group="client_group disjunction",
    opening_cost="open_cost",
    charger="is_charger charging_station",
    reload="is_reload reload_depot",
)
LIKELY_OF_VEHICLES = by_key(
    count="num_available num_vehicles n_vehicles num max_count max_vehicles fleet_size",
    capacity="capacities cap max_capacity vehicle_capacity vehicle_capacities "
    "capacity_dimension capacity_dimensions",
    max_distance="max_range max_km max_length max_route_length max_route_distance "
    "maximum_distance max_travel_distance",
    max_duration="shift_duration time_limit max_travel_time max_working_time max_operation_time",
    max_stops="max_tasks max_visits max_jobs",
    fixed_cost="cost costs vehicle_cost setup_cost cost_fixed",
    distance_cost="unit_distance_cost unit_cost km_cost cost_per_unit_distance per_km",
    duration_cost="unit_duration_cost cost_per_hour hourly_cost cost_per_time per_hour "
    "cost_per_transport_time",
    overtime_cost="unit_overtime_cost",
    depot="start start_depot start_location start_index base",
    end_depot="end end_location end_index",
    earliest="tw_early earliest_start earliest_departure shift_start",
    latest="tw_late latest_arrival latest_end shift_end",
    battery="battery_capacity",
    consumption="consumption_rate",
    charge_time="charging_time recharge_time",
    distance_matrix="distances",
    duration_matrix="durations time_matrix profile",
)

# Words with other meanings too. One counts only where the attribute is read, and is absent.
PLAIN_WORDS = (
    "amount available base cap close closes cost costs cube days due duration early end fixed "
    "frequency home late load num number open opens pattern payload penalty priority profile "
    "profit qty range ready requires reward size start vehicles vol weight window"
)

# What a further matrix or an edge attribute is called if it holds distances or travel times.
OF_LEGS = by_key(
    distance="distances distance_matrix",
    duration="durations duration_matrix time times time_matrix travel_time travel_times",
)


class Feature(NamedTuple):
    """An attribute of another library that has no counterpart here, and what to do instead."""

    advice: str
    neutral: tuple[Any, ...] = (0, ())  # the values that ask for nothing


def _features(*rows: tuple[str, Feature]) -> dict[str, Feature]:
    return {key(name): feature for names, feature in rows for name in names.split()}


BY_A_RULE = "No built-in does; write a constraint of your own that reads it."
OPTIONAL = 'Give a customer that may be left out a "prize", and add OptionalVisits().'
FEATURES_OF_PLACES = _features(
    ("required", Feature(OPTIONAL, (True,))),
    ("optional", Feature(OPTIONAL)),
    ("allowed_vehicles", Feature('Give both sides "skills", and add the constraint Skills().')),
    ("setup setup_time service_per_type setup_per_type", Feature('Count it in "service".')),
    ("max_time_in_vehicle max_ride_time", Feature(BY_A_RULE, (math.inf,))),
)
FEATURES_OF_VEHICLES = _features(
    (
        "max_reloads",
        Feature(
            "Beside Reloads(), write a constraint of your own that requires "
            'route.total(route.stop.get("reload", 0)) <= route.vehicle.max_reloads.',
            (math.inf,),
        ),
    ),
    ("reload_depots", Feature("Give a vm.Facility reload=True, and add the constraint Reloads().")),
    (
        "time_window time_windows tw",
        Feature('Give it "earliest" and "latest", and add the constraint Shifts().', ((),)),
    ),
    (
        "speed speed_factor max_velocity",
        Feature('Give the problem a duration matrix, or the vehicle a "duration_matrix".', (1,)),
    ),
    ("breaks break", Feature("Add the constraint LunchBreak(...) or HoursOfService(...).")),
    ("return_to_depot", Feature("Add the constraint OpenRoutes().", (True,))),
    ("max_overtime", Feature('Count it in "max_duration", for DurationLimit().', (math.inf,))),
    ("start_late", Feature(BY_A_RULE, (math.inf,))),
    ("initial_load cost_per_waiting_time cost_per_service_time per_task_hour", Feature(BY_A_RULE)),
)


def meant_by(name: str, *, of_vehicle: bool) -> str | None:
    """Return the well-known attribute that a name stands for, with or without a unit at its end."""
    lists = (FLEET, LIKELY_OF_VEHICLES) if of_vehicle else (ORDERS, LIKELY_OF_PLACES)
    keys = key(name), key(without_unit(name)[0])
    return next((names[k][0] for k in keys for names in lists if k in names), None)


def leg_data_named(name: object) -> str | None:
    """Return "distance" or "duration" if the name stands for one, with or without a unit."""
    found = OF_LEGS.get(key(without_unit(str(name))[0]))
    return found[0] if found else None


def is_plain_word(name: str) -> bool:
    return key(without_unit(name)[0]) in PLAIN_WORDS.split()


@cache
def feature_named(name: str, *, of_vehicle: bool) -> Feature | None:
    features = FEATURES_OF_VEHICLES if of_vehicle else FEATURES_OF_PLACES
    return features.get(key(without_unit(name)[0]))
