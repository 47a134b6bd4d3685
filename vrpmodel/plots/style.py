"""What the plots share. Like them, it imports matplotlib only when it draws."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PANEL = 5.0  # inches
MARKERS = "osD^vPX*<>h"


def new_figure(width: float, height: float) -> Figure:
    """Make a figure through pyplot, so that `plt.show()` and notebooks display it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def colour(number: int) -> Any:
    """Cycle through ten strong colours and then their ten paler versions."""
    from matplotlib import colormaps

    return colormaps["tab20"](2 * number % 20 + number // 10 % 2)


def marker(number: int) -> str:
    return MARKERS[number % len(MARKERS)]


def as_text(value: object) -> str:
    """Escape a user's name, since matplotlib would typeset text between dollar signs as maths."""
    from vrpmodel.text.terminal import literal

    return literal(value).replace("$", r"\$")


def add_legend(ax: Axes, entries: Mapping[str, Artist], **placement: Any) -> None:
    # The names go in afterwards, for matplotlib may drop one that starts with an underscore.
    blanks = [" "] * len(entries)
    legend = ax.legend(list(entries.values()), blanks, fontsize=8, framealpha=0.85, **placement)
    for text, name in zip(legend.get_texts(), entries, strict=True):
        text.set_text(as_text(name))


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8)
    ax.ticklabel_format(useOffset=False)
