"""Pictures of fits along x: over their data, as cumulative sums, and with their multipliers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ..problem import Band, Problem, ProblemError, Squared, UnsupportedError
from ..problem.column import Floats, are_infinite
from ..problem.errors import Argument
from ..problem.losses import Likelihood
from ..problem.numbers import nearest
from ..problem.shapes import Shape
from .canvas import ACCENT, DATA, FIT, LITERAL, Fitted, floats, label, new_figure, problem_of, shade, title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CROWDED = 2_000
"""From this many marks on, they are drawn as pixels, even in SVG and PDF."""


def fit(
    fit: Fitted,
    *,
    x_label: str | None = None,
    y_label: str = "y",
    dates: bool = False,
    log_x: bool = False,
    band: Band[Any] | None = None,
) -> "Figure":
    """Draw a fit over its data, with weights as areas, and any bounds.

    Parameters
    ----------
    fit : Fit or Enclosure
        From `reference` or `fast`.
    x_label, y_label : str, optional
        The names of the axes. They are never read as mathematical text.
    dates : bool, default False
        Whether x counts days from 1970-01-01.
    log_x : bool, default False
        Whether the x axis is logarithmic. An x of 0, such as a control dose, stands apart at the left.
    band : Band, optional
        Confidence limits, to be shaded.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot. Write it with `save`.

    Raises
    ------
    ProblemError
        With `log_x`, if x is absent, negative or dates.

    Examples
    --------
    >>> from isotruth import plots, reference
    >>> killed = reference.isotonic([0, 0.2, 0.1, 0.9], x=[0.1, 1, 10, 100])
    >>> plots.fit(killed, x_label="dose", log_x=True).axes[0].get_xscale()
    'log'
    """
    figure, [axes] = new_figure(6.4, 3.8)
    _label_x(axes, problem_of(fit), x_label, dates, log_x)
    _draw_fit(axes, fit, y_label)
    shade(axes, band, _apart(problem_of(fit)))
    figure.legend(loc="outside lower right", ncols=6, frameon=False, columnspacing=1, handletextpad=0.4)
    return figure


def _places(problem: Problem) -> Floats:
    """An infinite x is drawn a little beyond the finite ones."""
    if problem.x is None or not problem.has_infinite_x:
        return floats(np.arange(problem.n) if problem.x is None else problem.x.array)
    infinite, given = are_infinite(problem.x.array), problem.x.array
    x = floats(np.where(infinite, 0, given))
    least, greatest = (x[~infinite].min(), x[~infinite].max()) if not infinite.all() else (0, 0)
    gap = (greatest - least or abs(least) or 1) / 8
    return np.where(infinite, np.where(given > 0, greatest + gap, least - gap), x)


def _apart(problem: Problem) -> dict[float, float]:
    """Where each infinite x is drawn."""
    if problem.x is None or not problem.has_infinite_x:
        return {}
    infinite = are_infinite(problem.x.array)
    return dict(zip(problem.x.array[infinite].tolist(), _places(problem)[infinite].tolist()))


def _draw_fit(axes: "Axes", fit: Fitted, y_label: str) -> None:
    problem = problem_of(fit)
    x, values, count = _places(problem), floats(fit.values), len(problem.y)
    observed = floats(problem.y.array)
    at = x if problem.y.starts is None else np.repeat(x, np.diff(problem.y.starts))
    if count >= CROWDED:
        faint = {"alpha": max(0.03, min(0.6, 35 / count**0.5)), "rasterized": True}
        axes.plot(at, observed, ".", color=DATA, markersize=3, markeredgewidth=0, label="data", **faint)
    else:
        weights = floats(problem.weights.array)
        areas = (32 if count < 100 else 12) * np.clip(weights / (weights.mean() or 1), 0.1, 8)
        name = "data, by weight" if weights.min() < weights.max() else "data"
        axes.scatter(at, observed, areas, color=DATA, alpha=0.55, linewidths=0, label=name)
    along = np.lexsort((values if problem.increasing else -values, x))
    style: dict[str, Any] = (
        {"linewidth": 2} if problem.is_chain and problem.n > 1 else {"marker": "_", "linestyle": ""}
    )
    line = x[along], values[along]
    if problem.x is not None and (infinite := are_infinite(problem.x.array)[along]).any():
        # The curve jumps at an infinite x, so no line leads there.
        axes.plot(line[0][infinite], line[1][infinite], "_", color=FIT, markersize=12, markeredgewidth=2)
        line = line[0][~infinite], line[1][~infinite]
    if len(line[0]) and line[0][0] == line[0][-1]:  # A line of no length would not be seen.
        style |= {"marker": "_"}
    if axes.get_xscale() != "linear" and problem.is_chain:
        line = _subdivided(*line)
    axes.plot(*line, color=FIT, label="fit", **style)
    for bound, dashes in ((problem.lower, ":"), (problem.upper, "--")):
        if bound is not None:
            limits = np.broadcast_to([nearest(limit) for limit in bound.exact], problem.n)[along]
            mark = "_" if len(bound) > 1 else ""
            axes.plot(x[along], limits, dashes, marker=mark, color=ACCENT, linewidth=1, label=bound.name)
    axes.set_ylabel(label(y_label), **LITERAL)
    title(axes, _describe(problem))


def _subdivided(x: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Between its points a fit is linear in x, which on a logarithmic axis is a curve."""
    more = np.setdiff1d(np.geomspace(x[x > 0][0], x[-1], 400)[1:-1], x)
    places = np.searchsorted(x, more)
    return np.insert(x, places, more), np.insert(values, places, np.interp(more, x, values))


