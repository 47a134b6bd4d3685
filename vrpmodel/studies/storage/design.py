"""A study's experimental design, as plain data. With the stored runs, it is all a report needs."""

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
from vrpmodel.studies.references.published import PublishedValue
from vrpmodel.studies.report.inputs import Plain, SolverRecord
from vrpmodel.studies.settings import shown
from vrpmodel.studies.solvers.configurations import SolverConfig
from vrpmodel.version import __version__

Source = Literal["proofs", "table", "none"]  # where the references come from


@dataclass(frozen=True)
class PlannedInstance:
    name: str
    key: str
    customers: int
    rounding: str
    map: str
    by_routes: bool
    base: str
    published: PublishedValue | None = None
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
            PlannedInstance(
                **row | {"published": row["published"] and PublishedValue(*row["published"])}
            )
            for row in stored["instances"]
        ]
        solvers = [SolverRecord(**row) for row in stored["solvers"]]
        runs = [PlannedRun(**row) for row in stored["runs"]]
        return cls(stored["title"], stored["source"], instances, solvers, runs, stored["version"])


def planned_instance(instance: Instance) -> PlannedInstance:
    problem, row = instance.problem, instance.published
    return PlannedInstance(
        name=instance.name,
        key=instance.key,
        customers=len(problem.customers),
        rounding=problem.rounding,
        map=fingerprint(instance.map),
        by_routes=model_of(problem).ranks_by_routes,
        base=instance.base,
        published=row and row._replace(reading={}),
        parameters={key: _plain(value) for key, value in instance.parameters.items()},
    )


def solver_record(config: SolverConfig) -> SolverRecord:
    options = with_defaults(load(config.solver), config.options)
    criteria = {
        **config.criteria.limits,
        "target": config.criteria.target,
        "timeout": config.criteria.timeout,
    }
    return SolverRecord(
        label=config.label,
        family=config.family or config.label,
        method=str(config.solver),
        settings=str(config),
        options={key: _plain(value) for key, value in options.items()},
        limits=dict(config.criteria.limits),
        swept={key: _plain({**criteria, **options}.get(key)) for key in config.swept},
    )


def planned_run(job: Job) -> PlannedRun:
    return PlannedRun(job.key, job.instance, job.label, job.seed, dict(job.limits))


def _plain(value: Any) -> Plain:
    plain = frozen(value)
    return plain if plain is None or type(plain) in (bool, int, float, str) else shown(value)
