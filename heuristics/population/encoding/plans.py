"""Evaluating, copying and drawing whole plans. A plan is given by its index in the population."""

import math

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined

from ...evaluation.cost_evaluator import add_measures, clear_measures, evaluate_plan_rules
from ...evaluation.penalties import adjust
from ...evaluation.route_labelling import label_route
from ...primitives.compiling import copy
from ...primitives.randomness import below, shuffle
from ...search.chains import Best
from ...search.driver import add_to_best, as_evaluations, beats_best, clear_best, is_finished
from ...whole_plans.evaluator import evaluate_plan
from .population import COST, END, SIZE, TOTAL_COST, Population


@inlined
def is_better(new: float, old: float) -> bool:
    """Tell whether the new value is lower by more than rounding error."""
    return new < old - 1e-12 * abs(old)


@inlined
def count_stops(population: Population, stops: int) -> None:
    """Count the pricing of this many stops towards the evaluations.

    Beyond the budget, the iteration ends as soon as it can and records no plan.
    """
    counters = population.best.counters
    population.stops_priced += stops
    if _has_uncounted_stops(population):
        counters.evaluations = as_evaluations(counters, population.stops_priced)
        if counters.evaluations > counters.max_evaluations:
            counters.evaluations, population.expired = counters.max_evaluations, True


@inlined
def _has_uncounted_stops(population: Population) -> bool:
    """After `count_stops`, this is true only beyond the budget."""
    counters = population.best.counters
    return population.stops_priced > counters.evaluations * counters.plan_size


@hot
def is_over(population: Population) -> bool:
    """Tell whether a long iteration should be cut short."""
    return population.expired or is_finished(population.best.counters)


@inlined
def penalty(population: Population, violations: Floats, count: int) -> float:
    total = 0.0
    for q in range(count):
        total += population.weights[q] * violations[q]
    return total


@hot
def value_of(population: Population, plan: int) -> float:
    """Return a plan's cost plus its weighted violations."""
    totals = population.totals[plan]
    return float(totals[TOTAL_COST] + penalty(population, totals, len(population.weights)))


@inlined
def route_value(population: Population, row: Floats) -> float:
    return float(
        row[COST] + penalty(population, row, population.cost_evaluator.n_route_requirements)
    )


@hot
def complete_route(population: Population, vehicle: int, customers: Ints) -> int:
    """Add calls and choices, as `label_route` does. Equal customers always get equal calls."""
    numbers = population.cost_evaluator.numbers
    vehicle_type = population.fleet.vehicle_type[vehicle]
    return label_route(population.labeller, numbers, vehicle_type, customers, math.inf)


@inlined
def evaluate_stops(population: Population, vehicle: int, stops: Ints, row: Floats) -> None:
    """Price one route, which counts as its share of a plan."""
    count_stops(population, max(len(stops), 1))
    _price_stops(population, vehicle, stops, row)


@inlined
def _price_stops(population: Population, vehicle: int, stops: Ints, row: Floats) -> None:
    if len(stops):
        cost_evaluator, route = population.cost_evaluator, stops
        if population.is_estimating:
            cost_evaluator = population.estimator
        if population.labeller.is_needed:
            route = population.labeller.labels.route[: complete_route(population, vehicle, stops)]
        row[COST] = cost_evaluator.evaluate_route(
            cost_evaluator.numbers, population.fleet.vehicle_type[vehicle], route, row
        )
        row[SIZE] = len(stops)
    else:
        for column in range(len(row)):
            row[column] = 0.0


@inlined
def next_separator(string: Ints, position: int) -> int:
    position += 1
    while string[position] >= 0:
        position += 1
    return position


@inlined
def last_separator(string: Ints, position: int) -> int:
    """Return the position of the separator at or before this position."""
    while string[position] >= 0:
        position -= 1
    return position


@hot
def add_up(population: Population, plan: int) -> None:
    """Bring the totals up to date from the rows. They are summed afresh, and so never drift."""
    cost_evaluator = population.cost_evaluator
    rows = population.rows[plan]
    totals = population.totals[plan]
    cost = 0.0
    for vehicle in range(len(rows)):
        cost += rows[vehicle, COST]
    for q in range(cost_evaluator.n_route_requirements):
        violation = 0.0
        for vehicle in range(len(rows)):
            violation += rows[vehicle, q]
        totals[q] = violation
    if cost_evaluator.has_plan_rules:
        clear_measures(cost_evaluator, population.measures)
        for vehicle in range(len(rows)):
            if rows[vehicle, SIZE]:
                add_measures(cost_evaluator, rows[vehicle], population.measures)
        cost += evaluate_plan_rules(cost_evaluator, population.measures, totals)
    for customer in population.requests.flexible:
        cost += population.requests.price[population.options[plan, customer]]
    totals[TOTAL_COST] = cost + population.requests.settled_price


