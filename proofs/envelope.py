"""Floating point

In floats PAVA computes wrong means, and so it may pool the wrong blocks. This chapter bounds the harm.

A *rounding* multiplies the result of an operation by a factor from 1 - u to 1 / (1 - u). The *unit roundoff*
u is 2^-53 for binary64 and 2^-24 for binary32. Write [k] for any product of k such factors. It differs from
1 by at most gamma(k) = k u / (1 - k u). IEEE arithmetic obeys this unless it overflows or *underflows*, that
is, gives an inexact result below the least normal number. The *envelope* of radius r is the band from
iso(y - r) to iso(y + r). A point's *run* is the points that share its value *in the computed answer*, which
may be more than share it in the exact fit. L is the length of that run, or any greater number such as n.
A bound with gamma(k) needs k u < 1.

**By hand.** Round to three decimal digits, so that u = 0.005. Take y = (1, 0) and w = (1, 1000), whose fit
is 1/1001. The total weight rounds to 1000. Pooled means give (1 + 0) / 1000, which is wrong by 0.1% of
itself, where gamma(8) allows 4%. The running mean gives 1 + (0 - 1) 1000 / 1000 = 0. That is wrong by all
of itself, though by only u / 5 of the largest |y|. So the two need different bounds.

```pycon
>>> from isotruth.problem.rounding import envelope_width, running_width
>>> print(f"{float(envelope_width(2, 53)):.1e} {float(running_width(2, 53)):.1e}")
8.9e-16 2.4e-15

```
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
    **One pooling.** Blocks with weights W1, W2 and values v1 >= v2 are pooled into

        W = (W1 + W2) [1],    v W = W1 v1 [3] + W2 v2 [3],

    as each term meets a product, a sum and a quotient. With totals, let v be the exact quotient. Then each
    term meets one rounding, and a test by quotients or by cross products shows only v2 <= v1 [2].
    Either way v W = W1 a1 + W2 a2, where a1 = v1 [3] and a2 = v2 [3]. We may take a1 >= a2: if rounding
    has put them in order, their mean is itself a [3] of both, and can stand for both.

    **The invariant** is backward stability. A computed block of m points is an exact block for other weights
    g = w [m - 1] and other data z, with g z = w y [3 m]. *Exact* means that W and v are its weight and mean,
    and that no prefix has a mean below v. Scaling all the g or all the z of a block keeps it exact, so the
    roundings of a pooling can be charged to each point. What remains is an exact pooling of violators.
    The first block falls and the second rises, so the sums of residuals from the left only grow.

    **Back to the true weights.** The weight of a prefix is the true one but for m - 1 roundings. With one
    more for a last division, v is at most the true mean of some y [4 m] on each prefix. So it is at most the
    mean of y + r there, for r = gamma(4 L) |y|.

    **The whole answer.** A run from the start of a block consists of whole blocks and a prefix, and their
    values are at least v. So its mean of y + r is at least v, and by `max-min` so is iso(y + r) on the block.
    The lower side is the mirror image, with suffixes.

    **Limits.** A loop that compares the values that it returns ends in order. One that compares cross
    products can end out of order by a rounding, which the theorem does not cover. Nor does it cover
    differences of cumulative sums over all the data, which charge one block with the errors of another.
    [The worst errors seen](search.md) has examples of both.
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
    Let B bound |v1| and |v2|. The step meets four roundings and may be as large as 2 B, and the sum meets
    one more. So the new value misses the exact mean by at most what nine roundings do to B. The rest of the
    proof uses only that, so it serves any update that is as accurate.

    Charge that error to each point of the block, by shifting its z. As in `float-envelope`, a computed block
    of m points is then exact for weights g = w [m] and data z, where z - y is within 9 m roundings of M.
    An error in a weight scales a residual z - v, which may be as large as 2 M. That costs 2 m more roundings
    of M, which makes 11 m. The rest is as before.

    The constant cannot be 4: in binary64, [some inputs](search.md) err by more than 6 L u M. And the radius
    bounds a change of the data, not the error of each value. A point can be far from its exact value because
    its neighbour's block has large data.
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
    Write M for the rounded mean of a run. Rounding keeps order, so M has Cauchy's *mean value property*:
    its value on two neighbouring runs together lies between its values on each. Nothing else is needed.

    The invariant is that in a block of value v, each prefix has M >= v and each suffix M <= v. Pool blocks
    with v1 >= v2. The new v lies between them, so a prefix within the first block has M >= v1 >= v. A longer
    prefix is the first block with a prefix of the second, so it has M >= v2, which is enough if v = v2.
    If v > v2, the rest of the second block has M <= v2 < v. The whole has M = v, so the prefix has M >= v.
    Suffixes are the mirror image.

    At the end the blocks are in order. So all runs from the start of a block have M >= v, and all runs to
    its end have M <= v. Thus v is the max-min of M. Rounding commutes with maxima and minima, so by
    `max-min` that is the rounded fit.

    The blocks may differ from the exact ones, but the values do not. So `fast` never has to decide a near
    tie: it needs only to round one mean correctly. That it does so is tested, not proved.
    """,
    "by Coq, the shipped `stack_pava`, `pava` and `pool` of reference/, made to compare rounded means. They "
    "are a model of fast/chain/rounded_pava.py, which is not translated",
    (
        coq("Nearest.pooling_commutes_with_rounding", "d7df422c48e3", "For any rounding that keeps order."),
        coq("Ieee.ieee_rounded_means", "2e9218a0b161", "For Flocq's rounding to nearest.", REAL_AXIOMS),
        example(whole_numbers_agree),
    ),
)
