"""Terms that a loop in a rule has stated alike, as one term with an index."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from vrpmodel.language.nodes import ELSEWHERE, Node, Op, node, walk
from vrpmodel.language.recording import Term


class Member(NamedTuple):
    """This stands in for a constant or a customer, and holds its value in each term of a family."""

    values: tuple[object, ...]


def folded(terms: Sequence[Term]) -> Iterator[tuple[Term, int]]:
    """Yield each term or family, with its size. A family's terms come from one line of the rule."""
    lines = list(dict.fromkeys(term.source for term in terms))
    in_order = sorted(terms, key=lambda term: (lines.index(term.source), _periods(term)))
    for _, group in groupby(in_order, key=lambda term: (term.source, term.counts, _periods(term))):
        distinct = list(dict.fromkeys(listed := list(group)))
        is_plain = not any(item.op in (*ELSEWHERE, Op.LAST) for item in walk([distinct[0].node]))
        shared = (
            _unified(tuple(t.node for t in distinct), {})
            if is_plain and distinct == listed
            else None
        )
        yield from (
            [(distinct[0]._replace(node=shared), len(distinct))]
            if shared
            else ((t, 1) for t in listed)
        )


def _periods(term: Term) -> list[int]:
    """Terms on what customers receive, such as a stock, are alike only for the same periods."""
    return sorted({item.value[1] for item in walk([term.node]) if item.op is Op.RECEIVED})


def members_in(item: Node) -> list[Member]:
    return [part.value for part in walk([item]) if isinstance(part.value, Member)]


def _unified(nodes: tuple[Node, ...], known: dict[tuple[Node, ...], Node | None]) -> Node | None:
    """Merge expressions that differ only in constants into one, or else return None."""
    first = nodes[0]
    if len(set(nodes)) == 1:
        return first
    if first.op in (Op.CONSTANT, Op.RECEIVED) and all(item.op is first.op for item in nodes):
        return node(first.op, value=Member(tuple(item.value for item in nodes)))
    if len({(item.op, item.value, len(item.args)) for item in nodes}) > 1:
        return None
    if nodes not in known:
        args = [
            _unified(parts, known) for parts in zip(*(item.args for item in nodes), strict=True)
        ]
        known[nodes] = (
            None if None in args else node(first.op, *filter(None, args), value=first.value)
        )
    return known[nodes]
