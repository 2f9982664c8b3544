"""Blocks so long that the bound on their rounding error is void, as they soon are in half precision.

A void bound explains any error, so it can support neither a pass nor an accusation. A value in such a block
passes only if it is nearly exact. It is at fault only if it breaks what no rounding breaks: the order, a
bound, or being a finite number. Values in short blocks are judged as always.
"""

import numpy as np

from ...problem.column import Column, Floats
from ...problem.formats import FORMATS
from .bound import Bound, Scope, Violation
from .precision import Tolerance, as_floats, is_void


def one_rounding(bound: Bound) -> Floats:
    """At each point in such a block, one rounding of the block's largest datum. Elsewhere, infinity."""
    if not is_void(bound.terms, bound.dtype):
        return np.full(len(bound.values), np.inf)
    lengths, largest = bound.pooled
    roundoff = 2.0 ** -FORMATS[bound.dtype].precision
    return np.where(is_void(np.asarray(lengths), bound.dtype), roundoff * as_floats(largest), np.inf)


def has_long_blocks(bound: Bound) -> bool:
    """An accusation needs the bound of a running mean too, and that is void sooner."""
    if not is_void(bound.terms, bound.dtype, running=True):
        return False
    return bool(is_void(max(bound.pooled[0]), bound.dtype, running=True))


def violation_elsewhere(bound: Bound, tolerance: Tolerance, scope: Scope) -> Violation | None:
    """What is still wrong if the values in long blocks may be off by any amount."""
    is_long = is_void(np.asarray(bound.pooled[0]), bound.dtype, running=True)
    amounts = 0 if tolerance.printed is None else tolerance.printed.array
    unlimited = Column("printed", np.where(is_long, FORMATS[bound.dtype].greatest, amounts))
    return bound.infeasible(tolerance) or bound.violation(
        Tolerance(tolerance.n, unlimited, tolerance.uniform), scope
    )
