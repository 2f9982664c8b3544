"""Textbook methods that work in the precision of their arrays. Their only errors are roundings.

Each takes a Problem and a dtype. They share no code with isotruth's solvers.
"""

from itertools import pairwise

import numpy as np
from scipy import linalg


def columns(problem, dtype):
    x = np.arange(problem.n) if problem.x is None else problem.x.floats
    return (np.array(each, dtype=dtype) for each in (problem.y.floats, problem.weights.floats, x))


def running_blocks(y, w):
    """Yields the stack of (mean, weight, length, squared error) after each point."""
    stack = []
    for mean, weight in zip(y, w):
        length, error = 1, 0 * mean
        while stack and stack[-1][0] >= mean:
            first, more, count, earlier = stack.pop()
            error += earlier + (mean - first) ** 2 * (weight / (more + weight) * more)
            mean, weight, length = (
                first + (mean - first) * weight / (more + weight),
                more + weight,
                length + count,
            )
        stack.append((mean, weight, length, error))
        yield stack


def rising(y, w):
    stack = [[], *running_blocks(y, w)][-1]
    return np.repeat([block[0] for block in stack], [block[2] for block in stack] or 0).astype(y.dtype)


def running_mean(problem, dtype):
    y, w, _ = columns(problem, dtype)
    return rising(y, w)


def tertiary_shift(problem, dtype):
    if problem.x is None:
        return running_mean(problem, dtype)
    y, w, x = columns(problem, dtype)
    ties = np.unique(x, return_inverse=True)[1]
    masses, totals = (np.array([each[ties == k].sum() for k in range(ties.max() + 1)]) for each in (w, w * y))
    return y + (rising(totals / masses, masses) - totals / masses)[ties]


def prefix_errors(problem, dtype):
    """The unimodal fit whose rising and falling parts have the least sum of errors."""
    y, w, _ = columns(problem, dtype)
    before, after = (
        [0, *(sum(block[3] for block in stack) for stack in running_blocks(y[::step], w[::step]))]
        for step in (1, -1)
    )
    k = int(np.argmin(np.add(before, after[::-1])))
    return np.concatenate([rising(y[:k], w[:k]), rising(y[k:][::-1], w[k:][::-1])[::-1]])


def derivative_of(loss, number):
    """In the excess of the fit over y."""
    level, delta, eps, beta, p = (
        number(float(getattr(loss, k, 1))) for k in ["level", "delta", "eps", "beta", "p"]
    )
    return {
        "absolute": lambda s: np.where(s >= 0, 1, -1).astype(number),
        "quantile": lambda s: np.where(s >= 0, 1 - level, -level),
        "expectile": lambda s: s * np.where(s > 0, 1 - level, level),
        "huber": lambda s: np.clip(s, -delta, delta),
        "silf": lambda s: np.sign(s) * np.clip((abs(s) - (1 - beta) * eps) / (2 * beta * eps), 0, 1),
        "power": lambda s: np.sign(s) * (abs(s) / (abs(s).max() or 1)) ** (p - 1),
        "smooth-absolute": lambda s: s / np.hypot(s, np.sqrt(eps)),
    }[loss.name]


def least_root(test, low, high):
    """The least float from low to high that passes a rising test."""
    if test(low):
        return low
    zero, two = map(type(low), (0, 2))  # NumPy 1 widens a float32 scalar that meets a Python number.
    while low < (middle := zero * low if low < 0 < high else low / two + high / two) < high:
        low, high = (low, middle) if test(middle) else (middle, high)
    return high


def bisection(problem, dtype):
    """Generalised PAVA, with each block's value by bisection."""
    (y, w, _), stack = columns(problem, dtype), []
    derivative = derivative_of(problem.loss, y.dtype.type)

    def solved(part):
        return least_root(lambda v: w[part] @ derivative(v - y[part]) >= 0, y[part].min(), y[part].max())

    for i in range(len(y)):
        start, value = i, solved(slice(i, i + 1))
        while stack and stack[-1][1] > value:
            start = stack.pop()[0]
            value = solved(slice(start, i + 1))
        stack.append((start, value))
    return np.repeat([value for _, value in stack], np.diff([*(start for start, _ in stack), len(y)]))


def pairwise_minimax(problem, dtype):
    y, w, _ = columns(problem, dtype)
    error = np.triu((y[:, None] - y) / (1 / w[:, None] + 1 / w)).max()
    return np.maximum.accumulate(y - error / w)


