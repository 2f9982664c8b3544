"""From points and options to a Problem, and from the library's messages back to rows and flags."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import numpy as np

from ...problem import Loss, Order, Problem, ProblemError, Quadratic, Squared
from ...problem.column import Indices
from ...problem.errors import Argument, Mention, Package, Point, Setting, require_size
from ...problem.losses import NAMED_LOSSES, PARAMETERS, Likelihood
from ...problem.numbers import Rational
from ...problem.options import ShapeName, Ties
from ...problem.order import MAX_DOMINANCE_POINTS
from ..options import Asked, Layout
from ..terminal import shown
from .cells import INFINITE, to_array
from .packed import Cells
from .points import Points, is_number
from .side_tables import read_edges, read_matrix

_FLAGS = {"increasing": "decreasing", "min_slope": "min-slope", "levels": "inverse"}


def read_order(points: Points, asked: Asked, layout: Layout) -> Order | None:
    """The order that an edge list, a grid or several x describe."""
    given = [flag for flag in ("x", "edges", "grid") if getattr(asked, flag) is not None]
    if len(given) > 1:
        raise ProblemError(f"--{given[0]} and --{given[1]} both order the rows: give one of them")
    if asked.id is not None and asked.edges is None:
        raise ProblemError("--id names the points of an edge list: give --edges too")
    if asked.edges is not None:
        return read_edges(asked.edges, points, asked.id, layout)
    if asked.grid is not None:
        return _grid(asked.grid, len(points.kept))
    return _dominance(points) if len(points.roles["x"]) > 1 else None


def _grid(text: str, n: int) -> Order:
    sides = re.split(r"\s*[xX,*\u00d7]\s*", text)
    if not all(re.fullmatch("[0-9]{1,9}", side) for side in sides) or math.prod(map(int, sides)) != n:
        raise ProblemError(f"--grid is {text!r}: give sides such as 3x4, whose product is the {n} rows")
    return Order.grid(map(int, sides))


def _dominance(points: Points) -> Order:
    """A full grid that is listed row by row is the same order, and has no limit on its size."""
    ranks = [np.unique(points.positions(k, False), return_inverse=True)[1] for k in points.roles["x"]]
    sides, n = [int(rank.max()) + 1 for rank in ranks], len(points.kept)
    if math.prod(sides) == n and np.array_equal(np.ravel_multi_index(ranks, sides), np.arange(n)):
        return Order.grid(sides)
    require_size("an order by several --x", n, MAX_DOMINANCE_POINTS, "give --edges, or a full grid", "rows")
    return Order.dominance(np.column_stack(ranks))


def build(points: Points, order: Order | None, asked: Asked, layout: Layout, as_written: bool) -> Problem:
    """The problem, with every number exactly `as_written`, or else as the nearest float."""

    def bound(role: str, absent: str) -> Any:
        if points.roles[role]:
            return points.numbers(points.roles[role][0], as_written, absent)
        return _number(asked, role, as_written)

    weights: Any
    if points.roles["trials"]:
        y, weights = _proportions(*points.counts, as_written), points.counts[1]
    else:
        y = points.observations("y", as_written)
        weights = points.observations("weights", as_written) if asked.weights else None
    xs = points.roles["x"]
    return Problem(
        y,
        x=points.positions(xs[0], as_written) if len(xs) == 1 else None,
        weights=weights,
        order=order,
        loss=_loss(asked, layout, len(points.kept), as_written),
        increasing=not asked.decreasing,
        ties=cast(Ties, asked.ties),
        lower=bound("lower", "-inf"),
        upper=bound("upper", "inf"),
        min_slope=_number(asked, "min_slope", as_written),
        shape=cast(ShapeName, asked.shape),
        lam=_number(asked, "lam", as_written),
        smooth=_number(asked, "smooth", as_written),
        mode=_mode(points, asked.mode),
    )


def _proportions(successes: Indices, trials: Indices, as_written: bool) -> Any:
    """A row of no trials has no weight, so any y serves for it."""
    divisors = np.maximum(trials, 1)
    return list(map(Rational, successes.tolist(), divisors.tolist())) if as_written else successes / divisors


def by_outcome(problem: Problem, points: Points) -> Problem | None:
    """Each proportion as a 1 weighted by its successes and a 0 weighted by its failures.

    These data are whole numbers, so floats hold them. The result is None where the fit is not made of means.
    """
    means = isinstance(problem.loss, Squared | Likelihood) and problem.shape.ordinal
    if not (points.roles["trials"] and means) or problem.ties == "tertiary" or problem.min_slope is not None:
        return None
    successes, trials = points.counts
    outcomes = np.broadcast_to([1, 0], (problem.n, 2))
    return problem.replace(y=outcomes, weights=np.column_stack([successes, trials - successes]))


def _number(asked: Asked, flag: str, as_written: bool) -> Any:
    text = getattr(asked, flag)
    return None if text is None else read_number(text, flag.replace("_", "-"), as_written)


def read_number(text: str, flag: str, as_written: bool) -> Any:
    if not is_number(text):
        raise ProblemError(f"--{flag} is {text!r}: give a number, such as 0.25, 2e-3 or 1/3")
    return to_array(Cells([INFINITE.get(text.lower(), text)]), as_written, lambda _: f"--{flag}").tolist()[0]


def _loss(asked: Asked, layout: Layout, n: int, as_written: bool) -> Loss:
    kind = NAMED_LOSSES[asked.loss]
    needed = PARAMETERS[asked.loss]
    for flag in dict.fromkeys(flag for flags in PARAMETERS.values() for flag in flags):
        if (getattr(asked, flag) is None) == (flag in needed):
            raise ProblemError(f"--loss {asked.loss} {'needs' if flag in needed else 'takes no'} --{flag}")
    if asked.matrix is not None:
        return Quadratic(read_matrix(asked.matrix, n, layout, as_written))
    return kind(**{flag: _number(asked, flag, as_written) for flag in needed})


def _mode(points: Points, mode: int | None) -> int | None:
    """The user counts dropped rows too."""
    if mode is not None and mode not in points.kept:
        raise ProblemError(f"--mode is {mode}: give a complete row of data, from 0 to {points.kept[-1]}")
    return None if mode is None else points.kept.index(mode)


@contextmanager
def in_table_terms(points: Points, asked: Asked, packages: Mapping[str, str]) -> Iterator[None]:
    """Reword the library's errors. `packages` says what this command offers for `fast` and `reference`."""

    def say(mention: Mention) -> str:
        match mention:
            case Package(name):
                return packages[name]
            case Setting("simultaneous"):
                return "--pointwise"
            case Setting(name, value):
                return f"--{name} {value if isinstance(value, str) else getattr(value, 'name', value)}"
            case Argument("order"):
                return "--edges" if asked.edges else "--grid" if asked.grid else "several --x"
        return in_rows(mention, points)

    try:
        yield
    except ProblemError as error:
        raise ProblemError(error.reworded(say)) from None


def in_rows(mention: Argument | Point, points: Points) -> str:
    """y[3] becomes price[row 5], point 3 becomes row 5, and any other argument its flag."""
    if isinstance(mention, Point):
        return f"row {points.row(mention.index)}" if mention.index < len(points.kept) else str(mention)
    if mention.name == "forecast":
        mention = Argument("x", mention.position)
    if mention.name == "weights" and points.roles["trials"]:
        mention = Argument("trials", mention.position)
    if not (mention.position and (ks := points.roles.get(mention.name))):
        flag = _FLAGS.get(mention.name, mention.name)
        return f"--{mention if flag == 'matrix' else flag}"
    point, measure = (*mention.position, 0)[:2]
    k = ks[np.flatnonzero(points.observed()[point])[measure] if len(ks) > 1 and mention.name != "x" else 0]
    name = points.table.names[k] or mention.name
    return f"{name if name.isidentifier() else shown(name)}[row {points.row(point)}]"
