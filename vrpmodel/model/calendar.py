"""These functions read and validate visit patterns and values by period or scenario."""

from collections.abc import Iterable
from functools import cache

from vrpmodel.data.attributes import PerPeriod, is_whole, scenario_lists
from vrpmodel.data.entities import Entity, attributes_of
from vrpmodel.data.legs import UncertainMatrix
from vrpmodel.data.network import Network
from vrpmodel.errors import InputError, brief
from vrpmodel.language.recording import Calendar, Sample
from vrpmodel.text.terminal import counted

Pattern = tuple[int, ...]


def patterns_of(customer: Entity, calendar: Calendar | None) -> tuple[Pattern, ...]:
    """Return the sets of periods in which a customer may be visited, sorted and without repeats."""
    if calendar is None or (given := customer.get(calendar.patterns)) is None:
        return _every_period(calendar.periods if calendar else 1)
    has = f"{customer} has {calendar.patterns}"
    if not (isinstance(given, tuple) and given and all(isinstance(p, tuple) for p in given)):
        raise InputError(
            f"{has} {brief(given)}, which must be one or more lists of periods, "
            "such as [[0, 2], [1, 3]]."
        )
    for pattern in given:
        for period in pattern:
            if not is_whole(period) or not 0 <= period < calendar.periods:
                raise InputError(
                    f"{has} with period {brief(period)}, "
                    f"but the periods are 0 to {calendar.periods - 1}."
                )
        if len(set(pattern)) < len(pattern):
            raise InputError(f"{has} with a period twice in {list(pattern)}.")
    return tuple(dict.fromkeys(tuple(sorted(map(int, pattern))) for pattern in given))


def validate_lengths(entities: Iterable[Entity], calendar: Calendar | None) -> None:
    """Raise unless each value by period has one entry for each period."""
    periods = calendar.periods if calendar else 1
    for entity in entities:
        for name, value in attributes_of(entity).items():
            if isinstance(value, PerPeriod) and len(value.values) != periods:
                given = len(value.values)
                raise InputError(
                    f"{entity} has {name} for {given} periods, but the problem has {periods}."
                    + ("" if calendar else f" Add the constraint Periods({given}).")
                )


def validate_scenarios(entities: Iterable[Entity], network: Network, sample: Sample | None) -> None:
    """Raise unless each value by scenario has one entry for each scenario."""
    lengths = [
        (f"{entity} has {name}", len(listed.values))
        for entity in entities
        for name, value in attributes_of(entity).items()
        for listed in scenario_lists(value)
    ]
    if isinstance(network.duration, UncertainMatrix):
        lengths.append(("The duration matrix is given", len(network.duration.by_scenario)))
    for subject, given in lengths:
        fact = f"{subject} for {counted(given, 'scenario')}, but the problem has"
        if sample is None:
            raise InputError(f"{fact} none. Add the constraint Scenarios({given}).")
        if given != len(sample.weights):
            raise InputError(f"{fact} {len(sample.weights)}. Give one value for each scenario.")


@cache
def _every_period(periods: int) -> tuple[Pattern, ...]:
    return (tuple(range(periods)),)
