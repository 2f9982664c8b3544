"""Venn-Abers pairs. Each probability is a pooled mean of labels, and has the error of any such mean."""

from dataclasses import replace
from typing import Any

from ... import reference
from ...problem.column import Values as Given
from ...problem.column import is_sequence, read_column
from ...problem.numbers import ONE, Number, Rational
from ...problem.options import read_flag
from ...problem.prediction import read_queries
from ...problem.settings import own_settings
from ..cases.sampling import Sampler
from ..grading.answers import read_numbers, read_tolerance
from ..grading.bound import DirectBound, Violation, labels
from ..grading.grades import Admitted, Verdict, failed, grade
from ..grading.precision import Tolerance, eps
from ..keys import KEYS, Key, Request
from ..operations import Operation


@own_settings
def verify_venn_abers(
    y: Given,
    x: Given,
    at: Number | Given,
    p0: Any,
    p1: Any,
    *,
    dtype: str | None = None,
    tolerance: Number | None = 0,
    strict: bool = False,
) -> Verdict:
    """Grade Venn-Abers pairs.

    Parameters
    ----------
    y, x, at
        The labels, their scores and the new scores, as for `reference.venn_abers`.
    p0, p1 : number or array_like
        The lower and the upper probability for each new score.
    dtype : {"float64", "float32", "float16", "bfloat16"}, optional
        The precision in which they were computed. By default, that of `p0`.
    tolerance : number, default 0
        A further error to admit.
    strict : bool, default False
        Whether the grade "blockwise" fails: an error within rounding of 1, and not of the value itself.

    Returns
    -------
    Verdict
        Its `expected` and `position` count all of p0, and then p1.

    Raises
    ------
    ProblemError
        If an argument is malformed.

    Examples
    --------
    >>> verify_venn_abers([0, 1, 0, 1], [1, 2, 3, 4], [2.5], [1 / 3], [2 / 3]).grade
    'exact'
    >>> print(verify_venn_abers([0, 1, 0, 1], [1, 2, 3, 4], [2.5], [0.5], [2 / 3]))
    wrong: p0[0] = 0.5, where 0.3333333333333333 is exact
    """
    y, share = read_column(y, "y"), read_tolerance(tolerance)
    queries = read_queries(at, "at")
    got: list[Rational] = []
    exact = reference.venn_abers(y, x, queries.array)
    for name, given in (("p0", p0), ("p1", p1)):
        numbers, dtype = read_numbers(given if is_sequence(given) else [given], name, len(queries), dtype)
        if isinstance(numbers, Violation):
            return failed("wrong", numbers)
        got += numbers
    bound = replace(_around(exact, len(y), dtype or "float64"), values=got)
    return grade(bound, Admitted(Tolerance(len(got)), share, ONE, read_flag(strict, "strict")))


def _around(pairs: tuple[Any, Any], n: int, dtype: str) -> DirectBound:
    """Each probability pools at most all n labels and the new one."""
    expected, names = (*pairs[0], *pairs[1]), [*labels("p0", len(pairs[0])), *labels("p1", len(pairs[1]))]
    own = [eps(n + 1, dtype) * each for each in expected]
    running = [eps(n + 1, dtype, running=True)] * len(expected)
    return DirectBound((), dtype, names, expected, (own, running, running), ONE, "pair", observations=n + 1)


def _bound(request: Request, dtype: str) -> DirectBound:
    return _around(reference.venn_abers(request["y"], request["x"], request["at"]), len(request["y"]), dtype)


def _draw(numbers: Sampler, request: Request) -> Request:
    """New scores that tie with one of x, or lie between two, or beyond them all."""
    rng, x = numbers.rng, request.get("x") or numbers.each(len(request["y"]), lambda i: i)
    beyond = numbers.typical(x)
    patterns = (
        lambda: rng.choice(x),
        lambda: rng.choice(x) / 2 + rng.choice(x) / 2,
        lambda: rng.choice((min(x) - beyond, max(x) + beyond)),
    )
    return request | {"x": x, "at": numbers.each(rng.randint(1, 5), lambda _: rng.choice(patterns)())}


OPERATION = Operation(
    "venn-abers",
    "For each new score, the fit there once it has joined the data with the label 0, and with the label 1",
    (KEYS["x"], Key("at", list[float], "The new scores", unit="x")),
    _draw,
    _bound,
    options=("infinite-x",),
    parts=("p0", "p1"),
    domain="binary",
)