def _describe(problem: Problem) -> str:
    shape = problem.shape.capitalize() + " fit" + ", decreasing" * (not problem.increasing)
    if problem.lam is not None:
        return f"{shape}, \u03bb = {nearest(problem.lam):.4g}"
    return shape if isinstance(problem.loss, Squared) else f"{shape}, {type(problem.loss).__name__} loss"


def _label_x(axes: "Axes", problem: Problem, text: str | None, dates: bool, log_x: bool) -> None:
    axes.set_xlabel(label(text or ("point" if problem.x is None else "x")), **LITERAL)
    if problem.x is not None and problem.has_infinite_x:
        if log_x or dates:
            raise ProblemError(
                "an infinite x has no place on an axis of logarithms or dates: draw a plain one"
            )
        _mark_infinities(axes, _places(problem)[~are_infinite(problem.x.array)], _apart(problem))
    elif log_x:
        if dates or problem.x is None:
            raise ProblemError("a logarithmic axis needs numbers as x: give them, or draw a linear axis")
        _scale_by_logarithm(axes, _places(problem))
    elif dates:
        calendar = import_module("matplotlib.dates")
        axes.xaxis.set_major_locator(locator := calendar.AutoDateLocator())
        axes.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    elif problem.x is None or problem.x.array.dtype.kind in "iu":
        axes.locator_params("x", integer=True)


def _mark_infinities(axes: "Axes", finite: Floats, apart: dict[float, float]) -> None:
    from matplotlib import ticker

    ticks = {at: "\u221e" if end > 0 else "\u2212\u221e" for end, at in apart.items()}
    if len(finite):
        rounded = ticker.MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(finite.min(), finite.max())
        inside = [at for at in rounded if finite.min() <= at <= finite.max()] or finite[:1]
        ticks |= {at: f"{at:.12g}".replace("-", "\u2212") for at in inside}
    axes.set_xticks(list(ticks), list(ticks.values()))


def _scale_by_logarithm(axes: "Axes", x: Floats) -> None:
    """Matplotlib would leave out the points at 0, so they get a linear stretch of their own."""
    from matplotlib import ticker

    if x.min() < 0 or x.max() == 0:
        where = Argument("x", (int(np.argmin(x)),))
        raise ProblemError(where, f" is {x.min():g}: a logarithmic axis needs positive x, and perhaps 0")
    least = x[x > 0].min()
    decades = np.log10(x.max()) - np.log10(least)
    if x.min() > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=least, linscale=max(decades, 0.5) / 6)
        for panel in axes.figure.axes:
            panel.axvline(least / 2, color=DATA, linestyle=":", linewidth=0.8)
    if decades > 1:
        rounded = ticker.LogLocator(subs=(1, 2, 5) if decades < 3 else (1,), numticks=9)
        ticks = np.asarray(rounded.tick_values(least, x.max()))
    else:
        ticks = np.asarray(ticker.MaxNLocator(5).tick_values(least, x.max()))
    ticks = ticks[(ticks >= least * 0.9) & (ticks <= x.max() * 1.3)]
    axes.xaxis.set_major_locator(ticker.FixedLocator([0.0] * bool(x.min() == 0) + ticks.tolist()))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(ticker.NullLocator())


