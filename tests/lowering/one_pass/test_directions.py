"""A program that is rewritten for labelling gives each plan the same cost and verdict."""

import random

import pytest

from tests.formulations.bpc.towns import VARIANTS, town
from tests.lowering.machine import run
from tests.random_models import random_problem, random_tours
from vrpmodel.lowering.one_pass.directions import in_one_pass
from vrpmodel.lowering.one_pass.resets import sums_of_resets
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of

FORWARDS = ["fuel", "fuel_by_difference", "fuel in time", "pickups", "bridges", "way_home"]


def verdicts(model, plans):
    """Of the plans, all of which the rewritten program must evaluate alike."""
    program, is_backward = in_one_pass(model)
    for tours in plans:
        turned = [tour._replace(stops=tour.stops[:: -1 if is_backward else 1]) for tour in tours]
        old, new = run(model, tours), run(model, turned, lowering=lambda _: program)
        assert new.feasible == old.feasible
        assert sum(new.charges) == pytest.approx(sum(old.charges), abs=1e-8, nan_ok=True)
        yield old.feasible


@pytest.mark.parametrize("name", [n for n in VARIANTS if n != "short shifts"])
def test_a_variant_keeps_its_meaning(name):
    model, rng = model_of(town(name, VARIANTS[name], 8)), random.Random(name)
    stops = (rng.sample(model.customers, rng.randint(1, 6)) for _ in range(60))
    plans = ([Tour(rng.randint(0, 1), 0, tuple(order))] for order in stops)
    assert set(verdicts(model, plans)) == {True, False}


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(100, 600, 100))]
)
def test_random_rules_keep_their_meaning(first):
    seen = set()
    for seed in range(first, first + 100):
        model, rng = model_of(random_problem(seed, customers=5)), random.Random(seed)
        seen.update(verdicts(model, [random_tours(model, rng) for _ in range(5)]))
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("name", "looks_ahead", "is_backward"),
    [
        *((name, False, False) for name in FORWARDS),
        ("drag", False, True),
        ("shares", True, False),
        ("slow in time", True, False),
    ],
)
def test_each_shape_takes_its_direction(name, looks_ahead, is_backward):
    directed = in_one_pass(model_of(town(0, VARIANTS[name], 4)))
    assert (directed.program.looks_ahead, directed.is_backward) == (looks_ahead, is_backward)


@pytest.mark.parametrize(
    ("name", "is_ordered"),
    [
        ("rests", True),
        ("rests_before", True),
        ("limited_rests", True),
        ("uneven_rests", False),  # an early rest may be the cheaper
        ("rests in time", False),  # or fall into a wait
    ],
)
def test_less_is_never_worse_in_a_state_only_if_its_resets_all_add_the_same(name, is_ordered):
    model = model_of(town(0, VARIANTS[name], 6))
    program = in_one_pass(model).program
    found = [sums_of_resets(model, program, slot) for slot in range(len(program.slots))]
    assert sum(sums is not None for sums in found) == is_ordered
