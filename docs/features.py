"""Write the table of `features.md` from the solvers' own lists: `python docs/features.py`."""

from collections import defaultdict
from pathlib import Path

from vrpmodel.analysis.features import Feature
from vrpmodel.solving.features import features_taken
from vrpmodel.solving.registry import installed, load

PAGE = Path(__file__).with_name("features.md")
BEGINNING = "<!-- The table is written by docs/features.py. -->\n"


def page() -> str:
    """The page with its table. Solvers with the same list share a column."""
    alike: defaultdict[frozenset[Feature], list[str]] = defaultdict(list)
    for name in sorted(installed()):
        alike[frozenset(features_taken(load(name)))].append(f"`{name}`")
    lists = sorted(alike, key=len, reverse=True)
    rows = [["Feature", *(", ".join(alike[taken]) for taken in lists)], ["---"] * (len(lists) + 1)]
    rows += [[feature, *(_cell(feature, taken) for taken in lists)] for feature in Feature]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return PAGE.read_text("utf-8").partition(BEGINNING)[0] + BEGINNING + "\n" + table


def _cell(feature: Feature, taken: frozenset[Feature]) -> str:
    if feature in taken:
        return "yes"
    return "as a fixed cost" if feature is Feature.FEWEST_ROUTES else "no"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
