"""A study's experimental design, as plain data. With the stored runs, it is all a report needs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from vrpmodel.data.attributes import frozen
from vrpmodel.plots.layout import layout_by_coordinates
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.options import with_defaults
from vrpmodel.solving.registry import load
from vrpmodel.studies.fingerprints.hashing import fingerprint
from vrpmodel.studies.instances.loading import Instance
from vrpmodel.studies.instances.scenarios import Validation, scenario_count
from vrpmodel.studies.jobs import Job
from vrpmodel.studies.references.published import PublishedValue
from vrpmodel.studies.report.inputs import Locations, Plain, SolverRecord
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
class PlannedTest:
    """An instance's test sample. Without a mean-value problem, `note` says why."""

    key: str
    scenarios: Sequence[int]  # their numbers in the instance and in the test sample
    note: str | None


@dataclass(frozen=True)
class Design:
    title: str
    source: Source
    instances: Sequence[PlannedInstance]
    solvers: Sequence[SolverRecord]
    runs: Sequence[PlannedRun]
    version: str = __version__
    control: str | None = None
    locations: Mapping[str, Locations] = field(default_factory=dict)  # by the instance's name
    objectives: Sequence[str] = ()  # those of the fronts; without any, cost is minimised
    tests: Mapping[str, PlannedTest] = field(default_factory=dict)  # by the instance's name
    mean_value_runs: Sequence[PlannedRun] = ()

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
        return cls(
            stored["title"],
            stored["source"],
            instances,
            solvers,
            runs,
            stored["version"],
            control=stored.get("control"),
            locations={name: Locations(**row) for name, row in stored.get("locations", {}).items()},
            objectives=stored.get("objectives", ()),
            tests={name: PlannedTest(**row) for name, row in stored.get("tests", {}).items()},
            mean_value_runs=[PlannedRun(**row) for row in stored.get("mean_value_runs", ())],
        )


def planned_instance(instance: Instance) -> PlannedInstance:
    problem, row = instance.problem, instance.published
    return PlannedInstance(
        name=instance.name,
        key=instance.key,
        customers=len(problem.customers),
        rounding=problem.rounding,
        map=fingerprint(instance.map),
        by_routes=model_of(problem).ranks_by_routes and not instance.objectives,
        base=instance.base,
        published=row and row._replace(reading={}),
        parameters={key: _plain(value) for key, value in instance.parameters.items()},
    )


def planned_test(validation: Validation) -> PlannedTest:
    counts = [scenario_count(validation.instance.problem), scenario_count(validation.test)]
    return PlannedTest(validation.test_key, counts, validation.note)


def locations_of(problem: Problem) -> Locations | None:
    if not ((layout := layout_by_coordinates(problem)) and layout.axes):
        return None
    model, points = model_of(problem), [(x, y) for x, y in layout.points.tolist()]
    stops = [(place.id, *point) for place, point in zip(model.places, points, strict=True)]
    vehicles = [
        (vehicle.id, int(model.depot_of[k]), int(model.end_of[k]) if model.rules.returns else None)
        for k, vehicle in enumerate(model.fleet)
    ]
    depots = model.n_depots
    return Locations(points[:depots], stops[depots:], vehicles, layout.axes, layout.aspect)


def solver_record(config: SolverConfig) -> SolverRecord:
    options = with_defaults(load(config.solver, config.group), config.options)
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