def dynamic_program(problem, dtype):
    """Nearly-isotonic: carry the derivative of the best cost so far, clipped to [-lam, 0], as its knots."""
    (y, w, _), ends = columns(problem, dtype), []
    lam, zero = y.dtype.type(float(problem.lam)), y.dtype.type(0)
    knots, lines = [], [(zero, zero)]

    def crossing(level):
        for k, (rate, offset) in enumerate(lines):
            if k == len(knots) or rate * knots[k] + offset >= level:
                return k, max([(level - offset) / rate, *knots[k - 1 : k]])

    for value, weight in zip(y, w):
        lines = [(rate + weight, offset - weight * value) for rate, offset in lines]
        (a, low), (b, high) = crossing(-lam), crossing(zero)
        knots, lines = [low, *knots[a:b], high], [(zero, -lam), *lines[a : b + 1], (zero, zero)]
        ends.append((low, high))
    fit = [ends[-1][1]]
    for low, high in ends[-2::-1]:
        fit.append(min(high, fit[-1]) if fit[-1] >= low else low)
    return np.array(fit[::-1])


def bounded_least_squares(matrix, target, lower, upper):
    """The active set method of Lawson and Hanson, from zero, with orthogonal factorisations."""
    norms = np.array([linalg.norm(column) or 1 for column in matrix.T], dtype=matrix.dtype)
    matrix, lower, upper = matrix / norms, lower * norms, upper * norms
    z, free, tried = np.zeros_like(norms), lower < 0, set()
    while True:
        while True:
            trial, rest = z.copy(), target - matrix[:, ~free] @ z[~free]
            q, r = linalg.qr(matrix[:, free]) if free.any() else (np.eye(len(rest), dtype=z.dtype), None)
            k, turned = free.sum(), q.T @ rest
            trial[free] = linalg.solve_triangular(r[:k], turned[:k]) if k else []
            if not (out := (trial < lower) | (trial > upper)).any():
                break
            shares = (np.clip(trial, lower, upper) - z)[out] / (trial - z)[out]
            hit = np.flatnonzero(out)[np.argmin(shares)]
            z = np.clip(z + shares.min() * (trial - z), lower, upper)
            z[hit], free[hit] = np.clip(trial, lower, upper)[hit], False
        z, gains = trial, matrix.T @ (q[:, k:] @ turned[k:])
        gains = np.where(z == lower, gains, -gains) * ~free * (lower < upper)
        wanted = [j for j in np.argsort(-gains) if gains[j] > 0 and (free.tobytes(), j) not in tried]
        if not wanted:
            # The rule against cycles can end the search early, if the columns are dependent to rounding.
            if gains.max(initial=0) > 1000 * np.finfo(z.dtype).eps * linalg.norm(target):
                raise ValueError("the search ended without meeting the optimality conditions")
            return z / norms
        tried.add((free.tobytes(), wanted[0]))
        free[wanted[0]] = True


def merged_ties(problem, dtype):
    y, w, x = columns(problem, dtype)
    x, ties = np.unique(x, return_inverse=True)
    masses, totals = (np.array([each[ties == k].sum() for k in range(len(x))]) for each in (w, w * y))
    return totals / masses, masses, x, ties


def hinge_basis(problem, dtype):
    """Convex regression as non-negative least squares on hinges."""
    y, w, x, ties = merged_ties(problem, dtype)
    basis = np.column_stack([x**0, np.maximum(x[:, None] - x[:-1], 0)])
    lower = np.where(np.arange(len(x)) < 2, -np.inf, 0).astype(dtype)
    roots = np.sqrt(w)
    return (basis @ bounded_least_squares(basis * roots[:, None], y * roots, lower, lower**0 * np.inf))[ties]


def dual_least_squares(problem, dtype):
    """Convex and nearly-convex fits from their multipliers, which solve least squares in a box."""
    y, w, x, ties = merged_ties(problem, dtype)
    differences = np.zeros((len(x), max(len(x) - 2, 0)), dtype=dtype)
    for k, (a, b) in enumerate(pairwise(1 / np.diff(x))):
        differences[k : k + 3, k] = a, -a - b, b
    lower = np.zeros(differences.shape[1], dtype=dtype)
    upper, roots = lower + (np.inf if problem.lam is None else float(problem.lam)), np.sqrt(w)
    multipliers = bounded_least_squares(differences / roots[:, None], -y * roots, lower, upper)
    return (y + differences @ multipliers / w)[ties]


def whitened_steps(problem, dtype):
    """Generalised least squares as non-negative least squares on the steps of the fit."""
    y, _, _ = columns(problem, dtype)
    factor = linalg.cholesky(np.array(problem.loss.matrix, dtype=dtype))
    lower = np.where(np.arange(len(y)) < 1, -np.inf, 0).astype(dtype)
    steps = bounded_least_squares(factor @ np.tri(len(y), dtype=dtype), factor @ y, lower, lower**0 * np.inf)
    return np.cumsum(steps)
