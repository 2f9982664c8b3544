"""Numbers aimed at kinds of fault. A sampler takes its choices from a `Random`.

In every list of choices the simplest comes first, because that is the way Hypothesis shrinks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any, Self

from ...problem.formats import FORMATS, Format
from ..keys import flat

Pattern = Callable[[int], float]


@dataclass(frozen=True)
class Sampler:
    """Floats of one format. `decades` limits how far from 1 magnitudes stray, and how far apart."""

    rng: Random
    dtype: str
    suite: str
    decades: int
    least: float
    greatest: float
    lean: int = 0
    """+1 or -1 if most columns should be huge, or tiny, together: their products leave the range first."""
    ordinary: bool = False
    """Whether to aim at ordinary data: few digits, and moderate magnitudes."""
    patterned: bool = True
    """If not, y are independent whole numbers."""
    near_one: bool = False
    """Whether y and the weights stay near 1, as the tolerance of an iterative solver presumes."""

    @classmethod
    def for_suite(cls, rng: Random, dtype: str, suite: str, near_one: bool, ordinary: bool) -> Self:
        if suite == "extreme":
            least, greatest, lean = FORMATS[dtype].least, FORMATS[dtype].greatest, rng.choice((0, 1, -1))
            return cls(rng, dtype, suite, int(math.log10(greatest)), least, greatest, lean, near_one=near_one)
        least, greatest = FORMATS[dtype].core_range
        decades = 0 if near_one else 3 if ordinary else round(math.log10(greatest))
        return cls(rng, dtype, suite, decades, least, greatest, ordinary=ordinary, near_one=near_one)

    @property
    def format(self) -> Format:
        return FORMATS[self.dtype]

    def number(self, value: float) -> float:
        """Into the suite's range, and onto its format."""
        if value != value:  # Zero times a product that overflowed.
            return 0.0
        if value != 0:
            value = math.copysign(min(max(abs(value), self.least), self.greatest), value)
        if self.ordinary:
            value = float(f"{value:.13g}") + 0.0
        return self.format.nearest(value)

    def each(self, n: int, make: Pattern) -> list[float]:
        return [self.number(make(i)) for i in range(n)]

    def magnitude(self, decades: int | None = None) -> float:
        most = self.decades if decades is None else min(decades, self.decades)
        return float(10.0 ** (self.rng.choice((1, -1)) * self.rng.randint(0, most)))

    def usual(self) -> bool:
        """Whether a parameter should have a usual value, rather than one near an end of its range."""
        return self.ordinary or self.near_one or self.rng.random() < 0.8

    def typical(self, column: list[Any]) -> float:
        """The size of a difference between two of the numbers, or else of one of them."""
        numbers = flat(column)
        a, b = self.rng.choice(numbers), self.rng.choice(numbers)
        return float(abs(a / 2 - b / 2) * 2 or abs(a) or 1)

    def parameter_scales(self, y: list[Any]) -> tuple[bool, float, float]:
        """For the parameters of a loss: whether they are to be usual, a tiny share, and a width in y."""
        digits = min(self.format.digits, 10)
        usual, tiny = self.usual(), 10.0 ** -self.rng.randint(min(4, digits), digits)
        width = self.typical(y)
        return (
            usual,
            tiny,
            width * self.rng.choice((0.5, 1, 0.25, 0.1, 2, 10) if usual else (1e-3, tiny, 1 / tiny)),
        )

    def far_above(self, number: float) -> float:
        """By up to as many digits as the format has, so that sums of the two are still inexact."""
        digits = min(self.decades, 2 if self.ordinary else self.format.digits)
        return self.number(number * 10.0 ** self.rng.randint(min(2, digits), digits))

    def scaled(self, numbers: list[float]) -> list[float]:
        """Mostly as they are. Otherwise at any magnitude, and often at an end of the range."""
        rng, roll = self.rng, self.rng.random()
        if self.decades and roll > (0.2 if self.lean else 0.6):
            side = self.lean or rng.choice((1, -1))
            if roll > (0.6 if self.lean else 0.88) and not self.ordinary:
                top = max(map(abs, numbers)) or 1
                end = (
                    self.greatest * rng.choice((1, 0.9, 0.5))
                    if side > 0
                    else self.least * rng.choice((5, 1e3))
                )
                return [self.number(number / top * end) for number in numbers]
            factor = 10.0 ** (side * rng.randint(self.decades // 2 if self.lean else 1, self.decades))
            numbers = [number * factor for number in numbers]
        return list(map(self.number, numbers))

    def perturbed(self, numbers: list[float]) -> list[float]:
        """Ties become near-ties: a few units in the last place apart, or any number of digits."""
        rng, widening = self.rng, 2 ** (53 - self.format.precision)
        digits = max(rng.randint(2, self.format.digits) for _ in range(2))  # Narrow gaps expose more.
        gap, stair = 10.0**-digits if rng.random() > 0.4 else 0, rng.choice((0, 0, 1, 1, -1))
        if self.ordinary:
            gap = 10.0 ** -rng.randint(2, 5)
        steps = [gap * abs(number) or math.ulp(number) * widening * bool(number) for number in numbers]
        return self.each(len(numbers), lambda i: numbers[i] + steps[i] * (stair * i or rng.randint(-1, 3)))

    def values(self, n: int, domain: str = "real") -> list[float]:
        """Values of y that are "real", "nonnegative", "unit" or "binary", in the order of the points."""
        rng, y = self.rng, self._reals(n)
        if domain == "nonnegative":
            y = [abs(value) for value in y]
        elif domain != "real":
            top = max(map(abs, y)) if domain == "unit" and rng.random() > 0.4 else 0
            y = self.each(n, lambda i: abs(y[i]) / top if top else rng.randint(0, 1))
        if not self.ordinary:
            return y
        top = max(map(abs, y))
        shift = 10.0 ** math.ceil(math.log10(top) - 6) if top > 1e6 else 1
        least = max(top / 1e4, shift / 1e3)
        return self.each(n, lambda i: float(f"{y[i] / shift:.6g}") if abs(y[i]) >= least else 0.0)

    def _reals(self, n: int) -> list[float]:
        rng = self.rng
        if not self.patterned:
            return self.each(n, lambda _: rng.randint(-20, 20))
        turn, sign, big = rng.randrange(n), rng.choice((1, -1)), self.magnitude(25)
        big = max(big, 1 / big)
        patterns: list[Pattern] = [
            lambda _: rng.randint(0, 5),
            lambda _: rng.uniform(-1, 1),
            lambda i: sign * i / n + rng.gauss(0, 0.3),
            lambda i: -float(n * n) if i == n - 1 else i,  # One drop pools a whole ramp.
            lambda i: float(n * n) if i == 0 else i,
            lambda i: n - i + rng.random(),
            lambda i: i % (turn + 2) - i / n,
            lambda i: sign * abs(i - turn) + rng.randint(0, 1),
            lambda i: sign * (i - turn) ** 2 + rng.randint(-1, 1),
            lambda i: i - 1.5 * (i == turn),  # In order, but for one pair.
            lambda _: rng.randint(0, 1),
            lambda _: rng.randint(-9, 9),
            lambda _: rng.randint(-9, 9),
            lambda _: -rng.randint(1, 9),
            lambda _: rng.randint(-20, 20) / 10,
            lambda _: rng.randint(0, 100) / 100,
            lambda i: sign * (i + rng.random() / 2),
            lambda _: turn / 10,
            lambda i: sign * big if i == turn else rng.uniform(0, 4),
            lambda i: -big if i == 0 else i,
            lambda _: rng.choice((1, 3, big, -big, 0.1)),
            lambda _: rng.uniform(-1, 1) * self.magnitude(),
            lambda _: sign * min(big, 1e9) + rng.randint(0, 5),
            lambda _: sign * 290 + rng.randint(0, 20) / 100,
        ]
        pattern = rng.choice(patterns)
        if rng.random() < 0.8:
            return self.scaled([pattern(i) for i in range(n)])
        levels = rng.choice(([1], [0.1], [1, 1, 2], [-7, 0, 3]))
        return self.perturbed(self.scaled([rng.choice(levels) for _ in range(n)]))

    def weights(self, n: int) -> list[float]:
        """Besides uneven ones, those for which code has a short cut: equal, nearly so, or summing to 1."""
        rng, odd = self.rng, self.rng.randrange(n)
        apart = 1 if self.ordinary else None
        patterns: list[Pattern] = [
            lambda _: rng.randint(1, 4),
            lambda _: rng.randint(1, 9),
            lambda _: rng.uniform(0.1, 3),
            lambda _: rng.randint(1, 9) / 10,
            lambda _: rng.uniform(1, 2) * self.magnitude(apart),
            lambda _: rng.choice((1, 2, self.magnitude(apart or 20))),
            lambda _: rng.choice((1, 2, rng.randint(1, 1000 if self.decades else 9))),
            lambda i: 1 + 2 * (i == odd),
            lambda _: (odd + 1) / 2,
        ]
        pattern, roll = rng.choice(patterns), rng.random()
        weights = [pattern(i) for i in range(n)]
        if roll > 0.95:
            return self.perturbed([1.0] * n)
        if roll > 0.88:
            total = sum(weights) / rng.choice((1, n))
            return self.each(n, lambda i: weights[i] / total)
        return [max(weight, self.least) for weight in self.scaled(weights)]

    def zeros(self, n: int) -> list[bool]:
        """Which weights are zero: never all."""
        kept, share = self.rng.randrange(n), self.rng.choice((0.4, 0.4, 0.8))
        return [i != kept and self.rng.random() > 1 - share for i in range(n)]

    def places(self, n: int, crowded: bool) -> list[float]:
        """Values of x: tied, uneven, unsorted, and if `crowded` far from 0 or nearly tied at any scale."""
        rng = self.rng
        offsets = (-n, 2000, 1.7e9) if self.ordinary else (-n, 2.0**24, 1.7e9, 2.0**52)
        offset, odd = rng.choice(offsets) if crowded else -n, rng.randrange(n)
        patterns: list[Pattern] = [
            lambda i: i,
            lambda _: rng.randint(0, n // 2),
            lambda _: rng.randint(0, n // 2),
            lambda _: rng.randint(-n, n),
            lambda _: rng.randint(0, 20 * n) / 10,
            lambda _: offset + rng.randint(0, n),
            lambda i: offset + 60 * i + 30 * (i == odd),  # Evenly spaced, but for one.
            lambda _: rng.choice((0.0, -0.0, 1.0, 2.0)),
        ]
        pattern = rng.choice(patterns)
        x = self.scaled([pattern(i) for i in range(n)])
        if crowded and rng.random() > 0.7:
            x = self.perturbed(x)
        if (roll := rng.random()) < 0.4:
            return sorted(x, reverse=roll > 0.3)
        rng.shuffle(x)
        return x

    def levels(self, y: list[float]) -> list[float]:
        """Candidates for a bound: zero, among the data, and past them on either side."""
        rng, spread = self.rng, max(y) / 2 - min(y) / 2
        a, b = rng.choice(y), rng.choice(y)
        return [0, a, b, a / 2 + b / 2, a / 2 + b / 2, max(y) + spread, min(y) - spread]

    def query_count(self, n: int) -> int:
        """A few; or as many as there are points, as if they were x itself; or seldom very many."""
        roll = self.rng.random()
        return self.rng.randint(1, 5) if roll < 0.8 else n if roll < 0.98 else 30

    def opening(self) -> int | None:
        """Its place among the cases that every size starts with, if it is one of those."""
        return None

    def follows_order(self) -> bool:
        """Whether a pattern of y should run along the order, rather than along the input."""
        return self.rng.random() > 0.5
