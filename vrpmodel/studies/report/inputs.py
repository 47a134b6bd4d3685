"""What a report is made from: plain records, which know nothing of solvers or storage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from vrpmodel.studies.references.reference import ReferenceKind

RunStatus = Literal["optimal", "feasible", "infeasible", "unknown", "failed"]
Plain = bool | int | float | str | None


@dataclass(frozen=True)
class Budget:
    """The limits that a run was given."""

    seconds: float | None = None
    iterations: int | None = None
    evaluations: int | None = None


@dataclass(frozen=True)
class RunRecord:
    """One solver on one instance with one seed. `cost` counts only if the status is feasible."""

    instance: str
    solver: str  # its label
    seed: int
    status: RunStatus
    cost: float | None = None
    seconds: float | None = None
    budget: Budget = Budget()
    # Seconds, iterations and the best feasible cost so far, in order of time.
    history: Sequence[tuple[float, int, float | None]] = field(default=(), repr=False)
    error: str | None = None  # why a run failed
    iterations: int | None = None
    evaluations: int | None = None
    bound: float | None = None  # an exact method's own
    method: str | None = None  # what ran, which a solver such as `exact` chooses
    routes: int | None = None
    extra_routes: int = 0  # beyond the fewest known, where those come first
    parts: Mapping[str, float] = field(default_factory=dict)  # of the cost
    history_evaluations: Sequence[int] = field(default=(), repr=False)  # at each point of `history`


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
    map: str = ""  # the same for copies of one map, such as those of a sweep; none means its own
    fewest_routes: int | None = None  # known, where those come first
    base: str = ""  # its name, without the parameters
    parameters: Mapping[str, Plain] = field(default_factory=dict)  # those that a sweep has set
    exact_method: str | None = None  # that gave the reference
    exact_seconds: float | None = None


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
    """What is needed to repeat a study."""

    versions: Mapping[str, str] = field(default_factory=dict)  # by package
    hardware: Sequence[str] = ()  # a line for each kind of machine that made a run
    seeds: Sequence[int] = ()
    solvers: Mapping[str, str] = field(default_factory=dict)  # by label: its name and options
    options: Sequence[SolverRecord] = ()
