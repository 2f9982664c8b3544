"""Floating point

In floats PAVA computes wrong means, and so it may pool the wrong blocks. This chapter bounds the harm.

A *rounding* multiplies the result of an operation by a factor from 1 - u to 1 / (1 - u). The *unit roundoff*
u is 2^-53 for binary64 and 2^-24 for binary32. Write [k] for any product of k such factors. It differs from
1 by at most gamma(k) = k u / (1 - k u). IEEE arithmetic obeys this unless it overflows or *underflows*, that
is, gives an inexact result below the least normal number. The *envelope* of radius r is the band from
iso(y - r) to iso(y + r). A point's *run* is the points that share its value *in the computed answer*, which
may be more than share it in the exact fit. L is the length of that run, or any greater number such as n.
A bound with gamma(k) needs k u < 1.
"""

import re
from itertools import product

from ..problem import rounding
from ..problem.numbers import ONE
from ..reference.chain import pava
from . import coq_sources
from .definitions import fitted, posed
from .theorem import REAL_AXIOMS, Choice, Positive, Strength, Theorem, assume, coq, example, step


def _number_in(theorem: str, pattern: str) -> int:
    """A number in the definitions that a pinned Coq theorem rests on."""
    [digits] = re.findall(pattern, "\n".join(coq_sources.meaning(theorem)))
    return int(digits)


def oracle_has_the_width(n: Positive, choose: Choice, name: str = "", theorem: str = "") -> bool:
    """For every n and both of Coq's formats, `{name}_width` is gamma with Coq's constant and precision."""
    dtype = choose(["float64", "float32"])
    constant = _number_in(theorem, rf"Definition {name}_constant : nat := (\d+)")
    first_order = constant * n / 2 ** _number_in(theorem, rf"Definition precision .*{dtype} => (\d+)")
    assume(2 * first_order < 1)
    width = getattr(rounding, f"{name}_width")(n, rounding.PRECISION[dtype])
    return bool(width == first_order / (1 - first_order))


ENVELOPE = Theorem(
    "float-envelope",
    Strength.COQ,
    """
    Let PAVA, pooling in any order, carry for each block a weight and either a total or a mean, in binary64 or
    binary32. If no operation overflows or underflows, and the answer is in order, then it lies in the
    envelope of radius gamma(4 L) |y|.
    """,
    """
    The invariant is backward stability. A computed block of m points is an exact block for other weights
    g = w [m - 1] and other data z, with g z = w y [3 m]. So with the true weights, the mean of y + r on each
    prefix is at least the block's value, and that of y - r on each suffix is at most its value.
    `max-min` then gives the envelope.
    """,
    "by Coq, models of these ways to pool, which list each operation, and the shipped `stack_pava` and "
    "`pava` around them; problem/rounding.py by reading its constants against Coq's",
    (
        coq(
            "Envelope.computed_is_in_envelope",
            "c7e9760a7722",
            "For any u, and any pooling with these roundings.",
        ),
        coq(
            "Ieee.ieee_sums_and_means",
            "3f750987486c",
            "For both programs, in Flocq's IEEE arithmetic.",
            REAL_AXIOMS,
        ),
        coq(
            "Rounded.loops_give_these_answers",
            "8bb49ed75a15",
            "With any rounding function, the shipped loops give such answers.",
        ),
        step(oracle_has_the_width, name="envelope", theorem="Ieee.ieee_sums_and_means"),
    ),
)

RUNNING = Theorem(
    "running-mean",
    Strength.COQ,
    """
    Let PAVA instead update a mean by v1 + (v2 - v1) W2 / (W1 + W2). If no operation overflows or underflows,
    its answer lies in the envelope of radius gamma(11 L) M, where M is the largest |y| of the point's run.
    """,
    """
    One update misses the exact mean by at most nine roundings of the larger value. Charging that to each
    point moves the data of a block of m points by 9 m roundings of M, and the errors of the weights cost 2 m
    more. The rest is as in `float-envelope`.
    """,
    "by Coq, a model of this way to pool; problem/rounding.py by reading its constants against Coq's",
    (
        coq(
            "Running.updated_is_in_envelope",
            "cf479828137c",
            "For any u, and any update within nine roundings.",
        ),
        coq(
            "Ieee.ieee_running_mean",
            "e71d681214b4",
            "For this program, in Flocq's IEEE arithmetic.",
            REAL_AXIOMS,
        ),
        step(oracle_has_the_width, name="running", theorem="Ieee.ieee_running_mean"),
    ),
)


def whole_numbers_agree() -> bool:
    """On each y of four thirds from 0 to 4/3, comparing means rounded to whole numbers rounds the fit."""
    for thirds in product(range(5), repeat=4):
        problem = posed([ONE * third / 3 for third in thirds])
        points = enumerate(zip(problem.weights.exact, problem.y.exact))
        singles = [pava.Block(i, i + 1, w, w * y) for i, (w, y) in points]
        blocks = pava.stack_pava(singles, pava.pool, lambda a, b: bool(round(a.value) > round(b.value)))
        if list(map(round, pava.spread(blocks))) != list(map(round, fitted(problem))):
            return False
    return True


ROUNDED = Theorem(
    "rounded-means",
    Strength.COQ,
    """
    Let PAVA give each block its exact mean, correctly rounded, and compare those values. Then, in any order
    of pooling, it returns the exact fit, correctly rounded. This holds through underflow too.
    """,
    """
    Rounding keeps order, so the rounded mean of two neighbouring runs lies between theirs. That keeps the
    invariant that each prefix of a block rounds to its value or more, and each suffix to its value or less.
    `max-min` then gives the rounded fit.
    """,
    "by Coq, the shipped `stack_pava`, `pava` and `pool` of reference/, made to compare rounded means. They "
    "are a model of fast/chain/rounded_pava.py, which is not translated",
    (
        coq("Nearest.pooling_commutes_with_rounding", "d7df422c48e3", "For any rounding that keeps order."),
        coq("Ieee.ieee_rounded_means", "2e9218a0b161", "For Flocq's rounding to nearest.", REAL_AXIOMS),
        example(whole_numbers_agree),
    ),
)
