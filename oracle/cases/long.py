"""Long columns with structure: what fast paths, chunks, narrow counters and limits on passes get wrong."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ...problem.column import Floats
from ...problem.shapes import Shape
from .sampling import Sampler

OPENING = 5
"""The number of cases that are alike at every size."""


def _noise(draw: Generator, n: int) -> Floats:
    return np.linspace(-3, 3, n) + draw.normal(size=n)


def _many_blocks(draw: Generator, n: int) -> Floats:
    """Four points in five start a block, so that stacks and counts of blocks run high."""
    return 100 + 2.0 * np.arange(n) + draw.integers(0, 5, n)


def _two_runs(_: Generator, n: int) -> Floats:
    """They pool, and the product of their lengths is as large as it can be."""
    return np.where(np.arange(n) < n // 2, 1.0, 0.0)


def _two_blocks(_: Generator, n: int) -> Floats:
    """Each half pools first, and only the last point takes the second below the first."""
    y = np.where(np.arange(n) < n // 2, 100.0, 102.0)
    y[[0, n // 2]], y[-1] = y[[0, n // 2]] + 1, -2.0 * n
    return y


def _cascade(n: int, deepest: float) -> Floats:
    """A ramp, of which nine tenths pool, a point at a time, with as few drops as their depth allows."""
    drop = min(n * n * 2 // 5, deepest)
    drops = min(n * n * 2 // 5 // drop, n // 4)
    return np.append(100.0 + np.arange(n - drops), [-drop] * int(drops)).astype(float)


def _long_block(draw: Generator, n: int) -> Floats:
    """Falling data between two short rises, so that all but a few points pool."""
    y = np.linspace(60, 40, n) + draw.integers(-9, 10, n)
    y[:2], y[-2:] = (1, 2), (98, 99)
    return y


def _past_the_count(_: Generator, n: int) -> Floats:
    """Short blocks, for an n that is five more than the greatest count of a format.

    The first values are all the floats of two binades, in order. They are crowded, but so small that no
    rounding among them reaches the last three blocks, which end at places that the format cannot hold.
    """
    step = 2 / (n - 5)
    return np.append(np.outer([2.0**-7, 2.0**-6], np.arange(1, 2, step)), [2, 5, 3, 9, 7])


def _labels(draw: Generator, n: int) -> Floats:
    return (draw.random(n) < np.linspace(0.05, 0.95, n)).astype(float)


def _runs(draw: Generator, n: int) -> Floats:
    """A few runs of equal values, of unequal lengths."""
    cuts = np.sort(draw.integers(0, n, draw.integers(2, 7)))
    return draw.integers(-20, 20, len(cuts) + 1)[np.searchsorted(cuts, np.arange(n))] / 10


def _teeth(draw: Generator, n: int) -> Floats:
    """Ramps that each start too low. Cut at a tooth, every chunk is in order by itself."""
    period = draw.choice([size for size in (3, 8, 10, 64, 100, 256, 1000, 1024, 4096) if size < n][-4:])
    i = np.arange(n)
    return np.asarray(10.0 + i % period + i // period * draw.choice([0, 1, period // 2]))


def _one_violation(place: Callable[[Generator, int], int]) -> Callable[[Generator, int], Floats]:
    """In order but for one pair, which a test of sortedness by samples or by chunks may step over."""

    def pattern(draw: Generator, n: int) -> Floats:
        y, k = np.arange(100.0, 100 + n, dtype=np.float64), place(draw, n)
        y[[k - 1, k]] = y[[k, k - 1]]
        return y

    return pattern


def _swamped(draw: Generator, n: int) -> Floats:
    """Sums that run across blocks carry the first values into all the others."""
    return np.append([-1e9, -1e8], _noise(draw, n - 2) / 1e6)


PATTERNS: dict[str, Callable[[Generator, int], Floats]] = {
    "noise": _noise,
    "many blocks": _many_blocks,
    "two runs": _two_runs,
    "long block": _long_block,
    "cascade": lambda _, n: _cascade(n, 999_000),
    "binary seam": _one_violation(lambda _, n: 1 << ((n - 1).bit_length() - 1)),
    "labels": _labels,
    "spike": lambda _, n: -_cascade(n, math.inf)[::-1],
    "teeth": _teeth,
    "runs": _runs,
    "swamped": _swamped,
    "steep cascade": lambda _, n: _cascade(n, math.inf),
    "last pair": _one_violation(lambda _, n: n - 1),
    "offset": lambda draw, n: 290 + np.round(_noise(draw, n), 1) / 10,
    "decimal seam": _one_violation(lambda _, n: 10 ** (len(str(n - 1)) - 1)),
    "flat noise": lambda draw, n: draw.integers(-50, 0, n) / 1.0,
    "any pair": _one_violation(lambda draw, n: int(draw.integers(1, n))),
}
"""Each is meant for a rising fit of 13 points or more. Where few cases can be had, the first are used."""
_OWN_CASES: dict[str, Callable[[Generator, int], Floats]] = {
    "two blocks": _two_blocks,
    "past the count": _past_the_count,
}


@dataclass(frozen=True)
class LongSampler(Sampler):
    """Whole columns at once. `turn` picks the patterns of weights and x, so that few cases differ in all."""

    pattern: str = "noise"
    shape: Shape = Shape.ISOTONIC
    turn: int = 0
    hub: int | None = None
    """Which of the orders with a hub to take, if any."""
    peaked: bool = False
    """Whether a unimodal y gets a peak so tall that the exact search for the mode soon rules out the rest."""

    @cached_property
    def _draw(self) -> Generator:
        return np.random.default_rng(self.rng.getrandbits(64))

    def _listed(self, column: Floats, rescaled: bool = False) -> list[float]:
        """Onto the format. Unless the data are to be ordinary, some columns are `rescaled` far from 1."""
        if rescaled and not self.ordinary and self.rng.random() > 0.6:
            column = column * self.magnitude(self.decades // 3)
        if self.format.is_half and (top := np.abs(column).max()) > self.greatest:
            column = column / 2 ** np.ceil(np.log2(top / self.greatest))  # Clipping would leave one long tie.
        sizes = np.clip(np.abs(column), self.least, self.greatest)
        listed: list[float] = self.format.rounded(np.where(column, np.copysign(sizes, column), 0)).tolist()
        return listed

    def values(self, n: int, domain: str = "real") -> list[float]:
        draw, y = self._draw, (PATTERNS | _OWN_CASES)[self.pattern](self._draw, n)
        if self.shape is Shape.UNIMODAL:  # Deal the points to the two sides of a peak.
            left = draw.random(n) < draw.choice([0.5, 0.2, 0.8])
            y = np.concatenate([y[left], y[~left][::-1]])
            if self.peaked:  # The largest value is a decoy, as three that are nearly as large outweigh it.
                height, peak = np.abs(y).max() * n // 2, min(int(left.sum()), n - 3)
                y[peak : peak + 3], y[(peak + n // 3) % n] = height - height // 10, height
        elif self.shape.curved and self.turn % 3 != 2:
            y = y + np.ptp(y) * np.linspace(-1, 1.5, n) ** 2 * (-1 if self.shape.concave else 1)
        if domain != "real" and y.min() < 0:
            y = y - y.min()
        if domain in ("unit", "binary"):
            y = y / (y.max() or 1)
        if domain == "binary":
            y = (draw.random(n) < y).astype(float)
        if not self.decades:
            y = y / 10.0 ** np.floor(np.log10(np.abs(y).max() or 1))
        elif self.ordinary and (y != np.round(y)).any() and not self.format.is_half:
            y = np.round(y, 2 + (domain == "unit"))
        elif not self.ordinary and domain in ("real", "nonnegative"):
            y = y * draw.uniform(1, 2)  # Every bit is in use, so that a narrower format shows.
        return self._listed(y, domain in ("real", "nonnegative"))

    def weights(self, n: int) -> list[float]:
        draw = self._draw
        patterns: list[Callable[[], Floats]] = [
            lambda: np.round(draw.uniform(0.1, 3, n), 2),
            lambda: draw.integers(1, 5, n) / 1.0,
            lambda: np.where(np.arange(n) < draw.integers(n // 2, n), 1.0, 3.0),  # Equal for a long time.
            lambda: draw.integers(100, 100_000, n) / (1 if self.decades else 1e5),  # Sums pass 2 ** 32.
            lambda: np.round(10 ** np.linspace(-1, 1.9, n), 2)[:: draw.choice([1, -1])],
        ]
        return self._listed(patterns[self.turn % len(patterns)](), rescaled=True)

    def zeros(self, n: int) -> list[bool]:
        """Scattered, and in one long run, which may lie at an end."""
        zero, start = self._draw.random(n) < 0.1, self.rng.choice((0, n - n // 3, n // 3))
        zero[start : start + n // 3], zero[(start + n // 2) % n] = True, False
        return list(zero.tolist())

    def places(self, n: int, crowded: bool) -> list[float]:
        draw, i = self._draw, np.arange(n, dtype=float)
        patterns: list[Callable[[], Floats]] = [
            lambda: np.cumsum(draw.choice([0, 1, 1, 1, 2, 3], n)) / 1.0,
            lambda: i / 4 - n // 8,
            lambda: i // 3 + (1.7e9 if crowded and self.dtype == "float64" else 0),
            lambda: np.where(i < 0.6 * n, 0, i // (n // 8)),  # A few long ties.
            lambda: np.sort(draw.integers(0, max(3, int(n**0.5)), n)) / 10,
            lambda: np.sort(np.round(draw.random(n), 5) if self.ordinary or not crowded else draw.random(n)),
            lambda: np.cumsum(draw.integers(1, 4, n)) / 1.0,
        ]
        x, arrangement = patterns[self.turn % len(patterns)](), self.rng.random() if self.turn else 1
        if arrangement > 0.45:
            x = draw.permutation(x)
        elif arrangement > 0.35:
            x = x[::-1]
        elif arrangement > 0.2:  # Sorted, but for a late point.
            x = np.append(np.delete(x, n // 2), x[n // 2])
        return self._listed(x, rescaled=self.shape.ordinal)

    def levels(self, y: list[float]) -> list[float]:
        """Near the ends of the data, so that bounds bind and yet hide little of the fit."""
        return list(np.quantile(y, [0.12, 0.3, 0.7, 0.88], method="nearest").tolist())

    def query_count(self, n: int) -> int:
        """Past 2 ** 16 once, as the first case of the largest size has every option."""
        return min(n + 7, 2**16 + 7) if not self.turn else self.rng.choice((5, min(n, 2_000), 1_100))

    def opening(self) -> int | None:
        if self.hub is not None:
            return OPENING + self.hub
        return self.turn if self.turn < OPENING else None

    def follows_order(self) -> bool:
        return True
