"""The rounding error that floating-point PAVA may make. The oracle allows it, and `proofs` derives it.

Each bound is on a perturbation of the data, and grows with the length of the block that holds a point.
That is its run of equal values in the computed answer, which may be longer than in the exact fit.
"""

from .errors import LimitError
from .formats import FORMATS
from .numbers import ONE, Rational

ENVELOPE_CONSTANT = 4
"""The roundings that one pooling costs: a product, a sum, a quotient, and the sum of the weights."""

RUNNING_CONSTANT = 11
"""Those of m += (m2 - m) * w2 / (w + w2): four of a difference that may be twice the largest |y|, one of
the new mean, and two for the errors of the weights."""

PRECISION = {name: each.precision for name, each in FORMATS.items()}


def envelope_width(n: int | Rational, precision: int) -> Rational:
    """Pooling sums or means into a block of n points moves each y by at most this share of its own |y|.

    Theorem `float-envelope`.
    """
    return _compounded(ENVELOPE_CONSTANT, n, precision)


def running_width(n: int | Rational, precision: int) -> Rational:
    """A running mean moves each y in a block of n points by at most this share of the largest |y| there.

    Theorem `running-mean`.
    """
    return _compounded(RUNNING_CONSTANT, n, precision)


def _compounded(constant: int, n: int | Rational, precision: int) -> Rational:
    """c n u / (1 - c n u), which bounds c n compounded roundings of size u = 2 ** -precision."""
    first_order: Rational = constant * n * ONE / 2**precision
    if first_order >= ONE / 2:
        raise LimitError(f"{n:,} observations are too many for any bound in {precision}-bit arithmetic")
    return first_order / (1 - first_order)
