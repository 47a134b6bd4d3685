import ast
import random
import re
from pathlib import Path

import numpy as np
import pytest

from vrpmodel.model import visits
from vrpmodel.model.visits import AT_RETURN, AT_STOP, OF_ROUTE, combination_of, place_of

ROOT = Path(__file__).parents[2]
PARTS = (AT_STOP, AT_RETURN, OF_ROUTE)
BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.LShift, ast.RShift)
VISIT_NAMES = re.compile(
    r"visits?|stops?|previous|call|customer|delivery|choices|trying|AT_STOP|AT_RETURN|OF_ROUTE"
)


def unpacked(visit):
    return [place_of(visit, True), *(combination_of(visit, part) for part in PARTS)]


def test_a_visit_gives_back_its_place_and_its_combinations():
    rng = random.Random(1)
    drawn = [[rng.randrange(4096), *rng.choices(range(64), k=3)] for _ in range(500)]
    for place, *combinations in [[0, 0, 0, 0], [4095, 63, 63, 63], *drawn]:
        visit = visits.visit_to(place, *combinations)
        assert visit <= np.iinfo(np.int32).max
        assert unpacked(visit) == [place, *combinations]
        assert visits.holds_choices(visit)
        assert not visits.holds_choices(place)
        assert unpacked(visits.with_place(visit, 7)) == [7, *combinations]
        for index, part in enumerate(PARTS):
            changed = visits.with_combination(visits.without_combination(visit, part), part, 5)
            assert unpacked(changed) == [
                place,
                *combinations[:index],
                5,
                *combinations[index + 1 :],
            ]


def test_without_choices_a_place_may_use_all_the_bits():
    assert place_of(np.array([3, 4096, 1_000_000]), False).tolist() == [3, 4096, 1_000_000]
    assert visits.with_combination(1_000_000, AT_STOP, 0) == 1_000_000
    assert visits.with_place(0, 1_000_000) == 1_000_000


def name_of(operand):
    if isinstance(operand, ast.Subscript):
        return name_of(operand.value)
    return getattr(operand, "id", getattr(operand, "attr", ""))


def lines_that_unpack_visits(source):
    return [
        item.lineno
        for item in ast.walk(ast.parse(source))
        if isinstance(getattr(item, "op", None), BITWISE)
        and any(VISIT_NAMES.fullmatch(name_of(part)) for part in ast.iter_child_nodes(item))
    ]


@pytest.mark.parametrize("line", ["visit & 4095", "routes.stops[r, 0] >> 24", "x |= c << AT_STOP"])
def test_a_mask_or_a_shift_of_a_visit_is_noticed(line):
    assert lines_that_unpack_visits(line) == [1]


def test_no_other_module_shifts_or_masks_a_visit():
    folders = ("vrpmodel", "heuristics", "formulations")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    found = {
        path.relative_to(ROOT).as_posix(): lines
        for path in paths
        if (lines := lines_that_unpack_visits(path.read_text(encoding="utf-8")))
    }
    assert list(found) == ["vrpmodel/model/visits.py"], found
