"""The constraint classes that a file's `type` may name. Only the caller can name a .py file."""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from vrpmodel import constraints
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.files.local_imports import compiled, forget_if_edited, imports_beside
from vrpmodel.files.places import PathLike, as_path, at
from vrpmodel.files.text import read_text
from vrpmodel.language.constraint import Constraint

Classes = Mapping[str, type[Constraint]]
Source = type[Constraint] | PathLike

MODULE_PREFIX = "vrpmodel_rules_"
BUILT_IN: Classes = {name: getattr(constraints, name) for name in constraints.__all__}


def classes_of(rules: Source | Iterable[Source] | None) -> Classes:
    """Return the user's constraint classes by name, from classes and paths of Python files."""
    if rules is None:
        return {}
    several = isinstance(rules, Iterable) and not isinstance(rules, str)
    found: dict[str, type[Constraint]] = {}
    for source in rules if several else [rules]:  # type: ignore[union-attr]
        for kind in _classes_in(source):
            if found.setdefault(kind.__name__, kind) is not kind:
                raise InputError(f"Two of the rules are named {kind.__name__}. Rename one.")
    return found


def constraints_named(given: Any, classes: Classes) -> list[Constraint]:
    """Return constraints, given as objects or as the names of user or built-in classes."""
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, str)
    known, made = {**BUILT_IN, **classes}, []
    for rule in given if several else [given]:
        if not isinstance(rule, Constraint) and not (isinstance(rule, str) and rule in known):
            raise InputError(f"There is no constraint {brief(rule)}. {suggestion(rule, known)}")
        try:
            made.append(known[rule]() if isinstance(rule, str) else rule)
        except TypeError as error:
            raise InputError(f"{rule} cannot be added by its name alone: {error}.") from None
    return made


def blame(error: BaseException) -> str | None:
    """Describe an exception by the line of the user's file that it passed through, if any."""
    frames = traceback.walk_tb(error.__traceback__)
    for frame, line in reversed(list(frames)):
        if frame.f_globals.get("__name__", "").startswith(MODULE_PREFIX):
            return f"{frame.f_code.co_filename}, line {line}: {type(error).__name__}: {error}"
    return None


def _classes_in(source: object) -> list[type[Constraint]]:
    if isinstance(source, type) and issubclass(source, Constraint):
        return [source]
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"rules takes constraint classes and paths of .py files, not {brief(source)}."
        )
    path = as_path(source)
    with at(path):
        classes = [
            value
            for value in vars(module_of(path)).values()
            if isinstance(value, type)
            and issubclass(value, Constraint)
            and value not in (Constraint, *BUILT_IN.values())
        ]
        if not classes:
            raise InputError("The file defines no subclass of vm.Constraint.")
    return classes


def module_of(path: Path) -> ModuleType:
    """Run the file, once for each content: reading a problem twice then gives equal rules."""
    source, file = read_text(path), os.path.abspath(path)
    digest = hashlib.sha256(f"{file}\n{source}".encode(errors="replace")).hexdigest()
    name = MODULE_PREFIX + digest[:16]
    forget_if_edited(os.path.dirname(file))
    with imports_beside(file):
        return sys.modules.get(name) or _executed(name, file, source)


def _executed(name: str, file: str, source: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)  # dataclasses look their module up
    module.__file__ = file
    try:
        exec(compiled(source, file), vars(module))
    except BaseException as error:
        del sys.modules[name]
        if isinstance(error, KeyboardInterrupt):
            raise
        cause = error.msg if isinstance(error, SyntaxError) else error
        with at(f"line {_line_of(error, file)}"):
            raise InputError(f"{type(error).__name__}: {cause}") from error
    return module


def _line_of(error: BaseException, file: str) -> int | None:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return frames[-1].lineno if frames else getattr(error, "lineno", None)
