"""The memory that all labelling passes of a solve share, and running a labelling pass to
its end.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.rules import Rules
from vrpmodel.model.choices import place_mask
from vrpmodel.solving.run import Run

from ...common.label_extension import extension_of
from ..errors import StuckError
from ..master.feature_space import FeatureSpace
from ..master.subproblems import Subproblem
from ..resource_graph import Timing
from ..routes import NOWHERE
from .dominance import Dominance, Keys
from .graphs.arrays import GraphArrays
from .graphs.timing import needs_whole_routes
from .labelling.algorithm import DONE, ENDLESS, FULL, Graph, run_labelling
from .labelling.goals import ENUMERATE, Goal
from .labelling.joins import queue_kept
from .labelling.labels import (
    BUCKETS,
    FIRST_KEY,
    LEAST_SPREAD,
    Labels,
    empty_labels,
    label_bytes,
    most_spread,
)
from .labelling.paths import customers_along, paths_of
from .labelling.rule_extension import Extension
from .ng_neighbourhoods import NgNeighbourhoods

FIRST_ROOM = 8192  # labels
KNOTS_A_LABEL = 16  # on average
MAX_SUBSETS = 256  # with a penalty, in one labelling pass
MAX_FOLDED = 11  # bits
FORWARD, BACKWARD = 0, 1


class TooHardError(StuckError):
    """A labelling pass needs more labels, or more work, than it may have.

    `reached` is the share of the first key's span that an enumeration had covered, and else 1.
    """

    def __init__(self, labels: Labels, goal: Goal) -> None:
        super().__init__()
        key = labels.values[labels.heap[0] if labels.waiting else 0, FIRST_KEY]
        covered = (key - labels.origin) * labels.scale / labels.n_buckets
        self.reached = float(covered) if goal.task == ENUMERATE and labels.waiting else 1.0


class EndlessError(Exception):
    """A label went round in cycles. One of them is now forbidden, and the work must start again."""


class Start(NamedTuple):
    """How a labelling pass's labels are laid out."""

    arrays: GraphArrays
    keys: Keys  # of the slots, where the rules are followed
    penalties: Floats
    timing: Timing | None


