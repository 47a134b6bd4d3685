"""The problem: data and constraints, validated once and then immutable."""

from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.constraints.uncertainty import Scenarios
from vrpmodel.data.arguments import whole
from vrpmodel.data.entities import Customer, Depot, Facility, Id, Vehicle, with_attributes
from vrpmodel.data.legs import Metric
from vrpmodel.data.network import Network
from vrpmodel.data.problem_data import ProblemData, places_of
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.parameters import copied, same
from vrpmodel.language.recorder.scenarios import MAX_SCENARIOS
from vrpmodel.model.audit.audit import audit
from vrpmodel.model.audit.objections import IDLE_DEPOTS, objections_to, refusal
from vrpmodel.model.audit.readers import looked_up_by, read_by
from vrpmodel.model.audit.unread import Objection
from vrpmodel.model.model import Model
from vrpmodel.problem.arguments import entities, items_of, max_in_a_row, names_in, require_apart
from vrpmodel.problem.from_graph import on_graph
from vrpmodel.problem.matrices import matrix_of
from vrpmodel.problem.origin import Origin, scored
from vrpmodel.problem.printing import show_problem, typeset_problem
from vrpmodel.problem.renumbering import (
    with_places,
)
from vrpmodel.problem.sampling import Draw, drawn_durations, with_draws
from vrpmodel.text.notebook import as_html
from vrpmodel.text.terminal import Part, counted, literal, rendered, styled


