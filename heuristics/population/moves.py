"""Random moves on a string. Each says whether it made an edit, which is then to be evaluated."""

import math

from vrpmodel.codegen.jit import hot, inlined

from ..primitives.compiling import pasted
from ..primitives.randomness import below, uniform
from .encoding.edits import exchange
from .encoding.plans import (
    evaluate_stops,
    is_due,
    next_separator,
    random_option,
    route_value,
    spend,
)
from .encoding.population import END, Population

SWAP, INSERT, INVERSE, ANY = range(4)
OPERATORS = {"swap": SWAP, "insert": INSERT, "inverse": INVERSE, "mixed": ANY}
# The share of moves that change a vehicle, an option or a pair, where the model has any.
VARY_RATE = 0.1


@hot
def random_move(population: Population, plan: int, operator: int) -> bool:
    """Swap two symbols, insert one elsewhere, or invert a section. Separators move like others."""
    if wants_to_vary(population):
        return vary(population, plan)
    period = below(population.rng, population.lengths.shape[1])
    movable = population.lengths[plan, period] - 1
    if movable < 2:
        return False
    i = below(population.rng, movable)
    j = 1 + (i + 1 + below(population.rng, movable - 1)) % movable
    i += 1
    if operator == ANY:
        operator = below(population.rng, ANY)
    apply_operator(population, plan, period, operator, i, j)
    return True


@pasted
def apply_operator(
    population: Population, plan: int, period: int, operator: int, i: int, j: int
) -> None:
    if operator == SWAP:
        exchange(population, plan, period, i, 1, j, 1, False)
    elif operator == INSERT:  # the symbol at i ends at j
        exchange(population, plan, period, i, 1, j + (j > i), 0, False)
    else:
        exchange(population, plan, period, min(i, j), abs(j - i) + 1, max(i, j) + 1, 0, True)


@hot
def wants_to_vary(population: Population) -> bool:
    choices = population.choices
    can = population.fleet.is_mixed or len(choices.flexible) + len(choices.pickups) > 0
    return can and uniform(population.rng) < VARY_RATE


@hot
def vary(population: Population, plan: int) -> bool:
    """What no single step in a string does: move a pair, change an option, trade two vehicles."""
    flexible, first = population.choices.flexible, population.fleet.first
    pickups, has_others = population.choices.pickups, population.fleet.is_mixed or len(flexible) > 0
    if len(pickups) and (not has_others or uniform(population.rng) < 0.5):
        pickup = pickups[below(population.rng, len(pickups))]
        period = below(population.rng, population.lengths.shape[1])
        is_there = is_due(population, plan, period, pickup)
        if is_there:
            relocate_pair(population, plan, period, pickup)
        return is_there
    if len(flexible) and (not population.fleet.is_mixed or uniform(population.rng) < 0.5):
        customer = flexible[below(population.rng, len(flexible))]
        return choose(population, plan, customer, random_option(population, customer))
    period = below(population.rng, population.lengths.shape[1])
    count = first[period + 1] - first[period]
    one, other = (
        first[period] + below(population.rng, count),
        first[period] + below(population.rng, count),
    )
    if count == 0 or population.fleet.vehicle_type[one] == population.fleet.vehicle_type[other]:
        return False
    i, j = _find(population, plan, period, ~one), _find(population, plan, period, ~other)
    exchange(population, plan, period, i, 1, j, 1, False)
    return True


@hot
def choose(population: Population, plan: int, customer: int, option: int) -> bool:
    """Give a leader's request an option. A new visit goes where it adds least to its route."""
    journal, choices = population.journal, population.choices
    journal.customer, journal.option = customer, population.options[plan, customer]
    population.options[plan, customer] = option
    for period in range(population.lengths.shape[1]):
        for due in (False, True):
            own = customer
            while own:
                is_in = _find(population, plan, period, own) < population.lengths[plan, period]
                if is_due(population, plan, period, own) == due != is_in:
                    if due:
                        _put_in(population, plan, period, own)
                    else:
                        _take_out(population, plan, period, own)
                own = int(choices.following[own])
    if population.journal.n_exchanges == 0:
        population.journal.customer = 0
    return population.journal.n_exchanges > 0


@hot
def relocate_pair(population: Population, plan: int, period: int, pickup: int) -> None:
    """To its two best positions in any route."""
    _take_out(population, plan, period, pickup)
    _take_out(population, plan, period, int(population.choices.delivery[pickup]))
    _put_in(population, plan, period, pickup)


@hot
def _take_out(population: Population, plan: int, period: int, customer: int) -> None:
    position, gap = _find(population, plan, period, customer), population.lengths[plan, period] + 1
    exchange(population, plan, period, position, 1, gap, 0, False)


@hot
def _put_in(population: Population, plan: int, period: int, customer: int) -> None:
    """With its delivery, if it has one."""
    first, second = _cheapest_gaps(population, plan, period, customer)
    exchange(
        population, plan, period, _find(population, plan, period, customer), 1, first, 0, False
    )
    delivery = population.choices.delivery[customer]
    if delivery:
        position = _find(population, plan, period, delivery)
        exchange(population, plan, period, position, 1, second + 1, 0, False)


@inlined
def _find(population: Population, plan: int, period: int, symbol: int) -> int:
    position = 0
    while population.strings[plan, period, position] != symbol:
        position += 1
    return position


@hot
def _cheapest_gaps(
    population: Population, plan: int, period: int, customer: int
) -> tuple[int, int]:
    """For a customer and for its delivery. Once the time is up, only routes' heads are tried."""
    string, head = population.strings[plan, period], 0
    delivery, first, second, least = population.choices.delivery[customer], 1, 1, math.inf
    while string[head] != END:
        vehicle, end = ~string[head], next_separator(string, head)
        old, now = string[head + 1 : end], route_value(population, population.rows[plan, vehicle])
        stops, tried = population.symbols[: len(old) + 1 + (delivery > 0)], 0
        for i in range(len(old) + 1):
            for j in range(i, len(old) + 1 if delivery else i + 1):
                tried += 1
                if population.expired and j:
                    continue
                for k, stop in enumerate(old):
                    stops[k + (k >= i) + (delivery > 0 and k >= j)] = stop
                stops[i] = customer
                if delivery:
                    stops[j + 1] = delivery
                evaluate_stops(population, vehicle, stops, population.row)
                added = route_value(population, population.row) - now
                if added < least:
                    first, second, least = head + 1 + i, head + 1 + j, added
        spend(population, tried)
        head = end
    return first, second
