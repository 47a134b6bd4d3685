"""Translating the rules for stops and routes onto the arcs of one vehicle type."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

import numpy as np

from vrpmodel.language.nodes import LINKS, Node, Op, is_local, node, walk
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.monotonicity import Monotonicity
from vrpmodel.lowering.open_times import LINKED_SLOT
from vrpmodel.lowering.program import LEAVING, Program, slots_read
from vrpmodel.lowering.shapes import addend_of

from .carrying import Carrier
from .graph import NO_CHOICE, Case, Graph
from .linear import LinearModel, Sum, ones, plus, times, total
from .links import Company, LinkedValues
from .reach import Reachability
from .translation import Facts, Translator
from .values import InexpressibleError, RuleFaultError, Site, SiteValue, one_of

FEW_PLACES = 16
ALONE = Company()

# What is carried: a slot, keyed by its BEFORE node, or a guess at a slot's FINAL value. A slot that
# looks ahead starts from the guess, which is carried along and must equal the final value.
Cargo = dict[Node, SiteValue]


@contextmanager
def under(rule: str, site: Site, state: str = "") -> Iterator[None]:
    """Name the site's new variables and rows after this rule, and blame it for any failure."""
    site.rule, site.state = rule, state
    try:
        yield
    except InexpressibleError as error:
        raise RuleFaultError(rule, str(error)) from None


def enforce(at: Translator, requirements: Iterable[Term], charges: Iterable[Term]) -> list[Sum]:
    """Add the rows of the requirements, and return the terms of the charges."""
    costs = []
    for term in requirements:
        with under(term.rule, at.site):
            at.require(term.node)
    for term in charges:
        with under(term.rule, at.site):
            costs.append(at.charge(term.node))
    return costs


