"""What a verdict means

`verify` and `check` pass or fail an answer by [bounds on its rounding error](../tolerances.md). For least
squares on a chain, Coq proves of the code that decides that a pass is near the optimum, and that an answer
which is as good as floating-point PAVA's passes.

Write f for the exact fit, v for the answer, and t for what the caller admits by `tolerance` and `printed`,
which is 0 by default. The unit roundoff u and gamma(k) = k u / (1 - k u) are those of
[Floating point](floats.md). An error is *visible* if it exceeds t both by 1% of the range of y and by 1,000
ulps of f (in half precision, by 4).

The proved code decides if the weights are positive, the x are distinct and there are no bounds. An answer of
200 or more floats takes a route that is only tested. docs/proofs/verdicts.md has all the limits.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

from ..oracle.families.plain_chain import ChainBound
from ..oracle.verification import verify
from ..problem import Expectile, Order, Problem
from ..problem.formats import FORMATS
from ..problem.numbers import ONE, Rational, nearest
from ..reference import solve
from .definitions import fitted
from .theorem import REAL_AXIOMS, Strength, Theorem, coq, example
from .untranslated import grading_is_as_pinned

_Y = (-3, -5, 1, -1, 4, 8, 6)
_BLOCKS = (range(2), range(2, 4), range(4, 5), range(5, 7))
_U = ONE / 2**53


def _gamma(k: int) -> Rational:
    return k * _U / (1 - k * _U)


def _verdicts(answer: Sequence[Rational], **options: Any) -> set[tuple[str, bool]]:
    """The grades of an answer for _Y and whether they pass, as it is and as a falling fit of shuffled x."""
    places = (3, 0, 6, 1, 5, 2, 4)
    shuffled = Problem([_Y[k] for k in places], x=[-k for k in places], increasing=False)
    verdicts = (
        verify(Problem(_Y), answer, **options),
        verify(shuffled, [answer[k] for k in places], **options),
    )
    return {(each.grade, each.passed) for each in verdicts}


def formats_round_as_assumed() -> bool:
    """In each format, at and between floats of all sizes, half an ulp is what the theorem takes it to be."""
    for name, each in FORMATS.items():
        chain, least = ChainBound(Problem([0]), [ONE], name).chain, Rational(each.least)
        u = ONE / 2**chain.bits
        sizes = least, least / u / 2, ONE, Rational(each.greatest) / 4
        for size, share in product(sizes, (0, 1, 1 + u, 1 + 3 * u, 2 - u, ONE / 3, -ONE * 5 / 3)):
            value = Rational(nearest(size * share, name))
            half = chain.half_ulp(value)
            if not abs(value - size * share) <= half <= u * abs(value) + least / 2:
                return False
            if not chain.rounds_to(size * share, value) or chain.rounds_to(value + 2 * half, value):
                return False
    return True


def nothing_passes_beyond_the_bound() -> bool:
    """`verify` passes no block just beyond the bound, no values out of order and no visible error."""
    fit = fitted(Problem(_Y))
    answers = [([fit[0] + _U, *fit[1:]], False)]
    for block, side, strict in product(_BLOCKS, (-1, 1), (False, True)):
        bound = _gamma((4 if strict else 11) * len(block) + 1) * max(abs(_Y[i]) for i in block)
        step = side * (bound + _U * abs(fit[block[0]])) * 101 / 100
        answers.append(([f + step * (i in block) for i, f in enumerate(fit)], strict))
    passed = any(passed for answer, strict in answers for _, passed in _verdicts(answer, strict=strict))
    return not passed and not verify(Problem([1, -1]), [ONE / 32] * 2, dtype="bfloat16")


def no_option_is_lost() -> bool:
    """`verify` passes the fit for weights, x and each option, and not the fit that ignores it."""
    plain, ones = fitted(Problem(_Y)), [1] * (len(_Y) - 1)
    changes: list[dict[str, Any]] = [{"weights": each} for each in ([3, *ones], [*ones, 3], [0, *ones])]
    changes += [{"x": [0, 2, 1, 3, 4, 5, 6]}, {"x": [0, 1, 1, 3, 4, 5, 6]}, {"increasing": False}]
    changes += [{"lower": 0}, {"upper": 0}, {"min_slope": 1}, {"shape": "convex"}]
    changes += [{"loss": Expectile("1/4")}, {"order": Order.from_edges(len(_Y), [(0, 1)])}]
    problems = (Problem(_Y, **change) for change in changes)
    return all(verify(problem, solve(problem).values) and not verify(problem, plain) for problem in problems)


def nearby_data_pass() -> bool:
    """`verify` passes fits of data that moved by gamma(4 L) |y|, and accuses none for gamma(11 L) M."""
    for side in (-1, 1):
        summed = [_Y[i] + side * _gamma(4 * len(block)) * abs(_Y[i]) for block in _BLOCKS for i in block]
        stepped = [
            _Y[i] + side * _gamma(11 * len(block)) * max(abs(_Y[k]) for k in block)
            for block in _BLOCKS
            for i in block
        ]
        if _verdicts(fitted(Problem(summed)), strict=True) != {("stable", True)}:
            return False
        if any(grade in ("loose", "wrong") for grade, _ in _verdicts(fitted(Problem(stepped)))):
            return False
    return True


_COVERS = (
    "oracle/grading/chain.py, `decide` and `passes` of grades.py, `clusters` of blocks.py, and the relative "
    "errors of precision.py and problem/rounding.py"
)
_INSTANCE = coq(
    "Passing.hypotheses_can_be_met",
    "1ac5d99f2179",
    "An answer meets the hypotheses and passes, and one that is 100 ulps greater does not.",
)

SOUND = Theorem(
    "verdict-sound",
    Strength.COQ,
    """
    If the oracle passes v, then at every point

        |v - f| <= gamma(11 n + 2) max|y| + (t + tiny) / (1 - u),

    if v holds floats, and tiny is half the least positive one. More closely, |v - f| <= gamma(11 L + 1) M +
    ulp(v) / 2 + t. Here M is the largest |y| of the exact blocks that the point's block in v meets. L is the
    length of the longest run around the point on which f or v is nearly level: no step exceeds 9 u times the
    run's length times its largest |y|. The values are in order but for t. Unless each is f rounded, no error
    is visible.
    """,
    """
    `decide` passes only an answer that is exact, or is in order, has no visible error, and meets a bound that
    grows with the length of the point's cluster. A cluster is nearly level, so that length is at most L. The
    fit f comes from the shipped PAVA, so by `pava-optimal` it is the optimum.
    """,
    _COVERS,
    (
        coq("Verdicts.passed_is_near_everywhere", "525594f0c412", "The bound in n, u and max|y|."),
        coq("Verdicts.passed_is_near", "d01c6f778454", "The bound at one point."),
        coq("Verdicts.passed_is_in_order_and_shows_no_error", "1a5f1ea0e34c", "Order, and no visible error."),
        coq(
            "Verdicts.stable_is_in_envelope",
            "3c2aa17f223a",
            "The narrower bounds of `stable` and of a strict pass.",
        ),
        _INSTANCE,
        example(formats_round_as_assumed),
        example(nothing_passes_beyond_the_bound),
        example(no_option_is_lost),
        example(grading_is_as_pinned),
    ),
)

COMPLETE = Theorem(
    "verdict-complete",
    Strength.COQ,
    """
    Let L be the length of a point's block in v or in f, with 22 (L + 1) u <= 1. The oracle grades v `exact`
    or `stable` in each of these cases, unless an error is visible, when it may say `inconclusive`:

    1. v rises, and is within gamma(4 L) |f| + ulp(v) / 2 of f.
    2. v is the exact fit of data within gamma(4 L) |y| of y.
    3. v is an answer of floating-point PAVA by sums or by means, as in `float-envelope`.

    If v rises and lies in the envelope of radius gamma(11 L) M, as a running mean's does by `running-mean`,
    then it is never `loose` or `wrong`.
    """,
    """
    Equal neighbours are in one cluster, so the oracle allows at least gamma(4 L). The fit of nearby data lies
    in the envelope, and the signs of its multipliers bound its error at each point. By the proof of
    `float-envelope`, the answer of floating-point PAVA is such a fit. A running mean is not proved to pass,
    and the envelope alone does not earn a pass.
    """,
    _COVERS,
    (
        coq("Verdicts.near_is_passed", "62aaf9fb6bbc", "An answer near the optimum."),
        coq("Verdicts.exact_for_nearby_data_is_passed", "285ba946a936", "The fit of nearby data."),
        coq("Verdicts.envelope_is_no_fault", "7e130c7cdd9d", "An answer in the wider envelope."),
        coq(
            "Verdicts.float_pava_is_passed",
            "b28985677683",
            "The three programs, with any operations that round once.",
        ),
        coq(
            "Passing.ieee_pava_is_passed",
            "e10e02235e1d",
            "The same in Flocq's binary64 and binary32.",
            REAL_AXIOMS,
        ),
        _INSTANCE,
        example(nearby_data_pass),
    ),
)
