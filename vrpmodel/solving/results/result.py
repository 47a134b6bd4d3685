"""What a solve returns: a checked plan, its status, and how it prints."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Protocol

from vrpmodel.checker.printing import cost_by_part, show_plan, verdict
from vrpmodel.checker.schedules import PlannedRoute, Violation
from vrpmodel.data.entities import Id
from vrpmodel.problem.problem import Problem
from vrpmodel.solving.bounds import gap_to
from vrpmodel.solving.results.paths import graph_of, paths_of
from vrpmodel.solving.run import Progress
from vrpmodel.text.notebook import Printable
from vrpmodel.text.terminal import Part, counted, literal, number, percent, styled

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Effort(Protocol):
    """A result, or a front."""

    @property
    def method(self) -> str: ...
    @property
    def seed(self) -> int: ...
    @property
    def seconds(self) -> float: ...
    @property
    def compile_seconds(self) -> float: ...
    @property
    def iterations(self) -> int: ...
    @property
    def interrupted(self) -> bool: ...


@dataclass(frozen=True)
class Result(Printable):
    """`cost` is the checker's price of `routes`, and None where there is no plan to show."""

    status: Status
    cost: float | None
    bound: float | None
    routes: list[PlannedRoute]
    violations: list[Violation]
    parts: Mapping[str, float]
    objectives: Mapping[str, float]  # `cost`, `routes`, `distance`, `makespan` and the rules' own
    skipped: list[Id]
    cause: str | None  # why the problem is infeasible, or what held a proof back
    solver: str
    method: str  # what `auto`, `exact` or `heuristic` chose
    seed: int
    seconds: float
    compile_seconds: float
    iterations: int
    evaluations: int
    interrupted: bool
    history: list[Progress] = field(repr=False)
    problem: Problem = field(repr=False)
    history_evaluations: list[int] = field(
        default_factory=list, repr=False
    )  # at each of its points

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    def to_dict(self) -> dict[str, Any]:
        """What `vrpmodel solve --json` prints."""
        return {
            "status": self.status,
            "cost": self.cost,
            "bound": self.bound,
            "cause": self.cause,
            "solver": self.solver,
            "method": self.method,
            "seed": self.seed,
            "rounding": self.problem.rounding,
            "seconds": self.seconds,
            "compile_seconds": self.compile_seconds,
            "iterations": self.iterations,
            "evaluations": self.evaluations,
            "interrupted": self.interrupted,
            "parts": dict(self.parts),
            "objectives": dict(self.objectives),
            "skipped": list(self.skipped),
            "violations": [asdict(violation) for violation in self.violations],
            "routes": [route.to_dict() for route in self.routes],
        }

    def to_rows(self) -> list[dict[str, Any]]:
        """One dict for each stop, returns included, as `pandas.DataFrame` takes them."""
        return [
            {"route": number, "vehicle": route.vehicle, "period": route.period}
            | {"position": position, "stop": visit.id, "is_depot": visit.is_depot}
            | {"arrival": visit.arrival, "start": visit.start, "departure": visit.departure}
            | route.amount_at(position)
            | dict(visit.states)
            | route.choices_at(position)
            for number, route in enumerate(self.routes)
            for position, visit in enumerate(route.schedule)
        ]

    def paths(self) -> list[list[Any]]:
        """For each route of a problem from `Problem.from_graph`, the nodes that it passes."""
        return paths_of(self.problem, self.routes)

    def to_graph(self) -> Any:
        """A networkx `MultiDiGraph` with a node for each place and an edge for each leg driven."""
        return graph_of(self.problem, self.routes, status=self.status, cost=self.cost)

    def _parts(self) -> Iterator[Part]:
        return show_result(self)


def show_result(result: Result) -> Iterator[Part]:
    yield from show_plan(result.problem, result)
    yield verdict(result.status, _finding(result))
    yield from cost_by_part(result)
    yield styled((effort(result), "dim"))


def _finding(result: Result) -> str:
    if result.status == "infeasible":
        return literal(result.cause or "it is proven that no plan keeps every rule")
    return _cost_and_bound(result) + (f". {literal(result.cause)}" if result.cause else "")


def _cost_and_bound(result: Result) -> str:
    bound = "" if result.bound is None else f", lower bound {number(result.bound)}"
    if result.status == "unknown":
        shown = f"; the least bad is above, at cost {number(result.cost)}" if result.routes else ""
        return f"no feasible plan was found, and none is ruled out{shown}{bound}"
    found = f"cost {number(result.cost)} with {counted(len(result.routes), 'route')}"
    if result.status == "optimal":
        return found
    gap = gap_to(result.bound, result.cost)
    return found + bound + ("" if gap is None else f", gap to it {percent(gap)}")


def effort(result: Effort) -> str:
    """Say in a line what ran, and for how long."""
    facts = [result.method, f"seed {result.seed}", f"{result.seconds:.2f} s"]
    if result.iterations:
        facts.append(counted(result.iterations, "iteration"))
    if result.compile_seconds >= 0.05:
        facts.append(f"and {result.compile_seconds:.1f} s to load and compile")
    return ", ".join(facts) + ("\nStopped by Ctrl-C." if result.interrupted else "")
