"""The packages that come with Python or with vrpmodel, whose files a study does not watch."""

import re
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, requires
from pathlib import Path


def is_library(name: str) -> bool:
    """Tell whether a top-level module is of the standard library, vrpmodel or its dependencies."""
    return name in sys.stdlib_module_names or name == "vrpmodel" or name in _dependencies()


def location_of(name: str) -> Path | None:
    """Find the file of a top-level module or the folder of a package, without importing it."""
    for finder in sys.meta_path:
        if spec := finder.find_spec(name, None):
            places = [*(spec.submodule_search_locations or ()), spec.origin]
            return Path(places[0]).absolute() if places[0] else None
    return None


@cache
def _dependencies() -> set[str]:
    """List the modules that vrpmodel depends on, with optional ones, which a library may import."""
    found: set[str] = set()
    waiting = ["vrpmodel"]
    while waiting:
        if (name := _normalised(waiting.pop())) not in found:
            found.add(name)
            with suppress(PackageNotFoundError):
                waiting += requires(name) or ()
    return {
        module
        for module, distributions in packages_distributions().items()
        if found.issuperset(map(_normalised, distributions))
    }


def _normalised(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()
