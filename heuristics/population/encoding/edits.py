"""The exchange of two blocks, of which all built-in moves consist, and its `keep` and `undo`."""

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import hot, inlined

from ...primitives.compiling import copy
from .plans import evaluate_stops, last_separator, next_separator, penalty
from .population import END, NO_PERIOD, TOTAL_COST, Population


@hot
def exchange(
    population: Population, plan: int, period: int, i: int, a: int, j: int, b: int, flip: bool
) -> None:
    """Exchange the `a` symbols from position i with the `b` from j, and evaluate what has changed.

    The blocks must not overlap, and either may be empty. `flip` reverses both. The totals stay as
    they were until `evaluate`.
    """
    if j + b <= i:
        i, a, j, b = j, b, i, a
    journal, string = population.journal, population.strings[plan, period]
    if journal.n_exchanges == 0:
        copy(population.totals[plan], journal.totals)
    entry = journal.exchanges[journal.n_exchanges]
    entry.period, entry.i, entry.a, entry.j, entry.b, entry.flip = period, i, a, j, b, flip
    journal.n_exchanges += 1
    _rearrange(population, plan, period, i, a, j, b, flip)

    # A route has changed if it leads up to the edge of a block, or lies in a reversed one.
    evaluated_to = 0
    for first, last in ((i, i + b), (j + b - a, j + b)):
        edge = first
        while True:
            if edge > evaluated_to:
                evaluated_to = evaluate_again(population, plan, string, edge - 1)
            if edge == last:
                break
            edge = min(evaluated_to + 1, last) if flip else last


@inlined
def evaluate_again(population: Population, plan: int, string: Ints, position: int) -> int:
    """Evaluate the route that holds this position, and return the position of its end."""
    head, journal = last_separator(string, position), population.journal
    if string[head] == END:
        return len(string)
    vehicle, end = ~string[head], next_separator(string, position)
    journal.vehicles[journal.n_rows] = vehicle
    copy(population.rows[plan, vehicle], journal.rows[journal.n_rows])
    journal.n_rows += 1
    evaluate_stops(population, vehicle, string[head + 1 : end], population.rows[plan, vehicle])
    return end


@hot
def _rearrange(
    population: Population, plan: int, period: int, i: int, a: int, j: int, b: int, flip: bool
) -> None:
    string, old = population.strings[plan, period, i : j + b], population.symbols
    between = j - i - a
    if a == b:
        for k in range(a):
            string[k], string[j - i + k] = string[j - i + k], string[k]
    else:
        copy(string, old)
        copy(old[a + between : a + between + b], string)
        copy(old[a : a + between], string[b:])
        copy(old[:a], string[b + between :])
        if i + a <= population.lengths[plan, period] < j:
            population.lengths[plan, period] += b - a
    if flip:
        _reverse(string[:b])
        _reverse(string[b + between :])


@inlined
def _reverse(block: Ints) -> None:
    for k in range(len(block) // 2):
        block[k], block[len(block) - 1 - k] = block[len(block) - 1 - k], block[k]


@hot
def value_before(population: Population) -> float:
    """Return the value that the plan being edited had before the edits."""
    totals = population.journal.totals
    return float(totals[TOTAL_COST] + penalty(population, totals, len(population.weights)))


@hot
def keep(population: Population) -> None:
    journal = population.journal
    journal.n_exchanges = journal.n_rows = journal.customer = 0
    journal.rewritten = NO_PERIOD


@hot
def undo(population: Population, plan: int) -> None:
    journal = population.journal
    for k in range(journal.n_exchanges - 1, -1, -1):
        e = journal.exchanges[k]
        _rearrange(population, plan, e.period, e.i, e.b, e.j + e.b - e.a, e.a, e.flip != 0)
    for k in range(journal.n_rows - 1, -1, -1):
        copy(journal.rows[k], population.rows[plan, journal.vehicles[k]])
    if journal.rewritten != NO_PERIOD:
        length = population.lengths[plan, journal.rewritten]
        copy(journal.string[:length], population.strings[plan, journal.rewritten])
    if journal.n_exchanges or journal.rewritten != NO_PERIOD:
        copy(journal.totals, population.totals[plan])
    if journal.customer:
        population.options[plan, journal.customer] = journal.option
    keep(population)
