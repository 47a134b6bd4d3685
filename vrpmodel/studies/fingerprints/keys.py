"""The keys of stored results. They do not depend on names, labels or the locations of files."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from vrpmodel.data.entities import attributes_of
from vrpmodel.language.nodes import Node, Op, walk
from vrpmodel.language.parameters import parameters_of
from vrpmodel.language.recording import Carried, Delivery, Term
from vrpmodel.model.choices import static_cases
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.options import with_defaults
from vrpmodel.solving.own import OwnSolver
from vrpmodel.solving.registry import SOLVERS, installed, load
from vrpmodel.studies.fingerprints.hashing import fingerprint
from vrpmodel.version import __version__


def problem_key(problem: Problem) -> str:
    """Hash the data, the constraints' parameters, and the expressions that they recorded."""
    entities = [
        [(entity.id, sorted(attributes_of(entity).items())) for entity in group]
        for group in (problem.depots, problem.customers, problem.fleet)
    ]
    legs = problem.distance, problem.rounding, problem.duration, sorted(problem.matrices.items())
    parameters = [fingerprint(type(c).__name__, parameters_of(c)) for c in problem.constraints]
    if problem.facilities:
        rows = [
            (facility.id, sorted(attributes_of(facility).items()))
            for facility in problem.facilities
        ]
        entities.append([*rows, (model_of(problem).max_calls, [])])
    return fingerprint(entities, legs, sorted(parameters), _rules(model_of(problem)))


def solver_key(solver: str | OwnSolver, options: Mapping[str, Any], group: str = SOLVERS) -> str:
    """Hash the options with their defaults, and the user's code or the solver's release."""
    if isinstance(solver, OwnSolver):
        identity = solver.identity
    else:
        package = installed(group)[solver].dist
        identity = solver, package.version if package else None
    settings = with_defaults(load(solver, group), options)
    return fingerprint(__version__, identity, sorted(settings.items()))


def _rules(model: Model) -> list[Any]:
    hashes: dict[Node, str] = {}

    def plain(entry: Any) -> Any:
        if isinstance(entry, Node):
            for item in walk([entry], lambda inner: inner not in hashes):
                if item not in hashes:
                    arguments = [hashes[argument] for argument in item.args]
                    hashes[item] = fingerprint(str(item.op), _value(model, item), arguments)
            return hashes[entry]
        if isinstance(entry, Term | Carried | Delivery):
            return [plain(part) for part in entry._replace(source="")]
        return [plain(part) for part in entry] if isinstance(entry, list) else entry

    # The weights of the scenarios are among the parameters of their constraint.
    names = (f.name for f in fields(model.rules) if f.name not in ("listed", "scenarios"))
    # A problem without these features has the key that it had before they existed.
    unused = [n for n in ("free_waiting", "links", "amounts") if not getattr(model.rules, n)]
    return [plain(getattr(model.rules, name)) for name in names if name not in unused]


def _value(model: Model, item: Node) -> Any:
    """A function given to `vm.apply` is hashed by its results, whatever it reads to get them.

    One given to `route.apply` is hashed by its code and all that it reads.
    """
    if item.op is Op.FUNCTION:
        function, number = item.value
        return function.function, function.arguments, number
    if item.op is not Op.APPLY:
        return item.value
    table_of = model.scenario_tables.stacked
    return table_of(item) if item.is_static else [*map(table_of, static_cases(item))]
