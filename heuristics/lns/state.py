"""All that one chain of ruin and recreate works on."""

import math
from typing import Any

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.codegen.machine import Machine
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.language.nodes import Op, walk
from vrpmodel.model.model import Model
from vrpmodel.solving.run import Limits

from ..evaluation.magnitudes import big_m, rates
from ..evaluation.route_labelling import Labeller, labeller_of
from ..primitives.randomness import Random
from ..search.chains import Best
from ..search.driver import new_best
from ..search.neighbours import nearest_customers, nearest_facilities, separation
from .recombination.route_pool import Archive, empty_archive
from .solution.routes import NOWHERE
from .solution.solution import Solution

NEIGHBOURS = 64
HOP_NEIGHBOURS = 10
NEAR_FACILITIES = 16
MAX_BARRED = 3
ANY_PERIOD = -1
SAMPLES = 200  # first iterations, which measure how much a change typically costs
COLD = 0.5  # a search that starts at this temperature or less does not perturb the fixed costs

LOOSE = np.dtype(
    [("customer", np.int32), ("period", np.int32), ("home", np.int32), ("key", np.float64)],
    align=True,
)
INSERTION = np.dtype(
    [
        *(
            (name, np.int32)
            for name in ("route", "position", "second", "choices", "call_before", "call_after")
        ),
        ("delta", np.float64),
    ],
    align=True,
)


class Settings(Struct):
    removed: float
    string: float
    blink: float
    start_temperature: float
    end_temperature: float
    recombines: bool
    wants_fewer: bool  # routes, at any cost
    returns: bool  # routes end at a depot
    cycle: float  # iterations that one annealing run deserves at most


class Geography(Struct):
    """By place."""

    nearest: Ints
    facilities: Ints  # the nearest
    remoteness: Floats  # the rank by distance to the nearest depot
    bulk: Floats  # its share of the sums that the rules limit
    hop: float  # what it typically costs to drive to a neighbour
    stake: float  # the largest prize or fixed cost


class Now(Struct):
    loose: int = 0
    stamp: int = 0
    barred: int = 0
    ruin: int = 0  # the stamp of this iteration's ruin
    area: int = 0  # the customer that the ruins are near for now
    visits: int = 0
    stranded: int = 0  # customers that no vehicle is there to serve
    cost: float = 0.0  # of the current plan, but for the plan's own rules
    violation: float = 0.0  # likewise
    skip_change: float = 0.0  # in the price of skipped customers, in this iteration
    home: int = NOWHERE  # the route that the customer being placed came from
    room: float = math.inf  # how much more this iteration may add, and still be accepted
    keeps_calls: bool = False  # whether this ruin leaves the calls within its strings
    is_clean: bool = False  # whether the ruined routes keep the rules
    most_saved: float = 0.0  # by any one insertion into such routes
    samples: int = 0
    sampled: float = 0.0  # a typical change in cost, by the samples
    is_lenient: bool = False
    weighed_at: int = 0  # the iteration at which the weights last started over
    wants_sync: bool = False
    synced_at: int = 0  # the iteration of the last one
    is_ending: bool = False  # from the last synchronisation on
    cooled: float = 0.0  # the share of this annealing run that is done


class DepotTrials(Struct):
    depot: Ints  # by vehicle type; empty where there are no trials
    is_open: Flags  # by depot
    saved: Best  # the plan before the trial
    is_running: bool = False
    ends_at: int = 0  # the iteration at which this trial, or this pause between two, ends
    least: float = math.inf  # the cost of the best feasible plan since it began
    to_beat: float = math.inf


class RequestBank(Struct):
    is_used: bool
    required: Ints  # the leaders of the requests that must be served
    absent: Ints  # the first `size` are in the bank
    is_open: bool = False
    size: int = 0
    least_size: int = 0  # in this attempt
    changed_at: int = 0  # the iteration of that size, or else of the last attempt's end
    attempts: int = 0  # that have failed
    most_routes: int = 0
    unit: float = 0.0  # the price of one absence


class Lns(Struct):
    settings: Settings
    geography: Geography
    solution: Solution
    best: Best
    archive: Archive
    labeller: Labeller
    trials: DepotTrials
    bank: RequestBank
    rng: Random
    loose: Any  # LOOSE: the visits to insert; ANY_PERIOD leaves the pattern open
    marks: Longs  # by route, and last for NOWHERE: the stamp of the last list that it was put on
    candidates: Ints
    barred: Ints  # routes that the visit being placed may not go into
    scratch: Ints  # room for two routes
    insertions: Any  # INSERTION, by period: the best there
    chosen: Any  # likewise, for the best member of a group
    broken: Ints  # by requirement: the routes of the current plan that break it
    kept: Ints  # by requirement: the iterations lately that ended with it kept
    streaks: Ints  # by requirement: reviews in a row that found it always kept (+) or never (-)
    fixed_cost_shifts: Floats  # by vehicle type
    samples: Floats
    now: Now


