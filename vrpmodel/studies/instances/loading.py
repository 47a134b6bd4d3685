"""Loading instances from files, `Problem`s and generators, and sampling or deriving others."""

import copy
import inspect
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

from vrpmodel.data.arguments import text, whole
from vrpmodel.data.attributes import COORDINATES
from vrpmodel.errors import InputError, VrpModelError, brief
from vrpmodel.files.local_imports import imports_beside
from vrpmodel.files.places import as_path, at
from vrpmodel.files.read import read
from vrpmodel.model.objectives import chosen_objectives
from vrpmodel.problem.arguments import names_in
from vrpmodel.problem.problem import Problem, changes_of, model_of, objected_names, origin_of
from vrpmodel.problem.subproblems import subproblem
from vrpmodel.studies.fingerprints.hashing import fingerprint
from vrpmodel.studies.fingerprints.keys import problem_key
from vrpmodel.studies.instances.folders import Folders
from vrpmodel.studies.instances.maps import joined_maps
from vrpmodel.studies.references.published import PublishedTable, PublishedValue
from vrpmodel.studies.serialisation import serialised
from vrpmodel.studies.settings import file_of, listed, named_function, require_known, shown, swept

READING = ("rounding", "customers", "max_routes")
DRAWING = ("draws", "seed")
KEYS = (
    "file",
    "problem",
    "generator",
    "name",
    "rules",
    "constraints",
    "ignore",
    "sample",
    *READING,
    *DRAWING,
)
MAX_DRAWS = 10_000
CUSTOMERS_OF_A_MAP = 4


@dataclass(frozen=True)
class Instance:
    name: str
    problem: Problem = field(repr=False)
    published: PublishedValue | None = None
    long_name: str = ""  # used if two instances have the same name
    map: str = ""  # the same for the copies of one map
    key: str = ""
    pickled: bytes = field(default=b"", repr=False)
    parameters: Mapping[str, Any] = field(default_factory=dict)  # those that a sweep has set
    parent: Problem | None = field(default=None, repr=False)  # from which it is drawn or derived
    objectives: tuple[str, ...] = ()  # those of its front; without any, cost is minimised
    # Calls its generator or `derive` function again, with these arguments replaced.
    make_again: Callable[[Mapping[str, Any]], Problem] | None = field(default=None, repr=False)

    @property
    def base(self) -> str:
        """This is the instance's name without the swept parameters."""
        name = self.name
        for key, value in self.parameters.items():
            name = "".join(name.rsplit(f" {key}={shown(value)}", 1))
        return name


def instances_of(
    entries: Any, folders: Folders, values: PublishedTable | None, setting: str = "instances"
) -> list[Instance]:
    """Load the instances. A duplicate is dropped, as the tests assume independent instances."""
    found: dict[str, Instance] = {}
    for position, entry in enumerate(listed(setting, entries)):
        with at(f"{setting}[{position}]"):
            for instance in _each(entry, folders, values):
                name, key = instance.name or f"problem {position + 1}", _key(instance.problem)
                if key in found:
                    warnings.warn(
                        f"{name} is the same problem as {found[key].name}, and is left out.",
                        stacklevel=2,
                    )
                    continue
                map_name = instance.map or _map_of(instance.problem)
                pickled = serialised(instance.problem)
                found[key] = replace(instance, name=name, map=map_name, key=key, pickled=pickled)
    wholes = [i for i in found.values() if i.parent is None]
    names = joined_maps([i.map for i in wholes], [i.problem for i in wholes])
    return _named_apart([replace(i, map=names.get(i.map, i.map)) for i in found.values()])


def with_objectives(instances: list[Instance], objectives: Any) -> list[Instance]:
    """Check the objectives on each instance, and add them to its key, and so to its runs'."""
    if objectives is None:
        return instances
    changed = []
    for instance in instances:
        with at(instance.name):
            objectives = chosen_objectives(model_of(instance.problem), objectives, at_least=2)
        key = fingerprint(instance.key, objectives)
        changed.append(replace(instance, key=key, objectives=objectives))
    return changed


def _map_of(problem: Problem) -> str:
    """Identify a map by its first few places, which no sweep over rules, fleet or size changes."""
    places = (problem.depots[0], *problem.customers[:CUSTOMERS_OF_A_MAP])
    if isinstance(problem.distance, str):
        return fingerprint([[place.get(axis) for axis in COORDINATES] for place in places])
    numbers = np.array([0, *range(len(problem.depots), len(problem.depots) + len(places) - 1)])
    return fingerprint(problem.distances()[numbers[:, None], numbers])


def _key(problem: Problem) -> str:
    """Return the problem's key, and check that a worker, which records the rules anew, agrees."""
    if (key := problem_key(problem)) != problem_key(copy.copy(problem)):
        raise InputError(
            "Its constraints now declare other rules than when the problem was made. "
            "Make the problem again, and give the constraints what they read as parameters."
        )
    return key


