"""A hash of any value, code included, that is the same in every process and in every folder."""

import copyreg
import dis
import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from vrpmodel.studies.fingerprints.user_code import is_installed, is_user_module

PLAIN = (type(None), bool, int, float, complex, str, bytes)
# Python's own entries in a class or a module, such as paths and caches, are not hashed.
BOOKKEEPING = {
    *("__module__", "__dict__", "__weakref__", "__doc__", "__annotations__", "__firstlineno__"),
    *("__dataclass_fields__", "__dataclass_params__", "__slotnames__", "__orig_bases__"),
    *("__name__", "__file__", "__path__", "__cached__", "__spec__", "__loader__", "__package__"),
    *("__builtins__", "__warningregistry__", "__annotate_func__", "__annotations_cache__"),
    "_abc_impl",
}


def fingerprint(*values: object) -> str:
    """Hash values: a user's function by its code and all that it reads, a library's by its name."""
    return _Hasher().of(values)


class _Hasher:
    def __init__(self) -> None:
        self._open: list[int] = []  # the objects that the current one lies within
        self._code: dict[int, tuple[object, str]] = {}

    def of(self, value: Any) -> str:
        if type(value) in PLAIN:
            return repr(value)
        if id(value) in self._open:
            return f"<{self._open[::-1].index(id(value))} levels up>"
        if id(value) in self._code:
            return self._code[id(value)][1]
        self._open.append(id(value))
        text = ",".join([self.of(part) for part in self._parts(value)])
        self._open.pop()
        digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
        if isinstance(value, FunctionType | type | ModuleType):
            self._code[id(value)] = value, digest
        return digest

    def _parts(self, value: Any) -> tuple[Any, ...]:
        if type(value) in (list, tuple):
            return type(value).__name__, *value
        if type(value) in (set, frozenset):
            return "set", *sorted(map(self.of, value))
        if type(value) is dict:
            return "dict", *value.items()
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return "array", str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, ModuleType):
            is_users = is_user_module(value.__name__)
            return ("module", _members(value)) if is_users else _named(value.__name__, "")
        if is_installed(value):
            return _named(value.__module__, value.__qualname__)
        return _code_parts(value) or _state(value)


def _named(module: str, name: str) -> tuple[str, ...]:
    return "installed", module, name


def _code_parts(value: Any) -> tuple[Any, ...] | None:
    """Describe code as it is loaded in memory, without file names and line numbers."""
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
        return "code", value.co_code, value.co_consts, value.co_names, arguments
    if isinstance(value, FunctionType):
        names = sorted(set(_names(value.__code__)) & value.__globals__.keys() - BOOKKEEPING)
        read = {name: value.__globals__[name] for name in names}
        read |= _place_of(value)
        defaults = value.__defaults__, value.__kwdefaults__
        return "function", value.__code__, defaults, read, list(_enclosed(value)), vars(value)
    if isinstance(value, type):
        return "class", value.__name__, value.__bases__, _members(value)
    if isinstance(value, property):
        return "property", value.fget, value.fset
    if isinstance(value, cached_property):
        return "property", value.func
    if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
        return "compiled", value.py_func, dict(value.targetoptions)
    if callable(value) or isinstance(value, classmethod):
        wrapped = getattr(value, "__wrapped__", None)
        if wrapped is not None and not hasattr(value, "__self__"):
            return "wrapper", type(value), wrapped
    return None


def _place_of(function: FunctionType) -> dict[str, Any]:
    """A function's location counts only if it reads `__file__`, or may import from its package."""
    place = {}
    if "__file__" in _names(function.__code__):
        place["__file__"] = function.__globals__.get("__file__")
    if (package := function.__globals__.get("__package__")) and _imports(function.__code__):
        place["__package__"] = package
    return place


def _imports(code: CodeType) -> bool:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return dis.opmap["IMPORT_NAME"] in code.co_code[::2] or any(map(_imports, inner))


def _state(value: Any) -> tuple[Any, ...]:
    """Return what pickle would keep of an object."""
    reducer = copyreg.dispatch_table.get(type(value))
    try:
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except TypeError:
        return "opaque", type(value).__name__, dict(value) if isinstance(value, Mapping) else None
    if isinstance(reduced, str):
        return "global", reduced
    return "object", *(list(part) if isinstance(part, Iterator) else part for part in reduced)


def _members(owner: object) -> dict[str, Any]:
    return {name: value for name, value in sorted(vars(owner).items()) if name not in BOOKKEEPING}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _enclosed(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet
            yield None
