"""How the keys of a request are passed to a subject.

A key with no row goes, as it is, to the parameter or the estimator's attribute of its own name.
"""

from __future__ import annotations

from math import inf
from typing import Any, NamedTuple


class Passing(NamedTuple):
    other_names: tuple[str, ...] = ()
    """The parameters that take the key if none has its own name, in order of preference."""
    is_array: bool = True
    """Whether a list under this key is passed as an array."""
    default: Any = None
    """What a request without the key means: a value, or a function of the number of points."""
    implies: str | None = None
    """The feature that a subject is taken to have if it has a parameter for each key that implies it."""
    is_setting: bool = True
    """Whether an estimator takes it. An attribute `edges` or `loss` usually means something else."""


PASSING = {
    "y": Passing(("ys",), is_setting=False),
    "weights": Passing(
        ("weight", "w", "ws", "wt", "sample_weight", "sample_weights"),
        default=lambda n: [1.0] * n,
        implies="weights",
    ),
    "x": Passing(("X", "xs"), default=lambda n: [*map(float, range(n))], implies="x", is_setting=False),
    "increasing": Passing(("decreasing",), default=True, implies="decreasing"),
    "lower": Passing(("y_min", "ymin", "lower_bound", "lb"), default=-inf, implies="bounds"),
    "upper": Passing(("y_max", "ymax", "upper_bound", "ub"), default=inf, implies="bounds"),
    "edges": Passing(
        ("order",),
        is_array=False,
        default=lambda n: [[i - 1, i] for i in range(1, n)],
        implies="order",
        is_setting=False,
    ),
    "lam": Passing(("lambda_", "lamb", "lmbda", "lambda"), implies="shape:nearly-isotonic"),
    "strength": Passing(("regularization_strength",)),
    "min_slope": Passing(default=0.0),
    "outside": Passing(("out_of_bounds",)),
    "predict_at": Passing(implies="predict", is_setting=False),
    "cotangent": Passing(is_setting=False),
    "ties": Passing(default="secondary", is_setting=False),
    "loss": Passing(default=lambda n: {"name": "squared"}, is_setting=False),
    "shape": Passing(default="isotonic", is_setting=False),
    "smooth": Passing(default=0.0, is_setting=False),
    "mode": Passing(is_setting=False),
    "grid": Passing(is_array=False, is_setting=False),
    "op": Passing(is_array=False, is_setting=False),
    "batch": Passing(is_array=False, is_setting=False),
    "parts": Passing(is_array=False, is_setting=False),
}
STACKED = ("y", "weights")
"""The keys that hold all the rows of a batch."""
ONLY_BY_NAME = ("op", "batch", "parts")
"""The keys that do not go to a parameter `**kwargs`, which may hand them on to a function that has none."""


def passing(key: str) -> Passing:
    return PASSING.get(key) or Passing()


def default_of(key: str, n: int) -> Any:
    default = passing(key).default
    return default(n) if callable(default) else default
