"""The one family of exceptions that bad input raises, and help in wording them."""

import sys
import traceback
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class VrpModelError(ValueError):
    """Bad input of any kind. The message says what, where and what to do."""


class InputError(VrpModelError):
    """A problem, plan, file or option is wrong."""


class RuleError(VrpModelError):
    """A constraint misuses the rule language, or needs data that the problem lacks."""


class UnsupportedError(VrpModelError):
    """A solver cannot take this model, for a rule's form or for its size."""


class UnusedAttributeWarning(UserWarning):
    """A JSON problem of version 1 or 2 has data that no constraint reads, and it is ignored."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """A warning that points at the nearest line outside the package."""
    frames = traceback.walk_stack(sys._getframe())
    modules = (frame.f_globals.get("__name__", "") for frame, _ in frames)
    level = next((n for n, name in enumerate(modules, 1) if not name.startswith("vrpmodel.")), 1)
    warnings.warn(message, category, stacklevel=level)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that names the choice nearest to a misspelt word, or else lists them all."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(str(word).lower(), by_lower_case, n=1):
        return f'Did you mean "{by_lower_case[near[0]]}"?'
    if not by_lower_case:
        return "There are none to choose from."
    return f"Choose from: {', '.join(sorted(by_lower_case.values()))}."


def brief(value: object) -> str:
    """A value as a message shows it: quoted if it is text, and never very long."""
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    if isinstance(value, float):
        text = f"{value:.12g}"
    return text if len(text) <= 60 else text[:57] + "..."
