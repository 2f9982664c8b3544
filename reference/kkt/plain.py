"""The plain data of a certificate: the numbers and names in its file, with nothing worked out from them.

The checker's answer depends on nothing else that Python computes (theorem `file-sound`). So this reader is
trusted, and is kept short and literal. It refuses what it cannot read, even if `Problem` can, so that no
key is passed over. Whether the data state a problem is for prepared.py to judge.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from itertools import chain, pairwise
from math import prod
from typing import Any, NamedTuple

from ...problem import Problem, ProblemError, losses
from ...problem.numbers import ONE, ZERO, Rational, exact, infinity_sign
from ...problem.shapes import Shape

_LOSSES: Mapping[str, type[losses.Loss]] = {
    "squared": losses.Squared,
    "absolute": losses.Absolute,
    "quantile": losses.Quantile,
    "expectile": losses.Expectile,
    "huber": losses.Huber,
    "silf": losses.SILF,
    "poisson": losses.Poisson,
    "bernoulli": losses.Bernoulli,
    "chebyshev": losses.Chebyshev,
    "quadratic": losses.Quadratic,
    "power": losses.Power,
    "smooth-absolute": losses.SmoothAbsolute,
}


class Data(NamedTuple):
    """A field for each key of a saved problem. A sequence of one item gives that item to all.

    Each point has a row of `y` and one of `weights`. None stands for an infinite bound or `lam`.
    `ranking` is a hint, which the checker verifies: the points at each value of x, from the least.
    """

    y: Sequence[Sequence[Rational]]
    weights: Sequence[Sequence[Rational]]
    x: Sequence[Rational] | None
    edges: Sequence[tuple[int, int]] | None
    loss: Sequence[losses.Loss]
    increasing: bool
    ties: str
    lower: Sequence[Rational | None]
    upper: Sequence[Rational | None]
    min_slope: Sequence[Rational]
    shape: Shape
    mode: int | None
    lam: Rational | None
    smooth: Rational
    ranking: Sequence[Sequence[int]]


_KEYS = {*Data._fields, "grid"} - {"ranking"}


def read_data(saved: Mapping[str, Any], problem: Problem) -> Data:
    """The keys of a saved problem. `problem`, as decoded from them, gives only the hint."""
    keys = {key: value for key, value in saved.items() if value is not None}
    if unread := sorted(set(keys) - _KEYS):
        raise ProblemError(f"the checker does not read the key {unread[0]!r:.60}: remove it")
    if type(increasing := keys.get("increasing", True)) is not bool:
        raise ProblemError(f"increasing is {increasing!r:.60}: give true or false")
    edges = _indices(keys["edges"]) if "edges" in keys else None
    if "grid" in keys:
        on_grid = _grid_edges(*_indices([keys["grid"]]))
        edges = on_grid if edges is None else edges
        if sorted(edges) != sorted(on_grid):
            raise ProblemError("grid and edges describe different orders: give one of them")
    shape = Shape[keys.get("shape", "isotonic").upper().replace("-", "_")]
    slopes = numbers(_listed(keys.get("min_slope", ZERO)), "min_slope")
    only_order = shape in (Shape.ISOTONIC, Shape.UNIMODAL) and not any(slopes)
    return Data(
        y=_rows(keys["y"], "y"),
        weights=_rows(keys.get("weights", [ONE]), "weights"),
        x=_places(keys["x"], only_order) if "x" in keys else None,
        edges=edges,
        loss=tuple(map(_loss, _listed(keys.get("loss")))),
        increasing=increasing,
        ties=str(keys.get("ties", "secondary")),
        lower=tuple(_unless_infinite(bound, -1, "lower") for bound in _listed(keys.get("lower"))),
        upper=tuple(_unless_infinite(bound, +1, "upper") for bound in _listed(keys.get("upper"))),
        min_slope=slopes,
        shape=shape,
        mode=_indices([[keys["mode"]]])[0][0] if "mode" in keys else None,
        lam=_unless_infinite(keys.get("lam"), +1, "lam"),
        smooth=exact(keys.get("smooth", ZERO), "smooth"),
        ranking=_indices(problem.ranking.ties) if "x" in keys else (),
    )


def data_of(problem: Problem) -> Data:
    """The same for a problem that has no file, from the attributes that hold its arguments."""
    keys = {key: getattr(problem, key) for key in ("increasing", "ties", "mode", "lam", "smooth")}
    for key in ("y", "x", "lower", "upper", "min_slope", *["weights"] * problem.weighted):
        if (column := getattr(problem, key)) is not None:
            # With repeated measures a column is flat, and `starts` cuts it into a row for each point.
            starts, items = column.starts, column.exact
            keys[key] = items if starts is None else [items[a:b] for a, b in pairwise(starts.tolist())]
    loss = None if isinstance(problem.loss, losses.HalfSquared) else problem.loss
    keys["loss"] = loss.losses if isinstance(loss, losses.PerPoint) else loss
    keys["edges"] = None if problem.order is None else problem.order.pairs
    return read_data(keys | {"shape": problem.shape.name}, problem)


def numbers(items: Any, name: str) -> tuple[Rational, ...]:
    if not isinstance(items, list | tuple):
        raise ProblemError(f"{name} is of type {type(items).__name__}: give a sequence of numbers")
    if set(map(type, items)) <= {Rational}:
        return tuple(items)
    return tuple(exact(item, f"{name}[{i}]") for i, item in enumerate(items))


def _places(items: Any, only_order: bool) -> tuple[Rational, ...]:
    """Where only the order of x counts, an infinity is read as a number beyond all the others."""
    if not only_order or not isinstance(items, list | tuple) or set(map(type, items)) <= {Rational}:
        return numbers(items, "x")
    finite = numbers([ZERO if infinity_sign(item) else item for item in items], "x")
    far = max(map(abs, finite)) + 1
    return tuple(infinity_sign(item) * far or number for item, number in zip(items, finite))


def _listed(given: Any) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else [given]


def _rows(items: Sequence[Any], name: str) -> tuple[tuple[Rational, ...], ...]:
    if set(map(type, items)) & {list, tuple}:
        return tuple(numbers(_listed(row), name) for row in items)
    return tuple(zip(numbers(items, name)))


def _indices(rows: Iterable[Iterable[Any]]) -> tuple[Any, ...]:
    """The translation takes an index to be an int of 0 or more. Python would count -1 from the end."""
    copied = tuple(map(tuple, rows))
    flat = list(chain.from_iterable(copied))
    if not set(map(type, flat)) <= {int} or min(flat, default=0) < 0:
        raise ProblemError("the index of a point must be a whole number, 0 or more")
    return copied


def _unless_infinite(given: Any, sign: int, name: str) -> Rational | None:
    return None if given is None or infinity_sign(given) == sign else exact(given, name)


def _grid_edges(sides: Sequence[int]) -> tuple[tuple[int, int], ...]:
    """Axis by axis, from each cell to the next along that axis. The cells are numbered row by row."""
    axes = [(side, prod(sides[axis + 1 :])) for axis, side in enumerate(sides)]
    cells = range(prod(sides))
    return tuple((i, i + stride) for side, stride in axes for i in cells if i // stride % side < side - 1)


def _loss(given: Any) -> losses.Loss:
    """It is made without its constructor, so that it holds the file's numbers and nothing else."""
    if isinstance(given, losses.Loss):
        return given
    parameters = {"name": "squared"} if given is None else dict(given)
    loss = object.__new__(_LOSSES[parameters.pop("name")])
    if set(parameters) != {each.name for each in fields(loss)}:
        raise ProblemError(f"the checker does not read the loss {loss.name} with those parameters")
    for key, value in parameters.items():
        vars(loss)[key] = tuple(numbers(row, key) for row in value) if key == "matrix" else exact(value, key)
    return losses.Absolute() if vars(loss).get("p") == 1 else loss  # The power 1 is that loss.
