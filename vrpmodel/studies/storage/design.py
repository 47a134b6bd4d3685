"""What a study compares, as plain data. With the stored runs, it is all that a report needs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from vrpmodel.data.attributes import frozen
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.options import with_defaults
from vrpmodel.solving.registry import load
from vrpmodel.studies.fingerprints.hashing import fingerprint
from vrpmodel.studies.instances.loading import Instance
from vrpmodel.studies.jobs import Job
from vrpmodel.studies.references.published import Value
from vrpmodel.studies.report.inputs import Plain, SolverRecord
from vrpmodel.studies.settings import shown
from vrpmodel.studies.solvers.configurations import Entrant
from vrpmodel.version import __version__

Source = Literal["proofs", "table", "none"]  # of the references


@dataclass(frozen=True)
class PlannedInstance:
    name: str
    key: str
    customers: int
    rounding: str
    map: str
    by_routes: bool
    base: str
    published: Value | None = None
    parameters: Mapping[str, Plain] = field(default_factory=dict)


@dataclass(frozen=True)
class PlannedRun:
    key: str
    instance: str
    label: str
    seed: int
    limits: Mapping[str, float]


@dataclass(frozen=True)
class Design:
    title: str
    source: Source
    instances: Sequence[PlannedInstance]
    solvers: Sequence[SolverRecord]
    runs: Sequence[PlannedRun]
    version: str = __version__

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Design":
        instances = [
            PlannedInstance(**own | {"published": own["published"] and Value(*own["published"])})
            for own in stored["instances"]
        ]
        solvers = [SolverRecord(**own) for own in stored["solvers"]]
        runs = [PlannedRun(**own) for own in stored["runs"]]
        return cls(stored["title"], stored["source"], instances, solvers, runs, stored["version"])


def planned_instance(instance: Instance) -> PlannedInstance:
    problem, row = instance.problem, instance.published
    return PlannedInstance(
        name=instance.name,
        key=instance.key,
        customers=len(problem.customers),
        rounding=problem.rounding,
        map=fingerprint(instance.map),
        by_routes=bool(model_of(problem).rules.fewest_routes),
        base=instance.base,
        published=row and row._replace(reading={}),
        parameters={key: _plain(value) for key, value in instance.parameters.items()},
    )


def solver_record(entrant: Entrant) -> SolverRecord:
    options = with_defaults(load(entrant.solver), entrant.options)
    terms = {
        **entrant.terms.limits,
        "target": entrant.terms.target,
        "timeout": entrant.terms.timeout,
    }
    return SolverRecord(
        label=entrant.label,
        family=entrant.family or entrant.label,
        method=str(entrant.solver),
        settings=str(entrant),
        options={key: _plain(value) for key, value in options.items()},
        limits=dict(entrant.terms.limits),
        swept={key: _plain({**terms, **options}.get(key)) for key in entrant.swept},
    )


def planned_run(job: Job) -> PlannedRun:
    return PlannedRun(job.key, job.instance, job.label, job.seed, dict(job.limits))


def _plain(value: Any) -> Plain:
    own = frozen(value)
    return own if own is None or type(own) in (bool, int, float, str) else shown(value)
