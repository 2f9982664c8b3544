"""What every reduction offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ..numbers import Rational
from ..problem import Problem


class Reduction(ABC):
    """`plain` is a problem from whose optimum that of `problem` follows."""

    problem: Problem
    plain: Problem

    @abstractmethod
    def reduced(self, values: Sequence[Rational]) -> list[Rational]:
        """The values of `plain` that these values of `problem` stand for."""

    @abstractmethod
    def restored(self, values: Sequence[Rational]) -> list[Rational]:
        """The best values of `problem` that these values of `plain` stand for."""

    def multipliers(self, plain: Sequence[Rational]) -> Sequence[Rational]:
        """Those of the problem's constraints, from those of the plain problem's."""
        return plain
