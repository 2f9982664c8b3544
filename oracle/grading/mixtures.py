"""The distance of a vector-Jacobian product from the convex combinations of the ways to cut a run.

cuts.py defines runs and their pieces. A way to cut is a set of intervals that cover each piece once. The
matrix of those constraints has consecutive ones and so is totally unimodular: its non-negative solutions are
exactly the convex combinations, or *mixtures*. So the distance, in the 1-norm, is a linear program.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...problem.numbers import ONE, ZERO, Rational, total


class Group(NamedTuple):
    """Pieces that may form one level set, and the product for each unit of weight if they do."""

    pieces: range
    rate: Rational


def distance(groups: Sequence[Group], weights: Sequence[Rational], sums: Sequence[Rational]) -> Rational:
    """The least sum over the pieces of |weight * mixed rate - sum|, by the simplex method.

    The first groups must be the single pieces, in order: they are the first basis. While the steepest column
    makes no progress, Bland's rule takes over, which cannot cycle.
    """
    k, size = len(weights), len(groups)
    rows = [[ONE * (j in group.pieces) for group in groups] + [ZERO] * (2 * k) + [ONE] for j in range(k)]
    basis = list(range(k))
    for j, (weight, due) in enumerate(zip(weights, sums)):
        # The equation for the sum of piece j, with its basic variable eliminated by means of row j.
        row = [weight * (group.rate - groups[j].rate) * (j in group.pieces) for group in groups]
        row += [ONE * sign * (i == j) for sign in (1, -1) for i in range(k)] + [due - weight * groups[j].rate]
        rows.append(row if row[-1] >= 0 else [-entry for entry in row])
        basis.append(size + j + k * (row[-1] < 0))
    costs = [(size <= c < size + 2 * k) - total(row[c] for row in rows[k:]) for c in range(size + 2 * k + 1)]
    stalls = 0
    while falling := [c for c, cost in enumerate(costs[:-1]) if cost < 0]:
        enters = min(falling, key=costs.__getitem__) if stalls < 2 * k else falling[0]
        step, _, r = min(
            (row[-1] / row[enters], basis[r], r) for r, row in enumerate(rows) if row[enters] > 0
        )
        pivot = {c: entry / rows[r][enters] for c, entry in enumerate(rows[r]) if entry}
        for row in (*rows, costs):
            if factor := row[enters] - (row is rows[r]):
                for c, entry in pivot.items():
                    row[c] -= factor * entry
        basis[r], stalls = enters, 0 if step else stalls + 1
    return -costs[-1]
