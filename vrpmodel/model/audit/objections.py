"""Solving and checking refuse data that would not be obeyed as it was meant."""

import json
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from vrpmodel.constraints.catalogue import OF_PLACES, holding
from vrpmodel.data.attributes import WINDOWS, each_period, in_period, in_scenario, scenario_lists
from vrpmodel.data.entities import Depot
from vrpmodel.data.legs import Matrix
from vrpmodel.data.scalars import was_single_precision, widened
from vrpmodel.data.synonyms import leg_data_named
from vrpmodel.errors import InputError
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.nodes import CLOCK, Op, walk
from vrpmodel.model.audit.readers import read_by
from vrpmodel.model.audit.unread import Objection, unread_attributes
from vrpmodel.model.model import Model

IDLE_DEPOTS = "idle_depots"
LOADS = holding("load", "volume", among=(a for a in OF_PLACES if a.is_column))
MAX_SHOWN = 6
MAX_DENOMINATOR = 200  # of a fraction that a float32 is taken to stand for


def objections_to(
    model: Model, constraints: Sequence[Constraint], unread_on_edges: Iterable[object] = ()
) -> list[Objection]:
    """Return every objection to the data.

    `unread_on_edges` names the edge attributes that a problem on a graph does not use.
    """
    return [
        *unread_attributes(model, constraints),
        *_unread_legs(model, unread_on_edges),
        *_depot_loads(model),
        *_beside_windows(model),
        *_idle_depots(model),
        *_half_filled(model),
        *_single_precision(model),
    ]


def refusal(objections: Sequence[Objection]) -> InputError:
    messages = list(dict.fromkeys(objection.message for objection in objections))
    if len(messages) > MAX_SHOWN:
        messages[MAX_SHOWN:] = [f"There are {len(messages) - MAX_SHOWN} more like these."]
    names = list(dict.fromkeys(objection.name for objection in objections))
    flags = " ".join(f"--ignore {name if name.isidentifier() else repr(name)}" for name in names)
    listed = json.dumps(names, ensure_ascii=False)
    way_on = f"To take the problem as it is, give it ignore={listed} (as flags, {flags})."
    return InputError("\n".join([*messages, way_on]))


def _unread_legs(model: Model, on_edges: Iterable[object]) -> Iterator[Objection]:
    """Object to travel times or distances that were given, while others are used in their place."""
    network = model.network
    driven = {*network.distances, *network.durations}
    items = walk(term.node for term in model.rules.terms())
    is_timed = model.pays_for_time or any(item.op in (*CLOCK, Op.DURATION) for item in items)
    lacks = {
        "distance": not any(isinstance(legs, Matrix) for legs in network.distances),
        "duration": is_timed and not (network.has_durations or model.rules.travel),
    }
    for name, matrix in network.matrices.items():
        meant = leg_data_named(name)
        if meant and lacks[meant] and name not in model.leg_names and matrix not in driven:
            yield Objection(
                name,
                f'Nothing reads the matrix "{name}". Give it as the problem\'s {meant}, or name it '
                f'as a vehicle\'s "{meant}_matrix".',
            )
    if lacks["duration"]:
        for name in sorted(map(str, on_edges)):
            if leg_data_named(name) == "duration":
                yield Objection(
                    name,
                    f'The graph\'s edges have "{name}", but travel takes the distance. '
                    f'Give from_graph duration="{name}".',
                )


def _depot_loads(model: Model) -> Iterator[Objection]:
    """Object to a load at a depot, which would be counted at every route's return."""
    read = read_by(model.rules)[Depot]
    for depot, name in product(model.problem.depots, LOADS):
        if name in read and any(each_period(depot.get(name))):
            yield Objection(
                "depot_load",
                f'{depot} has "{name}", which would count as a load of every route that ends '
                'there. Remove it. What a depot can supply is its "capacity", under '
                "DepotOpening().",
            )


