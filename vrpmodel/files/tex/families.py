"""Terms that a loop in a rule has stated alike, as one term with an index."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from vrpmodel.language.nodes import ELSEWHERE, Node, Op, node, walk
from vrpmodel.language.recording import Term


class Member(NamedTuple):
    """In place of a constant: its value in each term of a family."""

    values: tuple[object, ...]


def folded(terms: Sequence[Term]) -> Iterator[tuple[Term, int]]:
    """Each term or family, with its size. A family's terms come from one line of the rule."""
    lines = list(dict.fromkeys(term.source for term in terms))
    in_order = sorted(terms, key=lambda term: lines.index(term.source))
    for _, group in groupby(in_order, key=lambda term: (term.source, term.counts)):
        own = list(dict.fromkeys(listed := list(group)))
        is_plain = not any(item.op in (*ELSEWHERE, Op.LAST) for item in walk([own[0].node]))
        shared = _unified(tuple(t.node for t in own), {}) if is_plain and own == listed else None
        yield from (
            [(own[0]._replace(node=shared), len(own))] if shared else ((t, 1) for t in listed)
        )


def members_in(item: Node) -> list[Member]:
    return [own.value for own in walk([item]) if isinstance(own.value, Member)]


def _unified(nodes: tuple[Node, ...], known: dict[tuple[Node, ...], Node | None]) -> Node | None:
    """None unless they differ in constants alone."""
    first = nodes[0]
    if len(set(nodes)) == 1:
        return first
    if all(own.op is Op.CONSTANT for own in nodes):
        return node(Op.CONSTANT, value=Member(tuple(own.value for own in nodes)))
    if len({(own.op, own.value, len(own.args)) for own in nodes}) > 1:
        return None
    if nodes not in known:
        args = [_unified(parts, known) for parts in zip(*(own.args for own in nodes), strict=True)]
        known[nodes] = (
            None if None in args else node(first.op, *filter(None, args), value=first.value)
        )
    return known[nodes]