class Problem(ProblemData):
    """A routing problem. Matrices number the places depots, customers, facilities.

    A matrix that is labelled with ids (a data frame, a dict of dicts, a list of legs) goes by them.

    `distance` is "euclidean", "manhattan", "haversine" or a matrix; `rounding` ("none", "nearest"
    or "trunc1") applies to computed distances. Travel takes the `duration` matrix, or else the
    distance. `matrices` holds further ones by name, which a rule reads as `route.leg.NAME`.

    A route may call at any of the `facilities`, at no more than `facilities_in_a_row` in a row.
    By default that is the least number, from 1 on, with which every customer can be reached.

    Solving or checking refuses an attribute that states a rule, such as `demand`, if no constraint
    reads it. `ignore` names those that may stay unread; a constraint that reads one still obeys it.
    """

    _constraints: tuple[Constraint, ...]
    _network: Network
    _model: Model
    _origin: Origin = Origin()
    _changes: frozenset[str] = frozenset()

    def __init__(
        self,
        depots: Iterable[Depot],
        customers: Iterable[Customer],
        fleet: Iterable[Vehicle],
        *,
        distance: Any = "euclidean",
        rounding: str = "none",
        duration: Any = None,
        matrices: Mapping[str, Any] | None = None,
        constraints: Iterable[Constraint] = (),
        name: str = "",
        facilities: Iterable[Facility] = (),
        facilities_in_a_row: int | None = None,
        ignore: Iterable[str] = (),
    ) -> None:
        if not isinstance(name, str):
            raise InputError(f"A problem's name must be text, not {brief(name)}.")
        vars(self).update(
            name=name,
            depots=entities(depots, Depot, "depots"),
            customers=entities(customers, Customer, "customers"),
            fleet=entities(fleet, Vehicle, "fleet"),
            facilities=entities(facilities, Facility, "facilities"),
            facilities_in_a_row=max_in_a_row(facilities_in_a_row),
            ignore=names_in(ignore),
            _constraints=tuple(map(copied, items_of(constraints, Constraint, "constraints"))),
        )
        if not self.depots or not self.fleet:
            raise InputError(f"A problem needs a {'vehicle' if self.depots else 'depot'}.")
        require_apart(self)
        network = Network(
            places_of(self),
            self.fleet,
            distance=distance,
            rounding=rounding,
            duration=duration,
            matrices={} if matrices is None else matrices,
        )
        vars(self).update(
            distance=distance
            if isinstance(network.distance, Metric)
            else network.distance.as_given(),
            rounding=rounding,
            _network=network,
            duration=network.duration_as_given(),
            matrices=MappingProxyType({k: m.as_given() for k, m in network.matrices.items()}),
        )
        vars(self)["_model"] = Model(self, network, self.constraints)
        audit(self._model)

    @staticmethod
    def from_graph(
        graph: Any,
        depots: Iterable[Any],
        customers: Iterable[Any],
        fleet: Iterable[Vehicle],
        *,
        distance: str = "length",
        duration: str | None = None,
        shortest: str = "distance",
        constraints: Iterable[Constraint] = (),
        name: str = "",
        facilities: Iterable[Any] = (),
        facilities_in_a_row: int | None = None,
        ignore: Iterable[str] = (),
    ) -> "Problem":
        """A problem on a networkx graph, whose legs are its shortest paths.

        A place stands at its `node`, or else at the node that is its id; a bare node will do too.
        `distance` and `duration` name edge attributes, both summed along the path that is
        `shortest` by "distance" or by "duration". A leg without a path is forbidden.
        """
        arguments, roads = on_graph(
            graph, depots, customers, facilities, distance, duration, shortest
        )
        problem = Problem(
            **arguments,
            fleet=fleet,
            constraints=constraints,
            name=name,
            facilities_in_a_row=facilities_in_a_row,
            ignore=ignore,
        )
        return with_origin(problem, Origin(roads=roads))

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """Copies, so that editing one leaves the problem as it is."""
        return tuple(map(copied, self._constraints))

    def with_constraints(self, *constraints: Constraint | Iterable[Constraint]) -> "Problem":
        """This problem with more constraints. One that it already has is not added again."""
        groups = (
            c if isinstance(c, Iterable) and not isinstance(c, str) else [c] for c in constraints
        )
        given = [constraint for group in groups for constraint in group]
        added = [c for c in given if not any(same(present, c) for present in self._constraints)]
        return self.replace(constraints=[*self._constraints, *added])

    def with_attributes(self, /, **attributes: Any) -> "Problem":
        """This problem with these attributes on every customer. None takes one away.

        Each is a value, or a function that gives it from the customer as it is now.
        """
        return self.replace(customers=[with_attributes(c, attributes) for c in self.customers])

    def with_scenarios(
        self, count: int, *, seed: int = 0, duration: Draw | None = None, **attributes: Draw
    ) -> "Problem":
        """This problem with `Scenarios(count)`, and with these attributes drawn for each scenario.

        Each is a function of a customer and a NumPy generator, as in
        `demand=lambda customer, rng: rng.poisson(customer.demand)`. `duration` is a function of
        the matrix of travel times and the generator.
        """
        count = whole("count", count, 1, MAX_SCENARIOS)
        rng = np.random.default_rng(whole("seed", seed))
        others = [rule for rule in self._constraints if not isinstance(rule, Scenarios)]
        changes: dict[str, Any] = {"constraints": [*others, Scenarios(count)]}
        if attributes:
            changes["customers"] = with_draws(self.customers, attributes, count, rng)
        if duration is not None:
            network = self._network
            if set(network.durations) != {network.duration or network.distance}:
                raise InputError(
                    "Some vehicle has a matrix of its own, so there is no one duration to draw "
                    "from. Give the problem duration=vm.PerScenario([...]) yourself."
                )
            changes["duration"] = drawn_durations(self.durations(), duration, count, rng)
        return self.replace(**changes)

    def distances(self, vehicle: Id | None = None) -> Floats:
        """The read-only matrix that the solvers use, by place number; a forbidden leg is infinite.

        `vehicle` is the id of a type, for its own matrix where it has one.
        """
        return self._matrix("distance", vehicle)

    def durations(self, vehicle: Id | None = None) -> Floats:
        """As `distances`. A rule that sets the travel time, such as a speed, is no part of it.

        Under scenarios it is the weighted mean.
        """
        return self._matrix("duration", vehicle)

    def replace(self, **changes: Any) -> "Problem":
        """This problem with some of the constructor's arguments replaced.

        The matrices that are kept follow their places by id, or are measured again on a graph.
        What only a dropped constraint read is added to `ignore`.
        """
        arguments = self._arguments()
        for name in changes.keys() - arguments.keys():
            raise InputError(f"A problem has no {brief(name)}. {suggestion(name, arguments)}")
        origin = self._origin
        if "distance" in changes:
            origin = Origin()
            if not isinstance(changes["distance"], str):
                arguments["rounding"] = "none"  # it was that of the computed distances
        elif "depots" in changes:
            origin = Origin(roads=origin.roads)
        if changes.keys() & {"depots", "customers", "facilities"}:
            changes = with_places(self, self._model, self._constraints, changes, origin)
        derived = with_origin(Problem(**{**arguments, **changes}), origin)
        if derived.name == self.name:
            before, after = self._arguments(), derived._arguments()
            changed = [name for name in changes if not same(before[name], after[name])]
            with_changes(derived, [*self._changes, *changed])
        if "constraints" not in changes or all(
            any(same(old, new) for new in derived._constraints) for old in self._constraints
        ):
            return derived
        read = {name for names in read_by(self._model.rules).values() for name in names}
        read |= {name for _, name in looked_up_by(self, self.constraints)}
        read |= {IDLE_DEPOTS} if self._model.rules.end else set()
        return ignoring(derived, read & (objected_names(derived) - objected_names(self)))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Problem is immutable; use problem.replace({name}=...).")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and same(self._arguments(), other._arguments())

    def __hash__(self) -> int:
        return hash((self.name, self.depots, self.customers, self.fleet))

    def __reduce__(self) -> tuple[Any, ...]:
        return (
            partial(Problem, **self._arguments()),
            (),
            {"_origin": self._origin, "_changes": self._changes},
        )

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {len(self.customers)} customers, {len(self.depots)} depots, "
            f"{len(self.fleet)} vehicle types, constraints {list(self.constraints)}>"
        )

    def __str__(self) -> str:
        return rendered([heading(self), *show_problem(self._model, self._constraints)]).rstrip()

    def _repr_html_(self) -> str:
        return as_html([heading(self), *typeset_problem(self._model, self._constraints)])

    @cached_property
    def _objections(self) -> list[Objection]:
        """These are all the objections to the data, including those that `ignore` withdraws."""
        roads = self._origin.roads
        return objections_to(self._model, self.constraints, roads.unread if roads else ())

    def _matrix(self, name: str, vehicle: Id | None) -> Floats:
        """A rule may call this while it is being declared, before there is a model."""
        model = vars(self).get("_model")
        in_use, weights = (model.leg_names, model.weights) if model else (set(), None)
        return matrix_of(self._network, self.fleet, in_use, name, vehicle, weights)

    def _arguments(self) -> dict[str, Any]:
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {**public, "matrices": dict(self.matrices), "constraints": self.constraints}


