"""The entry to the branch-and-cut, and its refusals."""

import math
from contextlib import suppress
from functools import partial

from vrpmodel.analysis.amounts.arc_forms import ArcForms, not_linear
from vrpmodel.analysis.features import Feature
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.model import Model
from vrpmodel.solving.features import require_features
from vrpmodel.solving.run import Run

from ...common.errors import SearchLimitError, check_time
from ...common.incumbent import Incumbent
from ..obstacles import how_it_ended
from .networks import TwoIndexModel
from .tree import Tree

MAX_ARCS = 150_000
QUICK_ARCS = 1500  # with more, the root takes long enough to need a plan beforehand
# A call at a facility may shorten a leg, and the tables hold only the first scenario.
RELAXED_FEATURES = set(Feature) - {Feature.FACILITIES, Feature.SCENARIOS}


def forms_of(model: Model, may_relax: bool = False) -> ArcForms:
    """Return the model's linear forms, or raise. Rules may be left out only if `may_relax`."""
    require_features("With decided amounts, bpc", model, RELAXED_FEATURES)
    if (arcs := model.n_vehicle_types * len(model.customers) ** 2) > MAX_ARCS:
        raise UnsupportedError(
            f"With decided amounts, bpc has room for {MAX_ARCS:,} arcs, and this problem has "
            f"{arcs:,}. Use lns for a good plan, or solve fewer customers (--customers N)."
        )
    forms = ArcForms(model)
    if forms.left_out and not may_relax:
        raise UnsupportedError(not_linear(forms.left_out[0]))
    return forms


def branch_and_cut(
    incumbent: Incumbent,
    model: Model,
    forms: ArcForms,
    run: Run,
    max_bytes: float,
    is_exhaustive: bool = True,
) -> None:
    """Improve the incumbent and its bound. `is_exhaustive` is that of the `Tree`."""
    with suppress(SearchLimitError):
        stated = TwoIndexModel(model, forms, partial(check_time, run))
        if len(stated.arcs) > QUICK_ARCS:
            incumbent.search()
        Tree(stated, incumbent, run, max_bytes, is_exhaustive).search()
    if incumbent.bound == math.inf:
        incumbent.prove(math.inf, "No routes and amounts for this fleet keep to all the rules.")
    left_out = f" Its bound leaves out {', '.join(dict.fromkeys(forms.left_out))}."
    ending = f"bpc {how_it_ended(run)} in its branch-and-cut.{left_out if forms.left_out else ''}"
    incumbent.caveat = None if incumbent.is_settled else ending
