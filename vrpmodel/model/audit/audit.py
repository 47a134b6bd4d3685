"""These errors in the data or the rules are raised as soon as a problem is made."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from vrpmodel.arrays import Flags
from vrpmodel.constraints.catalogue import meant_by
from vrpmodel.data.entities import Entity, Vehicle, attributes_of, require_domain
from vrpmodel.errors import InputError, RuleError
from vrpmodel.language.advice import where_to_find
from vrpmodel.language.nodes import Node, Op, Reads, direct_parts, is_aggregate
from vrpmodel.language.recording import Term
from vrpmodel.model.amounts import amounts_of, refuse_unknown_receipts
from vrpmodel.model.audit.pieces import refuse_unordered_points
from vrpmodel.model.audit.readers import (
    ALWAYS_READ,
    PLACES,
    declared_domains,
    entities_by_kind,
    read_by,
)
from vrpmodel.model.cycles import refuse_cycles
from vrpmodel.model.model import Model

SHORTEST_GUESSABLE = 5  # shorter names are one letter away from too many honest ones


def audit(model: Model) -> None:
    """Raise for a misspelt attribute, a missing one, and a rule that defines itself."""
    _refuse_typos_and_bad_values(model)
    everywhere = np.ones(len(model.places), dtype=bool)
    for term in model.rules.terms():
        _refuse_missing(model, term, everywhere)
    refuse_cycles(model.rules)
    refuse_unordered_points(model)
    refuse_unknown_receipts(model)
    if model.rules.amounts:
        amounts_of(model, model.rules.amounts)
    for term in model.rules.charges:
        _refuse_undefined(model, term)
    if term_of_skipping := model.rules.skipping:
        prices = model.scenario_tables.mean(term_of_skipping.node)
        if not (prices == prices[0]).all() or np.isneginf(prices).any():
            raise RuleError(
                f"{term_of_skipping.rule} needs one price for skipping a customer, "
                "the same in every period."
            )
    for first, *others in model.groups:
        for other in others:
            if model.skip_prices[other] != model.skip_prices[first]:
                raise InputError(
                    f"{model.places[first]} and {model.places[other]} are in one group, and their "
                    "prizes differ. Give all its members the same, or none."
                )


def _refuse_typos_and_bad_values(model: Model) -> None:
    """Raise for a near miss of a known name, or a value outside a constraint's declared domain."""
    by_kind = read_by(model.rules)
    for kind, entities in entities_by_kind(model.problem).items():
        peers = PLACES if kind in PLACES else (kind,)
        read = {*ALWAYS_READ[kind], *(name for peer in peers for name in by_kind[peer])}
        in_use = {name: domain for name, domain in declared_domains(kind).items() if name in read}
        known, passed = (*kind.KNOWN, *in_use), {*read, *model.problem.ignore}
        for entity in entities:
            for name in attributes_of(entity):
                meant = None if name in passed else nearly(name, known)
                if meant and entity.get(meant) is None:
                    raise InputError(
                        f'{entity} has "{name}", which nothing reads, and no "{meant}". '
                        f'Did you mean "{meant}"? If not, give ignore=["{name}"].'
                    )
                if name in in_use:
                    require_domain(entity, name, in_use[name])


@cache
def nearly(name: str, known: tuple[str, ...]) -> str | None:
    """Return the known name that differs only by case, separators or one typing error."""
    if name in known:
        return None
    typed = "".join(filter(str.isalnum, name.lower()))
    for candidate in known:
        meant = candidate.replace("_", "")
        if typed == meant or (
            len(meant) >= SHORTEST_GUESSABLE and _is_one_edit_apart(typed, meant)
        ):
            return candidate
    return None


def _is_one_edit_apart(a: str, b: str) -> bool:
    """Whether one letter is added, dropped, changed, or swapped with the next."""
    i = next((i for i, pair in enumerate(zip(a, b, strict=False)) if pair[0] != pair[1]), None)
    if i is None:
        return abs(len(a) - len(b)) == 1
    a, b = a[i:], b[i:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a[1::-1] + a[2:] == b


def _refuse_missing(model: Model, term: Term, everywhere: Flags) -> None:
    """Raise for an attribute that the term needs and the data lacks.

    A stop's attribute is needed only at the customers where `vm.where` picks its branch.
    """
    pending: list[tuple[Node, Flags]] = [(term.node, everywhere)]
    seen: set[tuple[Node, bytes]] = set()
    while pending:
        item, needed = pending.pop()
        if (item, needed.tobytes()) in seen:
            continue
        seen.add((item, needed.tobytes()))
        if item.op is Op.WHERE and not item.args[0].reads & ~(Reads.STOP | Reads.PERIOD):
            test = model.scenario_tables.stacked(item.args[0])[:, 0, 0] != 0
            masks = needed, needed & test.any(axis=0), needed & ~test.all(axis=0)
            pending += zip(item.args, masks, strict=True)
        elif item.op in (Op.OF_PICKUP, Op.AT_PICKUP):
            pending.append((item.args[0], np.isin(np.arange(len(needed)), [*model.delivery_of])))
        elif item.op in (Op.LINKED, Op.LINKED_PEAK):
            links = model.links[item.value]
            read_at = [*links.values()] if item.op is Op.LINKED else [*links]
            pending.append((item.args[0], np.isin(np.arange(len(needed)), read_at)))
        elif item.op is Op.WHERE and item.args[0].op is Op.IS_LINKED:
            is_linked = np.isin(np.arange(len(needed)), [*model.links[item.args[0].value]])
            pending += [(item.args[1], needed & is_linked), (item.args[2], needed)]
        elif item.op is Op.FUNCTION:
            pending += ((part, everywhere) for part in _needed_by_function(model, item))
        elif item.op in (Op.STOP, Op.PREVIOUS, Op.VEHICLE, Op.HOME):
            _refuse_absent(model, term, item, needed if item.op is Op.STOP else everywhere)
        else:
            pending += (
                (arg, everywhere if is_aggregate(item) or item.op is Op.AHEAD else needed)
                for arg in item.args
            )


def _needed_by_function(model: Model, function: Node) -> Iterator[Node]:
    """Yield the parts of a function's arguments for which the data must be complete.

    An attribute that some places lack is 0 there, unless it seems to be misspelt.
    """
    for part in (part for arg in function.args for part in direct_parts(arg)):
        if part.op in (Op.STOP, Op.PREVIOUS):
            name = part.value.name
            lacking = [place for place in model.places if place.get(name) is None]
            others = {other for place in lacking for other in attributes_of(place)}
            if len(lacking) == len(model.places) or any(nearly(o, (name,)) for o in others):
                yield part
        elif part.op in (Op.VEHICLE, Op.HOME) or is_aggregate(part):
            yield part


def _refuse_absent(model: Model, term: Term, leaf: Node, needed: Flags) -> None:
    customers = (model.places[place] for place in model.customers if needed[place])
    homes = [model.places[depot] for depot in model.depot_of]
    owners: dict[Op, Iterable[Entity]] = {Op.VEHICLE: model.fleet, Op.HOME: homes}
    for owner in owners.get(leaf.op, customers):
        if model.read(owner, leaf.value, 0) is None:
            name = leaf.value.name
            raise RuleError(_lacking(model, term, owner, name))


def _lacking(model: Model, term: Term, owner: Entity, name: str) -> str:
    fact = f'{term.rule} needs "{name}", which {owner} lacks.'
    is_vehicle = isinstance(owner, Vehicle)
    for given in attributes_of(owner):
        if nearly(given, (name,)) or meant_by(given, of_vehicle=is_vehicle) == name:
            return f'{fact} Is "{given}" meant?'
    if all(peer.get(name) is None for peer in (model.fleet if is_vehicle else model.places)) and (
        advice := where_to_find(name, model.places, model.fleet)
    ):
        if name in owner.KNOWN:
            return f"{fact} Only {'places' if is_vehicle else 'vehicles'} have it. Move it."
        return f"{term.source}: {fact} {advice}"
    return f"{fact} Add it to the data."


def _refuse_undefined(model: Model, charge: Term) -> None:
    """Raise for a charge that the data alone makes NaN or infinite."""
    if charge.node.is_static and not charge.node.reads & Reads.PREVIOUS:
        values = model.scenario_tables.stacked(charge.node)
        wrong = ~np.isfinite(values) & (model.tables.of(charge.counts) != 0)
        if wrong.shape[-1] > 1:
            wrong[..., : model.n_depots] &= model.rules.returns
        for _, vehicle, _, place in np.argwhere(wrong)[:1]:
            owner = model.places[place] if charge.node.at_each_stop else model.fleet[vehicle]
            raise RuleError(
                f"{charge.source}: the charge of {charge.rule} is not a finite number for "
                f"{owner}. Is there a division by zero?"
            )