def model_of(problem: Problem) -> Model:
    """Return the recorded rules and data behind a problem, for the checker and the solvers.

    Every way to solve, check or export a problem passes here, so here unread data is refused.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not {brief(problem)}. vm.read loads one from a file."
        )
    if objections := [o for o in problem._objections if o.name not in problem.ignore]:
        raise refusal(objections)
    return problem._model


def objected_names(problem: Problem) -> set[str]:
    """Return the names that `ignore` must hold for the problem to be solved as it is."""
    return {objection.name for objection in problem._objections}


def ignoring(problem: Problem, names: Iterable[str]) -> Problem:
    """Add names to `ignore` in place. Call it only on a new problem that nobody else holds."""
    vars(problem)["ignore"] = names_in([*problem.ignore, *names])
    return problem


def problem_of(model: Model) -> Problem:
    """Return the `Problem` of a model, whose own type for it is only `ProblemData`."""
    assert isinstance(model.problem, Problem)
    return model.problem


def origin_of(problem: Problem) -> Origin:
    return problem._origin


def changes_of(problem: Problem) -> frozenset[str]:
    """Return how a problem differs from the instance of its name, which voids published values.

    "customer_count" means that it is a part; the other words are arguments of `replace` or `read`.
    """
    return problem._changes


def with_changes(problem: Problem, names: Iterable[str]) -> Problem:
    """Note changes in place. Call it only on a new problem that nobody else holds."""
    vars(problem)["_changes"] = problem._changes.union(names)
    return problem


def with_origin(problem: Problem, origin: Origin) -> Problem:
    """Set the origin in place. Call it only on a new problem that nobody else holds."""
    if origin.total_score is not None:  # the customers may be others by now
        origin = scored(problem.customers)
    vars(problem)["_origin"] = origin
    return problem


def heading(problem: Problem) -> Part:
    distances = "distances from a matrix"
    if isinstance(problem.distance, str):
        distances = f"{problem.distance} distances, rounding {problem.rounding}"
    rules = ", ".join(type(c).__name__ for c in problem.constraints) or "no constraints"
    facts = f": {counted(len(problem.customers), 'customer')}; {rules}; {distances}"
    if note := origin_of(problem).note:
        facts += f"\n{literal(note)}"
    return styled((literal(problem.name or "Problem"), "bold"), facts)
