"""How other names for attributes are matched. An attribute's declaration lists its names.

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


class Unsupported(NamedTuple):
    """An attribute of another library that has no counterpart here, and what to do instead."""

    advice: str
    neutral: tuple[Any, ...] = (0, ())  # the values that ask for nothing


def _features(*rows: tuple[str, Unsupported]) -> dict[str, Unsupported]:
    return {key(name): feature for names, feature in rows for name in names.split()}


BY_A_RULE = "No built-in does; write a constraint of your own that reads it."
OPTIONAL = 'Give a customer that may be left out a "prize", and add OptionalVisits().'
FEATURES_OF_PLACES = _features(
    ("required", Unsupported(OPTIONAL, (True,))),
    ("optional", Unsupported(OPTIONAL)),
    ("allowed_vehicles", Unsupported('Give both sides "skills", and add the constraint Skills().')),
    ("setup setup_time service_per_type setup_per_type", Unsupported('Count it in "service".')),
    (
        "max_time_in_vehicle max_ride_time",
        Unsupported(
            "RideTime(limit) limits all rides alike. For a limit of each request's own, write a "
            "constraint that reads it through route.at_pickup.",
            (math.inf,),
        ),
    ),
)
FEATURES_OF_VEHICLES = _features(
    (
        "max_reloads",
        Unsupported(
            "Beside Reloads(), write a constraint of your own that requires "
            'route.total(route.stop.get("reload", 0)) <= route.vehicle.max_reloads.',
            (math.inf,),
        ),
    ),
    (
        "reload_depots",
        Unsupported("Give a vm.Facility reload=True, and add the constraint Reloads()."),
    ),
    (
        "time_window time_windows tw",
        Unsupported('Give it "earliest" and "latest", and add the constraint Shifts().', ((),)),
    ),
    (
        "speed speed_factor max_velocity",
        Unsupported(
            'Give the problem a duration matrix, or the vehicle a "duration_matrix".', (1,)
        ),
    ),
    ("breaks break", Unsupported("Add the constraint LunchBreak(...) or HoursOfService(...).")),
    ("return_to_depot", Unsupported("Add the constraint OpenRoutes().", (True,))),
    ("max_overtime", Unsupported('Count it in "max_duration", for DurationLimit().', (math.inf,))),
    ("start_late", Unsupported(BY_A_RULE, (math.inf,))),
    (
        "initial_load cost_per_waiting_time cost_per_service_time per_task_hour",
        Unsupported(BY_A_RULE),
    ),
)


def leg_data_named(name: object) -> str | None:
    """Return "distance" or "duration" if the name stands for one, with or without a unit."""
    found = OF_LEGS.get(key(without_unit(str(name))[0]))
    return found[0] if found else None


def is_plain_word(name: str) -> bool:
    return key(without_unit(name)[0]) in PLAIN_WORDS.split()


@cache
def feature_named(name: str, *, of_vehicle: bool) -> Unsupported | None:
    features = FEATURES_OF_VEHICLES if of_vehicle else FEATURES_OF_PLACES
    return features.get(key(without_unit(name)[0]))
