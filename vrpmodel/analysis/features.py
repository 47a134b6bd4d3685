"""The features of a model: all that makes it more than requirements and charges on round trips.

Each solver lists the features that it takes, and is refused all others. So no solver meets a new
feature before someone has thought about it, and no bound rests on overlooking one.
"""

from collections.abc import Collection, Iterator
from dataclasses import fields
from enum import StrEnum

import numpy as np

from vrpmodel.language.route_functions import functions_in
from vrpmodel.lowering.lower import lower
from vrpmodel.lowering.open_times import has_open_times
from vrpmodel.lowering.program import CLOCK_SLOT
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import needs_scenarios


class Feature(StrEnum):
    PERIODS = "periods"
    OPTIONAL_VISITS = "optional customers"
    PAIRS = "pairs of customers"
    GROUPS = "groups of customers"
    FACILITIES = "facilities"
    END_DEPOTS = "routes that end at another depot"
    OPEN_ROUTES = "routes that end at a customer"
    FREE_DEPARTURE = "free departure times"
    FREE_WAITING = "free waiting"
    LINKS = "links between visits"
    AMOUNTS = "decided amounts"
    SPEEDS = "time-dependent speeds"
    CHOICES = "choices"
    FUNCTIONS = "functions of the route"
    SCENARIOS = "scenarios"
    PLAN_RULES = "rules across routes"
    FEWEST_ROUTES = "fewest routes first"


# The features that the compiled rules, the arc model and the requests all state. A new feature does
# not belong here: each solver that can take it names it beside these.
GENERAL_FEATURES = (
    Feature.PERIODS,
    Feature.OPTIONAL_VISITS,
    Feature.PAIRS,
    Feature.GROUPS,
    Feature.FACILITIES,
    Feature.END_DEPOTS,
    Feature.OPEN_ROUTES,
    Feature.FREE_DEPARTURE,
    Feature.SPEEDS,
    Feature.CHOICES,
    Feature.PLAN_RULES,
)

# The features that a method can take if it asks the compiled rules only about whole routes.
COMPILED_FEATURES = (*GENERAL_FEATURES, Feature.FUNCTIONS, Feature.SCENARIOS)

# The features that the exact methods on routes take.
EXACT_FEATURES = (*COMPILED_FEATURES, Feature.FREE_WAITING, Feature.LINKS)

# The features that the searches take.
SEARCH_FEATURES = (*COMPILED_FEATURES, Feature.FREE_WAITING, Feature.LINKS, Feature.AMOUNTS)

# The fields of a recording that this module knows. Any other that is in use is a feature by itself.
KNOWN_FIELDS = frozenset(
    {
        *("states", "requirements", "charges", "piece_widths", "listed"),
        *("waits", "stays", "holds", "openings", "travel", "speeds", "free_departure"),
        *("calendar", "scenarios", "skipping", "pairing", "grouping", "end", "returns"),
        *("choices", "plan_requirements", "plan_charges", "objectives", "ranking"),
        *("free_waiting", "links", "amounts", "shared"),
    }
)


def features_of(model: Model) -> dict[str, str]:
    """Each feature that the model uses, with the name of the rule that brings it."""
    unknown = (field.name for field in fields(model.rules) if field.name not in KNOWN_FIELDS)
    return {
        **dict(_of_decisions(model)),
        **dict(_of_visits(model)),
        **dict(_of_routes(model)),
        **dict(_of_plans(model)),
        **{name.replace("_", " "): name for name in unknown if getattr(model.rules, name)},
    }


def features_beyond(model: Model, taken: Collection[str]) -> dict[str, str]:
    """The model's features that are not among those taken, each with its rule."""
    return {feature: rule for feature, rule in features_of(model).items() if feature not in taken}


def structures_in(model: Model) -> dict[Feature, str]:
    """Return the features that tie places or depots together, each with its rule."""
    used = features_of(model)
    structures = Feature.PAIRS, Feature.GROUPS, Feature.END_DEPOTS, Feature.FACILITIES
    return {feature: used[feature] for feature in structures if feature in used}


def _of_decisions(model: Model) -> Iterator[tuple[Feature, str]]:
    rules = model.rules
    if rules.amounts:
        yield Feature.AMOUNTS, rules.amounts.rule
    if rules.links:
        yield Feature.LINKS, rules.links[0].rule
    if rules.free_waiting:
        yield Feature.FREE_WAITING, rules.free_waiting


def _of_visits(model: Model) -> Iterator[tuple[Feature, str]]:
    rules = model.rules
    is_daily = all(patterns == ((0,),) for patterns in model.patterns.values())
    if rules.calendar and not (model.periods == 1 and is_daily):
        yield Feature.PERIODS, rules.calendar.rule
    if rules.skipping and np.isfinite(model.skip_prices).any():
        yield Feature.OPTIONAL_VISITS, rules.skipping.rule
    if rules.pairing and model.delivery_of:
        yield Feature.PAIRS, rules.pairing.rule
    if rules.grouping and any(len(group) > 1 for group in model.groups):
        yield Feature.GROUPS, rules.grouping.rule


def _of_routes(model: Model) -> Iterator[tuple[Feature, str]]:
    """A rule on time counts only where some cost or requirement depends on it."""
    rules = model.rules
    if model.facilities:
        yield Feature.FACILITIES, "facilities"
    if rules.end and model.end_of != model.depot_of:
        yield Feature.END_DEPOTS, rules.end.rule
    if not rules.returns:
        yield Feature.OPEN_ROUTES, "a route without a return"
    # Only a model without these decisions is sure to have a lowered program.
    is_open = has_open_times(rules) or rules.amounts
    if rules.free_departure and (is_open or lower(model).leaves_freely):
        yield Feature.FREE_DEPARTURE, rules.free_departure
    if rules.speeds and rules.travel and (is_open or _keeps_clock(model)):
        yield Feature.SPEEDS, rules.travel.rule
    if rules.choices:
        yield Feature.CHOICES, rules.choices[0].rule
    only_reported = (*rules.objectives, *rules.listed)
    if functions := functions_in(t.node for t in rules.terms() if t not in only_reported):
        yield Feature.FUNCTIONS, functions[0].value.function.rule


def _keeps_clock(model: Model) -> bool:
    return any(slot.name == CLOCK_SLOT for slot in lower(model).slots)


def _of_plans(model: Model) -> Iterator[tuple[Feature, str]]:
    rules = model.rules
    if terms := [*rules.plan_requirements, *rules.plan_charges]:
        yield Feature.PLAN_RULES, terms[0].rule
    if rules.scenarios and needs_scenarios(model):
        yield Feature.SCENARIOS, rules.scenarios.rule
    if rules.ranking:
        yield Feature.FEWEST_ROUTES, rules.ranking.rule
