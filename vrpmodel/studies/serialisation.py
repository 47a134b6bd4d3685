"""Pickling a problem or a solver, with the user's code, for a process that lacks the files."""

import io
import pkgutil
import sys
from typing import Any

import cloudpickle

from vrpmodel.errors import InputError
from vrpmodel.studies.fingerprints.user_code import is_installed, is_user_module


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        # Numba would send even a library's function by value, to be compiled without its cache.
        if type(value).__module__.startswith("numba.") and is_installed(value):
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__qualname__}",)
        return super().reducer_override(value)


def serialised(value: object) -> bytes:
    """Pickle a value, with the user's modules included by value."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = {
        module
        for name, module in list(sys.modules.items())
        if module and is_user_module(name) and module.__name__ == name and name not in already
    }
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(buffer := io.BytesIO()).dump(value)
    except Exception as error:
        raise InputError(
            f"It cannot be sent to another process: {error}. "
            "Open files and connections inside the function that uses them."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()
