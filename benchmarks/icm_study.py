"""Repeat the two studies of ICM's weights in Smalbil (2015), and print Markdown tables beside its counts.

    python benchmarks/icm_study.py [--repeats 100] [--data FOLDER]

The design is the thesis's: x = 1/n, ..., 1, normal noise, and the start 1/n, ..., (n - 1)/n.
"""

import argparse
from pathlib import Path

import numpy as np

from isotruth import fast
from isotruth.problem import Problem

CURVES = {"x": lambda x: x, "x^2": lambda x: x**2, "exp(-x) + x^2": lambda x: np.exp(-x) + x**2}
FIRST_STUDY = {
    ("hessian", 10): (24, 26, 49),
    ("hessian", 100): (405, 502, 384),
    ("hessian", 1000): (5024, 4791, 4621),
    ("ones", 10): (841, 389, 902),
    ("ones", 100): (23812, 30310, 28654),
}
"""The thesis's iterations for each curve."""
SECOND_STUDY = [
    *(("x^2", n, sigma) for n in (10, 50, 100) for sigma in (0.05, 0.1, 0.5)),
    *(("exp(-x) + x^2", n, 0.1) for n in (100, 500)),
]
SCALES = [k / 4 for k in range(1, 21)]
REAL_DATA = {
    ("rabbits", "hessian"): "675 / 2,203",
    ("rabbits", "ones"): "100,000 / over 1,500,000, not converged",
    ("income", "hessian"): "339 / 1,108",
    ("income", "ones"): "13,469 / 129,379",
}
"""The thesis's iterations and halvings."""


def run(problem, rules, **options):
    n = len(problem.ranking.ties)
    return fast.icm(problem, start=np.arange(1, n) / n, **rules, **options).run


def samples(curve, n, sigma, repeats, seed):
    x, rng = np.arange(1, n + 1) / n, np.random.default_rng([seed, n, list(CURVES).index(curve)])
    return [Problem(CURVES[curve](x) + rng.normal(0, sigma, n), x=x, shape="convex") for _ in range(repeats)]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def quantiles(counts):
    return "{1:,.0f} ({0:,.0f}-{2:,.0f})".format(*np.quantile(counts, [0.1, 0.5, 0.9]))


def first_study(rules, repeats, seed):
    heading(
        "Study 1: median iterations (10% to 90%)",
        *("Weights", "n", "Curve", "Thesis", "Here", "Full conditions met"),
    )
    for (weights, n), printed in FIRST_STUDY.items():
        for curve, count in zip(CURVES, printed):
            runs = [run(problem, rules, weights=weights) for problem in samples(curve, n, 0.1, repeats, seed)]
            met = f"{sum(each.converged for each in runs)} of {repeats}"
            row(weights, f"{n:,}", curve, f"{count:,}", quantiles([each.iterations for each in runs]), met)


def second_study(rules, repeats, seed, scales):
    for curve, n, sigma in SECOND_STUDY:
        problems = samples(curve, n, sigma, repeats, seed)
        title = f"Study 2: {curve}, n = {n}, sigma = {sigma}: median (10% to 90%)"
        heading(title, "c", "Iterations", "Halvings")
        for scale in scales:
            runs = [run(problem, rules, scale=scale) for problem in problems]
            row(scale, *map(quantiles, zip(*((each.iterations, each.halvings) for each in runs))))


def mispooled(x, y):
    """The thesis's listing stores a tie's mean and weight at its row in the data, not at its distinct x."""
    places, rows, counts = np.unique(x, return_index=True, return_counts=True)
    pooled, weights = y[rows], np.ones(len(places))
    for place, first, count in zip(places, rows, counts):
        if count > 1 and first < len(places):
            pooled[first], weights[first] = y[x == place].mean(), count
    return Problem(pooled, x=places, weights=weights, shape="concave")


def real_data(rules, folder):
    heading("Real data: iterations / halvings", "Data", "Weights", "Thesis", "Here", "Ties as in its listing")
    for (name, weights), printed in REAL_DATA.items():
        x, y = np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)
        problems = Problem(y, x=x, shape="concave"), mispooled(x, y)
        runs = [run(problem, rules, weights=weights) for problem in problems]
        ours = (f"{r.iterations:,} / {r.halvings:,}{'' if r.converged else ', not converged'}" for r in runs)
        row(name, weights, printed, *ours)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=100, help="data sets for each setting")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--studies", nargs="*", type=int, choices=(1, 2), default=(1, 2))
    parser.add_argument("--scales", nargs="+", type=float, default=SCALES, help="the multiples c of study 2")
    parser.add_argument("--data", type=Path, help="a folder with rabbits.csv and income.csv: columns x, y")
    parser.add_argument("--stopping", choices=("partial-sums", "fenchel"), default="partial-sums")
    parser.add_argument("--line-search", choices=("halving", "armijo"), default="halving")
    given = parser.parse_args()
    if given.repeats < 1:
        parser.error("--repeats must be at least 1")
    for name, _ in REAL_DATA if given.data else ():
        if not (given.data / f"{name}.csv").is_file():
            parser.error(f"--data has no {name}.csv")
    rules = {"stopping": given.stopping, "line_search": given.line_search}
    if 1 in given.studies:
        first_study(rules, given.repeats, given.seed)
    if 2 in given.studies:
        second_study(rules, given.repeats, given.seed, given.scales)
    if given.data:
        real_data(rules, given.data)


if __name__ == "__main__":
    main()