def _each(entry: Any, folders: Folders, values: PublishedTable | None) -> Iterator[Instance]:
    bare = "problem" if isinstance(entry, Problem) else "file"
    given = dict(entry) if isinstance(entry, Mapping) else {bare: entry}
    if "derive" in given:
        yield from _derived(given, folders, values)
        return
    name = text("name", given.pop("name")) if "name" in given else None
    if "generator" in given:
        yield from (_looked_up(i, values) for i in _generated(given, name, folders.study))
        return
    if isinstance(problem := given.get("problem"), Problem):
        require_known(given, ("problem", "derive", "ignore", "sample", *DRAWING))
        problem = _ignoring(problem, given)
        wholes = [_looked_up(Instance(name or problem.name, problem), values)]
    else:
        require_known(given, {*KEYS, "derive"} - {"problem"})
        wholes = list(_files(given, name, folders, values))
    if "sample" not in given and given.keys() & DRAWING:
        raise InputError('"draws" and "seed" go with "sample", a number of customers to draw.')
    for instance in wholes:
        parts = (_looked_up(part, values) for part in _parts(instance, given))
        yield from parts if "sample" in given else [instance]


def _ignoring(problem: Problem, given: Mapping[str, Any]) -> Problem:
    names = {*problem.ignore, *names_in(given.get("ignore"))}
    return problem if names == set(problem.ignore) else problem.replace(ignore=sorted(names))


def _is_same(problem: Problem, other: Problem) -> bool:
    """Tell whether a value that is published for one problem also holds for the other."""
    if problem.ignore != other.ignore or objected_names(other) - set(other.ignore):
        return False
    return problem_key(problem) == problem_key(other)


