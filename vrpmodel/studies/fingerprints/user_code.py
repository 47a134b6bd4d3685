"""Telling the user's code, which is hashed and sent to workers, from installed libraries."""

import os
import sys
import sysconfig
from pathlib import PurePath
from types import ModuleType

from vrpmodel.files.local_imports import INSTALL_FOLDERS

STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep


def is_user_module(name: str | None) -> bool:
    """Tell whether the named module is a script, a notebook or a source file of the user's."""
    if (name or "").partition(".")[0] == "vrpmodel":
        return False
    module = sys.modules.get(name or "")
    if module is None or name == "__main__":
        return True
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return (
        isinstance(file, str)
        and file.endswith(".py")
        and not file.startswith(STANDARD_LIBRARY)
        and INSTALL_FOLDERS.isdisjoint(PurePath(file).parts)
    )


def is_installed(value: object) -> bool:
    """Tell whether an installed library holds this very object under the object's name."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not (isinstance(module, str) and isinstance(name, str)) or is_user_module(module):
        return False
    found: object = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    return found is value
