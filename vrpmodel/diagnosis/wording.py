"""A cause is put into a sentence, with the names of the user's attributes, ids and rules."""

import math
from collections.abc import Iterable, Mapping, Sequence

from vrpmodel.data.attributes import in_period
from vrpmodel.data.entities import Entity
from vrpmodel.diagnosis.detours import split
from vrpmodel.diagnosis.limits import Limit
from vrpmodel.diagnosis.obstacles import Blocked, Exceeded, Obstacle
from vrpmodel.errors import brief
from vrpmodel.language.nodes import DEPOT_OPENS, Node, Op, walk
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import origin_of, problem_of

MAX_REASONS = 3


def unservable(
    model: Model, customer: int, reasons: Mapping[int, Sequence[Obstacle]], others: int
) -> str:
    """Say why no route can serve a customer.

    `reasons` has an obstacle for each vehicle type, in one period of each of its patterns.
    """
    place = model.problem.customers[customer]
    sentences = []
    for period, obstacles in list(reasons.items())[:MAX_REASONS]:
        when = f"in period {period}, " if model.periods > 1 else ""
        sentences.append(f"{when}{place} {_predicate(customer, obstacles)}")
    text = "; ".join(sentences) + "."
    if rules := listed(rules_of(reasons)):
        text += f" That breaks {rules}."
    if others:
        text += f" {others:,} more customer{'s' if others > 1 else ''} cannot be served either."
    if all(each and all(_is_too_large(customer, o) for o in each) for each in reasons.values()):
        text += " With SplitDeliveries(), several routes may share an order."
    row = origin_of(problem_of(model)).rows.get(place.id)
    return f"{row}: {text}" if row else text[0].upper() + text[1:]


def rules_of(reasons: Mapping[int, Sequence[Obstacle]]) -> list[str]:
    obstacles = (obstacle for each in reasons.values() for obstacle in each)
    return list(dict.fromkeys(rule for obstacle in obstacles for rule in _rules(obstacle)))


def shortage(model: Model, limit: Limit, period: int | None, need: float, most: float) -> str:
    when = ""
    if model.periods > 1:
        when = " over all periods" if period is None else f" in period {period}"
    legs, stays = split(limit.step.gain)
    name, most_name = _name(stays) or "amount", _name(limit.most)
    if legs or limit.is_time:
        name = _quantity(limit)
    has = f"the fleet's total {most_name} is" if most_name else "the whole fleet has room for"
    return (
        f"The customers that must be served{when} need a total {name} of at least {_number(need)}, "
        f"and {has} {_number(most)}. That breaks {limit.rule}."
    )


def delays(model: Model, rules: Sequence[str], customers: Sequence[int]) -> str:
    """Return a sentence on the rules that delay the vehicle, with the customer's data for each."""
    described = []
    for rule in rules:
        times = [term.node for term in model.rules.shapers() if term.rule == rule]
        names = dict.fromkeys(part.value.name for part in walk(times) if part.op is Op.STOP)
        values = ((name, model.places[place].get(name)) for place in customers for name in names)
        given = listed(f"{name} {brief(value)}" for name, value in values if value is not None)
        described.append(f"{rule} (the customer has {given})" if given else rule)
    return f" The vehicle is delayed by {listed(described)}." if rules else ""


def listed(words: Iterable[str]) -> str:
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def _is_too_large(customer: int, obstacle: Obstacle) -> bool:
    """Whether the customer's demand alone is more than a vehicle with some room can take."""
    if not isinstance(obstacle, Exceeded) or obstacle.limit.sign != 1:
        return False
    model, _, period = obstacle.vehicle_type
    demand = in_period(model.problem.customers[customer].get("demand"), period)
    is_load = _name(obstacle.limit.step.gain) == "demand" and demand == obstacle.least[customer]
    return bool(is_load and obstacle.most[customer] > 0)


def _predicate(customer: int, obstacles: Sequence[Obstacle]) -> str:
    if not obstacles:
        return "must be served, and every vehicle type has a count of 0"
    first = obstacles[0]
    exceeded = [o for o in obstacles if isinstance(o, Exceeded)]
    if len(exceeded) == len(obstacles) and len({(o.limit, o.is_there) for o in exceeded}) == 1:
        nearest = min(exceeded, key=lambda o: float(o.least[customer] - o.most[customer]))
        largest = nearest.most[customer] == max(o.most[customer] for o in exceeded)
        return _beyond(customer, nearest, "largest " if largest else "")
    texts = [
        _blocked(customer, o) if isinstance(o, Blocked) else _beyond(customer, o, "")
        for o in obstacles
    ]
    if len(set(texts)) == 1:
        return texts[0]
    fleet = first.vehicle_type.model.fleet
    each = [
        f"on {fleet[o.vehicle_type.vehicle]} it {t}" for o, t in zip(obstacles, texts, strict=True)
    ]
    more = "; and so on" if len(each) > MAX_REASONS else ""
    return f"fits no vehicle: {'; '.join(each[:MAX_REASONS])}{more}"