@hot
def evaluate(population: Population, plan: int) -> None:
    """Add up a complete plan, and record it if it is the best within the budget."""
    add_up(population, plan)
    if population.plan_evaluator.is_used:
        _evaluate_as_a_whole(population, plan)
    if _has_uncounted_stops(population) and population.best.counters.violation < math.inf:
        return
    cost, violation = population.totals[plan, TOTAL_COST], float(population.requests.stranded)
    for q in range(len(population.weights)):
        violation += population.totals[plan, q]
    if beats_best(population.best.counters, cost, violation):
        copy_plan(population, plan, population.incumbent)
        clear_best(population.best, cost, violation)
        save_routes(population, plan, population.best)


@inlined
def _evaluate_as_a_whole(population: Population, plan: int) -> None:
    """Replace the totals, which are those of routes that do not depend on each other."""
    requests, best = population.requests, population.best.counters
    prices = requests.settled_price
    for customer in requests.flexible:
        prices += requests.price[population.options[plan, customer]]
    population.plan.counters.routes = 0
    save_routes(population, plan, population.plan)
    cutoff = best.cost - prices if best.violation == 0 else math.inf
    alone = value_of(population, plan)
    evaluate_plan(population.plan_evaluator, population.plan, cutoff)
    copy(population.plan_evaluator.results, population.totals[plan])
    population.totals[plan, TOTAL_COST] += prices
    population.has_relaxed |= value_of(population, plan) < alone - 1e-9 * abs(alone)


@hot
def save_routes(population: Population, plan: int, best: Best) -> None:
    """Add a plan's routes, with their calls and choices, to a record that has been cleared."""
    for period in range(population.lengths.shape[1]):
        string, head = population.strings[plan, period], 0
        while string[head] != END:
            vehicle, end = ~string[head], next_separator(string, head)
            stops = string[head + 1 : end]
            if len(stops) and population.labeller.is_needed:
                length = complete_route(population, vehicle, stops)
                stops = population.labeller.labels.route[:length]
            add_to_best(best, population.fleet.vehicle_type[vehicle], stops)
            head = end


@hot
def evaluate_routes(population: Population, plan: int) -> None:
    """Evaluate every route of a plan whose strings have been rewritten. This is one evaluation."""
    count_stops(population, population.best.counters.plan_size)
    for period in range(population.lengths.shape[1]):
        string, head = population.strings[plan, period], 0
        while string[head] != END:
            vehicle, end = ~string[head], next_separator(string, head)
            _price_stops(
                population, vehicle, string[head + 1 : end], population.rows[plan, vehicle]
            )
            head = end


@hot
def copy_plan(population: Population, source: int, target: int) -> None:
    copy(population.strings[source], population.strings[target])
    copy(population.lengths[source], population.lengths[target])
    copy(population.rows[source], population.rows[target])
    if len(population.requests.flexible):
        copy(population.options[source], population.options[target])
    copy(population.totals[source], population.totals[target])


@inlined
def is_due(population: Population, plan: int, period: int, customer: int) -> bool:
    requests = population.requests
    option = population.options[plan, requests.leader[customer]]
    return bool(requests.visits[option + requests.shift[customer], period])


@inlined
def random_option(population: Population, customer: int) -> int:
    first = population.requests.first
    return int(first[customer] + below(population.rng, first[customer + 1] - first[customer]))


@hot
def write_customers(
    population: Population, plan: int, period: int, position: int, due: bool
) -> int:
    """Write the customers that are due in the period, or the others. Return the next position."""
    for customer in population.customers:
        if is_due(population, plan, period, customer) == due:
            population.strings[plan, period, position] = customer
            position += 1
    return position


@hot
def write_vehicles(population: Population, plan: int, period: int) -> int:
    """Begin a string with all its separators, and return the next position."""
    first = population.fleet.first[period]
    count = population.fleet.first[period + 1] - population.fleet.first[period]
    for position in range(count):
        population.strings[plan, period, position] = ~(first + position)
    return int(count)


@hot
def close_string(population: Population, plan: int, period: int, length: int) -> None:
    population.strings[plan, period, length], population.lengths[plan, period] = END, length
    write_customers(population, plan, period, length + 1, False)


@hot
def randomise(population: Population, plan: int) -> None:
    """Draw the options and the order of each string, and evaluate the plan."""
    for customer in population.requests.flexible:
        population.options[plan, customer] = random_option(population, customer)
    for period in range(population.lengths.shape[1]):
        vehicles = write_vehicles(population, plan, period)
        length = write_customers(population, plan, period, vehicles, True)
        shuffle(population.rng, population.strings[plan, period, :vehicles])
        shuffle(population.rng, population.strings[plan, period, 1:length])
        close_string(population, plan, period, length)
    evaluate_routes(population, plan)
    evaluate(population, plan)


@hot
def review_weights(population: Population, plans: Ints) -> None:
    """Lower the weight of each requirement that most of these plans satisfy; raise the others."""
    for q in range(len(population.weights)):
        kept = 0
        for plan in plans:
            kept += population.totals[plan, q] == 0
        adjust(population.weights, q, 2 * kept > len(plans), population.step)
