"""Checking a study's settings, which come from Python or from TOML."""

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from vrpmodel.data.attributes import frozen, is_whole
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.files.places import at
from vrpmodel.files.rules import module_of

LIMITS = ("seconds", "iterations", "evaluations", "stall")


def require_known(given: Iterable[str], keys: Iterable[str]) -> None:
    known = list(keys)
    for key in given:
        if key not in known:
            raise InputError(f"There is no key {brief(key)}. {suggestion(key, known)}")


def listed(name: str, value: Any) -> list[Any]:
    """Return one value or several as a list, which may not be empty."""
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    if not (values := list(value) if several else [value]):
        raise InputError(f"{name} is empty. Give at least one.")
    return values


def swept(settings: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each combination of the values that are lists, with a label such as " limit=5"."""
    lists = {key: listed(key, value) for key, value in settings.items() if isinstance(value, list)}
    for values in product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        yield {**settings, **chosen}, "".join(f" {k}={shown(v)}" for k, v in chosen.items())


def shown(value: object) -> str:
    """Format a value for a label: a boolean as in TOML, and a function by its name."""
    return str(value).lower() if isinstance(value, bool) else getattr(value, "__name__", str(value))


def file_of(spelling: str, folder: Path) -> Path:
    """Return the file in "file.py:function"."""
    return Path(os.path.abspath(folder / Path(spelling.rpartition(":")[0]).expanduser()))


def named_function(spelling: str, folder: Path) -> Any:
    """Run the file in "file.py:function", and return the function."""
    file, _, name = spelling.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f'{brief(spelling)} must name a function, as "file.py:function" does.')
    with at(path := file_of(spelling, folder)):
        members = vars(module_of(path))
        if not callable(members.get(name)):
            names = [n for n, value in members.items() if callable(value) and n[0] != "_"]
            raise InputError(f"There is no function {brief(name)}. {suggestion(name, names)}")
    return members[name]


MAX_SEEDS = 100_000


def seeds_of(given: Any) -> list[int]:
    seeds = frozen(list(given) if isinstance(given, Iterable) else given)
    if is_whole(seeds) and 1 <= seeds <= MAX_SEEDS:
        return list(range(int(seeds)))
    listed = isinstance(seeds, tuple) and all(is_whole(s) and 0 <= s < 2**63 for s in seeds)
    if not (listed and 0 < len(seeds) == len(set(seeds))):
        raise InputError(
            f"seeds is {brief(given)}, but must be a count from 1 to {MAX_SEEDS}, "
            "or a list of different whole numbers, 0 or more."
        )
    return [int(seed) for seed in seeds]
