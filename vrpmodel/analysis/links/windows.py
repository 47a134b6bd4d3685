"""A relaxation of links is given a window for each start, which a search narrows as it goes.

The windows are data of the compiled rules. A route waits until a window opens, and must start by
its end. So it is still no later than in any plan whose starts lie in the windows.
"""

import copy
import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.links.lags import Lag, lags_of, least_by_place
from vrpmodel.analysis.links.relaxation import LinkRelaxation
from vrpmodel.analysis.plan_rules import linear_plan_rules
from vrpmodel.analysis.resource_graphs.arcs import arc_table
from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.machine import Machine
from vrpmodel.codegen.rules import Rules
from vrpmodel.language.nodes import (
    ZERO,
    Node,
    Op,
    constant,
    is_column,
    node,
    rewrite,
    walk,
)
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import as_written
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.lowering.shapes import ClockSlot, clock_of
from vrpmodel.lowering.waiting.times import START
from vrpmodel.model.departure import follows_clock
from vrpmodel.model.model import Model
from vrpmodel.model.tables import with_tolerance

WINDOWS = "windows on the starts"  # the source of the requirement; no rule has such a line
CLEARLY = 1e-6  # a cycle of waits that takes longer has no schedule


class Windowed(NamedTuple):
    """`lags` is empty where the model has no windows.

    Each of `banned` is a period and two customers that no route serves in that order.
    """

    model: Model
    lags: list[Lag]
    banned: set[tuple[int, int, int]]


def windowed(model: Model, relaxation: LinkRelaxation) -> Windowed:
    """Add the windows to a relaxation without functions, if the model's waits imply any lags."""
    relaxed, plain = relaxation.model, Windowed(relaxation.model, [], set())
    clock = _clock_in(relaxed) if relaxation.bounds.rises(START) else None
    if not (clock and (lags := lags_of(model, relaxation.bounds, clock.stay))):
        return plain
    rule, rules = model.rules.links[0].rule, relaxed.rules
    terms = (*rules.plan_requirements, *rules.plan_charges)
    is_timed = any(follows_clock(rules, term.node, through_tests=True) for term in terms)
    if is_timed and not linear_plan_rules(Machine(relaxed, as_written)):
        return plain  # To branch on a total is not valid while later windows may raise it.
    in_time = Term(rule, node(Op.LE, START, _by_place(_never_closes)), WINDOWS)
    narrowed = _with_peaks_by_type(relaxed, relaxation.twins) if is_timed else copy.copy(relaxed)
    narrowed.rules = replace(
        narrowed.rules,
        waits=[*rules.waits, Term(rule, _by_place(_always_open))],
        requirements=[*rules.requirements, in_time],
    )
    return Windowed(narrowed, lags, _banned(relaxed, clock, lags))


class WindowColumns:
    """The windows in the data of a windowed model's rules, which must be compiled `as_written`.

    Times count from the epoch. `stays` is by vehicle type and place. The rules' own `opens`, and
    the `closes` that are in force, are by period and place.
    """

    def __init__(self, rules: Rules) -> None:
        model, program = rules.machine.model, rules.machine.program
        clock = clock_of(program)
        assert clock
        self.clock, self._numbers = clock.slot, rules.numbers
        stays = (arc_table(model, kind, clock.stay)[0] for kind in range(model.n_vehicle_types))
        self.stays = np.array([np.broadcast_to(stay, len(model.places)) for stay in stays])
        columns = dict(rules.layout.columns(rules.numbers))
        self._wait: Longs = columns[clock.wait]
        self._waits = rules.numbers[self._wait]
        self.opens: Floats = self._waits.min(axis=1)
        self.closes = np.full_like(self.opens, math.inf)
        [test] = (term.node for term in program.stop_requirements if term.source == WINDOWS)
        keys = test.args[1], (test.args[1], "eased")
        self._deadlines = [columns[key] for key in keys if key in columns]

    def write(self, opens: Floats, closes: Floats) -> None:
        """Set the windows, which are by period and place."""
        self._numbers[self._wait] = np.maximum(self._waits, opens[:, None])
        self.closes[:] = with_tolerance(closes)
        for positions in self._deadlines:
            self._numbers[positions] = self.closes[:, None]


def _clock_in(relaxed: Model) -> ClockSlot | None:
    """Return the clock, if its waits and stays are data of the stop."""
    probe = copy.copy(relaxed)
    probe.rules = replace(relaxed.rules, charges=[Term(WINDOWS, START)])
    clock = clock_of(as_written(probe))
    return clock if clock and is_column(clock.wait) and is_column(clock.stay) else None


def _banned(model: Model, clock: ClockSlot, lags: list[Lag]) -> set[tuple[int, int, int]]:
    """A customer cannot come before one that it would then have to wait for."""
    stays = least_by_place(model, clock.stay)
    if not min(stays.min(), model.tables.of(clock.travel).min()) >= 0:
        return set()
    return {(day, b, a) for day, a, b, least in lags if least + stays[day, b] > CLEARLY}


def _with_peaks_by_type(relaxed: Model, twins: list[int]) -> Model:
    """Require each peak of times to be at least its mean over each set of twins.

    Its value is also capped by what the routes reach without windows, which bounds its variable.
    """
    rules, program = relaxed.rules, as_written(relaxed)
    ranges = Ranges(relaxed, program, (len(relaxed.customers) + 1) * (1 + relaxed.max_calls))
    ends = [ranges.of(measure.node) for measure in program.measures if measure.op is Op.PLAN_PEAK]
    cap = constant(max([0.0, *(high for _, high in ends)]))

    def is_timed_peak(item: Node) -> bool:
        return item.op is Op.PLAN_PEAK and follows_clock(rules, item, through_tests=True)

    def capped(item: Node) -> Node:
        return node(item.op, node(Op.MIN, item.args[0], cap)) if is_timed_peak(item) else item

    requirements, charges = (
        [term._replace(node=rewrite(term.node, capped)) for term in terms]
        for terms in (rules.plan_requirements, rules.plan_charges)
    )
    counts: defaultdict[int, float] = defaultdict(float)
    for kind, first in enumerate(twins):
        counts[first] += relaxed.count(kind % len(relaxed.fleet), kind // len(relaxed.fleet))
    peaks = {item: t.rule for t in charges for item in walk([t.node]) if is_timed_peak(item)}
    twin = as_node(relaxed, np.array(twins, dtype=np.float64).reshape(relaxed.periods, -1, 1, 1))
    for peak, rule in peaks.items() if all(low >= 0 for low, _ in ends) else ():
        for first, count in ((first, count) for first, count in counts.items() if count < math.inf):
            own = node(Op.WHERE, node(Op.EQ, twin, constant(first)), peak.args[0], ZERO)
            most = node(Op.MUL, constant(count), peak)
            requirements.append(Term(rule, node(Op.LE, node(Op.PLAN_TOTAL, own), most)))
    changed = copy.copy(relaxed)
    changed.rules = replace(rules, plan_requirements=requirements, plan_charges=charges)
    return changed


def _by_place(function: object) -> Node:
    return node(Op.APPLY, node(Op.PERIOD), node(Op.PLACE), value=function)


def _always_open(period: int, place: float) -> float:
    return -math.inf


def _never_closes(period: int, place: float) -> float:
    return math.inf
