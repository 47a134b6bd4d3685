"""The solver `lns`: slack induction by string removals, on any model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from vrpmodel.analysis.features import SEARCH_FEATURES, Feature, features_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.codegen.rules import Rules
from vrpmodel.lowering.estimates import only_costs
from vrpmodel.lowering.surrogate import needs_whole_plan, restriction
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.requests import requests_of
from vrpmodel.solving.features import takes
from vrpmodel.solving.options import require_between
from vrpmodel.solving.ranking import rank_of
from vrpmodel.solving.run import Limits, Outcome, Run

from ..evaluation.cost_evaluator import cost_evaluator_of, request_arrays_of
from ..evaluation.magnitudes import rules_for_search
from ..evaluator import arrays_of
from ..primitives.randomness import seeded, shuffle
from ..search.chains import Chain
from ..search.driver import compile_for, new_best, run_search
from ..search.geography import geography_of
from ..search.guide import Guide, are_feasible, set_guide
from ..search.pacing import when_time_is_up
from ..search.stages import share_of, sum_of
from ..search.starts import usable_start
from ..whole_plans.evaluator import checker_for
from .amounts.solver import search_with_amounts
from .anneal import anneal, construct
from .functions import fit_to_calls, fit_to_schedules
from .schedule import reset_weights
from .solution.solution import empty_solution
from .state import Lns, Settings, new_state
from .steps import Steps, steps_for
from .synchronisation import synchronise

DEFAULT_SECONDS = 10.0
REMOVED, STRING, BLINK = 8.0, 10.0, 0.01  # the defaults of the options
MAX_POLISHING_TEMPERATURE = 0.5  # A search that starts no warmer only polishes its first plan.
FIRST_PLAN_SHARE = 0.5  # After this share of the time, the first plan is finished in a hurry.
# With time for fewer calls of a function than this for each customer, a search begins with this
# share of its time on the estimates alone.
FEW_CALLS, ESTIMATES_SHARE = 300, 0.05
# Fewer requests need no recombination, and with more it finds little in time.
RECOMBINED = range(16, 201)
# Up to this many customers, many short annealing runs with recombination beat a long one.
MAX_COOLED_BRIEFLY = 120
# Where only the checker knows a plan's value, a search first spends a share of its limits under a
# simple schedule. That share is the second above this many customers, and the rest then polishes.
MAX_CUSTOMERS_CHECKED, RESTRICTED_SHARES = 15, (0.1, 0.7)
# These are factors on the size of a ruin and on the temperatures.
WITH_CALLS = 1.6, 1.7  # A trip between two calls changes little unless most of it is removed.
ACROSS_PERIODS = 1.4, 1.7  # A change of pattern is a larger step, and costs more at first.
WITH_LINKS = 1.5, 2.7  # Linked routes change only together.
# Those factors apply in full once this share of the customers is linked. From a quarter of it on,
# the first annealing run is lenient, if it starts from a feasible plan.
LINKED_SHARE = 0.4


@takes(*SEARCH_FEATURES)
def lns(
    model: Model,
    run: Run,
    /,
    *,
    removed: float = REMOVED,
    string: float = STRING,
    blink: float = BLINK,
    start_temperature: float = 1.5,
    end_temperature: float = 0.07,
    recombine: bool = True,
) -> Outcome:
    """Ruin and recreate.

    About `removed` customers go in each iteration, in strings of at most `string`. An insertion
    overlooks each position with the chance `blink`. Temperatures are in units of a typical change
    in cost: the drive to a neighbour, or more where the first iterations show more. `recombine`
    allows set partitioning over the routes seen.
    """
    require_between("removed", removed, 1, 1e6)
    require_between("string", string, 1, 1e6)
    require_between("blink", blink, 0, 0.9)
    require_between("start_temperature", start_temperature, 1e-12)
    require_between("end_temperature", end_temperature, 1e-12, start_temperature)
    customers = len(model.customers)
    pairs = customers * max(
        sum(len(patterns[0]) for patterns in model.patterns.values()), customers
    )
    if run.limits.are_open:
        limits = replace(run.limits, seconds=DEFAULT_SECONDS, stall=5000 + 500 * pairs)
        run = replace(run, limits=limits)
    has_plan_rules = Feature.PLAN_RULES in features_of(model)
    recombine &= len(model.groups) in RECOMBINED and model.periods == 1 and not has_plan_rules
    recombine &= not (model.amounts or needs_whole_plan(model))
    has_options = any(len(request.options) > 1 for request in requests_of(model))
    size, heat = (1.0, 1.0) if model.amounts else factors_for(model, has_options, has_plan_rules)
    settings = Settings(
        removed=max(removed * size, 1.0),
        string=string,
        blink=blink,
        start_temperature=start_temperature * heat,
        end_temperature=end_temperature * heat,
        only_polishes=start_temperature * heat <= MAX_POLISHING_TEMPERATURE,
        recombines=recombine,
        wants_fewer=run.surcharge > 0,
        returns=model.returns,
        cycle=1000.0 + pairs * (5 if recombine and customers <= MAX_COOLED_BRIEFLY else 40),
    )

    if model.amounts:
        return search_with_amounts(model, run, settings)
    rules = rules_for_search(model, run)
    fit_to_schedules(settings, rules.machine)
    guide, start = set_guide(rules, run), usable_start(model, run.start)
    if not start and _is_short_of_calls(rules, run, guide):
        start = _best_by_estimates(rules, run, settings, guide)
    if restricted := restriction(model):
        return _search_in_two_stages(restricted, rules, run, settings, guide, start)
    return _search(rules, run, settings, guide, start)


def _search_in_two_stages(
    restricted: Model,
    rules: Rules,
    run: Run,
    settings: Settings,
    guide: Guide,
    start: Sequence[Tour],
) -> Outcome:
    """Search under a simple schedule, and go on from its best plan with the slow checker."""
    is_small = len(restricted.customers) <= MAX_CUSTOMERS_CHECKED
    share = RESTRICTED_SHARES[not is_small]
    simple = rules_for_search(restricted, run)
    part = share_of(run, Outcome(), share, start)
    limits = replace(part.limits, target=None)
    part = replace(part, limits=limits, reports=False)
    first = _search(simple, part, settings, set_guide(simple, run), start, checks=False)
    if not is_small:
        settings.start_temperature, settings.only_polishes = settings.end_temperature, True
    starts = [plan for plan in (start, first.tours or []) if plan]
    if len(starts) > 1:
        model = rules.machine.model
        starts.sort(key=lambda plan: rank_of(model, check_tours(model, plan)))
    second = _search(rules, share_of(run, first, 1.0, None), settings, guide, [*starts, []][0])
    return replace(sum_of(first, second), tours=second.tours)


def _search(
    rules: Rules,
    run: Run,
    settings: Settings,
    guide: Guide,
    start: Sequence[Tour],
    checks: bool = True,
) -> Outcome:
    model, geography, states = rules.machine.model, geography_of(rules.machine, guide.rate), []
    for stream in range(run.threads or 1):
        requests = request_arrays_of(model)  # a search may change the prices
        best, rng = new_best(model, run.limits), seeded(run.seed, stream)
        with run.compiling():
            own = rules.for_another_thread()
            checker = checker_for(own, run.remaining) if checks else None
            solution = empty_solution(own, cost_evaluator_of(own), requests, checker)
            states.append(state := new_state(own, settings, geography, solution, best, rng))
            steps = steps_for(state)
        # Under a count, no choice may depend on the machine's speed.
        if solution.screening.is_used and not run.limits.are_counted:
            fit_to_calls(state, guide.seconds, only_costs(rules.machine.program))
        _begin(model, run, state, steps, start)
    chains = [
        Chain(state.best, partial(anneal, state, steps), partial(_hurry, state)) for state in states
    ]
    return run_search(model, run, chains, partial(synchronise, run, states, steps))


def _is_short_of_calls(rules: Rules, run: Run, guide: Guide) -> bool:
    """Whether a run has time for few calls of its functions, and these only add to the cost."""
    wanted = FEW_CALLS * len(rules.machine.model.customers) * guide.seconds
    is_short = not run.limits.are_counted and run.remaining() < wanted
    return is_short and only_costs(rules.machine.program)


def _best_by_estimates(rules: Rules, run: Run, settings: Settings, guide: Guide) -> list[Tour]:
    """Search without calling a function. Return the plan, unless a function rules it out."""
    limits = Limits(stall=int(settings.cycle))
    part = run.part(ESTIMATES_SHARE * run.remaining(), limits=limits, threads=1, reports=False)
    tours = _search(rules.estimates, part, settings, guide, [], checks=False).tours or []
    return list(tours) if are_feasible(rules, tours) else []


def factors_for(model: Model, has_options: bool, has_plan_rules: bool) -> tuple[float, float]:
    """Return the factors on the size of a ruin and on the temperatures."""
    if model.periods > 1 and has_plan_rules:  # all of a customer's visits move as one
        visits = (
            fmean(len(patterns[0]) or 1 for patterns in model.patterns.values())
            if model.customers
            else 1
        )
        return 1 / visits, visits
    if model.periods > 1 and has_options:
        return ACROSS_PERIODS
    if model.facilities:
        return WITH_CALLS
    return WITH_LINKS[0] ** _linkage(model), WITH_LINKS[1] ** _linkage(model)


def _linkage(model: Model) -> float:
    """Return how many of the customers are linked, from 0 for none to 1 for `LINKED_SHARE`."""
    linked = {place for links in model.links.values() for pair in links.items() for place in pair}
    return min(len(linked) / (LINKED_SHARE * len(model.customers)), 1.0) if linked else 0.0


def _begin(model: Model, run: Run, state: Lns, steps: Steps, start: Sequence[Tour]) -> None:
    longest = state.solution.routes.stops.shape[1]
    if any(len(tour.stops) > longest for tour in start):
        start = usable_start(
            model, [tour._replace(stops=tour.stops[:longest], choices=()) for tour in start]
        )
    placed = {stop for tour in start for stop in tour.stops}
    order = np.array(
        [group[0] for group in model.groups if placed.isdisjoint(group)], dtype=np.int32
    )
    arguments = (state, steps, *arrays_of(model, start), order)
    compile_for(run, construct, *arguments)
    with run.compiling():
        anneal(state, steps)
        shuffle(state.rng, order)
        reset_weights(state, False)
    share = 1.0 if run.limits.are_counted else FIRST_PLAN_SHARE / (run.threads or 1)
    with when_time_is_up(run.part(share * run.remaining()), [partial(_hurry, state)]):
        construct(*arguments)
    is_feasible = state.best.counters.violation == 0
    if is_feasible and _linkage(model) >= 0.25 and not state.settings.only_polishes:
        reset_weights(state, True)
    state.solution.inserter.query.is_hurried = False


def _hurry(state: Lns) -> None:
    state.solution.inserter.query.is_hurried = True
