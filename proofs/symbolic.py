"""Numbers that stand for any real number, on which the shipped code can run unchanged.

Arithmetic builds a quotient of polynomials. A comparison asks the current branch, which may fork.
"""

from collections.abc import Callable
from math import inf
from typing import Any

from gmpy2 import mpq

Decide = Callable[[Any, frozenset[int]], bool]
"""Given a polynomial and some signs, whether it has one of them on this branch."""

_WHOLE = mpq(1)
"""The bottom of every number that is a polynomial. Most are, and they take short cuts."""


def _comparison(*signs: int) -> Callable[["Symbolic", Any], bool]:
    wanted, mirrored = frozenset(signs), frozenset(-sign for sign in signs)

    def compare(self: "Symbolic", other: Any) -> bool:
        if _is_infinite(other):
            return (-1 if other > 0 else 1) in signs
        difference = self - (mpq(other) if isinstance(other, float) else other)
        upright = difference.bottom is _WHOLE or self.decide(difference.bottom, frozenset([1]))
        return self.decide(difference.top, wanted if upright else mirrored)

    return compare


def _is_infinite(number: Any) -> bool:
    return isinstance(number, float) and abs(number) == inf


def _parts(number: Any) -> tuple[Any, Any]:
    if isinstance(number, Symbolic):
        return number.top, number.bottom
    if not hasattr(number, "denominator"):
        raise TypeError(f"the inexact number {number} has entered exact arithmetic")
    return mpq(number), _WHOLE


class Symbolic:
    """top / bottom, two SymPy polynomials over the rationals. The bottom is not zero on this branch."""

    __slots__ = ("bottom", "decide", "top")

    def __init__(self, decide: Decide, top: Any, bottom: Any = _WHOLE) -> None:
        self.decide, self.top, self.bottom = decide, top, bottom

    def _quotient(self, top: Any, bottom: Any) -> "Symbolic":
        top, bottom = self.top.ring(top).cancel(self.top.ring(bottom))
        if bottom.is_ground:
            return Symbolic(self.decide, top.quo_ground(bottom.LC))
        return Symbolic(self.decide, top, bottom)

    def __add__(self, other: Any) -> Any:
        if _is_infinite(other):
            return other
        top, bottom = _parts(other)
        if bottom is self.bottom is _WHOLE:
            return Symbolic(self.decide, self.top + top) if top else self
        return self._quotient(self.top * bottom + top * self.bottom, self.bottom * bottom)

    def __mul__(self, other: Any) -> Any:
        if _is_infinite(other) and self:
            return other if self > 0 else -other
        top, bottom = _parts(other)
        if not isinstance(other, Symbolic):
            return Symbolic(self.decide, self.top.mul_ground(top), self.bottom)
        if bottom is self.bottom is _WHOLE:
            return Symbolic(self.decide, self.top * top)
        return self._quotient(self.top * top, self.bottom * bottom)

    def __truediv__(self, other: Any) -> Any:
        return self * (_WHOLE / other)

    def __rtruediv__(self, other: Any) -> Any:
        if not self:
            raise ZeroDivisionError("division by zero")
        return self._quotient(self.bottom, self.top) * other

    def __neg__(self) -> "Symbolic":
        return Symbolic(self.decide, -self.top, self.bottom)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __pow__(self, exponent: int) -> Any:
        return self if exponent == 1 else self * self ** (exponent - 1)

    def __abs__(self) -> "Symbolic":
        return -self if self < 0 else self

    def __bool__(self) -> bool:
        return self != 0

    def __hash__(self) -> int:
        """Any two may be equal, so a dictionary has to compare them."""
        return 0

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    def as_sympy(self) -> Any:
        return self.top.as_expr() / self.top.ring(self.bottom).as_expr()

    __radd__, __rmul__ = __add__, __mul__
    __lt__, __le__ = _comparison(-1), _comparison(-1, 0)
    __gt__, __ge__ = _comparison(1), _comparison(0, 1)
    __eq__, __ne__ = _comparison(0), _comparison(-1, 1)
