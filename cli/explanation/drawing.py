"""A frame as SVG: the fit over the data, the multipliers, and the cumulative sum diagram.

Numbers stay exact until they are scaled to the picture, so any magnitude can be drawn. The scales are the
same in every frame, so what moves between two pictures is what the step changed. page.html has the styles.
"""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import accumulate
from typing import NamedTuple

from gmpy2 import mpfr

from ...problem import Squared
from ...problem.numbers import ZERO, Extended, Rational, finite
from ...reference.kkt.checker import STATIONARITY
from .frames import Frame

WIDTH, HEIGHT = 340, 230
LEFT, RIGHT, TOP, BOTTOM = 52, 322, 22, 192
CHARACTER = 7
"""About the width of a character of a label."""


class Scale(NamedTuple):
    """Takes the numbers from `low` to `high` to the pixels from `start` to `end`."""

    low: Rational
    high: Rational
    start: int = BOTTOM
    end: int = TOP

    def __call__(self, number: Extended) -> float:
        share = (finite(min(max(number, self.low), self.high)) - self.low) / ((self.high - self.low) or 1)
        return round(self.start + float(share) * (self.end - self.start), 1)


class Drawing:
    def __init__(self, frames: Sequence[Frame]) -> None:
        self.problem = problem = frames[0].problem
        self.points: list[int] = problem.ranking.points.tolist()
        self.weights = [problem.weights.exact[i] for i in self.points]
        fits = [frame.step.values for frame in frames if not frame.pending]
        levels = [frame.cut.level for frame in frames if frame.cut]
        self.value_scale = _spanning(problem.y.exact, levels, *fits)
        self.multiplier_scale = _spanning([ZERO], *(frame.step.multipliers for frame in frames))
        self.sum_scale = _spanning(*map(self._sums, [problem.y.exact, *fits]))
        self.has_diagram = problem.order is None and isinstance(problem.loss, Squared)

    def figures(self, frame: Frame) -> Iterator[str]:
        yield self._fit(frame)
        if self.has_diagram:
            yield self._diagram(frame)
        if frame.step.multipliers:
            yield self._multipliers(frame)

    def _sums(self, values: Sequence[Rational]) -> list[Rational]:
        return list(accumulate((w * values[i] for i, w in zip(self.points, self.weights)), initial=ZERO))

    def _fit(self, frame: Frame) -> str:
        up, values, (centres, slot) = self.value_scale, frame.step.values, _slots(self.problem.n)
        at, half = dict(zip(self.points, centres)), min(0.3 * slot, 18)
        ranges = {i: part for part in frame.pending for i in part.nodes}
        block_of = {i: block for block in frame.step.blocks for i in block}
        marks = [
            _rectangle("range", at[i] - slot / 2, slot, up(part.high) - 3, up(part.low) + 3)
            for i, part in ranges.items()
        ]
        for i, j in () if frame.pending else frame.edges:
            kind = "fit" if block_of[i] == block_of[j] else "violated" if values[i] > values[j] else "slack"
            end = half if at[i] < at[j] else -half
            bow = 24 if abs(at[i] - at[j]) > 1.5 * slot else 0  # It must not hide the points that it passes.
            middle = f"{(at[i] + at[j]) / 2:.1f} {(up(values[i]) + up(values[j])) / 2 - bow:.1f}"
            curve = f"M{at[i] + end:.1f} {up(values[i])} Q{middle} {at[j] - end:.1f} {up(values[j])}"
            marks.append(f'<path class="{kind}" d="{curve}"/>')
        for i in self.points:
            if i not in ranges:
                marks.append(_line("fit", (at[i] - half, up(values[i])), (at[i] + half, up(values[i]))))
            if frame.cut and i in frame.cut.subproblem.nodes:
                level = up(frame.cut.level)
                marks.append(_line("violated", (at[i] - slot / 2, level), (at[i] + slot / 2, level)))
            marks.append(_dot(at[i], up(self.problem.y.exact[i]), slot))
        for block in frame.step.blocks:
            i = block[len(block) // 2]
            room = slot * (len(block) if self.problem.order is None else 1)  # On a chain a block is unbroken.
            hides_datum = 3 < up(values[i]) - up(self.problem.y.exact[i]) < 24
            marks.append(_label(_short(values[i]), at[i], up(values[i]) + (18 if hides_datum else -8), room))
        marks += _along_bottom(map(str, self.points), centres, "point")
        caption = "Dots are the data, and each thick line is a block. " + (
            "A point's value lies in its shaded range, and dashes mark the level of the cut."
            if frame.pending or frame.cut
            else "Dashes mark a violated constraint."
        )
        return _figure("The fit", caption, up, marks)

    def _multipliers(self, frame: Frame) -> str:
        up, (centres, slot) = self.multiplier_scale, _slots(len(frame.edges))
        marks, width = [], min(0.6 * slot, 36)
        for centre, multiplier in zip(centres, frame.step.multipliers):
            marks.append(_rectangle("multiplier", centre - width / 2, width, up(multiplier), BOTTOM + 1))
            marks.append(_label(_short(multiplier), centre, up(multiplier) - 5, slot))
        marks += _along_bottom((f"{i}:{j}" for i, j in frame.edges), centres, "constraint")
        return _figure(
            "The multipliers", "Each is how hard a constraint must push to hold the fit.", up, marks
        )

    def _diagram(self, frame: Frame) -> str:
        """It has a point after each tie of positive weight, as the solver's diagram has."""
        weights = list(accumulate(self.weights, initial=ZERO))
        across, up = Scale(ZERO, weights[-1], LEFT + 10, RIGHT), self.sum_scale
        data, fit = self._sums(self.problem.y.exact), self._sums(frame.step.values)
        stops = list({weights[k]: k for k in self.problem.ranking.starts.tolist()}.values())
        seen = weights[sum(map(len, frame.step.blocks[: frame.reached]))]
        drawn = [k for k in stops if weights[k] <= seen]
        marks = [_line("slack", *((across(weights[k]), up(data[k])) for k in stops))]
        marks += [_line("gap", *((across(weights[k]), up(sums[k])) for sums in (data, fit))) for k in drawn]
        marks.append(_line("fit", *((across(weights[k]), up(fit[k])) for k in drawn)))
        room = (RIGHT - LEFT) / len(stops)
        for number, k in enumerate(stops):
            marks.append(_dot(across(weights[k]), up(data[k]), room))
            marks.append(_label(f"P{number}", across(weights[k]) - 6, up(data[k]) - 8, room))
        ticks = [across(weights[k]) for k in stops]
        marks += _along_bottom((_short(weights[k]) for k in stops), ticks, "cumulative weight")
        caption = "Dots add up the weights, and the weights times y."
        if not frame.pending:
            caption += " The slopes of the thick line are the fit."
            if all(name != STATIONARITY for name, _ in frame.violations):
                caption += f" Each gap is {'half ' * (self.problem.lam is None)}a multiplier."
        return _figure("The cumulative sum diagram", caption, up, marks)


def _spanning(*groups: Iterable[Rational]) -> Scale:
    numbers = [number for group in groups for number in group]
    return Scale(min(numbers), max(numbers))


def _slots(count: int) -> tuple[list[float], float]:
    """The centres of equal slots across the picture, and their width."""
    width = (RIGHT - LEFT) / count
    return [LEFT + (k + 0.5) * width for k in range(count)], width


def _short(number: Rational) -> str:
    return str(number) if len(str(number)) <= 6 else f"\u2248{mpfr(number):.2g}"


def _line(kind: str, *points: tuple[float, float]) -> str:
    return f'<polyline class="{kind}" points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in points)}"/>'


def _dot(x: float, y: float, room: float) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{max(1.5, min(4, room / 4)):.1f}"/>'


def _rectangle(kind: str, x: float, width: float, top: float, bottom: float) -> str:
    return f'<rect class="{kind}" x="{x:.1f}" y="{top:.1f}" width="{width:.1f}" height="{bottom - top:.1f}"/>'


def _label(text: str, x: float, y: float, room: float = WIDTH) -> str:
    """Nothing, if it would crowd its neighbours. The table under the pictures has every number."""
    return f'<text x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>' if CHARACTER * len(text) <= room else ""


def _along_bottom(texts: Iterable[str], places: Sequence[float], name: str) -> Iterator[str]:
    free = 0.0
    for text, x in zip(texts, places):
        if x - CHARACTER * len(text) / 2 >= free:
            yield _label(text, x, BOTTOM + 19)
            free = x + CHARACTER * (len(text) / 2 + 1)
    yield _label(name, (LEFT + RIGHT) / 2, HEIGHT - 3)


def _figure(title: str, caption: str, up: Scale, marks: Iterable[str]) -> str:
    axes = _line("axis", (LEFT - 2, TOP - 6), (LEFT - 2, BOTTOM + 6), (RIGHT + 6, BOTTOM + 6))
    ticks = "".join(_label(_short(end), LEFT / 2 - 1, up(end) + 4) for end in sorted({up.low, up.high}))
    return (
        f'<figure><h3>{title}</h3><svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" '
        f'aria-label="{title}. The table below has its numbers.">{axes}{ticks}{"".join(marks)}</svg>'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )
