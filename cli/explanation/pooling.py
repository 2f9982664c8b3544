"""The frames of the methods on a chain: PAVA, the stack PAVA and the convex minorant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...problem import Chebyshev, Problem, Squared
from ...problem.numbers import Rational
from ...reference import Step, steps
from ...reference.chain import minorant
from ...reference.chain.solve import Chain
from .frames import Frame, derivatives_of, difference, listed, named, operand, weight_of

START = "Each block starts at the best value for its own data, so only their order can be wrong."


def pava_frames(problem: Problem, choose: Any) -> Iterator[Frame]:
    states = list(steps(problem, choose=choose))  # It refuses an unknown rule.
    yield Frame(problem, states[0], [START])
    for before, after in pairwise(states):
        yield Frame(problem, after, _why_pooled(problem, before, after))


def stack_frames(problem: Problem) -> Iterator[Frame]:
    """The solver records its poolings. Each is of the top two blocks, which tells what was pushed before."""

    def frame(step: Step, why: list[str], height: int) -> Frame:
        stack = [f"{named(block)} = {step.values[block[0]]}" for block in step.blocks[:height]]
        return Frame(problem, step, why, stack=stack, reached=height)

    def pushes(step: Step, first: int, stop: int) -> Iterator[Frame]:
        for k in range(first, stop):
            pushed = frame(replace(step, action=f"push {named(step.blocks[k])}"), [], k + 1)
            why = "The stack was in order, so the next block goes on top." if k else "The stack was empty."
            yield replace(pushed, why=[why, *_top_two(problem, step, k + 1)])

    states, height = list(steps(problem, method="stack")), 0
    yield frame(states[0], [START], 0)
    for before, after in pairwise(states):
        k = _first_pooled(before, after)
        yield from pushes(before, height, k + 2)
        height = k + 1
        yield frame(after, [*_why_pooled(problem, before, after), *_top_two(problem, after, height)], height)
    yield from pushes(states[-1], height, len(states[-1].blocks))


def _first_pooled(before: Step, after: Step) -> int:
    return next(k for k, (old, new) in enumerate(zip(before.blocks, after.blocks)) if old != new)


def _compared(left: Rational, right: Rational) -> str:
    return f"{left} {'<' if left < right else '>' if left > right else '='} {right}"


def _top_two(problem: Problem, step: Step, height: int) -> list[str]:
    if height < 2:
        return []
    left, right = (step.values[block[0]] for block in step.blocks[height - 2 : height])
    in_order = left <= right if problem.increasing else left >= right
    return [f"The top two are now {'in' if in_order else 'out of'} order: {_compared(left, right)}."]


def _why_pooled(problem: Problem, before: Step, after: Step) -> list[str]:
    k = _first_pooled(before, after)
    left, right, pooled = *before.blocks[k : k + 2], after.blocks[k]
    v1, v2, v = before.values[left[0]], before.values[right[0]], after.values[pooled[0]]
    why = [
        f"Blocks {k} and {k + 1}, {named(left)} and {named(right)}, were out of order: {_compared(v1, v2)}."
    ]
    if isinstance(problem.loss, Chebyshev):
        error = max(problem.weights.exact[i] * abs(problem.y.exact[i] - v) for i in pooled)
        return [*why, f"Together they take {v}, which makes their greatest weighted error least: {error}."]
    if not isinstance(problem.loss, Squared):
        below, above = derivatives_of(problem, after.values, pooled)
        there = f"is {below}" if below == above else f"jumps from {below} to {above}"
        return [*why, f"Together they take {v}, where their loss is least: its derivative there {there}."]
    w1, w2 = weight_of(problem, left), weight_of(problem, right)
    mean = f"({operand(w1)} * {operand(v1)} + {operand(w2)} * {operand(v2)}) / {operand(w1 + w2)}"
    i, j, high, low = (left[-1], right[0], v1, v) if problem.increasing else (right[0], left[-1], v, v1)
    return [
        *why,
        f"Together they take their weighted mean, {mean} = {v}.",
        f"To hold {named(left)} there, the multiplier {i}:{j} grows from 0 to "
        f"2 * {operand(w1)} * {difference(high, low)} = {2 * w1 * (high - low)}.",
        "The residuals of the new block sum to 0, so no multiplier outside it changes.",
    ]


def minorant_frames(problem: Problem) -> Iterator[Frame]:
    """The solver fits a falling sequence by negating y. The reasons speak of the user's own signs."""
    chain, sign = Chain(problem), 1 if problem.increasing else -1
    first = list(chain.first_blocks())
    x, y = minorant.diagram([block.weight for block in first], [block.total for block in first])
    places, heights = [*(block.start for block in first), problem.n], [sign * height for height in y]

    def frame(action: str, why: list[str], corners: list[int]) -> Frame:
        line = [*corners, *range(corners[-1] + 1, len(x))]
        slopes = zip(minorant.slopes(x, y, line), first)
        values, multipliers = chain.answer([v for v, block in slopes for _ in range(block.start, block.stop)])
        blocks = tuple(tuple(chain.points[places[a] : places[b]]) for a, b in pairwise(line))
        step = Step(action, tuple(values), blocks, tuple(multipliers))
        return Frame(problem, step, why, stack=[f"P{k}" for k in corners], reached=len(corners) - 1)

    states: list[list[int]] = []
    minorant.lower_hull(x, y, states.append)
    start = "Pk adds up the weights, and the weights times y, of the first k blocks below."
    slope = "So the slope from one such point to another is the weighted mean of the data between them."
    diagram = listed(f"P{k} = ({a}, {b})" for k, (a, b) in enumerate(zip(x, heights)))
    yield replace(frame("start", [start, slope], states[0]), facts=[("diagram", diagram)])
    for before, after in pairwise(states):
        if len(after) > len(before):
            a, b = after[-2:]
            why = f"The line goes on from P{a} to P{b}, with the slope {_slope(x, heights, a, b)}."
            yield frame(f"reach P{b}", [why], after)
        else:
            yield frame(f"drop the corner P{before[-2]}", _why_dropped(x, heights, *before[-3:]), after)


def _slope(x: Sequence[Rational], y: Sequence[Rational], a: int, b: int) -> str:
    return f"{difference(y[b], y[a])} / {difference(x[b], x[a])} = {(y[b] - y[a]) / (x[b] - x[a])}"


def _why_dropped(x: Sequence[Rational], y: Sequence[Rational], a: int, b: int, c: int) -> list[str]:
    into, out = (y[b] - y[a]) / (x[b] - x[a]), (y[c] - y[b]) / (x[c] - x[b])
    side = "above" if into > out else "below" if into < out else "on"
    return [
        f"The slope was {into} into P{b} and {out} out, so P{b} lies {side} the chord from P{a} to P{c}.",
        f"The chord takes its place, with the slope {_slope(x, y, a, c)}. That pools the two blocks.",
    ]
