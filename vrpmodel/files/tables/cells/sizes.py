"""The sizes of units. A ton and a gallon are left out, since their sizes differ by country."""

import re
from fractions import Fraction


def _spellings(sizes: dict[str, str]) -> dict[str, Fraction]:
    return {word: Fraction(size) for words, size in sizes.items() for word in words.split()}


SIZES = {
    "time": _spellings(
        {
            "s sec secs second seconds": "1/60",
            "min mins minute minutes": "1",
            "h hr hrs hour hours": "60",
            "day days": "1440",
        }
    ),
    "length": _spellings(
        {
            "ft foot feet": "0.0003048",
            "m metre metres meter meters": "0.001",
            "km kms kilometre kilometres kilometer kilometers": "1",
            "mi mile miles": "1.609344",
            "nmi": "1.852",
        }
    ),
    "mass": _spellings(
        {
            "g gram grams": "0.001",
            "oz": "0.028349523125",
            "lb lbs pound pounds": "0.45359237",
            "kg kgs kilo kilos kilogram kilograms": "1",
            "t tonne tonnes": "1000",
        }
    ),
    "volume": _spellings(
        {
            "ml cm3": "0.001",
            "l dm3 litre litres liter liters": "1",
            "ft3 cuft": "28.316846592",
            "hl": "100",
            "m3 cbm": "1000",
        }
    ),
    "energy": _spellings({"wh": "0.001", "kwh": "1"}),
}
MULTIPLE = re.compile(r"(10{0,6})?(.*)", re.DOTALL)


def size_of(unit: str, dimension: str) -> Fraction | None:
    """Return the size of a unit such as `km` or `100km`, or None if it is not of this dimension."""
    [(count, word), *_] = MULTIPLE.findall(unit)
    size = SIZES.get(dimension, {}).get(word)
    return size * int(count or 1) if size else None


def scaled(value: float, factor: Fraction) -> float:
    """Multiply in exact decimal arithmetic, so that 1.1 t is exactly 1100 kg."""
    if factor == 1 or not abs(value) < 1e200:
        return value
    exact = Fraction(repr(value)) * factor
    return int(exact) if exact.denominator == 1 and abs(exact) < 2**53 else float(exact)
