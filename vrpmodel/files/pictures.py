"""Pictures in files. No window or display is needed."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from vrpmodel.errors import InputError
from vrpmodel.files.atomic import write_atomically
from vrpmodel.plots.attainment import ComparedFronts, comparison_size, draw_comparison
from vrpmodel.plots.convergence import Clock, GapReportLike, draw_convergence
from vrpmodel.plots.front import FrontPicture, draw_front, front_size
from vrpmodel.plots.routes import draw_routes, size_of
from vrpmodel.plots.schedule import draw_schedule, schedule_size
from vrpmodel.plots.style import PANEL
from vrpmodel.solving.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXTENSIONS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def picture_format(path: Path) -> str:
    if path.suffix.lower() not in EXTENSIONS:
        raise InputError(f"{path}: The name of a plot ends in one of {', '.join(EXTENSIONS)}.")
    return path.suffix.lower().removeprefix(".")


def save_picture(
    path: Path, result: Result, runs: GapReportLike | None = None, by: Clock = "seconds"
) -> None:
    """Save the routes and the convergence curve, side by side."""
    from matplotlib.figure import Figure

    width, height = size_of(result)
    figure = Figure(figsize=(width + PANEL, height), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(width, PANEL))
    draw_routes(figure.add_subfigure(grid[0]), result)
    right = figure.add_subfigure(grid[1])
    right.suptitle("Convergence", fontsize=12)
    draw_convergence(right.add_subplot(), runs or [result], by)
    _save(figure, path)


def save_schedule(path: Path, result: Result) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=schedule_size(result), layout="constrained")
    draw_schedule(figure, result)
    _save(figure, path)


def save_front(path: Path, picture: FrontPicture) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=front_size(picture), layout="constrained")
    draw_front(figure, picture)
    _save(figure, path)


def save_comparison(path: Path, compared: ComparedFronts) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=comparison_size(compared), layout="constrained")
    draw_comparison(figure, compared)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(content := io.BytesIO(), format=picture_format(path), dpi=130)
    write_atomically(path, content.getvalue())
