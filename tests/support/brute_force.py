"""Optima from the definitions alone: no graph, row, loss formula or solver of isotruth's is used."""

from fractions import Fraction
from itertools import product


def fraction(number):
    return Fraction(int(number.numerator), int(number.denominator))


def observations(problem):
    return [
        (i, fraction(y), fraction(w))
        for i, y, w in zip(problem.owners, problem.y.exact, problem.weights.exact)
    ]


def pairs(problem):
    """Every (i, j) for which the order asks fit[i] <= fit[j]."""
    if problem.order is not None:
        rising = problem.order.edges.tolist()
    else:
        x = range(problem.n) if problem.x is None else problem.x.exact
        everything = product(range(problem.n), repeat=2)
        rising = [
            (i, j) for i, j in everything if x[i] < x[j] or (x[i] == x[j] and problem.ties == "secondary")
        ]
    return [(i, j) if problem.increasing else (j, i) for i, j in rising]


def is_feasible(problem, fit, ordered_pairs):
    in_bounds = all(low <= value <= high for value, low, high in zip(fit, *problem.limits))
    return in_bounds and all(fit[i] <= fit[j] for i, j in ordered_pairs)


def loss_of(loss, r):
    """The formulas of the documentation."""
    size = abs(r)
    if loss.name in ("quantile", "expectile"):
        side = fraction(loss.level) if r > 0 else 1 - fraction(loss.level)
        return side * (size if loss.name == "quantile" else r * r)
    if loss.name == "huber":
        delta = fraction(loss.delta)
        return r * r / 2 if size <= delta else delta * (size - delta / 2)
    if loss.name == "silf":
        eps, beta = fraction(loss.eps), fraction(loss.beta)
        return (
            size - eps if size > (1 + beta) * eps else max(size - (1 - beta) * eps, 0) ** 2 / (4 * beta * eps)
        )
    return {"squared": r * r, "absolute": size, "chebyshev": size}[loss.name]


def objective(problem, fit):
    losses = getattr(problem.loss, "losses", [problem.loss] * problem.n)
    terms = [w * loss_of(losses[i], y - fit[i]) for i, y, w in observations(problem)]
    return max(terms) if problem.loss.name == "chebyshev" else sum(terms)


def optima_among(problem, candidates):
    """The least objective of the feasible candidates, and those that attain it."""
    ordered_pairs = pairs(problem)
    scored = [
        (objective(problem, fit), fit) for fit in candidates if is_feasible(problem, fit, ordered_pairs)
    ]
    best = min(score for score, _ in scored)
    return best, [fit for score, fit in scored if score == best]


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for k in range(len(rest)):
            yield [*rest[:k], [items[0], *rest[k]], *rest[k + 1 :]]


def block_means(problem):
    """For each partition of the points, the fit that gives each block its weighted mean."""
    data = observations(problem)
    for partition in partitions(list(range(problem.n))):
        fit = [None] * problem.n
        for block in partition:
            mean = sum(w * y for i, y, w in data if i in block) / sum(w for i, _, w in data if i in block)
            for i in block:
                fit[i] = mean
        yield fit
