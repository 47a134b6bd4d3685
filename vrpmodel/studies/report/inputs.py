"""What a report is made from: plain records, which know nothing of solvers or storage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from vrpmodel.arrays import Floats
from vrpmodel.data.entities import Id
from vrpmodel.studies.references.front import Indicators, ReferenceFront
from vrpmodel.studies.references.reference import ReferenceKind

RunStatus = Literal["optimal", "feasible", "infeasible", "unknown", "failed"]
Plain = bool | int | float | str | None


@dataclass(frozen=True)
class RunLimits:
    """A run was given these limits."""

    seconds: float | None = None
    iterations: int | None = None
    evaluations: int | None = None


class OutOfSample(NamedTuple):
    """A run's plan, and that for the mean-value problem, in the test sample. Any may be unknown."""

    risk: float | None  # in sample
    test_cost: float | None
    test_risk: float | None
    mean_value_cost: float | None
    mean_value_risk: float | None
    vss: float | None  # the value of the stochastic solution


@dataclass(frozen=True)
class RunRecord:
    """A run is one solver on one instance with one seed. `cost` counts only if it is feasible."""

    instance: str
    solver: str  # its label
    seed: int
    status: RunStatus
    cost: float | None = None
    seconds: float | None = None
    budget: RunLimits = RunLimits()
    # Seconds, iterations and the best feasible cost so far, in order of time.
    history: Sequence[tuple[float, int, float | None]] = field(default=(), repr=False)
    error: str | None = None  # why a run failed
    iterations: int | None = None
    evaluations: int | None = None
    bound: float | None = None  # the lower bound that the solver itself proved
    method: str | None = None  # what ran, which a solver such as `exact` chooses
    routes: int | None = None
    extra_routes: int = 0  # beyond the fewest known, if the number of routes is minimised first
    parts: Mapping[str, float] = field(default_factory=dict)  # the cost, split by its source
    history_evaluations: Sequence[int] = field(default=(), repr=False)  # at each point of `history`
    objectives: Mapping[str, float | None] = field(default_factory=dict)  # None if not finite
    # Each route has its `vehicle`, `period` and `stops`.
    plan: Sequence[Mapping[str, Any]] = field(default=(), repr=False)
    # For several objectives: a row for each point, and its indicators if any run has a plan.
    front: Floats | None = field(default=None, repr=False, compare=False)
    indicators: Indicators | None = None
    out_of_sample: OutOfSample | None = None

    @property
    def points(self) -> int | None:
        return None if self.front is None else len(self.front)


@dataclass(frozen=True)
class Locations:
    """These are the coordinates of an instance, from which a plan is drawn without its problem."""

    depots: Sequence[tuple[float, float]]
    stops: Sequence[tuple[Id, float, float]]  # customers and facilities
    # Each vehicle's id, its first depot, and its last depot unless the routes are open.
    vehicles: Sequence[tuple[Id, int, int | None]]
    axes: tuple[str, str]
    aspect: float


@dataclass(frozen=True)
class InstanceRecord:
    """`name` is unique in a study. A `reference` comes with its kind."""

    name: str
    customers: int
    rounding: str = "none"
    input_hash: str = ""
    reference: float | None = None
    reference_kind: ReferenceKind | None = None
    # How far above a printed reference a cost may be and still equal it: 0.005 for "524.61".
    reference_tolerance: float = 0.0
    map: str = ""  # shared by instances with the same locations; empty if none is shared
    fewest_routes: int | None = None  # the fewest known, if they are minimised first
    base: str = ""  # its name, without the parameters
    parameters: Mapping[str, Plain] = field(default_factory=dict)  # those that a sweep has set
    exact_method: str | None = None  # the method that gave the reference
    exact_seconds: float | None = None
    exact_runs: Sequence[RunRecord] = field(default=(), repr=False)  # made for the reference
    locations: Locations | None = field(default=None, repr=False)
    front: ReferenceFront | None = None  # with one, `reference` is its hypervolume
    scenarios: Sequence[int] = ()  # with a test sample: their numbers in and out of sample


@dataclass(frozen=True)
class SolverRecord:
    label: str
    family: str  # its label, without what a sweep adds
    method: str
    settings: str  # what the user gave, in words
    options: Mapping[str, Plain]  # with their defaults
    limits: Mapping[str, float]
    swept: Mapping[str, Plain]  # the options and limits that a sweep has set


@dataclass(frozen=True)
class Provenance:
    """This records what is needed to repeat a study."""

    versions: Mapping[str, str] = field(default_factory=dict)  # by package
    hardware: Sequence[str] = ()  # a line for each kind of machine that made a run
    seeds: Sequence[int] = ()
    solvers: Mapping[str, str] = field(default_factory=dict)  # by label: its name and options
    options: Sequence[SolverRecord] = ()
