"""A piecewise loss on a chain: floats guess the blocks and their values, and the rest only confirms them.

Each guessed block is solved by itself, from its guessed value: by confirmation.py, or else by exact cuts, of
which it takes two or three where the guess is good. That drops the constraints between the blocks, so an
answer in order is the optimum.
"""

from dataclasses import replace

import numpy as np

from ...problem.column import Floats, Indices
from ...problem.losses import Piecewise
from ...problem.numbers import nearest
from ..arithmetic.bigint import floats_at, ordinals
from ..arithmetic.jit import formula, kernel
from ..arrays import ROUNDOFF, frozen
from ..chain.pava import Chain
from .confirmation import confirmed_values
from .network import rising
from .node_losses import NodeLosses, unbounded_losses
from .partition import LEAST, UNIQUE, greatest_of_level_sets, split_each
from .subproblems import grouped

PATIENCE = 100
"""The guess is left as it is after this many passes over the data."""
ATTEMPTS = 3
"""Guessed blocks that turn out to violate are joined, and at the last attempt all are."""


def chain_optima(chain: Chain, loss: Piecewise) -> tuple[Floats, Floats]:
    """The least and the greatest optimum, for each observation."""
    y, ends = frozen(chain.y), chain.ends
    weights = frozen(chain.weights if len(chain.weights) else np.ones(len(y)))
    starts = np.append(0, np.flatnonzero(ends) + 1) if len(ends) else np.arange(len(y) + 1)
    extremes = unbounded_losses(np.arange(2), np.array([y.min(), y.max()]), np.ones(2), loss)
    (rates, offsets, *_), (low, high) = extremes.lines, floats_at(np.array(extremes.limits)).tolist()
    firsts, guesses = np.zeros(len(starts) - 1, dtype=np.int64), np.zeros(len(starts) - 1)
    knots = np.array([nearest(knot) for knot in loss.pieces.knots])
    _guess(y, weights, starts, knots, rates[0], offsets[0], low, high, firsts, guesses)
    for attempt in range(1, ATTEMPTS + 1):
        firsts[0], firsts[1:] = 1, firsts[1:] if attempt < ATTEMPTS else 0
        cuts = np.append(np.flatnonzero(firsts), len(firsts))
        values = confirmed_values(y, weights, starts, cuts, guesses[cuts[:-1]], loss.pieces)
        least, greatest = (np.repeat(values, np.diff(cuts)) for _ in range(2))
        if (left := np.isnan(least)).any():
            counts = np.diff(starts)
            owners, chosen = np.repeat(np.arange(left.sum()), counts[left]), np.repeat(left, counts)
            losses = replace(
                unbounded_losses(owners, y[chosen], weights[chosen], loss), limits=extremes.limits
            )
            least[left], greatest[left] = _by_cuts(losses, np.cumsum(firsts[left]), guesses[left], loss)
        least, greatest = np.maximum.accumulate(least), np.minimum.accumulate(greatest[::-1])[::-1]
        if not (violated := least[:-1] > greatest[1:]).any():
            break
        firsts[1:][violated] = 0
    if len(ends):
        return np.repeat(least, np.diff(starts)), np.repeat(greatest, np.diff(starts))
    return least, greatest


def _by_cuts(
    node_losses: NodeLosses, blocks: Indices, guesses: Floats, loss: Piecewise
) -> tuple[Floats, Floats]:
    """The least and the greatest optimum of each block by itself. Its first node has its guess."""
    network, is_unique = rising(node_losses.size), all(loss.pieces.rates)
    subproblems = grouped(network.order, blocks)
    pending = subproblems.pending
    pending["level"], pending["guessed"] = ordinals(guesses[pending["start"]]), 1
    least = split_each(node_losses, network, UNIQUE if is_unique else LEAST, subproblems)
    if is_unique:
        return least, least
    level_sets = blocks + np.cumsum(np.append(False, least[1:] != least[:-1]))
    return least, greatest_of_level_sets(node_losses, network, least, level_sets)


@kernel
def _guess(
    y: Floats,
    weights: Floats,
    starts: Indices,
    knots: Floats,
    rates: Floats,
    offsets: Floats,
    low: float,
    high: float,
    firsts: Indices,
    guesses: Floats,
) -> None:
    """Mark the first node of each block, and give it a value, by partitioning in floats.

    A run of nodes is cut at the level where its derivative seems to vanish: by Newton's method, or by
    bisection where that leaves the bracket. A cut that gains no more than rounding could is not made.
    """
    pending, budget = [(0, len(starts) - 1, low, high, low / 2 + high / 2)], PATIENCE * (len(y) + 100)
    while pending:
        first, stop, low, high, level = pending.pop()
        while budget > 0:
            budget -= starts[stop] - starts[first] + 1
            derivative = rate = size = most = rate_below = 0.0
            cut = first
            for v in range(first, stop):
                for i in range(starts[v], starts[v + 1]):
                    residual, piece = level - y[i], 0
                    for knot in knots:
                        piece += int(knot < residual)
                    term = weights[i] * (rates[piece] * residual + offsets[piece])
                    derivative, rate, size = (
                        derivative + term,
                        rate + weights[i] * rates[piece],
                        size + abs(term),
                    )
                if derivative > most:
                    most, cut, rate_below = derivative, v + 1, rate
            noise = 64 * ROUNDOFF * (size + rate * abs(level))
            if most > max(derivative, 0.0) + noise:
                pending.append(
                    (cut, stop, level, high, _next(level, derivative - most, rate - rate_below, level, high))
                )
                stop, high, level = cut, level, _next(level, most, rate_below, low, level)
            elif abs(derivative) > noise:
                low, high = (low, level) if derivative > 0 else (level, high)
                level = _next(level, derivative, rate, low, high)
                if not low < level < high:
                    break
            else:
                break
        firsts[first], guesses[first] = 1, level


@formula
def _next(level: float, derivative: float, rate: float, low: float, high: float) -> float:
    root = level - derivative / np.float64(rate)
    return float(root) if low < root < high else low / 2 + high / 2
