"""What the pictures share: the figure, the colours, safe text, and any result's numbers as floats."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..problem import Band, Interval, LimitError, Problem, ProblemError, UnsupportedError
from ..problem.column import Floats, are_infinite
from ..problem.files import replacing
from ..problem.numbers import Extended, nearest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
MAX_MAGNITUDE = 1e150
DATA, FIT, ACCENT = "#7b8794", "#0b63b6", "#d1570a"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For users' text, in which a dollar sign is a dollar sign."""


class Fitted(Protocol):
    """A fit from `reference` or `fast`, or an enclosure."""

    @property
    def problem(self) -> Problem: ...

    @property
    def values(self) -> Floats | Sequence[Extended | Interval]: ...


def new_figure(
    width: float,
    height: float,
    rows: int = 1,
    columns: int = 1,
    *,
    sharex: bool = False,
    sharey: bool = False,
) -> "tuple[Figure, list[Axes]]":
    """A figure that pyplot does not know, and its axes."""
    figure = _figure_class()(figsize=(width, height), dpi=130, layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey).ravel()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels.tolist()


def _figure_class() -> "type[Figure]":
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise UnsupportedError("pictures need Matplotlib: install isotruth[plot]") from None
    return Figure


def require_format(path: str | os.PathLike[str]) -> str:
    _figure_class()
    if (format := Path(path).suffix[1:].lower()) not in FORMATS:
        raise ProblemError(f"the picture is {os.fspath(path)!r}: end its name in .png, .svg or .pdf")
    return format


def save(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write a figure to a file, whole or not at all.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        Any figure.
    path : str or path-like
        Its ending gives the format: .png, .svg or .pdf.

    Raises
    ------
    ProblemError
        If the name has another ending.

    Examples
    --------
    >>> from isotruth import plots, reference
    >>> plots.save(plots.fit(reference.isotonic([1, 3, 2])), "fit.svg")
    """
    format = require_format(path)
    with replacing(path) as stream:
        figure.savefig(stream, format=format)


def label(text: object, longest: int = 60) -> str:
    line = "".join(c if c.isprintable() else " " for c in str(text))
    return line if len(line) <= longest else line[: longest - 1] + "\u2026"


def title(axes: "Axes", text: str) -> None:
    axes.set_title(text, loc="left", fontsize=11, **LITERAL)


def shade(axes: "Axes", band: Band[Any] | None, apart: Mapping[float, float] | None = None) -> None:
    """A simultaneous band as steps, which hold between the x too. Pointwise limits as a bar at each x.

    A lone x has no steps, and gets a bar. So does an infinite x, if `apart` says where it is drawn.
    """
    if band is None:
        return
    if not isinstance(band, Band):
        raise ProblemError(f"band is of type {type(band).__name__}: give the result of band")
    apart = apart or {}
    finite = ~are_infinite(np.asarray(band.x))
    x, lower, upper = (floats(np.asarray(each)[finite]) for each in (band.x, band.lower, band.upper))
    kind = "band" if band.simultaneous else "pointwise limits"
    style: dict[str, Any] = {"color": FIT, "zorder": 0, "label": f"{100 * band.confidence:.10g}% {kind}"}
    bars: dict[str, Any] = {"alpha": 0.3, "linewidth": 6 if len(x) < 30 else 1}
    if apart:
        low, high = map(floats, band.at(list(apart)))
        axes.vlines(list(apart.values()), low, high, color=FIT, zorder=0, **bars)
    if not band.simultaneous or len(x) < 2:
        axes.vlines(x, lower, upper, **bars, **style)
    else:
        changes = (lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1])
        corners = np.append(True, changes) | np.append(changes, True)
        x, lower, upper = x[corners], lower[corners], upper[corners]
        # Between two x the wider limit holds, so each x gets the limits on its left, and then on its right.
        lower, upper = (
            np.pad(np.repeat(wider(limits[:-1], limits[1:]), 2), 1, constant_values=limits[[0, -1]])
            for wider, limits in ((np.minimum, lower), (np.maximum, upper))
        )
        axes.fill_between(np.repeat(x, 2), lower, upper, alpha=0.15, linewidth=0, **style)


def floats(numbers: Iterable[Extended | Interval]) -> Floats:
    """Floats, rationals or enclosures, as near as a picture can show them."""
    if not (isinstance(numbers, np.ndarray) and numbers.dtype != object):
        numbers = [nearest(each.lower if isinstance(each, Interval) else each) for each in numbers]
    array = np.asarray(numbers, dtype=np.float64)
    if (np.abs(array) > MAX_MAGNITUDE).any():
        raise LimitError(f"a picture takes magnitudes up to {MAX_MAGNITUDE:g}: rescale the data")
    return array


def problem_of(fit: Fitted) -> Problem:
    if not isinstance(problem := getattr(fit, "problem", None), Problem) or not hasattr(fit, "values"):
        raise ProblemError(f"fit is of type {type(fit).__name__}: give a fit from reference or fast")
    return problem


def point_means(problem: Problem) -> Floats:
    """y, or the weighted mean of each point's repeated measures. NaN where a point has no weight."""
    y, weights = floats(problem.y.array), floats(problem.weights.array)
    starts = np.arange(problem.n) if problem.y.starts is None else problem.y.starts[:-1]
    with np.errstate(invalid="ignore"):
        return np.add.reduceat(weights * y, starts) / np.add.reduceat(weights, starts)