class LabelStorage:
    def __init__(self, rules: Rules, space: FeatureSpace, run: Run, most_bytes: float) -> None:
        self.run, self.space, self.most_bytes = run, space, most_bytes
        self.neighbourhoods = NgNeighbourhoods(space.apart)
        # Of all labelling passes so far; unlike the time, it is the same in every run.
        self.work = 0
        self._most_work = math.inf
        self.seconds = 0.0  # likewise, but only for a report
        self.round_work: dict[int, int] = {}  # by effort: the work of the last round of pricing
        self.meanwhile: Callable[[], None] = lambda: None  # called before each slice of a pass
        self._owner = threading.current_thread()
        self.machine, self._compiled = rules.machine, extension_of(rules)
        self.dominance = Dominance(rules.machine)
        self.needs_whole_routes = needs_whole_routes(rules.machine)
        self._n_near = -(-space.n_places // 64)
        self._n_paired = self._n_near - (-len(space.model.delivery_of) // 64)
        self._n_call_keys = 2 * bool(space.model.facilities)
        # A limit on a peak may make a resource of any slot that it reads.
        resources = max((len(own.resource_graph.resources) for own in space.subproblems), default=1)
        resources += len(self.dominance.slots_of_peaks)
        resources += any(own.resource_graph.product for own in space.subproblems)
        keys = resources + self.dominance.most_keys + self._n_call_keys
        words = self._n_paired + MAX_SUBSETS // 64
        knots = KNOTS_A_LABEL * rules.machine.program.leaves_freely
        self._shapes = ((keys, words, self._compiled.n_slots, knots), (resources, words, 0, 0))
        self._most_labels = int(most_bytes) // sum(label_bytes(*shape) for shape in self._shapes)
        room = max(min(FIRST_ROOM, self._most_labels), 2)
        self.sides = [empty_labels(room, space.n_places, *shape) for shape in self._shapes]

    def check_time(self) -> None:
        if not self.run.remaining():
            raise StuckError

    @contextmanager
    def allowing(self, work: float) -> Iterator[None]:
        """Passes that together need more raise `TooHardError`."""
        self._most_work = self.work + work
        try:
            yield
        finally:
            self._most_work = math.inf

    def extension(self, subproblem: Subproblem, arrays: GraphArrays, limits: Floats) -> Extension:
        """Its dual values and keys are yet to be filled in. `limits` is by measure."""
        compiled, timing, model = self._compiled, subproblem.resource_graph.timing, self.space.model
        return Extension(
            numbers=compiled.numbers,
            extend=compiled.extend,
            evaluate_route=compiled.evaluate_route,
            cost_slots=compiled.labels.costs,
            key_slots=np.zeros(self.dominance.most_keys, dtype=np.int32),
            key_signs=np.zeros(self.dominance.most_keys),
            resource_slots=arrays.slots,
            tops=arrays.tops,
            dual_values=np.zeros(self.space.arcs.shape[1:]),
            measure_duals=np.zeros(compiled.n_measures),
            measure_limits=limits,
            rates=np.zeros(len(self.machine.program.slots)),
            path=np.empty(3 * self.space.n_places * (1 + model.most_calls), dtype=np.int32),
            row=compiled.row,
            arc_knots=timing.knots if timing else np.empty((0, 0, 0, 2)),
            rate=timing.rate if timing else 0.0,
            vehicle_type=subproblem.vehicle_type,
            combinations=compiled.combinations,
            route_combinations=compiled.route_combinations,
            return_combinations=compiled.combinations if compiled.returns else 1,
            coded=compiled.coded,
            place_mask=place_mask(model.rules),
            first_facility=model.facilities.start,
            most_calls=model.most_calls,
            needs_whole_routes=self.needs_whole_routes,
        )

    def run_labelling(
        self, side: int, graph: Graph, rules: Extension, goal: Goal, start: Start
    ) -> None:
        """Fill one side with labels, taking more memory as it is needed."""
        threshold = goal.threshold
        while not self._fits(side, graph, rules, goal, start):
            room = len(self.sides[side].places)
            if room >= self._most_labels or (
                goal.task == ENUMERATE and goal.count == len(goal.found)
            ):
                raise TooHardError(self.sides[side], goal)
            room = min(4 * room, self._most_labels)
            self.sides[side] = empty_labels(room, self.space.n_places, *self._shapes[side])
            goal.threshold, goal.count = threshold, 0
            goal.found[:] = goal.bars[:] = math.inf

    def join(self, ahead: Labels, graph: Graph, rules: Extension, goal: Goal) -> None:
        """Complete forward labels that have stopped at the horizon with the backward ones."""
        ahead.has_ng_table = False
        queue_kept(ahead, goal.horizon)
        self._go_on(ahead, self.sides[BACKWARD], graph, rules, goal)

    def _fits(self, side: int, graph: Graph, rules: Extension, goal: Goal, start: Start) -> bool:
        self._lay_out(self.sides[side], graph, rules, goal, start)
        self._reset(self.sides[side], side, graph, goal, start)
        return self._go_on(self.sides[side], self.sides[1 - side], graph, rules, goal)

    def _go_on(
        self, labels: Labels, other: Labels, graph: Graph, rules: Extension, goal: Goal
    ) -> bool:
        """To the end of a pass. False if the labels need more room."""
        is_helper = threading.current_thread() is not self._owner
        while True:
            if not is_helper:
                self.meanwhile()
                self.run.report()
            labels.work, began = 0, self.run.elapsed()
            status = run_labelling(graph, rules, goal, labels, other)
            self.work += labels.work
            self.seconds += (self.run.elapsed() - began) * (not is_helper)
            if status in (DONE, FULL):
                return status == DONE
            if status == ENDLESS:
                codes = paths_of(np.array([[goal.culprit, 0, 0]], dtype=np.int32), labels, other)
                path = customers_along(rules, codes)
                self.neighbourhoods.forbid_endless(path[path != NOWHERE].tolist())
                raise EndlessError
            if self.work > self._most_work:
                raise TooHardError(labels, goal)
            self.check_time()

    def _lay_out(
        self, labels: Labels, graph: Graph, rules: Extension, goal: Goal, start: Start
    ) -> None:
        """The keys, words and lists. A heuristic pass hashes only the facility of a call."""
        slots, signs, n_one_way = start.keys
        rules.n_slot_keys = len(slots)
        rules.key_slots[: len(slots)], rules.key_signs[: len(slots)] = slots, signs
        labels.n_resources = start.arrays.n_resources
        labels.n_in_graph = count = len(start.arrays.starts[FORWARD])
        labels.has_product = graph.slopes.size > 0
        labels.n_one_way = count + n_one_way
        labels.n_limiting = 1 if goal.grains else labels.n_one_way
        labels.n_keys = count + len(slots) + goal.follows_rules * self._n_call_keys
        labels.n_unhashed = count + (len(slots) if goal.label_limit else n_one_way)
        labels.n_near, labels.n_paired = self._n_near, self._n_paired
        labels.n_words = graph.keeps.shape[1]
        labels.pairs_agree = self._n_paired > self._n_near and not goal.skips_deliveries
        labels.counts_pairs = goal.counts_pairs
        labels.has_curves = goal.follows_rules and start.timing is not None
        is_simple = self._n_paired == self._n_near and not labels.has_curves
        labels.has_ng_table = is_simple and goal.compares and goal.task != ENUMERATE
        is_spread = labels.pairs_agree or labels.n_unhashed < labels.n_keys
        most = most_spread(len(labels.places), self.space.n_places)
        labels.spread = 1 if not is_spread else LEAST_SPREAD if goal.label_limit else most
        labels.fold = 0
        if goal.skips_deliveries and not (goal.counts_pairs or is_spread):
            labels.fold = min(most.bit_length() - 1, MAX_FOLDED)
            labels.spread, is_spread = 2**labels.fold, True
        labels.n_lists = self.space.n_places * labels.spread
        labels.n_buckets = 1 if is_spread else BUCKETS

    def _reset(self, labels: Labels, side: int, graph: Graph, goal: Goal, start: Start) -> None:
        """To one waiting label, at the depot."""
        low, high = start.arrays.spans[side]
        labels.origin, labels.scale = low, labels.n_buckets / (high - low)
        labels.grain = (high - low) / goal.grains if goal.grains else 0.0
        labels.penalties[64 * self._n_paired :][: len(start.penalties)] = start.penalties
        labels.n_kept[: labels.n_lists] = labels.listed = 0
        labels.ng_values[: None if labels.has_ng_table else 1] = math.inf
        if goal.task == ENUMERATE:
            labels.table[:] = 0
        labels.values[0], labels.bits[0], labels.paid[0] = 0.0, 0, 0.0
        labels.values[0, 1 : 1 + labels.n_in_graph] = start.arrays.starts[side]
        labels.places[0] = labels.codes[0] = graph.depot
        labels.depths[0] = labels.heap[0] = labels.signatures[0] = 0
        labels.size = labels.waiting = 1
        if goal.follows_rules and start.timing:
            curves, times = labels.curves, np.unique(start.timing.departures)
            curves.knots[: len(times)] = np.outer(times, [1.0, start.timing.rate])
            curves.firsts[:2], curves.least[0] = (0, len(times)), 0.0
