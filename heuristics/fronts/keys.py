"""Decoding random keys into plans with several objectives.

Split and labelling minimise one value, and the cheapest routes need not be best in the other
objectives. So a vector's last key picks one of a few weighted sums for them to minimise.
"""

import math
from collections.abc import Sequence

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.generated import UNDEFINED
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.model import Model
from vrpmodel.solving.run import Run

from ..decoding.decoder import Decoder, decode, keep_if_best
from ..search.chains import Best
from ..search.driver import compile_for, plan_in
from .archive import Member, PlanArchive, fill_departures, offer_evaluated
from .directions import Directions
from .objectives import ObjectiveEvaluator, Scalarisations, Scalariser, evaluate_objectives, use

SCALARISATIONS = 16


class ObjectiveDecoder(Struct):
    decoder: Decoder
    evaluator: ObjectiveEvaluator
    scalarisations: Scalarisations


def objective_decoder_of(
    model: Model, names: Sequence[str], run: Run, rules: Rules, decoder: Decoder
) -> ObjectiveDecoder:
    """Fix the weighted sums by the size of each objective in one plan. The first is cost alone."""
    scalariser = Scalariser(model, names, run, rules, SCALARISATIONS)
    directions = Directions(model, names, np.random.default_rng(0))
    decoding = ObjectiveDecoder(
        decoder=decoder,
        evaluator=scalariser.evaluator,
        scalarisations=scalariser.scalarisations,
    )
    cheapest, vector = directions.cheapest(), np.zeros(decoder.size + 1)
    scalariser.store(0, cheapest.weights, cheapest.limits)
    compile_for(run, _decode, decoding, vector)
    _decode(decoding, vector)
    sizes = np.abs(scalariser.evaluator.values)
    sizes = np.where((sizes > 0) & (sizes < UNDEFINED), sizes, 1.0)
    growth = 1.0
    for number in range(1, SCALARISATIONS):
        weights = directions.weights_for(directions.draw_shares(), sizes)
        scalariser.store(number, weights, np.full(len(names), math.inf))
        growth = max(growth, 1 + weights @ sizes[:-1] / sizes[-1])
    decoder.split.penalty.fixed *= growth  # It was set for cost alone.
    decoder.split.penalty.weights[:] *= growth
    return decoding


@hot
def decode_rows(
    decoding: ObjectiveDecoder, archive: PlanArchive, best: Best, vectors: Floats, rows: Floats
) -> bool:
    """Fill a row for each vector, and return whether the archive has changed.

    Within the budget, each vector counts as an evaluation and is offered to the archive.
    """
    plan, values, has_changed = decoding.decoder.plan, decoding.evaluator.values, False
    for i in range(len(vectors)):
        violation = _decode(decoding, vectors[i])
        for k in range(len(values) - 1):
            rows[i, k] = values[k]
        rows[i, -1] = violation
        if best.counters.evaluations < best.counters.max_evaluations:
            best.counters.evaluations += 1
            keep_if_best(best, plan, values[-1], violation)
            has_changed |= violation == 0 and offer_evaluated(archive, decoding.evaluator, plan)
    return has_changed


def decoded_member(decoding: ObjectiveDecoder, vector: Floats) -> Member:
    """Return a vector's plan, with its departures."""
    _decode(decoding, vector)
    plan = decoding.decoder.plan
    departures = np.zeros(plan.counters.routes)
    fill_departures(decoding.evaluator, plan, departures)
    return Member(decoding.evaluator.values, *plan_in(plan), departures)


@hot
def _decode(decoding: ObjectiveDecoder, vector: Floats) -> float:
    """Evaluate a vector's plan, and return its violation."""
    decoder = decoding.decoder
    use(decoding.scalarisations, min(int(vector[-1] * SCALARISATIONS), SCALARISATIONS - 1))
    decode(decoder, vector)
    violation = evaluate_objectives(decoding.evaluator, decoder.plan)
    # Only the decoder knows of a customer that had no vehicle in just some of its periods.
    return violation or decoder.plan.counters.violation / decoder.split.penalty.fixed
