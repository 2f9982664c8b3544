"""The frames of the methods that move blocks in straight lines: the active set method, and the path."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ...problem import Chebyshev, Problem
from ...problem.numbers import finite
from ...reference import Step, steps
from ...reference.kkt.objective import objective
from ...reference.paths.modified_pava import path_steps
from .frames import Frame, derivatives_of, difference, listed, named

PULL = (
    "At lambda = 0 disorder costs nothing, so the fit is as near to the data as ties allow.",
    "As lambda grows, each violated constraint pulls its two ends together.",
    "A block moves at a steady speed: the net pull on it, over its weight.",
)


def active_set_frames(problem: Problem) -> Iterator[Frame]:
    states = list(steps(problem, method="active-set"))
    start = f"A constant fit meets every constraint. This one is the plain mean of y, {states[0].values[0]}."
    first = Frame(problem, states[0], [start])
    yield first
    for before, after in pairwise(states):
        yield Frame(problem, after, list(_why_moved(problem, first.edges, before, after)))


def _why_moved(problem: Problem, edges: list[tuple[int, int]], before: Step, after: Step) -> Iterator[str]:
    old, new = before.values, after.values
    if after.action.startswith("release"):
        yield "Each block was at its best value, yet stationarity failed: part of one can move off by itself."
    for block in before.blocks:
        if moved := [i for i in block if new[i] != old[i]]:
            start, end = old[moved[0]], new[moved[0]]
            if isinstance(problem.loss, Chebyshev):
                reason = "towards the value that makes its greatest weighted error least"
            else:
                below, above = derivatives_of(problem, old, moved)
                reason = f"as its loss fell that way, at first at the rate {-above if end > start else below}"
            yield f"{named(moved)} {'rises' if end > start else 'falls'} from {start} to {end}, {reason}."
    if met := [f"{i}:{j}" for i, j in edges if old[i] != old[j] and new[i] == new[j]]:
        yield f"That makes {listed(met)} tight, and no step goes past a constraint."
    yield f"The objective goes from {objective(problem, old)} to {objective(problem, new)}."


def path_frames(problem: Problem) -> Iterator[Frame]:
    nearly = problem.replace(shape="nearly-isotonic", lam=0)
    frames = [Frame(nearly.replace(lam=lam), step, []) for lam, step in path_steps(nearly)]
    for k, now in enumerate(frames):
        why = list(_why_merged(frames[k - 1], now)) if k else list(PULL)
        if k + 1 < len(frames):
            why += _why_split(now, frames[k + 1])
        else:
            why.append("No constraint is violated, so this is the isotonic fit, for any greater lambda too.")
        yield replace(now, why=why)


def _why_merged(before: Frame, now: Frame) -> Iterator[str]:
    old, new = before.step.values, now.step.values
    elapsed = finite(now.problem.lam or 0) - finite(before.problem.lam or 0)
    for i, j in now.edges:
        if old[i] != old[j] and new[i] == new[j]:
            first, second = (new[i] - old[i]) / elapsed, (new[j] - old[j]) / elapsed
            time = f"{difference(old[i], old[j])} / {difference(second, first)} = {elapsed}"
            yield f"Points {i} and {j} moved at the speeds {first} and {second}."
            yield f"So they met when lambda had grown by {time}."


def _why_split(now: Frame, later: Frame) -> Iterator[str]:
    old, new = now.step.values, later.step.values
    for (i, j), multiplier in zip(now.edges, now.step.multipliers):
        if old[i] == old[j] and new[i] > new[j]:
            yield f"The multiplier {i}:{j} is at its bound, {multiplier}, which is the price of a violation."
            yield f"To hold points {i} and {j} level would now take more, so they part, out of order."
        elif old[i] == old[j] and new[i] < new[j]:
            yield f"The multiplier {i}:{j} is 0, and cannot be negative."
            yield f"So nothing can hold points {i} and {j} level, and they part, in order."