def new_state(
    rules: Rules,
    settings: Settings,
    geography: Geography,
    solution: Solution,
    best: Best,
    rng: Random,
) -> Lns:
    routes, requirements = len(solution.routes.info), solution.cost_evaluator.n_requirements
    model = rules.machine.model
    leaders = (group[0] for group in model.groups)
    required = np.array([c for c in leaders if model.skip_prices[c] == math.inf], dtype=np.int32)
    return Lns(
        settings=settings,
        geography=geography,
        solution=solution,
        best=best,
        archive=empty_archive(solution.requests),
        labeller=labeller_of(rules),
        trials=_trials_of(rules.machine),
        bank=RequestBank(
            is_used=settings.wants_fewer or solution.requests.has_links,
            required=required,
            absent=required.copy(),
        ),
        rng=rng,
        loose=np.zeros(2 * len(solution.routes.where), dtype=LOOSE),
        marks=np.zeros(routes + 1, dtype=np.int64),
        candidates=np.zeros(routes + 1, dtype=np.int32),
        barred=np.zeros(MAX_BARRED, dtype=np.int32),
        scratch=np.zeros((2, solution.routes.stops.shape[1]), dtype=np.int32),
        insertions=np.zeros(model.periods, dtype=INSERTION),
        chosen=np.zeros(model.periods, dtype=INSERTION),
        broken=np.zeros(requirements, dtype=np.int32),
        kept=np.zeros(requirements, dtype=np.int32),
        streaks=np.zeros(requirements, dtype=np.int32),
        fixed_cost_shifts=np.zeros(len(solution.used) * (settings.start_temperature > COLD)),
        samples=np.zeros(SAMPLES),
        now=Now(area=solution.requests.n_depots),
    )


def _trials_of(machine: Machine) -> DepotTrials:
    """There are trials where the plan's own rules read the depot of a route."""
    model, measures = machine.model, walk(own.node for own in machine.program.measures)
    wanted = len(set(model.depot_of)) > 1 and any(item.op is Op.HOME for item in measures)
    return DepotTrials(
        depot=np.array(model.depot_of * model.periods * wanted, dtype=np.int32),
        is_open=np.zeros(model.n_depots, dtype=bool),
        saved=new_best(model, Limits()),
    )


def geography_of(machine: Machine) -> Geography:
    model = machine.model
    bulk = np.zeros(len(model.places))
    for role in machine.roles[: len(machine.program.slots)]:
        if role.order_free and role.increment is not None:
            added = np.abs(model.tables.of(role.increment)).mean(axis=(0, 1, 2))
            if 0 < added.sum() < math.inf:
                bulk += added / added.sum()
    nearest = nearest_customers(model, NEIGHBOURS)
    return Geography(
        nearest=nearest,
        facilities=nearest_facilities(model, NEAR_FACILITIES),
        hop=_hop(model, nearest),
        stake=_stake(model),
        remoteness=_remoteness(model),
        bulk=bulk,
    )


def _hop(model: Model, nearest: Ints) -> float:
    customers = np.array(model.customers, dtype=np.int32)[:, None]
    near = nearest[model.customers, 1 : HOP_NEIGHBOURS + 1]
    if not near.size:
        return 0.0
    hop = 0.0
    for name in ("distance", "duration"):
        legs = model.legs(name)[0]
        lengths = legs.between(customers, near)
        if (ordinary := lengths[lengths < big_m(legs)]).size:
            hop += rates(model, name).mean() * ordinary.mean()
    return float(hop)


def _remoteness(model: Model) -> Floats:
    places = np.arange(len(model.places), dtype=np.int32)
    depots = np.unique(np.array(model.depot_of, dtype=np.int32))
    away = separation(model.network.distances[0], depots[:, None], places).min(axis=0)
    return np.unique(away, return_inverse=True)[1].astype(np.float64)


def _stake(model: Model) -> float:
    fixed = model.tables.of(model.rates["fixed"])
    amounts = np.abs(np.append(model.skip_prices, fixed))
    return float(amounts.max(where=amounts < math.inf, initial=0.0))
