"""The settings in a study's file."""

import inspect
import json
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import PathLike, as_path, at
from vrpmodel.files.text import read_text
from vrpmodel.studies.settings import require_known

VERSION = 1

Made = TypeVar("Made")


def from_toml(
    constructor: Callable[..., Made],
    path: PathLike,
    changes: Mapping[str, Any],
    needed: Sequence[str],
    adjust: Callable[[dict[str, Any]], dict[str, Any]] = dict,
) -> Made:
    """Call the constructor with a file's settings and `changes`, whose paths start from the cwd."""
    file = as_path(path)
    paths = {
        key: changes[key] and os.path.abspath(as_path(changes[key]))
        for key in changes.keys() & {"out", "data"}
    }
    with at(file):
        settings = {
            "title": file.stem,
            "folder": file.parent,
            **_settings_in(file, constructor, needed),
        }
        return constructor(**adjust({**settings, **changes, **paths}))


def toml_value(value: Any) -> str:
    """Write a value as TOML on one line, however long or nested it is."""
    if isinstance(value, Mapping):
        pairs = (f"{_toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def _toml_key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else toml_value(key)


def _settings_in(
    path: Path, constructor: Callable[..., Any], needed: Sequence[str]
) -> dict[str, Any]:
    """Read the file, whose keys are the constructor's arguments and `version`."""
    try:
        settings = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = " Write a path with / or in single quotes." if "\\" in str(error) else ""
        raise InputError(f"This is not valid TOML: {error}.{advice}") from None
    if (version := settings.pop("version", VERSION)) != VERSION:
        raise InputError(
            f"version is {brief(version)}, and this vrpmodel reads studies of version {VERSION}."
        )
    require_known(settings, inspect.signature(constructor).parameters.keys() - {"folder"})
    for key in needed:
        if key not in settings:
            cause = f'A {constructor.__name__.lower()} needs "{key}".'
            if _is_in_a_table(key, settings):
                cause += " It must stand above the first [[table]]."
            raise InputError(cause)
    return settings


def _is_in_a_table(key: str, settings: dict[str, Any]) -> bool:
    lists = (value if isinstance(value, list) else [value] for value in settings.values())
    return any(isinstance(item, dict) and key in item for items in lists for item in items)
