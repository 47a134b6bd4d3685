"""The options that tuning may set, each with its range or its values."""

import inspect
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from vrpmodel.data.arguments import flag
from vrpmodel.data.attributes import FINITE
from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import at
from vrpmodel.studies.settings import listed, require_known

DIGITS = 3  # real values are rounded before they are run, so that the printed ones are exact


class Range(NamedTuple):
    """An option's range holds only whole numbers if both its ends are integers."""

    low: float
    high: float
    log: bool


Space = Mapping[str, Range | list[Any]]


def space_of(options: Any) -> Space:
    if not (isinstance(options, Mapping) and options):
        raise InputError(
            '"options" must be a table of those to tune, such as limit = { low = 10, high = 1000 }.'
        )
    space: dict[str, Range | list[Any]] = {}
    for name, given in options.items():
        with at(f"options.{name}"):
            if not isinstance(given, Mapping | list):
                raise InputError(
                    f"{brief(given)} must be a list of values, or {{ low = ..., high = ... }}."
                )
            space[name] = _range(given) if isinstance(given, Mapping) else listed(name, given)
    return space


def extremes(space: Space) -> list[dict[str, Any]]:
    """Return a setting for each listed value and each end of a range, one option at a time."""
    return [
        {name: value}
        for name, domain in space.items()
        for value in (domain[:2] if isinstance(domain, Range) else domain)
    ]


def typed(
    name: str, values: Range | list[Any], option: inspect.Parameter | None, example: Any
) -> Range | list[Any]:
    """Give a range ends of the option's type. `example` is a value as the solver would get it."""
    if not isinstance(values, Range):
        return values
    kinds = set(re.findall(r"\w+", str(option.annotation))) if option else set()
    if "int" in kinds and "float" not in kinds and isinstance(example, int):
        return Range(int(values.low), int(values.high), values.log)
    is_real = isinstance(example, float) or (option and isinstance(option.default, float))
    if is_real or "float" in kinds:
        return values._replace(low=float(values.low))
    if type(values.low) is type(values.high) is int and values.high - values.low == 1:
        low, high, _ = values
        raise InputError(
            f"options.{name}: Nothing says whether {brief(name)} is a whole number. Write "
            f"low = {low}.0 for all the numbers between, or [{low}, {high}] for those two."
        )
    return values


def suggested(trial: Any, space: Space) -> dict[str, Any]:
    """Ask an Optuna trial for the next setting."""
    setting = {}
    for name, domain in space.items():
        if not isinstance(domain, Range):
            setting[name] = domain[trial.suggest_categorical(name, range(len(domain)))]
        elif isinstance(domain.low, int) and isinstance(domain.high, int):
            setting[name] = trial.suggest_int(name, domain.low, domain.high, log=domain.log)
        else:
            value = trial.suggest_float(name, domain.low, domain.high, log=domain.log)
            digits = DIGITS + max(
                round(math.log10(abs(value) / (domain.high - domain.low) + 1e-9)), 0
            )
            setting[name] = min(max(float(f"{value:.{digits}g}"), domain.low), domain.high)
    return setting


def _range(given: Mapping[str, Any]) -> Range:
    require_known(given, Range._fields)
    low, high, log = given.get("low"), given.get("high"), flag("log", given.get("log", False))
    if not all(type(end) in (int, float) and FINITE.admits(end) for end in (low, high)):
        raise InputError('A range needs two numbers, "low" and "high".')
    interval = Range(given["low"], given["high"], log)
    if interval.low >= interval.high or (log and interval.low <= 0):
        raise InputError('"low" must be below "high", and above 0 where "log" is true.')
    return interval