def _blocked(customer: int, obstacle: Blocked) -> str:
    if obstacle.way == "itself":
        (model, vehicle, period), test = obstacle.vehicle_type, obstacle.barriers[0].test
        needed = _read_by(test, Op.STOP, model.problem.customers[customer], period)
        offered = _read_by(test, Op.VEHICLE, model.fleet[vehicle], period)
        against = f", as the vehicle has {offered}" if offered else ""
        return f"is ruled out by its {needed}{against}" if needed else "is ruled out"
    kind = obstacle.vehicle_type
    depot, end = kind.model.places[kind.depot], kind.model.places[kind.end]
    way = f"from {depot} to it" if obstacle.way == "there" else f"from it back to {end}"
    return f"is cut off: every way {way} has a forbidden leg"


def _read_by(test: Node, op: Op, entity: Entity, period: int) -> str:
    """List the entity's attributes that a test reads, with their values."""
    names = dict.fromkeys(part.value.name for part in walk([test]) if part.op is op)
    values = {name: in_period(entity.get(name), period) for name in names}
    values = {name: value for name, value in values.items() if value is not None} or values
    return listed(f"no {n}" if v is None else f"{n} {brief(v)}" for n, v in values.items())


def _beyond(customer: int, obstacle: Exceeded, largest: str) -> str:
    limit, (model, vehicle, period) = obstacle.limit, obstacle.vehicle_type
    least, most = (limit.sign * float(v[customer]) for v in (obstacle.least, obstacle.most))
    value, bound = _number(least), _number(most)
    ops = {part.op for part in walk([limit.most])}
    name = _name(limit.most) if limit.sign == 1 else ""
    if limit.sign == -1:
        limited = f"it must be at least {bound}"
    elif name and Op.VEHICLE in ops:
        limited = f"the {largest}{name} is {bound} ({model.fleet[vehicle].id})"
    elif name and Op.STOP in ops:
        owner = "its" if obstacle.is_there else "the depot's"
        limited = f"{owner} {name} is {bound}"
    else:
        limited = f"the limit is {bound}"
    attribute = _name(limit.step.gain) or _name(limit.step.floor)
    given = in_period(model.problem.customers[customer].get(attribute), period)
    if limit.sign == 1 and not limit.is_time and given == least:
        return f"has {attribute} {value}, and {limited}"
    kind = obstacle.vehicle_type
    if model.rules.end and kind.end != kind.depot and not obstacle.is_there:
        limited += f"; by {model.rules.end.rule} the route ends at {model.places[kind.end]}"
    if limit.is_time and limit.sign == 1 and not limit.at_end:
        if least - (opens := kind.at_home(DEPOT_OPENS)) <= most:
            limited += f"; {model.places[kind.depot]} opens at {_number(opens)}"
        what = "be served" if obstacle.is_there else "be served by a route that is back"
        return f"cannot {what} before {value}, and {limited}"
    if limit.is_time and limit.at_end and model.rules.waits and not model.rules.free_departure:
        leaves = _number(kind.at_home(model.opening))
        limited += f"; waiting counts, and the vehicle leaves at {leaves}"
    side = "least" if limit.sign == 1 else "most"
    return f"needs a route on which the {_quantity(limit)} is at {side} {value}, and {limited}"


def _quantity(limit: Limit) -> str:
    if limit.is_time:
        return "duration" if limit.at_end else "time"
    if limit.step.gain.op is Op.LEG:
        return str(limit.step.gain.value)
    return _name(limit.step.gain) or f"value that {limit.rule} tracks"


def _name(item: Node) -> str:
    """Return the attribute that a node stands for, or "" unless it is just one."""
    if item.op is Op.NOT and item.args[0].op is Op.AT_DEPOT:
        return "number of stops"
    if item.op is Op.WHERE:
        branches = [arg for arg in item.args[1:] if arg.op is not Op.CONSTANT]
        return _name(branches[0]) if len(branches) == 1 else ""
    if item.op not in (Op.STOP, Op.VEHICLE):
        return ""
    return str(item.value.name)


def _rules(obstacle: Obstacle) -> list[str]:
    if isinstance(obstacle, Exceeded):
        return [obstacle.limit.rule]
    return [barrier.rule for barrier in obstacle.barriers if barrier.rule != "legs"]


def _number(value: float) -> str:
    return brief(float(value) + 0.0) if math.isfinite(value) else str(value)
