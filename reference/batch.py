"""Many short problems in one array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problem.batch import read_batch
from ..problem.column import Values
from ..problem.settings import own_settings
from .interface import solve


@own_settings
def isotonic_batch(
    y: Values, *, axis: int = -1, weights: Values | None = None, increasing: bool = True
) -> NDArray[Any]:
    """The least-squares fit of each row of an array, as `isotonic` gives it for that row alone.

    Parameters
    ----------
    y : array_like
        With any number of axes.
    axis : int, default -1
        The axis along which the rows run.
    weights : array_like, optional
        Of y's shape, or one row for all. They are 0 or more, and not all 0 in any row.
    increasing : bool, default True
        False gives fits that fall.

    Returns
    -------
    numpy.ndarray
        Rationals, in the shape of y.

    Raises
    ------
    ProblemError
        For bad input. The message names the entry or the row.

    Examples
    --------
    >>> print(*isotonic_batch([[1, 2], [3, 0]]).flat)
    1 2 3/2 3/2
    """
    batch = read_batch(y, axis, weights, increasing)
    fits = np.empty(batch.y.shape, dtype=object)
    for k in range(len(fits)):
        with batch.naming_row(k):
            fits[k] = solve(batch.problem(k)).values
    return batch.shaped(fits)
