"""Links are restated here so that one route can be evaluated at a time.

A *link table* has a row for each period and place. A route reads from it what its rules need to
know of linked customers, and writes to it the *shared* values that those customers read. With n
shared values, a row has n columns for their settled values, n for those that a route has just
written, and then the *inputs*.
"""

import math
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from vrpmodel.language.nodes import LINKED_VALUES, LINKS, Node, Op, constant, node, rewrite, walk
from vrpmodel.language.recording import Recording, Term
from vrpmodel.model.departure import follows_clock
from vrpmodel.model.model import Model


class Reading(IntEnum):
    """What an input says of the linked customers that are served."""

    ANY_SERVED = 0
    SAME_ROUTE = 1
    PEAK = 2  # the greatest of a shared value, which may be that of a single customer


class Input(NamedTuple):
    reading: Reading
    shared: int  # the number of the value that a `PEAK` reads
    named: dict[int, list[int]]  # by place: the customers that it reads


class LinkTable(NamedTuple):
    inputs: list[Input]
    is_time: list[bool]  # by shared value: whether it depends on the clock


_READINGS = {Op.IS_LINKED: Reading.ANY_SERVED, Op.SAME_ROUTE: Reading.SAME_ROUTE}


def link_table_of(model: Model) -> LinkTable:
    """Describe the table that `tabulated` reads and writes, for the same rules."""
    links, shared = _links_and_shared(model.rules)

    def described(link: Node) -> Input:
        named = {place: [other] for place, other in model.links[link.value].items()}
        return Input(
            _READINGS.get(link.op, Reading.PEAK),
            shared.index(link.args[0]) if link.args else 0,
            model.linked_from[link.value] if link.op is Op.LINKED_PEAK else named,
        )

    is_time = [follows_clock(model.rules, value, through_tests=True) for value in shared]
    return LinkTable([described(link) for link in links], is_time)


def tabulated(rules: Recording) -> Recording:
    """Return rules in which each link is read from its column in the link table."""
    links, shared = _links_and_shared(rules)
    leaves: dict[Node, Node] = {}

    def change(root: Node) -> Node:
        return rewrite(root, lambda item: leaves.get(item, item))

    for column, link in enumerate(links, start=2 * len(shared)):  # An inner link comes first.
        rewritten = node(link.op, *map(change, link.args), value=link.value)
        leaves[rewritten] = node(Op.LINK_INPUT, value=(column, link.op))
    terms = [Term(rules.links[0].rule, change(value)) for value in shared]
    return replace(rules.with_nodes(change), links=[], shared=terms)


def unlinked(rules: Recording) -> Recording:
    """Return the rules as they are where no linked customer is served."""

    def change(item: Node) -> Node:
        return constant(unserved(item.op)) if item.op in LINKS else item

    return replace(rules.with_nodes(lambda root: rewrite(root, change)), links=[])


def unserved(op: Op) -> float:
    """Return the value of a link that reads no served customer."""
    return -math.inf if op is Op.LINKED_PEAK else 0.0


def _links_and_shared(rules: Recording) -> tuple[list[Node], list[Node]]:
    links = [item for item in walk(term.node for term in rules.terms()) if item.op in LINKS]
    return links, list(dict.fromkeys(link.args[0] for link in links if link.op in LINKED_VALUES))
