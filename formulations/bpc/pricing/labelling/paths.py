"""Reading routes off their labels, and evaluating them by the compiled rules."""

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot
from vrpmodel.model.visits import AT_RETURN, place_of, with_combination

from ...routes import NOWHERE, RouteBatch
from .labels import LabelSet
from .rule_extension import RuleExtension, cost_of, first_measure


def paths_of(pairs: Ints, forward: LabelSet, backward: LabelSet) -> Ints:
    """Return the stops of each forward label, followed by those of its backward label, if any."""
    lengths = forward.depths[pairs[:, 0]] + np.where(
        pairs[:, 1] > 0, backward.depths[pairs[:, 1]], 0
    )
    paths = np.full((len(pairs), lengths.max(initial=0) + 1), NOWHERE, dtype=np.int32)
    trace(pairs, forward, backward, paths)
    return paths


def evaluated(rules: RuleExtension, subproblem: int, visits: Ints) -> RouteBatch:
    costs, measures = np.empty(len(visits)), np.empty((len(visits), len(rules.measure_duals)))
    _evaluate(rules, visits, costs, measures)
    subproblems = np.full(len(visits), subproblem, dtype=np.int32)
    if not (rules.has_choices or rules.max_calls):
        return RouteBatch(subproblems, visits, costs, measures, visits[:, :0])
    return RouteBatch(subproblems, customers_along(rules, visits), costs, measures, visits)


def customers_along(rules: RuleExtension, visits: Ints) -> Ints:
    places = place_of(visits, rules.has_choices)
    places[(visits < 0) | (places >= rules.first_facility)] = NOWHERE
    return np.take_along_axis(places, np.argsort(places < 0, axis=1, kind="stable"), axis=1)


@hot
def trace(pairs: Ints, forward: LabelSet, backward: LabelSet, paths: Ints) -> None:
    """Write the stops of each pair of labels into a row of `paths`."""
    for route in range(len(pairs)):
        label = pairs[route, 0]
        position = forward.depths[label] + 0
        while label:
            paths[route, forward.depths[label] - 1] = forward.visits[label]
            label = forward.parents[label]
        if position:
            last = paths[route, position - 1]
            paths[route, position - 1] = with_combination(last, AT_RETURN, pairs[route, 2])
        label = pairs[route, 1]
        while label:
            paths[route, position] = backward.places[label]
            label, position = backward.parents[label], position + 1


@hot
def _evaluate(rules: RuleExtension, paths: Ints, costs: Floats, measures: Floats) -> None:
    for route in range(len(paths)):
        length = 0
        while paths[route, length] != NOWHERE:
            length += 1
        costs[route] = cost_of(rules, paths[route][:length])
        for measure in range(measures.shape[1]):
            measures[route, measure] = rules.row[first_measure(rules) + measure]