def _derived(
    given: dict[str, Any], folders: Folders, values: PublishedTable | None
) -> Iterator[Instance]:
    """Call `derive` on each problem, with the keys that do not select instances."""
    function = _function("derive", source := given.pop("derive"), folders.study)
    passed = [key for key in given if key not in KEYS]
    if "generator" in given:
        with suppress(TypeError, ValueError):
            passed = [key for key in passed if key in inspect.signature(function).parameters]
    if "ignore" in given and "ignore" in inspect.signature(function).parameters:
        passed.append("ignore")
    settings = {key: given.pop(key) for key in passed}

    def make(base: Instance, arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> Problem:
        who = f"{shown(function)}, on {base.name or 'the problem'}"
        with _imports_of(source, folders.study):
            return _called(who, function, {**arguments, **changes}, base.problem)

    for base in _each(given, folders, values):
        for arguments, words in swept(settings):
            problem = make(base, arguments, {})
            yield Instance(
                (base.name or shown(function)) + words,
                problem,
                base.published if base.published and _is_same(problem, base.problem) else None,
                f"{base.name} {shown(function)}{words}",
                base.map or _map_of(base.problem),
                parameters={**base.parameters, **_parameters(settings, arguments)},
                parent=base.parent or base.problem,
                make_again=partial(make, base, arguments),
            )


def _parameters(settings: Mapping[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Return the swept parameters, except size and rounding, which every instance reports."""
    names = [key for key, value in settings.items() if isinstance(value, list)]
    return {key: chosen[key] for key in names if key not in ("customers", "rounding")}


def _function(key: str, given: Any, folder: Path) -> Any:
    function = named_function(given, folder) if isinstance(given, str) else given
    if not callable(function):
        raise InputError(f'{key} is {brief(function)}, not a function or "file.py:function".')
    return function


def _imports_of(function: Any, folder: Path) -> AbstractContextManager[None]:
    """A function given as "file.py:function" imports the modules beside that file while it runs."""
    is_named = isinstance(function, str)
    return imports_beside(str(file_of(function, folder))) if is_named else nullcontext()


def _files(
    given: Mapping[str, Any], name: str | None, folders: Folders, values: PublishedTable | None
) -> Iterator[Instance]:
    if "file" not in given:
        raise InputError('An instance needs a "file" or a "generator".')
    files = [
        path for pattern in listed("file", given["file"]) for path in folders.matching(pattern)
    ]
    sources = listed("rules", given["rules"]) if given.get("rules") else []
    rules = [s if isinstance(s, type) else folders.study / as_path(s) for s in sources]
    options = {key: given[key] for key in READING if given.get(key) is not None}
    for path in files:
        short = f"{name} {path.stem}" if name and len(files) > 1 else name or path.stem
        for reading, words in swept(options):
            row = _row_of(path, reading, rules, values) if values else None
            added = {key: given.get(key) for key in ("constraints", "ignore")}
            settings = {**(row.reading if row else {}), **reading}
            problem = read(path, rules=rules, **added, **settings)
            is_plain = row and settings == row.reading and not (rules or any(added.values()))
            if row and not is_plain and not _is_as_published(problem, path, rules, row):
                row = None
            if row and (total := origin_of(problem).total_score) is not None:
                row = row._replace(value=total - row.value)
            every_word = "".join(f" {key}={value}" for key, value in reading.items())
            long_name = f"{path.absolute().parent.name}/{path.name}{every_word}"
            yield Instance(
                short + words,
                problem,
                row,
                long_name,
                map=str(path.resolve()),
                parameters=_parameters(options, reading),
            )


def _is_as_published(problem: Problem, path: Path, rules: list[Any], row: PublishedValue) -> bool:
    """Tell whether the problem is the one that the row describes, with no rule added."""
    for needed in ([], rules):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            return _is_same(problem, read(path, rules=needed, **row.reading))
    return False


def _row_of(
    path: Path, reading: Mapping[str, Any], rules: list[Any], values: PublishedTable
) -> PublishedValue | None:
    """Find a file's published value. Asking for all its customers means the whole file."""
    row, rest = values.of_file(path, reading), {**reading, "customers": None}
    is_counted = row is None and "customers" in reading
    if is_counted and len(read(path, rules=rules, **rest).customers) == reading["customers"]:
        return values.of_file(path, rest)
    return row


def _parts(instance: Instance, given: Mapping[str, Any]) -> Iterator[Instance]:
    count = len(instance.problem.customers)
    for size in (whole("sample", size, 1, count) for size in listed("sample", given["sample"])):
        for seed in _seeds(given):
            kept = sorted(Random(f"{size}/{seed}").sample(range(count), size))
            words = f" n={size} #{seed}"
            long_name = (instance.long_name or instance.name) + words
            part = subproblem(instance.problem, kept)
            map_name = (instance.map or _map_of(instance.problem)) + words
            yield Instance(
                (instance.name + words).strip(),
                part,
                long_name=long_name,
                map=map_name,
                parameters=instance.parameters,
                parent=instance.problem,
            )


def _generated(given: Mapping[str, Any], name: str | None, folder: Path) -> Iterator[Instance]:
    function = _function("generator", given["generator"], folder)
    name = name or getattr(function, "__name__", "generated")
    settings = {key: value for key, value in given.items() if key not in ("generator", *DRAWING)}
    takes_ignore = "ignore" in inspect.signature(function).parameters
    ignored = {} if takes_ignore else {"ignore": settings.pop("ignore", None)}

    def make(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> Problem:
        with _imports_of(given["generator"], folder):
            problem = _called("The generator", function, {**arguments, **changes})
        return _ignoring(problem, ignored)

    for arguments, words in swept(settings):
        for seed in _seeds(given):
            maker = partial(make, {"seed": seed, **arguments})
            chosen = _parameters(settings, arguments)
            yield Instance(f"{name}{words} #{seed}", maker({}), parameters=chosen, make_again=maker)


def _called(who: str, function: Any, arguments: Mapping[str, Any], *first: Problem) -> Problem:
    given = ", ".join(f"{key}={brief(value)}" for key, value in arguments.items())
    call = f"{who}, given {given}," if given else f"{who},"
    try:
        inspect.signature(function).bind(*first, **arguments)
    except TypeError as error:
        raise InputError(f"{call} cannot be called: {error}.") from None
    try:
        problem = function(*first, **arguments)
    except VrpModelError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{frame.filename}, line {frame.lineno}"
        raise InputError(f"{call} raised {error!r} at {place}.") from error
    if not isinstance(problem, Problem):
        raise InputError(f"{call} returned {brief(problem)}, which is not a vm.Problem.")
    return problem


def _seeds(given: Mapping[str, Any]) -> range:
    first = whole("seed", given.get("seed", 0))
    return range(first, first + whole("draws", given.get("draws", 1), 1, MAX_DRAWS))


def _looked_up(instance: Instance, values: PublishedTable | None) -> Instance:
    problem = instance.problem
    facts = {
        "customers": len(problem.customers),
        "rounding": problem.rounding,
        "max_routes": problem.fleet[0].get("count") if len(problem.fleet) == 1 else None,
    }
    row = values.of_name(instance.name, facts) if values else None
    if row and instance.name == problem.name:
        stated = {key for key, value in row.reading.items() if value is not None}
        stated = {"customer_count" if key == "customers" else key for key in stated}
        row = row if changes_of(problem) <= stated else None
    return replace(instance, published=row)


def _named_apart(instances: list[Instance]) -> list[Instance]:
    counts = Counter(instance.name for instance in instances)
    named = [replace(i, name=i.long_name or i.name) if counts[i.name] > 1 else i for i in instances]
    for name, count in Counter(instance.name for instance in named).items():
        if count > 1:
            raise InputError(f'{count} instances are called {brief(name)}. Give each a "name".')
    return named
