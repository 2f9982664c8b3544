"""The number formats in which an answer may be computed. All that depends on a format is read from here."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import require_choice


@dataclass(frozen=True)
class Format:
    """A binary floating-point format with gradual underflow. Its numbers are kept in float64."""

    name: str
    precision: int
    """The bits of a significand. The unit roundoff is 2 ** -precision."""
    max_exponent: int
    """All finite numbers are below 2 ** max_exponent."""
    core_range: tuple[float, float]
    """The non-zero magnitudes of the oracle's core suite: products of three (float16: two) stay in range."""
    ordinary_error: float
    """By convention, an answer this close, relative to the largest |y|, is right on ordinary data."""
    visible_ulps: int
    """By convention, an error of fewer units in the last place is too small to see."""

    @cached_property
    def greatest(self) -> float:
        return math.ldexp(1 - 2.0**-self.precision, self.max_exponent)

    @cached_property
    def least(self) -> float:
        """The least positive number, which is subnormal."""
        return math.ldexp(1.0, 3 - self.max_exponent - self.precision)

    @property
    def digits(self) -> int:
        """The decimal digits that always survive rounding."""
        return int((self.precision - 1) * math.log10(2))

    @property
    def max_count(self) -> int:
        """Every whole number up to this is exact. Adding 1 to it changes nothing."""
        return 1 << self.precision

    @property
    def is_half(self) -> bool:
        """Whether it takes 16 bits. Then inputs of a usual length reach the limits of its counts and sums."""
        return self.precision < 24

    @property
    def in_numpy(self) -> str:
        """The narrowest dtype of NumPy that holds its numbers."""
        return "float32" if self.name == "bfloat16" else self.name

    def ulp(self, value: float) -> float:
        """The unit in the last place. Past the greatest number, it is as if the exponents went on."""
        return max(math.ulp(min(abs(value), sys.float_info.max)) * 2.0 ** (53 - self.precision), self.least)

    def ulps(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """`ulp` of each value."""
        exponents = np.frexp(np.clip(np.abs(values), sys.float_info.min, sys.float_info.max))[1]
        return np.asarray(np.maximum(np.ldexp(1.0, exponents - self.precision), self.least))

    def nearest(self, value: float) -> float:
        """The nearest number of the format: ties go to even, and overflow to infinity."""
        if self.precision == 53 or not math.isfinite(value):
            return float(value)
        size = round(abs(value) / (unit := self.ulp(value))) * unit
        return math.copysign(size if size <= self.greatest else math.inf, value)

    def rounded(self, values: ArrayLike) -> NDArray[np.float64]:
        """`nearest` of each value."""
        doubles = np.asarray(values, dtype=np.float64)
        if self.precision == 53:
            return doubles
        with np.errstate(all="ignore"):
            units = self.ulps(doubles)
            doubles = np.rint(doubles / units) * units
            return np.where(np.abs(doubles) > self.greatest, doubles * math.inf, doubles)


FORMATS = {
    each.name: each
    for each in (
        Format("float64", 53, 1024, (1e-60, 1e60), 1e-9, 1000),
        Format("float32", 24, 128, (float(np.float32(1e-9)), 1e9), 1e-4, 1000),
        Format("float16", 11, 16, (2.0**-7, 2.0**7), 1e-2, 4),
        Format("bfloat16", 8, 128, (2.0**-30, 2.0**30), 5e-2, 4),
    )
}


def read_format(dtype: Any, name: str = "dtype") -> Format:
    require_choice(name, dtype, list(FORMATS))
    return FORMATS[dtype]