def diagram(fit: Fitted) -> "Figure":
    """Draw the cumulative sum diagram, with the greatest convex minorant whose slopes are the fit.

    A decreasing fit has the least concave majorant. A second panel takes away the mean slope.

    Parameters
    ----------
    fit : Fit or Enclosure
        From `reference` or `fast`.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot. Write it with `save`.

    Raises
    ------
    UnsupportedError
        Unless the loss is squared, Poisson or Bernoulli, on a chain with secondary ties and no bounds.

    Examples
    --------
    >>> from isotruth import plots, reference
    >>> sums, minorant = plots.diagram(reference.isotonic([1, 3, 2])).axes[0].lines
    >>> minorant.get_xydata().tolist()
    [[0.0, 0.0], [1.0, 1.0], [3.0, 6.0]]
    """
    problem = problem_of(fit)
    plain = problem.shape is Shape.ISOTONIC and problem.is_chain and problem.ties == "secondary"
    if (
        not plain
        or problem.bounded
        or problem.min_slope
        or not isinstance(problem.loss, Squared | Likelihood)
    ):
        raise UnsupportedError(
            "the cumulative sum diagram explains only least squares on a chain, with secondary ties "
            "and no bounds or least slope: draw the multipliers instead"
        )
    ranking, weights = problem.ranking, floats(problem.weights.array)
    starts = np.arange(problem.n) if problem.y.starts is None else problem.y.starts[:-1]
    totals, weights = (np.add.reduceat(each, starts) for each in (weights * floats(problem.y.array), weights))
    x, sums, hull = (
        np.concatenate([[0], np.cumsum(each[ranking.points])])[ranking.starts]
        for each in (weights, totals, weights * floats(fit.values))
    )
    slopes = floats(fit.values)[ranking.points[ranking.starts[:-1]]]
    corners = np.flatnonzero(np.concatenate([[True], slopes[1:] != slopes[:-1], [True]]))
    name = "greatest convex minorant" if problem.increasing else "least concave majorant"
    figure, [left, right] = new_figure(8.6, 3.8, columns=2)
    for axes, tilt in ((left, 0), (right, sums[-1] / x[-1])):
        dots = "o" if len(x) < 100 else ""
        axes.plot(x, sums - tilt * x, marker=dots, markersize=4, color=DATA, linewidth=1, label="diagram")
        axes.plot(x[corners], (hull - tilt * x)[corners], marker=dots, markersize=5, color=FIT, label=name)
        axes.set_xlabel("cumulative weight")
    left.set_ylabel("cumulative weight \u00d7 y")
    right.set_ylabel("cumulative weight \u00d7 (y \u2212 mean)")
    title(left, "Cumulative sums: the slopes are the fit")
    title(right, "The same, less the mean slope")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower right", ncols=2, frameon=False)
    return figure


def multipliers(
    fit: Fitted, *, x_label: str | None = None, y_label: str = "y", dates: bool = False, log_x: bool = False
) -> "Figure":
    """Draw a fit, and under it the Lagrange multiplier of each constraint or penalty.

    A float fit carries none, so its problem is solved again exactly. Constraints within a tie are left out.

    Parameters
    ----------
    fit : Fit or Enclosure
        From `reference` or `fast`.
    x_label, y_label : str, optional
        The names of the axes. They are never read as mathematical text.
    dates : bool, default False
        Whether x counts days from 1970-01-01.
    log_x : bool, default False
        Whether the x axis is logarithmic. An x of 0, such as a control dose, stands apart at the left.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot. Write it with `save`.

    Raises
    ------
    UnsupportedError
        If the points are not along one x, or the optimum may be irrational.

    Examples
    --------
    >>> from isotruth import plots, reference
    >>> top, bottom = plots.multipliers(reference.isotonic([1, 3, 2])).axes
    >>> bottom.lines[0].get_ydata().tolist()
    [0.0, 1.0]
    """
    from .. import reference
    from ..reference.kkt.constraints import constraints

    problem = problem_of(fit)
    if not problem.is_chain:
        raise UnsupportedError("multipliers are drawn along x: on another order, draw the Hasse diagram")
    certificate = (fit if hasattr(fit, "certificate") else reference.solve(problem)).certificate
    if not isinstance(certificate, reference.Certificate):
        raise UnsupportedError("this loss has no exact multipliers: draw the fit instead")
    if certificate.mode is not None:
        problem = problem.replace(mode=certificate.mode)
    x, marks = _places(problem), []
    for (terms, _, bound), multiplier in zip(constraints(problem), floats(certificate.multipliers)):
        places = sorted(x[node] for node, _ in terms if node < problem.n)
        if len(terms) == 1 or len(places) == 1 or places[0] < places[-1]:
            middle = places[1] if len(places) == 3 else (places[0] + places[-1]) / 2
            if log_x and len(places) == 2 and places[0] > 0:
                middle = places[0] ** 0.5 * places[1] ** 0.5
            marks.append((middle, multiplier, nearest(bound), len(terms) == 1))
    at, heights, bounds, of_bound = np.array(sorted(marks)).reshape(-1, 4).T
    figure, [top, bottom] = new_figure(6.4, 5.2, rows=2, sharex=True)
    _label_x(bottom, problem, x_label, dates, log_x)
    _draw_fit(top, fit, y_label)
    for chosen, colour, name in (
        (of_bound == 0, FIT, "multiplier"),
        (of_bound * heights > 0, ACCENT, "of a bound"),
    ):
        if chosen.any():
            style: dict[str, Any] = {"color": colour, "rasterized": len(at) >= CROWDED}
            bottom.vlines(at[chosen], 0, heights[chosen], linewidth=1, **style)
            bottom.plot(at[chosen], heights[chosen], "o", markersize=3, label=name, **style)
    if (near := bounds <= 2 * heights.max(initial=0)).any():
        bottom.plot(at[near], bounds[near], "_", color=ACCENT, label="its bound")
    bottom.set_ylabel("multiplier")
    title(bottom, "Multipliers: zero wherever a constraint is slack")
    figure.legend(loc="outside lower right", ncols=6, frameon=False, columnspacing=1, handletextpad=0.4)
    return figure
