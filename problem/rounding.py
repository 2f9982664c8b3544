"""The rounding error that floating-point PAVA may make. The oracle allows it, and `proofs` derives it."""

from .errors import LimitError
from .numbers import ONE, Rational

ENVELOPE_CONSTANT = 4
"""c, the roundings that one pooling costs: a product, a sum, a quotient, and the sum of the weights."""

PRECISION = {"float64": 53, "float32": 24}


def envelope_width(n: int, precision: int) -> Rational:
    """eps = c n u / (1 - c n u), which bounds c n compounded roundings of size u = 2 ** -precision."""
    first_order = ENVELOPE_CONSTANT * n * ONE / 2**precision
    if first_order >= ONE / 2:
        raise LimitError(f"{n:,} observations are too many for any bound in {precision}-bit arithmetic")
    return first_order / (1 - first_order)
