"""The checks of arguments, options and settings. Each error names the value and its domain."""

import math
from typing import Any

from vrpmodel.data.attributes import AMOUNT, FINITE, Domain, frozen, is_whole
from vrpmodel.errors import InputError, brief

MAX_INTEGER = 2**63 - 1


def require(name: str, value: Any, domain: Domain) -> None:
    if not domain.admits(frozen(value)):
        raise InputError(f"{name} is {brief(value)}, but must be {domain.wording}.")


def whole(name: str, value: Any, minimum: int = 0, maximum: int = MAX_INTEGER) -> int:
    span = f"from {minimum} to {maximum}"
    if maximum == MAX_INTEGER and not (is_whole(frozen(value)) and value > maximum):
        span = f"{minimum} or more"
    domain = Domain(f"a whole number, {span}", lambda v: is_whole(v) and minimum <= v <= maximum)
    require(name, value, domain)
    return int(value)


def number(name: str, value: Any, minimum: float = -math.inf) -> float:
    wording = f"a number, {minimum:g} or more" if minimum > -math.inf else "a number"
    require(name, value, Domain(wording, lambda v: FINITE.admits(v) and v >= minimum))
    return float(value)


def positive(name: str, value: Any) -> float:
    require(name, value, Domain("a number above 0", lambda v: AMOUNT.admits(v) and v > 0))
    return float(value)


def flag(name: str, value: Any) -> bool:
    require(name, value, Domain("true or false", lambda v: isinstance(v, bool)))
    return bool(value)


def text(name: str, value: Any) -> str:
    require(name, value, Domain("text", lambda v: isinstance(v, str) and bool(v.strip())))
    return str(value)
