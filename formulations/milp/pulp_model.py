"""The arc model as a PuLP problem that users can extend and solve."""

from collections.abc import Iterable
from typing import Any

from vrpmodel.checker.check import route_by_id
from vrpmodel.data.entities import Id
from vrpmodel.data.ids import Positions
from vrpmodel.errors import InputError, brief
from vrpmodel.model.model import Model

from ..compact.formulation import require_small
from ..compact.graph import Graph
from .problem import Milp


class PulpModel:
    """The result of `to_pulp`. `model` is a `pulp.LpProblem` that minimises the plan's cost."""

    def __init__(self, model: Model) -> None:
        require_small(model, "milp")
        self._model, self._milp = model, Milp(model, lambda: None, is_exact=True)
        self.model: Any = self._milp.problem

    def drives(
        self,
        origin: Id | None,
        destination: Id | None,
        *,
        vehicle: Id | None = None,
        period: int | None = None,
    ) -> Any:
        """Return an expression for how often a leg is driven. None stands for a route's depot."""
        leg = self._place(origin), self._place(destination)
        return self._sum(
            arc
            for graph in self._graphs(vehicle, period)
            for (i, j), arc in graph.arcs.items()
            if (graph.places[i] if i else None, graph.places[j] if j else None) == leg
        )

    def visits(self, stop: Id, *, vehicle: Id | None = None, period: int | None = None) -> Any:
        """Return an expression for how often a customer or a facility is visited."""
        place, graphs = self._place(stop), self._graphs(vehicle, period)
        return self._sum(
            v for graph in graphs for i, v in graph.visits.items() if graph.places[i] == place
        )

    def routes(self, *, vehicle: Id | None = None, period: int | None = None) -> Any:
        """Return an expression for the number of routes."""
        return self._sum(graph.routes for graph in self._graphs(vehicle, period))

    def plan(self) -> list[dict[str, Any]]:
        """Return the routes of the solution in `model`, in the form that `vm.check` takes."""
        values, formulation = self._milp.solution(), self._milp.formulation
        if values is None:
            raise InputError(
                "The model holds no solution. Solve it, and look at the solver's status."
            )
        return [route_by_id(self._model, tour) for tour in formulation.tours(values)]

    def _place(self, id: Id | None) -> int | None:
        model = self._model
        if id is None:
            return None
        position = Positions(place.id for place in model.places[model.n_depots :]).find(id)
        if position is None:
            raise InputError(
                f"There is no customer or facility {brief(id)}. For a depot, give None."
            )
        return model.n_depots + position

    def _graphs(self, vehicle: Id | None, period: int | None) -> list[Graph]:
        number = Positions(kind.id for kind in self._model.fleet).find(vehicle)
        if vehicle is not None and number is None:
            raise InputError(f"There is no vehicle {brief(vehicle)}.")
        if period is not None and period not in range(self._model.periods):
            raise InputError(f"period is {brief(period)}, but must be below {self._model.periods}.")
        graphs = self._milp.formulation.graphs
        return [
            g
            for g in graphs
            if (vehicle is None or g.vehicle == number) and period in (None, g.period)
        ]

    def _sum(self, numbers: Iterable[int]) -> Any:
        return self._milp.sum(dict.fromkeys(numbers, 1.0))