def _beside_windows(model: Model) -> Iterator[Objection]:
    """Object to times that a place's `windows` override, and to a depot's unusable `windows`."""
    terms = [term.node for term in model.rules.terms()]
    read, directly = (
        {item.value.name for item in walk(terms, enter) if item.op is Op.STOP}
        for enter in (lambda _: True, lambda item: item.op is not Op.APPLY)
    )
    if "windows" not in read:
        return
    found: dict[str, str] = {}
    for place in model.places:
        given = [place.get(name) for name in ("windows", "earliest", "latest")]
        scenarios = len(model.weights) if any(map(scenario_lists, given)) else 1
        for period, scenario in product(range(model.periods), range(scenarios)):
            windows, earliest, latest = (in_scenario(in_period(v, period), scenario) for v in given)
            if not WINDOWS.admits(windows):
                continue
            opens, closes = min(w[0] for w in windows), max(w[1] for w in windows)
            if isinstance(place, Depot) and (opens > (earliest or 0) or _has_gap(windows)):
                found.setdefault(
                    "windows",
                    f'{place} has "windows", but its vehicles leave at its "earliest" and may be '
                    'back at any time until it closes. Give it "earliest" and "latest" instead.',
                )
            is_cut = {
                "earliest": not isinstance(place, Depot) and (earliest or opens) > opens,
                "latest": latest is not None and latest < closes,
            }
            for name in is_cut:
                if is_cut[name] and name not in directly:
                    found.setdefault(
                        name,
                        f'{place} has "windows", so its "{name}" has no effect. If both are to '
                        "hold, cut the windows short.",
                    )
    yield from (Objection(*item) for item in found.items())


def _has_gap(windows: Sequence[tuple[float, float]]) -> bool:
    opens, closes = np.array(sorted(windows)).T
    return bool((opens[1:] > np.maximum.accumulate(closes)[:-1]).any())


def _idle_depots(model: Model) -> Iterator[Objection]:
    """Object to an unused depot, since a vehicle without a `depot` may be meant to use any."""
    homes = {*model.depot_of, *model.end_of}
    idle = [depot for number, depot in enumerate(model.problem.depots) if number not in homes]
    unplaced = [vehicle for vehicle in model.fleet if vehicle.get("depot") is None]
    if idle and unplaced:
        yield Objection(
            IDLE_DEPOTS,
            f'No vehicle is based at {idle[0]}, and {unplaced[0]} has no "depot", so it leaves '
            'only from the first. Give each vehicle type its "depot", with a type for each depot '
            "that routes may leave from.",
        )


def _half_filled(model: Model) -> Iterator[Objection]:
    """Object to a triangular matrix.

    It is not mirrored, since set-up times or a fixed order of visits can have this form too.
    """
    for legs in dict.fromkeys([*model.network.distances, *model.network.durations]):
        if not isinstance(legs, Matrix) or len(legs.values) < 3:
            continue
        filled, size = legs.values > 0, len(legs.values)
        if (filled & filled.T).any():
            continue
        free = ~filled & ~legs.forbidden
        # Where the allowed legs put all places in one order, no route can return to its start.
        is_ordered = sorted((~legs.forbidden).sum(axis=1)) == list(range(1, size + 1))
        if (filled & free.T).sum() > size * (size - 1) / 4:
            effect = "zero, so those legs are free"
        elif is_ordered and model.rules.returns and model.end_of == model.depot_of:
            effect = "null, so those legs are forbidden"
        else:
            continue
        yield Objection(
            "half_matrix",
            f"{legs.name} looks half filled, like a triangular matrix: between any two places one "
            f"direction is {effect}. If it is symmetric, fill in both halves.",
        )


def _single_precision(model: Model) -> Iterator[Objection]:
    """Object to float32 values, whose rounding error could exclude a load that just fits."""
    rules = model.rules
    charges = {*rules.charges, *rules.plan_charges, rules.skipping}
    for item in walk(term.node for term in rules.terms() if term not in charges):
        if item.op in (Op.STOP, Op.VEHICLE):
            name = item.value.name
            suspects = [
                (owner, value)
                for owner in (model.fleet if item.op is Op.VEHICLE else model.places)
                for value in each_period(owner.get(name))
                if was_single_precision(value)
            ]
            if suspects and all(_is_nearly_round(value) for _, value in suspects):
                owner, value = suspects[0]
                yield Objection(
                    "float32",
                    f"{owner} has {name} {value!r}, which looks like a float32. Its rounding "
                    "error can break a limit that is met exactly. Round it, or use float64.",
                )


def _is_nearly_round(value: float) -> bool:
    """Whether a short decimal or a simple fraction has this same float32."""
    single, fraction = np.float32(value), Fraction(value).limit_denominator(MAX_DENOMINATOR)
    return bool(widened(single) != value or np.float32(float(fraction)) == single)
