"""Many chains laid end to end, each fitted alone."""

import numpy as np

from ...problem.column import Floats, Indices
from ..arithmetic.jit import kernel
from ..arrays import Flags, frozen
from .parts import NO_TABLE, NOWHERE
from .pava import Chain
from .rounded_pava import rounded_pava


def fit_rows(chain: Chain, stops: Indices) -> tuple[Floats, list[int]]:
    """The floats nearest to the fit of each row, and the rows that `rounded_pava` leaves to the caller."""
    out, left = np.empty(len(chain.y)), np.zeros(len(stops), np.bool_)
    arrays = frozen(chain.y), frozen(chain.weights), frozen(chain.ends, np.bool_)
    _fit_rows(*arrays, stops, out, left, NOWHERE, NO_TABLE)
    return out, np.flatnonzero(left).tolist()


@kernel
def _fit_rows(
    y: Floats,
    weights: Floats,
    ends: Flags,
    stops: Indices,
    out: Floats,
    left: Flags,
    no: Floats,
    table: Floats,
) -> None:
    for k in range(len(stops)):
        a, b = stops[k - 1] if k else 0, stops[k]
        left[k] = rounded_pava(y[a:b], weights[a:b], ends[a:b], out[a:b], no, no, table) < 0
