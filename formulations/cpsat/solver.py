"""The solver `cpsat`: the arc model in OR-Tools' CP-SAT."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from ortools.sat.python import cp_model

from vrpmodel.analysis.features import Feature
from vrpmodel.lowering.open_times import has_open_times
from vrpmodel.model.model import Model
from vrpmodel.solving.bounds import proof_tolerance
from vrpmodel.solving.clock.waiting import wait_for
from vrpmodel.solving.cores import usable_cores
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome, Run

from ..compact.carrying import Links
from ..compact.formulation import ARC_FEATURES, ArcFormulation
from ..compact.graph import Graph
from ..compact.linear import LinearRow, times
from ..compact.refinement import Answer, Known, Listener, solve_by
from .scaling import LARGEST_VALUE, Scaled, rounded

# With fewer workers than this, CP-SAT leaves out the search that uses the circuits' cuts, which
# gives the proofs. On fewer cores, that search is quicker alone than taking turns with the others.
PORTFOLIO = 8
PATIENCE = 30  # the search stops after this many solutions that repeat the previous plan
# On larger values, and on times under speeds, branching on the LP solution moves a unit at a time.
LARGE_VALUE = 1e7
# Around a cycle of times, propagation may raise a bound by single units, and heeds no time limit.
LARGEST_WITH_OPEN_TIMES = 3e5
COST_PRECISION = 1e-8  # of each term of the objective


@takes(*ARC_FEATURES, Feature.FEWEST_ROUTES)
def cpsat(model: Model, run: Run, /, *, warm_start: bool = True) -> Outcome:
    """Solve with CP-SAT, from a heuristic's plan if `warm_start`."""
    return solve_by(CpSat, "cpsat", model, run, warm_start)


class CpSat:
    """The backend that states the arc model in integers, with circuit constraints."""

    def __init__(self, model: Model, check_time: Callable[[], None], copies: float) -> None:
        self.formulation = ArcFormulation(model, "cpsat", Links, check_time, copies)
        linear = self.formulation.linear
        self._model = cp_model.CpModel()
        largest = LARGEST_WITH_OPEN_TIMES if has_open_times(model.rules) else LARGEST_VALUE
        self._scaled = [Scaled.of(variable, largest) for variable in linear.variables]
        self._variables = [self._model.new_int_var(v.low, v.high, "") for v in self._scaled]
        for row in linear.rows:
            check_time()
            self.add(row)
        for graph in self.formulation.graphs:
            if not graph.is_aggregate:
                self._add_circuit(graph)
        # Left to itself, a single worker tries a wide domain one unit at a time.
        self._model.add_decision_strategy(
            self._variables, cp_model.CHOOSE_MIN_DOMAIN_SIZE, cp_model.SELECT_LOWER_HALF
        )
        self._cost = rounded(linear.capped_objective(), self._scaled, COST_PRECISION)
        self._model.minimize(self._sum(self._cost.terms))

    def add(self, row: LinearRow) -> None:
        for terms, limit in ((row.terms, row.high), (times(-1, row.terms), -row.low)):
            if limit < math.inf:
                whole = rounded(terms, self._scaled)
                added = self._model.add(self._sum(whole.terms) <= whole.limit(limit))
                if row.when is not None:
                    added.only_enforce_if(self._variables[row.when])

    def solve(self, run: Run, known: Known, listener: Listener) -> Answer:
        ceiling = known.cost + proof_tolerance(known.cost)
        if ceiling < math.inf:
            self._model.add(self._sum(self._cost.terms) <= self._cost.limit(ceiling))
        self._model.clear_hints()  # type: ignore[no-untyped-call]
        if known.arcs is not None:
            for arc in self.formulation.arcs:
                self._model.add_hint(self._variables[arc], arc in known.arcs)
        solver, bounds = _configured(run), [-math.inf]
        largest = max(max(-v.low, v.high) for v in self.formulation.linear.variables)
        if largest > LARGE_VALUE or self.formulation.model.has_speeds:
            solver.parameters.exploit_all_lp_solution = False

        def on_bound(bound: float) -> None:
            bounds.append(self._cost.real_bound(bound))
            listener.bound(bounds[-1])

        solver.best_bound_callback = on_bound
        solutions = _Solutions(listener, self.formulation.arcs)
        work = partial(solver.solve, self._model, solutions)
        status = wait_for(work, solver.stop_search, run)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT rejected the model: {solver.solution_info()}")
        if status == cp_model.INFEASIBLE:
            return Answer(math.inf)
        response = solver.response_proto
        if status == cp_model.UNKNOWN:  # its response then holds a bound of 0, which means nothing
            return Answer(max(bounds))
        bound = self._cost.real_bound(solver.best_objective_bound)
        settled = status == cp_model.OPTIMAL or solutions.repeats >= PATIENCE
        return Answer(bound, list(response.solution) if settled else None)

    def _add_circuit(self, graph: Graph) -> None:
        """Add the circuit constraint, in which a self-loop stands for leaving a place out."""
        variables = self._variables
        arcs = [(i, j, variables[arc]) for (i, j), arc in graph.arcs.items()]
        loops = [(place, place, ~variables[visit]) for place, visit in graph.visits.items()]
        if graph.count == 1:
            self._model.add_circuit([*arcs, *loops, (0, 0, ~variables[graph.routes])])
        else:
            self._model.add_multiple_circuit([*arcs, *loops])

    def _sum(self, terms: Mapping[int, int]) -> cp_model.LinearExpr:
        variables = [self._variables[number] for number in terms]
        return cp_model.LinearExpr.weighted_sum(variables, list(terms.values()))


class _Solutions(cp_model.CpSolverSolutionCallback):
    """Passes solutions on, and stops the search if they keep repeating one plan.

    CP-SAT may lower a plan's cost one unit at a time. The checker knows that cost at once, so it is
    quicker to cut the plan off and solve again.
    """

    def __init__(self, listener: Listener, arcs: list[int]) -> None:
        super().__init__()
        self._listener = listener
        self._arcs = arcs
        self._driven: list[int] = []
        self.repeats = 0

    def on_solution_callback(self) -> None:
        values = list(self.response_proto.solution)
        self._listener.solution(values)
        driven = [arc for arc in self._arcs if values[arc]]
        self.repeats += driven == self._driven
        self._driven = driven
        if self.repeats >= PATIENCE:
            self.stop_search()


def _configured(run: Run) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = run.remaining()
    parameters.num_workers = run.threads or (PORTFOLIO if usable_cores() >= PORTFOLIO else 1)
    parameters.random_seed = run.seed % 2**31
    parameters.catch_sigint_signal = False
    parameters.absolute_gap_limit = 0
    # With these circuits, the presolve of OR-Tools 9.15 calls some feasible models infeasible.
    parameters.cp_model_presolve = False
    if parameters.num_workers < PORTFOLIO:
        parameters.linearization_level = 2  # the circuits' cuts
    return solver
