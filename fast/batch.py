"""Many short problems in one array."""

from collections.abc import Iterable

import numpy as np

from ..problem.batch import read_batch
from ..problem.column import Floats, Values
from ..problem.settings import own_settings
from .arrays import are_floats
from .chain.pava import ALL_ONES, Chain
from .chain.rows import fit_rows
from .interface import solve
from .threads import PART


@own_settings
def isotonic_batch(
    y: Values, *, axis: int = -1, weights: Values | None = None, increasing: bool = True
) -> Floats:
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
        The floats nearest to the exact fits, in the shape of y.

    Raises
    ------
    ProblemError
        For bad input. The message names the entry or the row.

    Notes
    -----
    All rows are fitted in one pass. A row with a zero weight costs a call of `isotonic` instead.

    Examples
    --------
    >>> isotonic_batch([[1, 2], [3, 0]]).tolist()
    [[1.0, 2.0], [1.5, 1.5]]
    """
    batch = read_batch(y, axis, weights, increasing)
    (count, n), step = batch.y.shape, 1 if batch.increasing else -1
    rows = batch.y[:, ::step].ravel()
    row_weights = ALL_ONES if batch.weights is None else batch.weights[:, ::step].ravel()
    left: Iterable[int]
    if n < PART and are_floats(rows) and are_floats(row_weights):
        values, left = fit_rows(Chain(rows, row_weights), np.arange(1, count + 1) * n)
        fits = np.ascontiguousarray(values.reshape(count, n)[:, ::step])
    else:
        fits, left = np.empty((count, n)), range(count)
    for k in left:
        with batch.naming_row(k):
            fits[k] = solve(batch.problem(k)).values
    return batch.shaped(fits)
