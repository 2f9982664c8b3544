"""The four functions that the theorem `active-set` takes as given do what its hypotheses say."""

from itertools import combinations

import pytest
from gmpy2 import mpq
from small_problems import PIECEWISE, PLAIN_ORDERS, seeds, small_problem

from isotruth.problem.graph import components
from isotruth.reference.kkt.constraints import at_nodes
from isotruth.reference.kkt.objective import total_loss
from isotruth.reference.mincut.node_losses import node_losses_of
from isotruth.reference.orders import active_set, block_solvers
from isotruth.reference.orders.linear import solve_linear

NUDGE = mpq(1, 10**30)
"""Far below any gap between the values, bounds and knots of these problems."""


def within_bounds(problem, nodes):
    return all(lower <= value <= upper for value, lower, upper in zip(nodes, *problem.limits))


def moved(nodes, block, value):
    return [value if v in block else old for v, old in enumerate(nodes)]


def stuck_sets(problem, nodes):
    """By brute force: each set of one value that a nudge up or down leaves feasible, and better."""
    loss, edges = total_loss(problem, nodes), problem.graph.edges.tolist()
    for value in set(nodes):
        level = [v for v in range(len(nodes)) if nodes[v] == value]
        for block in (block for size in range(len(level)) for block in combinations(level, size + 1)):
            for rival in (moved(nodes, block, value + step) for step in (NUDGE, -NUDGE)):
                feasible = all(rival[i] <= rival[j] for i, j in edges) and within_bounds(problem, rival)
                if feasible and total_loss(problem, rival) < loss:
                    yield list(block)


def checked_components(size, links):
    parts = components(size, links)
    reached = [{v} for v in range(size)]
    for i, j in links * size:
        reached[i] = reached[j] = reached[i] | reached[j]
    assert sorted(map(sorted, parts)) == sorted(map(sorted, set(map(frozenset, reached))))
    return parts


def checked_solution(matrix, right):
    solution = solve_linear(matrix, right)
    assert [sum(a * x for a, x in zip(row, solution, strict=True)) for row in matrix] == right
    assert not any(solve_linear(matrix, [mpq(0)] * len(right)))
    return solution


@pytest.mark.parametrize("losses", [[*PIECEWISE, "per-point"], ["quadratic"]], ids=["separable", "quadratic"])
def test_each_call_in_a_run_meets_its_hypothesis(losses, monkeypatch):
    monkeypatch.setattr(active_set, "components", checked_components)
    monkeypatch.setattr(active_set, "solve_linear", checked_solution)
    releases = cut_short = with_separators = 0
    for problem in (small_problem(seed, losses, PLAIN_ORDERS, most=6) for seed in seeds(120)):
        node_losses = node_losses_of(problem)
        solver = block_solvers.block_solver(problem, node_losses)

        def best_value(block, near, problem=problem, solver=solver):
            best = solver(block, near)
            others = [min(max(mpq(0), lower), upper) for lower, upper in zip(*problem.limits)]
            for rival in (moved(others, block, best + step) for step in (NUDGE, -NUDGE)):
                if within_bounds(problem, rival):
                    assert total_loss(problem, moved(others, block, best)) <= total_loss(problem, rival)
            assert within_bounds(problem, moved(others, block, best)) and solver(block, best) == best
            return best

        def balance(values, problem=problem):
            found = block_solvers.balance_of(problem, values)
            assert sorted(found.stuck) in (list(stuck_sets(problem, at_nodes(problem, values))) or [[]])
            return found

        start = active_set.feasible_start(problem, node_losses, None)
        for iterate in active_set.iterates(problem, start, balance, best_value):
            releases += bool(iterate.released)
            cut_short += iterate.length < 1
        with_separators += problem.graph.size > problem.n
    assert min(releases, cut_short, with_separators) > 0
