"""What every proof rests on, held against random rules and plans."""

import math
import random
from dataclasses import replace

import pytest

from tests.lowering.machine import run
from tests.random_models import random_problem, random_tours
from tests.random_rules import RandomRule
from vrpmodel.checker.plans import check_tours
from vrpmodel.errors import RuleError
from vrpmodel.language.nodes import Op, node
from vrpmodel.lowering.bounds import ranges as ranges_module
from vrpmodel.lowering.bounds.ranges import EVERYTHING, Ranges
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.lower import as_written, lower
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.problem.problem import model_of

ROUNDING = 1e-9


def _spiked(term, rng):
    """The term with poles, roots and infinities put in here and there."""
    if not isinstance(term, tuple) or term[0] not in ("+", "-", "*", "min", "max", "where", "abs"):
        nested = isinstance(term, tuple) and term[0] not in ("state", "get", "customer")
        return tuple(_spiked(part, rng) for part in term) if nested else term
    term = tuple(_spiked(part, rng) for part in term)
    endless = ("where", (">", ("vehicle", "size"), 2), rng.choice([math.inf, -math.inf]), 1)
    spikes = [
        ("**", term, rng.choice([-2, -1, 0, 0.5, 3])),
        ("/", rng.choice([1, 0, -1]), term),
        (rng.choice(["+", "-", "*", "min", "max"]), *rng.sample([term, endless], 2)),
        ("where", (">", term, 3), rng.choice([math.inf, -math.inf]), term),
    ]
    return rng.choice(spikes) if rng.random() < 0.3 else term


def _model(seed):
    """Every other model is wild, unless the data alone shows that a charge is not finite."""
    problem, rng = random_problem(seed), random.Random(seed)
    if seed % 2:
        return model_of(problem)

    def spiked(statement):
        verb, *terms = statement
        return verb, *(t if verb.startswith("plan.allow") else _spiked(t, rng) for t in terms)

    constraints = [
        replace(c, statements=tuple(map(spiked, c.statements))) if isinstance(c, RandomRule) else c
        for c in problem.constraints
    ]
    try:
        return model_of(problem.replace(constraints=constraints))
    except RuleError:
        return model_of(problem)


def _checked_or_refused(model, tours):
    try:
        return check_tours(model, tours)
    except RuleError as error:
        return error


def agrees_with_the_checker(model, tours):
    outcome, normalised = run(model, tours, lowering=as_written), run(model, tours)
    assert (normalised.feasible, str(normalised.charges)) == (
        outcome.feasible,
        str(outcome.charges),
    )
    checked = _checked_or_refused(model, tours)
    if isinstance(checked, RuleError):
        assert "clock is NaN" in str(checked) or outcome.has_nan
        return
    broken = [v for v in checked.violations if v.rule not in ("fleet", "visits")]
    finite = [charge for charge in outcome.charges if math.isfinite(charge)]
    skipping = sum(
        model.skip_prices[p] for p in model.customers if model.places[p].id in checked.skipped
    )
    assert outcome.feasible == (not broken)
    for amount, holds in zip(outcome.amounts, outcome.holds, strict=True):
        assert math.isnan(amount) or (amount == 0) == holds
    if len(finite) == len(outcome.charges):
        assert outcome.holds.count(False) == len(broken)
        assert math.fsum(finite) + skipping == pytest.approx(checked.cost, rel=1e-9, abs=1e-9)


def _within(value, bounds, scale):
    room = ROUNDING * (1 + (abs(scale) if math.isfinite(scale) else 0))
    return bounds.low - room <= value <= bounds.high + room


def stays_in_its_ranges(model, ranges, tours):
    outcome = run(model, tours)
    for point in outcome.stops + outcome.ends:
        for item, value in point.values.items():
            if math.isnan(value):
                assert ranges.special(item) & Special.NAN, item
                assert ranges.of(item) == EVERYTHING, item
                continue
            assert _within(value, ranges.of(item), value), item
            if math.isinf(value):
                assert ranges.special(item) & (Special.PLUS if value > 0 else Special.MINUS), item
    for point in outcome.stops:
        for number, slot in enumerate(lower(model).slots):
            before, after = point.carried[number], point(slot.step)
            if not math.isnan(after - before):
                assert _within(after - before, ranges.gain(slot.step, number), before), slot


def gains_from_harmless_moves(model, ranges, tours, rng):
    program = lower(model)
    monotonicities, usual = Monotonicities.in_program(program, ranges), run(model, tours)
    for number in range(len(program.slots)):
        monotonicity = monotonicities.of_slot(number)
        if monotonicity == Monotonicity.NOT_MONOTONE or not tours:
            continue
        sign = {Monotonicity.INCREASING: -1, Monotonicity.DECREASING: 1}.get(
            monotonicity, rng.choice([-1, 1])
        )
        route = rng.randrange(len(tours))
        moment = route, rng.randint(1, len(tours[route].stops))
        shift = sign * rng.choice([0.5, 1, 3, 10, 100])
        low, high = ranges.of(node(Op.BEFORE, value=number))

        def nudge(*now, number=number, moment=moment, shift=shift, low=low, high=high):
            if now[:2] == moment and math.isfinite(value := now[2][number]):
                now[2][number] = min(max(value + shift, min(low, value)), max(high, value))

        moved = run(model, tours, nudge)
        assert all(new >= old for old, new in zip(usual.holds, moved.holds, strict=True))
        for old, new in zip(
            usual.charges + usual.amounts, moved.charges + moved.amounts, strict=True
        ):
            if math.isfinite(old):
                assert -math.inf < new <= old + ROUNDING * (1 + abs(old)), program.slots[number]


def _nears_overflow(outcome):
    """The analysis takes it that arithmetic on finite numbers stays finite."""
    values = (value for point in outcome.stops + outcome.ends for value in point.values.values())
    return any(1e50 < abs(value) < math.inf for value in values)


def holds_for(seed):
    model, rng = _model(seed), random.Random(seed)
    ranges = Ranges(model, lower(model))
    for _ in range(2):
        tours = random_tours(model, rng)
        agrees_with_the_checker(model, tours)
        if not _nears_overflow(run(model, tours)):
            stays_in_its_ranges(model, ranges, tours)
            gains_from_harmless_moves(model, ranges, tours, rng)


@pytest.mark.slow_unless("0", "20", "40")
@pytest.mark.parametrize("first", range(0, 100, 20))
def test_a_program_matches_the_checker_and_keeps_its_ranges_and_harms(first):
    for seed in range(first, first + 20):
        holds_for(seed)


def test_ranges_and_harms_hold_where_the_legs_are_too_many_to_tabulate(monkeypatch):
    monkeypatch.setattr(ranges_module, "MAX_PLACES_TABULATED", 0)
    for seed in range(200, 220):
        holds_for(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(1000, 4000, 100))
def test_the_same_holds_on_thousands_of_models(first):
    for seed in range(first, first + 100):
        holds_for(seed)
