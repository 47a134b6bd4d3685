"""The visits of a plan are checked here: who is served, in which periods, and with how much."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import product

from vrpmodel.checker.ledger import Ledger, Where, exact_sum
from vrpmodel.data.entities import Id
from vrpmodel.errors import brief
from vrpmodel.language.arithmetic import at_most
from vrpmodel.model.model import Model, Tour


def check_visits(model: Model, tours: Sequence[Tour], ledger: Ledger) -> list[Id]:
    """Check that each customer is served as required, and return those left out at their price."""
    periods: defaultdict[int, list[int]] = defaultdict(list)
    for tour in tours:
        for stop in tour.stops:
            if not (model.amounts and tour.period in periods[stop]):
                periods[stop].append(tour.period)
    skipped: list[Id] = []
    for group in model.groups:
        customers = [place for member in group for place in model.with_delivery(member)]
        made = Counter((place, period) for place in customers for period in periods[place])
        allowed = [
            Counter(product(model.with_delivery(member), pattern))
            for member in group
            for pattern in model.patterns[member]
        ]
        if limits := model.amounts:  # A visit that need bring nothing may be left out.
            allowed = [
                Counter(v for v in visits if v in made or limits.least[v[1], v[0]])
                for visits in allowed
            ]
        if made in allowed:
            continue
        price = float(model.skip_prices[group[0]])
        if not made and model.rules.skipping and price < math.inf:
            ledger.charge(model.rules.skipping.rule, price, Where())
            skipped += [model.places[place].id for place in customers]
            continue
        by = min(((made - visits) + (visits - made)).total() for visits in allowed)
        place, detail = _wrong_visits(model, group, periods)
        ledger.violate("visits", Where(stop=model.places[place]), by, detail)
    return skipped


def _wrong_visits(
    model: Model, group: tuple[int, ...], periods: Mapping[int, list[int]]
) -> tuple[int, str]:
    """Return the customer whose visits are wrong, and what is wrong with them."""
    served = [
        member for member in group if any(periods[place] for place in model.with_delivery(member))
    ]
    if not served:
        others = ", as is the rest of its group" if len(group) > 1 else ""
        return group[0], f"missing from the plan{others}"
    if len(served) > 1:
        return served[1], f"served as well as {model.places[served[0]]}, of the same group"
    place = served[0]
    if tuple(sorted(periods[place])) in model.patterns[place] and place in model.delivery_of:
        return model.delivery_of[place], "not visited just when its pickup is"
    if not (visited := sorted(periods[place])):
        return place, "missing from the plan"
    if model.periods == 1:
        return place, f"visited {len(visited)} times"
    patterns = [list(pattern) for pattern in model.patterns[place]]
    return place, f"visited in periods {visited}, which is none of its patterns {patterns}"


def check_amounts(model: Model, tours: Sequence[Tour], ledger: Ledger) -> None:
    """Check what each visit brings, and what each visited customer gets in all."""
    if not (model.rules.amounts and (limits := model.amounts)):
        return
    rule, brought = model.rules.amounts.rule, defaultdict[tuple[int, int], list[float]](list)
    for number, tour in enumerate(tours):
        for position, (stop, amount) in enumerate(zip(tour.stops, tour.amounts or (), strict=True)):
            where, brings = Where(number, model.places[stop]), f"it brings {brief(amount)}"
            if stop in model.facilities:
                if amount:
                    ledger.violate(rule, where, abs(amount), f"{brings} to a facility")
                continue
            brought[tour.period, stop].append(amount)
            if (limits.units(amount) or 0) < 1:
                detail = f"{brings}, which is no multiple of {brief(limits.unit)} above 0"
                ledger.violate(rule, where, limits.unit, detail)
            if stop in tour.stops[:position]:
                ledger.violate(rule, where, 1.0, "this route visits it again")
    for key, amounts in brought.items():
        where = Where(stop=model.places[key[1]])
        when = f" in period {key[0]}" if model.periods > 1 else ""
        total, least, most = (
            exact_sum(amounts),
            *map(limits.amount, (limits.least[key], limits.most[key])),
        )
        gets = f"it gets {brief(total)}{when}"
        if not at_most(least, total):
            ledger.violate(rule, where, least - total, f"{gets}, and needs {brief(least)}")
        if not at_most(total, most):
            ledger.violate(rule, where, total - most, f"{gets}, and takes {brief(most)} at most")
        if len(amounts) > (allowed := float(limits.visits[key])):
            detail = f"it has {len(amounts)} visits{when}, of at most {allowed:g}"
            ledger.violate(rule, where, len(amounts) - allowed, detail)
