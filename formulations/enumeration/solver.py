"""The solver `enumerate`: list all routes, then choose among them (Balinski and Quandt, 1964)."""

import math
from collections import defaultdict
from functools import partial

from vrpmodel.analysis.features import EXACT_FEATURES, Feature
from vrpmodel.analysis.links.relaxation import link_relaxation
from vrpmodel.codegen.rules import Rules
from vrpmodel.lowering.lower import in_one_scenario
from vrpmodel.lowering.surrogate import needs_whole_plan
from vrpmodel.lowering.waiting.resources import with_ride_resources
from vrpmodel.model.model import Model
from vrpmodel.model.requests import has_visits
from vrpmodel.solving.features import takes
from vrpmodel.solving.options import require_between
from vrpmodel.solving.run import Outcome, Run

from ..common.errors import NotLinearError
from ..common.fewest_routes import DEFAULT_SECONDS, solve_exactly
from ..common.incumbent import Incumbent, continues_by
from ..common.linear_program import LagrangianBound, LinearProgram
from ..common.periods import by_period
from .backtracking import backtrack
from .catalogue import Catalogue
from .causes import uncoverable, unservable
from .cuts import with_fewest_routes
from .master import Master, VehicleClass
from .partition import partition
from .plan_rows import with_plan_rules
from .relaxation import Relaxation

MAX_LABELS = 30_000_000
LABELS_ALLOWED = 1, 200_000_000  # the range of the option `max_labels`
QUICK_LABELS = 1_000_000  # fewer take less time than a search for a first plan
QUICK_CALLS = 2000  # likewise, where each label costs a call of a function of the route
QUICK_ROUTES = 100_000
QUICK_PLANS = 200  # likewise, for those that the checker prices


def enumerate_into(
    incumbent: Incumbent, model: Model, run: Run, max_labels: int = MAX_LABELS
) -> None:
    """Improve the incumbent and its bound. Until all routes are enumerated, there is no bound."""
    if not has_visits(model):
        incumbent.offer([])
        incumbent.prove(incumbent.cost)
        return
    unlinked = link_relaxation(model) if needs_whole_plan(model) else None
    priced = unlinked.model if unlinked else with_ride_resources(model, in_one_scenario) or model
    rules = Rules(priced, compiling=run.compiling, remaining=run.remaining)
    catalogue = Catalogue(rules, run, max_labels, unlinked.twins if unlinked else ())
    quick_labels = QUICK_CALLS if rules.machine.calls else QUICK_LABELS
    for _ in catalogue.fill():
        if not run.remaining():
            return
        if catalogue.labels > quick_labels or run.elapsed() > run.remaining():
            incumbent.search()
        catalogue.has_plan = incumbent.cost < math.inf
        run.report()
    n_measures = len(rules.machine.program.measures)
    master = Master(model, vehicle_classes(model, catalogue), n_measures, catalogue.stops)
    if unlinked:
        _check_plans(master, rules, incumbent, run, has_costs=not unlinked.unbounded_rule)
    else:
        solve_master(master, rules, incumbent, run)


def _check_plans(
    master: Master, rules: Rules, incumbent: Incumbent, run: Run, has_costs: bool
) -> None:
    """Have the checker price each plan that a relaxation of links prices below the incumbent."""
    if cause := unservable(master):
        incumbent.prove(math.inf, cause)
        return
    relaxed = _relax(master, master.program(), False, incumbent, run)
    if not incumbent.is_closed:
        for checked, _ in enumerate(backtrack(master, rules, relaxed, incumbent, run, has_costs)):
            if checked == QUICK_PLANS:
                incumbent.search()


def solve_master(
    master: Master, rules: Rules, incumbent: Incumbent, run: Run, has_weak_bound: bool = False
) -> LagrangianBound | None:
    """Choose the best plan. Return the bound of the linear relaxation, if that has all costs.

    With `has_weak_bound`, the depth-first search takes turns with HiGHS. It gains nothing from
    cuts, but closes a wide gap far sooner where a plan has few routes.
    """
    if cause := unservable(master):
        incumbent.prove(math.inf, cause)
        return None
    if master.n_routes > QUICK_ROUTES:
        incumbent.search()
    relaxed = _choose(master, rules, incumbent, run, has_weak_bound)
    if incumbent.bound == math.inf:
        incumbent.prove(math.inf, uncoverable(master))
    return relaxed


@continues_by(enumerate_into)
@takes(*EXACT_FEATURES, Feature.FEWEST_ROUTES)
def enumerate_routes(
    model: Model, run: Run, /, *, warm_start: bool = True, max_labels: int = MAX_LABELS
) -> Outcome:
    """Solve under any rule. A model with more than `max_labels` partial routes is refused."""
    require_between("max_labels", max_labels, *LABELS_ALLOWED)
    solve = partial(_solve, warm_start=warm_start, max_labels=max_labels)
    return solve_exactly(
        partial(by_period, solve), model, run.with_default(DEFAULT_SECONDS), warm_start
    )


def _solve(model: Model, run: Run, warm_start: bool, max_labels: int) -> Outcome:
    incumbent = Incumbent(model, run, warm_start)
    enumerate_into(incumbent, model, run, max_labels)
    return incumbent.outcome()


def vehicle_classes(model: Model, catalogue: Catalogue) -> list[VehicleClass]:
    """Return the routes, for each set of vehicle types that have the same ones in a period."""
    alike = defaultdict(list)
    for vehicle_type, representative in catalogue.representatives.items():
        alike[vehicle_type // len(model.fleet), representative].append(vehicle_type)
    return [
        VehicleClass(vehicle_types, catalogue.batches(vehicle_types[0]))
        for vehicle_types in alike.values()
    ]


def _choose(
    master: Master, rules: Rules, incumbent: Incumbent, run: Run, has_weak_bound: bool
) -> LagrangianBound | None:
    try:
        program, is_linear = with_plan_rules(master, rules.machine), True
    except NotLinearError:
        program, is_linear = master.program(), False
    relaxed = _relax(master, program, is_linear, incumbent, run)
    if run.remaining() and not incumbent.is_closed:
        program = with_fewest_routes(program, master.n_routes, run)
        relaxed = _relax(master, program, is_linear, incumbent, run)
    depth_first = backtrack(master, rules, relaxed, incumbent, run)
    if is_linear:
        # The search adds the charges across routes to its bounds, so the duals must have none.
        takes_turns = has_weak_bound and not rules.machine.program.plan_charges
        partition(master, program, relaxed, incumbent, run, depth_first if takes_turns else ())
        return relaxed
    if not incumbent.is_closed:
        for _ in depth_first:
            pass
    return None


def _relax(
    master: Master, program: LinearProgram, has_all_costs: bool, incumbent: Incumbent, run: Run
) -> LagrangianBound:
    relaxation = Relaxation(program, run)
    relaxed = relaxation.solve()
    if relaxed.bound < math.inf and (columns := relaxation.integer_solution()) is not None:
        incumbent.offer(master.tours(columns))
    if has_all_costs or relaxed.bound == math.inf:
        incumbent.prove(relaxed.bound)
    return relaxed
