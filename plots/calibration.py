"""The reliability diagram of a forecast."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..problem import Band, Decomposition, ProblemError
from ..problem.errors import Argument
from .canvas import ACCENT, DATA, FIT, LITERAL, floats, label, new_figure, problem_of, shade, title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PARTS = ("score", "miscalibration", "discrimination", "uncertainty")
BINS = 30


def reliability(
    decomposition: Decomposition[Any, Any],
    *,
    x_label: str = "forecast",
    y_label: str = "y",
    band: Band[Any] | None = None,
) -> "Figure":
    """Draw the recalibrated forecast against the forecast, over a histogram of the forecast.

    A calibrated forecast lies on the diagonal. The curve is an isotonic fit, so it depends on no bins.

    Parameters
    ----------
    decomposition : Decomposition
        From `reference.decompose` or `fast.decompose`.
    x_label, y_label : str, optional
        The names of the forecast and of the outcome. They are never read as mathematical text.
    band : Band, optional
        Confidence limits, to be shaded. Where a simultaneous band leaves out the diagonal, that is
        evidence, at its confidence, that the forecast is not calibrated.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot. Write it with `save`.

    Examples
    --------
    >>> from isotruth import plots, reference
    >>> figure = plots.reliability(reference.decompose([0, 1, 0, 1], [0.1, 0.4, 0.6, 0.9]))
    >>> figure.axes[0].lines[1].get_xydata().tolist()
    [[0.1, 0.0], [0.4, 0.5], [0.6, 0.5], [0.9, 1.0]]
    """
    if not isinstance(decomposition, Decomposition):
        kind = type(decomposition).__name__
        raise ProblemError(Argument("decomposition"), f" is of type {kind}: give the result of decompose")
    problem = problem_of(decomposition.fit)
    forecast = floats(np.arange(problem.n) if problem.x is None else problem.x.array)
    firsts = problem.ranking.points[problem.ranking.starts[:-1]]
    x, heights = forecast[firsts], floats(decomposition.fit.values)[firsts]
    steps = heights[1:] != heights[:-1]
    corners = np.append(True, steps) | np.append(steps, True)
    span = [min(x[0], heights[0]), max(x[-1], heights[-1])]

    figure, [top, bottom] = new_figure(5.2, 5.8, rows=2, sharex=True)
    if (spec := top.get_subplotspec()) is not None:
        spec.get_gridspec().set_height_ratios([4, 1])
    top.plot(span, span, "--", color=ACCENT, linewidth=1, label="calibrated")
    dots = "o" if corners.sum() < 100 else ""
    top.plot(x[corners], heights[corners], marker=dots, markersize=3, color=FIT, label="isotonic fit")
    shade(top, band)
    values = floats(getattr(decomposition, part) for part in PARTS)
    text = "\n".join(f"{part} {value:.4g}" for part, value in zip(PARTS, values))
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0}
    top.text(0.03, 0.97, text, transform=top.transAxes, va="top", fontsize=9, bbox=backing)
    top.set_ylabel(label(f"{y_label}, given the forecast"), **LITERAL)
    top.legend(loc="lower right", frameon=False)
    title(top, "Reliability diagram")

    at = forecast if problem.y.starts is None else np.repeat(forecast, np.diff(problem.y.starts))
    weights, edges = floats(problem.weights.array), np.unique(np.linspace(x[0], x[-1], BINS + 1))
    if len(x) <= BINS or len(edges) < 2:
        bottom.vlines(x, 0, np.bincount(np.searchsorted(x, at), weights, len(x)), color=DATA, linewidth=3)
    else:
        bottom.stairs(np.histogram(at, edges, weights=weights)[0], edges, color=DATA, fill=True)
    bottom.set_ylim(bottom=0)
    bottom.set_ylabel("weight" if problem.weighted else "count")
    bottom.set_xlabel(label(x_label), **LITERAL)
    return figure
