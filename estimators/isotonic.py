"""scikit-learn's IsotonicRegression, with its fit and its interpolation replaced.

As a subclass it inherits the validation of X, the tags, metadata routing, `set_output` and pickling.
"""

import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import isotonic as original
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import _check_sample_weight

from ..fast.interface import isotonic
from ..fast.prediction import centres, predict
from ..problem import Loss, ProblemError
from ..problem.errors import Argument, Mention
from ..problem.options import BETWEEN, Between, Direction
from ..problem.settings import own_settings

Array = NDArray[np.floating[Any]]

_NAMES = {"lower": "y_min", "upper": "y_max", "weights": "sample_weight", "x": "X"}


class IsotonicRegression(original.IsotonicRegression):  # type: ignore[misc]
    """Isotonic regression of y on one feature: a replacement for `sklearn.isotonic.IsotonicRegression`.

    Parameters
    ----------
    y_min, y_max : float, optional
        Bounds on the fit.
    increasing : bool or "auto", default True
        As in scikit-learn, "auto" goes by the sign of Spearman's correlation, and not by the objective.
    out_of_bounds : {"nan", "clip", "raise"}, default "nan"
        What to predict beyond the fitted X: NaN, the nearest value, or a ValueError.
    loss : Loss, default Squared()
        From `isotruth.problem`, such as Quantile(0.9).
    between : {"linear", "previous", "next", "centred", "smooth"}, default "linear"
        The curve between fitted points, as in `fast.Fit.predict`.
    min_slope : float, optional
        The least rise, or fall, for each unit of X.

    Attributes
    ----------
    X_min_, X_max_ : float
        The range of the X that have weight.
    X_thresholds_, y_thresholds_ : ndarray
        The knots of the curve, without those inside a flat stretch.
    f_ : callable
        The curve.
    increasing_ : bool
        The direction of the fit.

    Notes
    -----
    Only equal X are ties, where scikit-learn also merges those within 1e-15 (float32: 1e-6). A float32 fit is
    computed in float64. Like scikit-learn it leaves out samples of negative weight, and lets y_max win over a
    greater y_min, but it warns of both.

    Examples
    --------
    >>> model = IsotonicRegression(between="centred").fit([1, 2, 3, 4], [1, 21, 41, 34])
    >>> model.predict([2, 3, 4, 5]).tolist()
    [21.0, 32.0, 37.5, nan]
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = original.IsotonicRegression._parameter_constraints | {
        "loss": [Loss, None],
        "between": [StrOptions(set(BETWEEN))],
        "min_slope": [Interval(Real, 0, None, closed="left"), None],
    }

    def __init__(
        self,
        *,
        y_min: float | None = None,
        y_max: float | None = None,
        increasing: Direction = True,
        out_of_bounds: Literal["nan", "clip", "raise"] = "nan",
        loss: Loss | None = None,
        between: Between = "linear",
        min_slope: float | None = None,
    ) -> None:
        super().__init__(y_min=y_min, y_max=y_max, increasing=increasing, out_of_bounds=out_of_bounds)
        self.loss, self.between, self.min_slope = loss, between, min_slope

    def _build_y(
        self, X: Array, y: Array, sample_weight: Any, trim_duplicates: bool = True
    ) -> tuple[Array, Array]:
        """The knots, in the dtype of X."""
        self._check_input_data_shape(X)
        if y.ndim != 1:
            raise ProblemError(Argument("y"), f" has shape {y.shape}: give a 1d array")
        x = X.ravel()
        self.increasing_ = original.check_increasing(x, y) if self.increasing == "auto" else self.increasing
        weights = None if sample_weight is None else _check_sample_weight(sample_weight, x, dtype=np.float64)
        samples = np.arange(len(x)) if weights is None else _with_weight(weights)
        try:
            fit = isotonic(
                y[samples],
                x=x[samples],
                weights=None if weights is None else weights[samples],
                loss=self.loss,
                increasing=self.increasing_,
                lower=self._floor(),
                upper=self.y_max,
                min_slope=self.min_slope,
            )
        except ProblemError as error:
            raise type(error)(*(_renamed(part, samples) for part in error.parts)) from None
        places, heights = fit._graph
        with np.errstate(under="ignore"):
            if self.between in ("centred", "centered", "smooth"):
                places, heights = centres(fit.problem, places, heights, np.empty(0))
            places, firsts = np.unique(places.astype(X.dtype), return_index=True)
            levels: Array = heights[firsts].astype(X.dtype)
        self.X_min_, self.X_max_ = places[0], places[-1]
        steps = levels[1:] != levels[:-1]
        needed = np.append(True, steps) | np.append(steps, True) | (not trim_duplicates)
        return places[needed], levels[needed]

    def _build_f(self, X: Array, y: Array) -> None:
        self.f_ = _Curve(X, y, self.between, self.out_of_bounds == "raise")

    def __getstate__(self) -> dict[str, Any]:
        """A copy. For a class outside scikit-learn, the inherited method takes `f_` from the model itself."""
        return dict(vars(self))

    def _floor(self) -> float | None:
        if self.y_min is None or self.y_max is None or self.y_min <= self.y_max:
            return self.y_min  # type: ignore[no-any-return]
        warnings.warn("y_min exceeds y_max, so every prediction is y_max", stacklevel=5)
        return float(self.y_max)


@dataclass(frozen=True, eq=False)
class _Curve:
    """Like the interp1d that scikit-learn holds, it takes any shape, and gives NaN beyond the knots."""

    x: Array
    y: Array
    between: str
    bounds_error: bool

    @own_settings
    def __call__(self, x_new: ArrayLike) -> Array:
        queries = np.asarray(x_new, dtype=np.float64)
        if len(self.x) == 1:  # As in scikit-learn, a single knot has no range to leave.
            return np.full(queries.shape, self.y[0])
        flat, least, greatest = queries.ravel(), self.x[0], self.x[-1]
        for strays, side, end in ((flat < least, "below", least), (flat > greatest, "above", greatest)):
            if self.bounds_error and strays.any():
                raise ValueError(
                    f"A value ({flat[strays][0]}) in x_new is {side} the interpolation range's "
                    f"{'minimum' if side == 'below' else 'maximum'} value ({end})."
                )
        inside, values = (least <= flat) & (flat <= greatest), np.full(len(flat), np.nan)
        values[inside] = predict(self.x, self.y.astype(np.float64), flat[inside], self.between, "clip")
        return values.reshape(queries.shape)


def _with_weight(weights: Array) -> NDArray[np.intp]:
    if (weights < 0).any():
        warnings.warn("samples whose sample_weight is negative are left out", stacklevel=5)
    if not (weights > 0).any():
        raise ProblemError(Argument("sample_weight"), " has no positive entry: give at least one")
    return np.flatnonzero(weights > 0)


def _renamed(part: str | Mention, samples: NDArray[np.intp]) -> str | Mention:
    """In the estimator's names, and counting the samples that were left out."""
    if not isinstance(part, Argument):
        return part
    position = samples[list(part.position)] if part.name in ("y", "x", "weights") else ()
    return Argument(_NAMES.get(part.name, part.name)).at(*position)
