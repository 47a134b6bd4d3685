"""Links in the arc model: a value that a rule reads at another customer, on whichever route.

A stop has a site for each case of which linked customers are served, and which are on its route.
So a link's default may be infinite. A value read at a site is a variable that equals the value at
the linked customer's own sites.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

from vrpmodel.analysis.links.partners import Partners
from vrpmodel.language.nodes import Node, Op
from vrpmodel.lowering.monotonicity import Monotonicity

from .graph import Graph
from .linear import LinearModel, Sum, minus, ones, plus, times, total
from .translation import Facts, Translator
from .values import MAX_CASES, RuleFaultError, Site, SiteValue


class Company(NamedTuple):
    """The linked customers of a stop that are served, and those of them that are on its route."""

    served: frozenset[int] = frozenset()
    on_route: frozenset[int] = frozenset()


class LinkedValues:
    """The rows that tie the links of one period together, over all its vehicle types."""

    def __init__(self, linear: LinearModel, facts: Facts, partners: Partners) -> None:
        self._linear, self._facts, self._partners = linear, facts, partners
        # The arcs into a stop on which a linked customer counts as served, or as not.
        self._arcs: defaultdict[tuple[int, int, bool], list[int]] = defaultdict(list)
        self._held: defaultdict[tuple[int, int], list[Sum]] = defaultdict(list)  # by slot and place
        self._read: defaultdict[tuple[Node, int, int], list[tuple[Sum, Sum]]] = defaultdict(list)

    def cases(self, place: int, arc: int) -> dict[Company, int]:
        """Divide an arc into a place among parallel arcs, one for each company."""
        companies = self._companies(place)
        arcs, name = dict.fromkeys(companies, arc), self._linear.variables[arc].name
        if len(companies) > 1:
            arcs = {company: self._linear.integer(f"{name}_link") for company in companies}
            self._linear.equal(f"link_{name}", ones(arcs.values()), {arc: 1})
        for other in self._partners.at(place) - self._partners.required:
            for company, variable in arcs.items():
                self._arcs[place, other, other in company.served].append(variable)
        return arcs

    def read(self, site: Site, item: Node, place: int, company: Company) -> SiteValue:
        """Return the value of a link at a site."""
        others = [other for other in self._partners.of(item, place) if other in company.served]
        if item.op is Op.SAME_ROUTE:
            return site.constant(float(bool(company.on_route.intersection(others))))
        if item.op is Op.IS_LINKED:
            return site.constant(float(bool(others)))
        decimals, values = self._facts.precision.decimals(item), []
        for other in others:
            values.append(
                site.variable(*self._partners.bounds(item.args[0].value, other), decimals)
            )
            if not values[-1].is_constant:
                self._read[item, place, other].append((site.active, values[-1].terms))
        may_exceed = self._facts.monotonicities.of(item) is Monotonicity.INCREASING
        nothing = site.constant(0.0 if item.op is Op.LINKED else -math.inf)
        larger = partial(site.maximum, decimals=decimals, may_exceed=may_exceed)
        return reduce(larger, values or [nothing])

    def hold(self, at: Translator, slot: int, step: Node, place: int) -> None:
        """Note a slot's value at a site, if some link reads it at this place."""
        low, high = self._partners.bounds(slot, place)
        if low < high and place in self._partners.named[slot]:
            if not (value := at.value(step)).is_finite:
                at.site.forbid()
            self._held[slot, place].append(value.terms)

    def close(self, graphs: Sequence[Graph]) -> None:
        """Add the rows, once the sites of all these graphs are translated."""
        linear = self._linear
        for (_, other, is_served), arcs in self._arcs.items():
            visits = _visits(graphs, other)
            limit = visits if is_served else minus({linear.one: 1.0}, visits)
            linear.at_most("link_served", ones(arcs), limit)
        for (item, _, other), readings in self._read.items():
            slot, name = item.args[0].value, f"link_{item.value}"
            reading, read = (total(parts) for parts in zip(*readings, strict=True))
            rest, unread = minus(total(self._held[slot, other]), read), _visits(graphs, other)
            low, high = self._partners.bounds(slot, other)
            linear.at_most(name, plus(times(low, unread), times(-low, reading)), rest)
            linear.at_most(name, rest, plus(times(high, unread), times(-high, reading)))

    def _companies(self, place: int) -> list[Company]:
        partners, others = self._partners, sorted(self._partners.at(place))
        compared = partners.at(place, Op.SAME_ROUTE)
        served = [(True,) if other in partners.required else (True, False) for other in others]
        together = [(False, True) if other in compared else (False,) for other in others]
        if math.prod(map(len, served + together)) > MAX_CASES:
            raise RuleFaultError(partners.rule, "links a customer to too many optional ones")
        return [
            company
            for cases in product(product(*served), product(*together))
            if (company := Company(*(_chosen(others, flags) for flags in cases))).on_route
            <= company.served
        ]


def _chosen(places: Iterable[int], flags: Iterable[bool]) -> frozenset[int]:
    return frozenset(place for place, flag in zip(places, flags, strict=True) if flag)


def _visits(graphs: Sequence[Graph], place: int) -> Sum:
    return ones(graph.visits[graph.places.index(place)] for graph in graphs)
