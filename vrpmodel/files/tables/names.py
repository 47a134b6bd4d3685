"""The headings of columns and the titles of sheets. See also `data/synonyms.py`."""

import re
import unicodedata

from vrpmodel.constraints.catalogue import OF_PLACES, OF_VEHICLES, headings_of
from vrpmodel.data import synonyms
from vrpmodel.data.synonyms import Names as Names
from vrpmodel.data.synonyms import by_key
from vrpmodel.data.synonyms import key as key
from vrpmodel.data.synonyms import without_unit as without_unit
from vrpmodel.files.tables.cells.sizes import SIZES

ORDERS = {**headings_of(OF_PLACES), **by_key(is_depot="")}
FLEET = {
    **headings_of(OF_VEHICLES),
    **by_key(duration_cost="cost_per_hour hourly_cost cost_per_second"),
}
# "Days" is left out, since a heading such as "Open days" is no time of day.
WORDS = "|".join(sorted({"hhmm", "tons"}.union(*SIZES.values()) - {"day", "days"}))
LAST_WORD = re.compile(rf"[\s_]+(?:in[\s_]+)?((?:per[\s_]+)?(?:{WORDS}))$", re.IGNORECASE)


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as `Late cost (€/h)` or `Range in miles` into its name and unit."""
    short = unicodedata.normalize("NFKC", heading[:200])
    found = synonyms.UNIT.search(short) or LAST_WORD.search(short)
    return (short[: found.start()], found[1]) if found and found.start() else (heading, "")


def identifier(heading: str) -> str:
    """Turn any other heading into an attribute's name: `Cold chain?` gives `cold_chain`."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).lower())
    return "_".join(words)


PLAN = by_key(
    route="", stop="customer id", vehicle="", period="", position="", is_depot="", leaves=""
)
LEGS = by_key(
    origin="from from_id origin_id source start orig",
    destination="to to_id destination_id target end dest",
    distance="dist km kilometres kilometers miles metres meters length",
    duration="time travel_time minutes min seconds hours",
)
SHEETS = by_key(
    orders="customers stops deliveries locations places nodes",
    fleet="vehicles trucks",
    distance="distances matrix distance_matrix",
    duration="durations duration_matrix travel_time travel_times",
    plan="routes",
)
