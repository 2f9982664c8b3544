"""The cheapest upper set of any order, by the push-relabel method for maximum flow, in big integers.

A node of negative cost has *excess*, and one of positive cost a *deficit*. Once no excess can reach a
deficit, the smallest cheapest set is what excess can reach, and the largest is what cannot reach a deficit.
"""

from typing import Any, NamedTuple

import numpy as np

from ...problem.column import Indices
from ..arithmetic.bigint import add, add_float, sign_of, subtract
from ..arithmetic.jit import kernel, loop
from ..arrays import Flags
from .network import Adjacency
from .subproblems import Subproblems

FULL, OPEN, ENDLESS = 0, 1, 2
FAR = 2**62
VISITS = 2**19
"""`_cut` returns after it has searched this many nodes, so that Python can attend to Ctrl-C."""


class Residual(NamedTuple):
    """`big` has the cost of each node, and then the residual capacity of each slot whose state is OPEN.

    Every slot that is not inside an unfinished subproblem is FULL.
    """

    first: Indices
    heads: Indices
    twins: Indices
    big: Indices
    states: Indices
    distances: Indices
    queue: Indices
    queued: Indices


def flow(adjacency: Adjacency, subproblems: Subproblems, big: Indices, unit: int, above: Flags) -> None:
    """`big` has a row for each node, with its cost in units of 2 ** unit, and then one for each slot."""
    first, heads, twins, _ = adjacency
    states, scratch = np.full(len(heads), FULL), np.zeros((3, len(above)), dtype=np.int64)
    residual = Residual(first, heads, twins, big, states, *scratch)
    _open_arcs(adjacency, residual, subproblems, unit)
    _sweep(residual, subproblems)
    done = 0
    while done < len(subproblems.pending):
        done = _cut(residual, subproblems, above, done, VISITS)


@kernel
def _open_arcs(adjacency: Adjacency, residual: Residual, subproblems: Subproblems, unit: int) -> None:
    first, heads, _, capacities = adjacency
    pending, nodes, labels = subproblems
    big, states = residual.big, residual.states
    for sub in pending:
        for v in nodes[sub["start"] : sub["stop"]]:
            for slot in range(first[v], first[v + 1]):
                capacity = (
                    capacities[slot] if labels[heads[slot]] == sub["start"] and heads[slot] != v else 0.0
                )
                states[slot] = FULL if capacity == 0 else ENDLESS if capacity == np.inf else OPEN
                if states[slot] == OPEN:
                    add_float(big, len(nodes) + slot, capacity, unit)


@loop
def _push(big: Indices, states: Indices, v: int, head: int, slot: Any, twin: int) -> None:
    """Move as much of the excess of v as the residual capacity of the slot allows."""
    spare, back = len(big) - len(states) + slot, len(big) - len(states) + twin
    for limb in range(big.shape[1] if states[twin] != OPEN else 0):
        big[back, limb] = 0
    add(big, head, v)
    subtract(big, back, v)
    states[twin] = max(states[twin], OPEN)
    if states[slot] == OPEN:
        add(big, spare, v)
        if sign_of(big, spare) <= 0:  # The capacity is overdrawn by the excess that stays.
            states[slot] = FULL
            subtract(big, head, spare)
            add(big, back, spare)
    for limb in range(big.shape[1]):
        big[v, limb] = big[spare, limb] if states[slot] == FULL else 0


@kernel
def _sweep(residual: Residual, subproblems: Subproblems) -> None:
    """From the bottom up, pass excess to the nearest later node. On deep orders this leaves little to do."""
    first, heads, twins, big, states, places, _, _ = residual
    pending, nodes, _ = subproblems
    for sub in pending:
        for place in range(sub["start"], sub["stop"]):
            places[nodes[place]] = place
        for place in range(sub["start"], sub["stop"]):
            v = nodes[place]
            best: Any = np.int64(-1)
            for slot in range(first[v], first[v + 1]):
                later = states[slot] == ENDLESS and places[heads[slot]] > place
                if later and (best < 0 or places[heads[slot]] < places[heads[best]]):
                    best = slot
            if best >= 0 and sign_of(big, v) < 0:
                _push(big, states, v, heads[best], best, twins[best])


@kernel
def _cut(residual: Residual, subproblems: Subproblems, above: Flags, done: int, visits: int) -> int:
    """Go on after the subproblems that are `done`. Returns how many are done by the end of the `visits`."""
    pending, nodes, _ = subproblems
    distances = residual.distances
    for k in range(done, len(pending)):
        sub = pending[k]
        members = nodes[sub["start"] : sub["stop"]]
        while _discharge(residual, len(members), _search(residual, members, np.int64(1))):
            visits -= len(members)
            if visits <= 0:
                return k
        if not sub["largest"]:
            _search(residual, members, np.int64(-1))
        for v in members:
            above[v] = (distances[v] == FAR) == sub["largest"]
    return len(pending)


@loop
def _search(residual: Residual, members: Indices, sign: Any) -> int:
    """Breadth first: to deficits (sign +1) or from excess (-1). Counts the nodes that it queues."""
    first, heads, twins, big, states, distances, queue, queued = residual
    count = 0
    for v in members:
        distances[v], queued[v] = FAR, 0
        if sign_of(big, v) == sign:
            distances[v], queue[count], count = 0, v, count + 1
    done = 0
    while done < count:
        v, done = queue[done], done + 1
        queued[v] = 1
        for slot in range(first[v], first[v + 1]):
            if distances[heads[slot]] == FAR and states[twins[slot] if sign > 0 else slot] != FULL:
                distances[heads[slot]], queue[count], count = distances[v] + 1, heads[slot], count + 1
    return count


@loop
def _discharge(residual: Residual, size: int, waiting: int) -> bool:
    """Push excess towards deficits, the farthest first, until the distances are stale. Says if there was any.

    The queue is a ring, read downwards. A distance never exceeds the true one.
    """
    first, heads, twins, big, states, distances, queue, queued = residual
    front, back, relabels, found = waiting - 1, size - 1, 0, False
    while waiting and 2 * relabels < size:
        v, front, waiting = queue[front], (front or size) - 1, waiting - 1
        queued[v] = 0
        while distances[v] < size and sign_of(big, v) < 0:
            found, nearest = True, FAR
            for slot in range(first[v], first[v + 1]):
                head = heads[slot]
                if states[slot] == FULL:
                    continue
                if distances[head] >= distances[v]:
                    nearest = min(nearest, distances[head])
                    continue
                _push(big, states, v, head, slot, twins[slot])
                if not queued[head]:
                    queued[head], queue[back], back, waiting = 1, head, (back or size) - 1, waiting + 1
                if states[slot] != FULL:
                    break
            else:
                distances[v], relabels = nearest + 1, relabels + 1
    return found