class RouteTerms:
    """Adds one vehicle type's rules to the model.

    The results are `costs`, and `measures`, which lists each route's site and value by measure.
    """

    def __init__(
        self,
        linear: LinearModel,
        program: Program,
        facts: Facts,
        graph: Graph,
        reach: Reachability,
        carrier: type[Carrier],
        links: LinkedValues,
    ) -> None:
        self._linear, self._program, self._facts = linear, program, facts
        self._graph, self._reach, self._links = graph, reach, links
        self._held = {n for n, slot in enumerate(program.slots) if slot.name == LINKED_SLOT}
        self.costs: list[Sum] = []
        self.measures: list[list[tuple[Site, SiteValue]]] = [[] for _ in program.measures]
        self._plain_sums = _plain_sums(program, reach) if graph.count == 1 else {}
        self._carriers = dict(self._make_carriers(carrier))
        self._shapes = self._arc_shapes()
        self._amount = next((i for i in walk(program.nodes()) if i.op is Op.AMOUNT), None)
        self._brought: defaultdict[int, list[Sum]] = defaultdict(list)  # by place, at its sites
        leaving = {place: list(self._enter(place)) for place in graph.visits}
        for place, amounts in self._brought.items():
            units = times(reach.unit, graph.units[place])
            linear.equal(f"amount_{graph.name}_{graph.ids[place]}", total(amounts), units)
        ends = [
            self._drive(0, {origin: arc}, case)
            for origin in graph.into[0]
            for case, arc in graph.cases[origin, 0].items()
        ]
        fleet = Site(linear, graph.name, ones([graph.routes]))
        self._hand_on(leaving, fleet)
        if graph.count == 1:
            ends = [(fleet, self._merged(fleet, [cargo for _, cargo in ends]))]
        for site, cargo in ends:
            self._finish(site, cargo)

    def _make_carriers(self, carrier: type[Carrier]) -> Iterator[tuple[Node, Carrier]]:
        slots, reach, (monotonicities, precision) = self._program.slots, self._reach, self._facts
        for number in sorted(set(range(len(slots))) - self._plain_sums.keys() - self._held):
            key = node(Op.BEFORE, value=number)
            yield (
                key,
                carrier(
                    reach.leaving[number], precision.decimals(key), monotonicities.of_slot(number)
                ),
            )
        for number in sorted({read for slot in slots for read in slots_read(slot.start)}):
            key = node(Op.FINAL, value=number)
            bounds = Interval(*(np.full(len(reach.places), end) for end in reach.final[number]))
            yield key, carrier(bounds, precision.decimals(key), Monotonicity.NOT_MONOTONE)

    def _arc_shapes(self) -> np.ndarray:
        """Return a signature for each arc. Arcs into a place share a site if theirs are equal.

        It includes every factor of a product, so that the factor is constant within a site.
        """
        program, reach = self._program, self._reach
        terms = (*program.stop_requirements, *program.stop_charges)
        roots = [*(slot.step for slot in program.slots), *(term.node for term in terms)]
        size = len(reach.places)
        # A site for every arc gives the strongest bound, but speeds put binaries in each site.
        by_arc = size <= FEW_PLACES and all(item.op is not Op.ARRIVE for item in walk(roots))
        origins = np.arange(size) if by_arc and self._carriers else np.arange(size) == 0
        shapes = [np.broadcast_to(origins[:, None], (size, size))]
        carried = (bounds for n, bounds in enumerate(reach.leaving) if n not in self._held)
        shapes += [_if_infinite(bounds.low)[:, None] for bounds in carried]
        for item in walk(roots, lambda item: not item.is_static):
            if item.is_static:
                shapes.append(_if_infinite(reach.table(item)))
            elif item.op in (Op.MUL, Op.DIV, Op.POW, Op.WHERE):
                factors = item.args[:1] if item.op is Op.WHERE else item.args
                shapes += [
                    reach.table(case) for factor in factors for case in _static_cases(factor)
                ]
            elif item.op is Op.ARRIVE and len(item.value.table) > 1:
                shapes += list(
                    item.value.table[np.ix_(reach.places, reach.targets)].transpose(2, 0, 1)
                )
        return np.stack(np.broadcast_arrays(*shapes), axis=-1)

    def _enter(self, place: int) -> Iterator[Cargo]:
        """Translate the stop at a place, and yield the values that leave each of its sites."""
        alike: defaultdict[tuple[bytes, Case, Company], dict[int, int]] = defaultdict(dict)
        for origin in self._graph.into[place]:
            for case, arc in self._graph.cases[origin, place].items():
                for company, part in self._links.cases(self._graph.places[place], arc).items():
                    alike[self._shapes[origin, place].tobytes(), case, company][origin] = part
        return (self._drive(place, arcs, *key[1:])[1] for key, arcs in alike.items())

    def _drive(
        self, place: int, arcs: Mapping[int, int], case: Case, company: Company = ALONE
    ) -> tuple[Site, Cargo]:
        """Translate a stop reached by one of these arcs. Return its site and what leaves it."""
        program, site, cargo = self._program, self._site(place, arcs), Cargo()
        brought = self._bring(site, place)
        at = self._translator(site, cargo, place, arcs, case, company, brought)
        # Guesses come first, for the slots' starts read them.
        for key, carrier in reversed(self._carriers.items()):
            with self._under(key, site):
                cargo[key] = self._start(at, key) if 0 in arcs else carrier.receive(site, arcs)
        if place == 0 and not program.returns:
            return site, cargo
        stepped = dict(cargo)
        for key in (key for key in cargo if key.op is Op.BEFORE):
            with self._under(key, site):
                stepped[key] = at.value(program.slots[key.value].step)
                site.confine(stepped[key], *self._reach.after(key.value, place))
        for slot in sorted(self._held):
            with under(program.slots[slot].rule, site):
                self._links.hold(at, slot, program.slots[slot].step, self._reach.targets[place])
        self.costs += enforce(at, program.stop_requirements, program.stop_charges)
        return site, stepped

    def _bring(self, site: Site, place: int) -> SiteValue | None:
        """Return the amount that is brought at a site, if some rule reads it."""
        if not self._amount:
            return None
        low, high = (ends[place] for ends in self._reach.amounts)
        with under("amount", site):
            amount = site.variable(low, high, self._facts.precision.decimals(self._amount))
        if not amount.is_constant:
            self._brought[place].append(amount.terms)
        return amount

    def _site(self, place: int, arcs: Mapping[int, int]) -> Site:
        graph, active = self._graph, ones(arcs.values())
        if len(arcs) == 1:
            return Site(self._linear, self._linear.variables[min(active)].name, active)
        name = f"{graph.name}_{graph.ids[place]}"
        literal = ones([self._linear.integer(f"reach_{name}")])
        self._linear.equal(f"reach_{name}", literal, active)
        return Site(self._linear, name, literal)

    def _translator(
        self,
        site: Site,
        cargo: Cargo,
        place: int,
        arcs: Mapping[int, int],
        case: Case = NO_CHOICE,
        company: Company = ALONE,
        brought: SiteValue | None = None,
    ) -> Translator:
        def read(item: Node) -> SiteValue:
            if item.op is Op.AMOUNT and brought:
                return brought
            if item is LEAVING:
                return site.variable(*self._reach.departure, None)
            if item.op is Op.LATER:
                return site.variable(*self._reach.into(item, list(arcs), place), None)
            if item.op in LINKS:
                return self._links.read(site, item, self._reach.targets[place], company)
            if item.op in (Op.INDEX, Op.ROUTE_INDEX):
                return site.constant(item.value.index_in(case[item.value.per_route]))
            if not item.is_static:
                return cargo[item]
            values = self._reach.table(item)[list(arcs), place].tolist()
            if not min(values) < max(values):
                return site.constant(values[0])
            return SiteValue(
                dict(zip(arcs.values(), values, strict=True)), min(values), max(values)
            )

        leg = self._reach.places[min(arcs)], self._reach.targets[place]
        return Translator(site, self._facts, read, leg)

    def _start(self, at: Translator, key: Node) -> SiteValue:
        if key.op is Op.BEFORE:
            return at.value(self._program.slots[key.value].start)
        low, high = self._reach.final[key.value]
        return at.site.variable(low, high, self._facts.precision.decimals(key))

    def _hand_on(self, leaving: Mapping[int, list[Cargo]], fleet: Site) -> None:
        """Tie the values that leave each place to those that the next stop receives."""
        graph = self._graph
        for key, carrier in self._carriers.items():
            for place, cargoes in leaving.items():
                name = f"{graph.name}_{graph.ids[place]}"
                site = Site(self._linear, name, ones([graph.visits[place]]))
                with self._under(key, site):
                    if cargoes and (value := one_of(c[key] for c in cargoes)).is_finite:
                        carrier.send(site, place, value)
            with self._under(key, fleet):
                carrier.close(fleet)

    def _merged(self, fleet: Site, ends: list[Cargo]) -> Cargo:
        """Return the values at the end of a vehicle type's only route.

        With one route, a total of data is a plain sum over the arcs.
        """
        cargo = {}
        for key in self._carriers:
            with self._under(key, fleet):
                cargo[key] = one_of(end[key] for end in ends)
        for number, addend in self._plain_sums.items():
            start = float(self._reach.table(self._program.slots[number].start)[0, 0])
            table = np.where(self._reach.arcs, self._reach.table(addend), 0.0)
            if not self._program.returns:
                table[:, 0] = 0.0
            terms = {arc: float(table[leg]) for leg, arc in self._graph.arcs.items()}
            low, high = (
                start + float(extreme(table, axis=0).sum()) for extreme in (np.min, np.max)
            )
            summed = plus(terms, times(start, fleet.active))
            least = float(self._reach.final[number].low)
            if low < least < high:
                fleet.at_most(times(least, fleet.active), summed)
                low = least
            cargo[node(Op.BEFORE, value=number)] = SiteValue(summed, low, high)
        return cargo

    def _finish(self, site: Site, cargo: Cargo) -> None:
        """Translate the requirements, charges and measures of a whole route."""
        program = self._program
        finals = {node(Op.FINAL, value=k.value): v for k, v in cargo.items() if k.op is Op.BEFORE}
        for key in (key for key in cargo if key.op is Op.FINAL):
            with self._under(key, site):
                site.equal(cargo[key].terms, finals[key].terms)
        at = self._translator(site, finals, 0, {0: self._graph.routes})
        self.costs += enforce(at, program.route_requirements, program.route_charges)
        for measure, values in zip(program.measures, self.measures, strict=True):
            with under(measure.rule, site):
                values.append((site, at.value(measure.node)))

    def _under(self, key: Node, site: Site) -> AbstractContextManager[None]:
        slot = self._program.slots[int(key.value)]
        if slot.name == "clock":
            return under("clock", site)
        return under(slot.rule, site, slot.name.removeprefix(f"{slot.rule}."))


def _plain_sums(program: Program, reach: Reachability) -> dict[int, Node]:
    """Return the slots that only sum data and that no stop reads, each with what a stop adds."""
    terms = (*program.stop_requirements, *program.stop_charges)
    sums = {}
    for number, slot in enumerate(program.slots):
        others = program.slots[:number] + program.slots[number + 1 :]
        readers = [*(other.step for other in others), *(term.node for term in terms)]
        addend = addend_of(program, number)
        if addend is not None and node(Op.BEFORE, value=number) not in walk(readers):
            data = slot.start, addend
            if all(d.is_static and np.isfinite(reach.table(d)[reach.arcs]).all() for d in data):
                sums[number] = addend
    return sums


def _static_cases(item: Node) -> list[Node]:
    """Return the static expressions that a node may be once a stop's choices are made, if any."""
    if item.op is Op.WHERE and not item.is_static and is_local(item):
        return [case for branch in item.args[1:] for case in _static_cases(branch)]
    return [item] if item.is_static else []


def _if_infinite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), 0.0, values)
