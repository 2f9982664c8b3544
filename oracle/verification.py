"""`verify`: the verdict on one fit and its predictions.

It reads the answer, takes the bound of the problem's family from `families`, and has `grading` grade it.
"""

from dataclasses import replace
from typing import Any

from ..problem import Interval, Problem, ProblemError
from ..problem.column import Column, read_places
from ..problem.kinds import require_allowed
from ..problem.numbers import ONE, ZERO, Number, Rational
from ..problem.options import Between, Outside, read_flag
from ..problem.prediction import Keep, Rule, read_queries, read_rule
from ..problem.problem import require_problem
from ..problem.settings import own_settings
from ..reference import Fit
from .families.centred import through_answer, through_optimum
from .families.long_chain import LongChainBound, is_long_chain
from .families.plain_chain import ChainBound, is_proved_chain
from .families.predictions import PredictionBound, not_monotone
from .families.registry import bound_for
from .grading.answers import as_flat, dtype_of, read_answer, read_printed, read_tolerance
from .grading.blocks import has_weight
from .grading.bound import Bound, Violation
from .grading.grades import GRADES, Admitted, Verdict, failed, grade, loose_share, with_figures
from .grading.precision import Tolerance


@own_settings
def verify(
    problem: Problem,
    values: Any,
    *,
    dtype: str | None = None,
    tolerance: Number | None = 0,
    printed: Any = None,
    predict_at: Any = None,
    predictions: Any = None,
    between: Between = "linear",
    outside: Outside = "clip",
    keep: Keep = None,
    strict: bool = False,
    optimum: Fit[Any] | None = None,
) -> Verdict:
    """Grade an answer: it passes if it is exact for data within rounding of the data given.

    Parameters
    ----------
    problem : Problem
        Any problem with named losses.
    values : array_like
        The fit, in the order of the input. On a grid it may have the grid's shape. It may be None for centred
        predictions by least squares, as a centred curve does not pass through the fit.
    dtype : {"float64", "float32", "float16", "bfloat16"}, optional
        The precision in which the fit was computed. By default, that of `values`.
    tolerance : number, default 0
        A further error to admit, for iterative solvers. It is relative to the largest |y| that has weight,
        or to a bound that holds the fit further from zero than that.
    printed : array_like, optional
        For each value, the amount by which printing may have moved it.
    predict_at, predictions : array_like, optional
        Further x, and what the same fit predicted there.
    between : {"linear", "previous", "next", "centred"}, default "linear"
    outside : {"clip", "extend", "error"}, default "clip"
    keep : number or array_like, optional
        The rules that those predictions follow, as in `Fit.predict`.
    strict : bool, default False
        Whether the grade "blockwise" fails, and predictions that go against a monotone fit by a rounding.
    optimum : reference.Fit, optional
        A certified fit of this very problem, if you have one. It spares solving again.

    Returns
    -------
    Verdict

    Raises
    ------
    ProblemError
        If an argument is malformed, or the problem is beyond the limits of `reference`.
        NaN, infinity or a wrong length in `values` is no error, but the grade "wrong".

    Notes
    -----
    Every bound is computed in exact arithmetic from the problem, and grows with the length of the blocks
    concerned. An answer that is off by more than 1% of the spread of y, and by more than 1,000 ulps, never
    passes, with two exceptions. You may admit that much by `tolerance` or `printed`. And the exact answer may
    itself jump after a tiny change in the data: a median or a mode then passes if its objective is almost as
    good, and so does a centred curve whose level sets rounding could join or split. The cost is a few exact
    fits.

    Examples
    --------
    >>> verify(Problem([1, 3, 2]), [1.0, 2.5, 2.5]).grade
    'exact'
    >>> print(verify(Problem([1, 3, 2]), [1.0, 3.0, 2.0]))
    wrong: fit[1] = 3.0 exceeds fit[2] = 2.0, against the order
    """
    require_problem(problem)
    if (predict_at is None) != (predictions is None):
        raise ProblemError("predict_at and predictions go together: give both, or neither")
    if optimum is not None and getattr(optimum, "problem", None) is not problem:
        raise ProblemError("optimum is not a fit of this Problem object: pass reference.solve(problem)")
    rule = None if predict_at is None else read_rule(problem, between, outside, keep)
    require_allowed(problem, *([f"between:{rule.between}"] if rule else []), by="verify")
    without_fit = values is None and rule is not None and rule.centred
    values = predictions if without_fit else as_flat(problem, values)
    dtype = dtype_of(values, dtype)
    admitted = _admitted(problem, printed, tolerance, strict)
    if without_fit and rule:
        return _of_predictions(problem, rule, predict_at, predictions, dtype, admitted)

    answer = read_answer(values, "fit", problem.n)
    if isinstance(answer, Violation):
        of_zeros = bound_for(problem, [ZERO] * problem.n, dtype, known=optimum)
        return with_figures(failed("wrong", answer), of_zeros, admitted, readable=False)
    bound: Bound
    if is_long_chain(problem, answer):
        bound = LongChainBound(problem, answer, dtype)
    elif is_proved_chain(problem, dtype):
        bound = ChainBound(problem, answer.exact, dtype, known=optimum)
    else:
        bound = bound_for(problem, answer.exact, dtype, known=optimum)
    verdict = _of_fit(problem, bound, admitted)
    if rule and verdict.grade not in ("loose", "wrong"):
        second = _of_predictions(problem, rule, predict_at, predictions, dtype, admitted, (answer, bound))
        if second.note or GRADES.index(second.grade) > GRADES.index("stable"):
            worse = max(verdict, second, key=lambda each: GRADES.index(each.grade))
            at_fault = worse is second and not second.passed and second.condition != "length"
            verdict = replace(worse, note=second.note, _predictions=second if at_fault else None)
    return with_figures(verdict, bound, admitted)


def _admitted(problem: Problem, printed: Any, tolerance: Any, strict: Any) -> Admitted:
    """A tolerance is relative to the largest |y|, or to a bound that pushes the fit beyond all the data."""
    relative, scale = read_tolerance(tolerance), ZERO
    if relative:
        scale = Rational(max(_largest(problem), max(problem.limits[0]), -min(problem.limits[1]))) or ONE
    return Admitted(read_printed(printed, problem.n), relative, scale, read_flag(strict, "strict"))


def _largest(problem: Problem) -> Rational:
    y = problem.y.array[has_weight(problem)]
    return max(abs(Rational(end)) for end in y[[y.argmin(), y.argmax()]].tolist()) if len(y) else ZERO


def _loose_error(problem: Problem, dtype: str) -> Rational:
    """The largest error that is graded "loose": the rounding of a sum over all the data, in any block."""
    return loose_share(len(problem.y), dtype) * _largest(problem)


def _of_fit(problem: Problem, bound: Bound, admitted: Admitted) -> Verdict:
    """Printing keeps order, so it cannot excuse values that are out of order."""
    only_printed = admitted.printed.printed is not None and not admitted.relative
    if only_printed and problem.is_order and (violation := bound.out_of_order()):
        return failed("wrong", violation)
    tests = bound.chain.tests() if isinstance(bound, ChainBound) else None
    # An exact answer passes before any tolerance is read, so this one need not be worked out.
    loose = ZERO if tests and tests.is_exact else _loose_error(problem, bound.dtype)
    return grade(bound, admitted, loose, tests)


def _of_predictions(
    problem: Problem,
    rule: Rule,
    predict_at: Any,
    predictions: Any,
    dtype: str,
    admitted: Admitted,
    fit: tuple[Column, Bound] | None = None,
) -> Verdict:
    """The verdict on predictions, against the `fit` that they came from, or else the exact fit."""
    queries = read_queries(read_places(predict_at, "predict_at"), "predict_at", rule.outside)
    if isinstance(got := read_answer(predictions, "predictions", len(queries)), Violation):
        return failed("wrong", got._replace(condition="prediction") if got.condition == "finite" else got)
    curve: PredictionBound
    if fit is None:
        curve = through_optimum(problem, rule, queries.exact, got.exact, dtype, max(admitted.in_all))
        printed = Tolerance(len(got), uniform=max(admitted.printed))
    else:
        curve = PredictionBound(
            problem, rule, fit[0].exact, admitted.printed, queries.exact, got.exact, dtype
        )
        printed = Tolerance(len(got))
        if rule.centred:
            curve = through_answer(
                curve, [e.lower if isinstance(e, Interval) else e for e in fit[1].expected]
            )
    admitted = replace(admitted, printed=printed)
    verdict = grade(curve, admitted, _loose_error(problem, dtype))
    if verdict and (falls := not_monotone(problem, queries, got, admitted.relative * admitted.scale)):
        if admitted.strict:
            return with_figures(failed("loose", falls), curve, admitted)
        return replace(verdict, grade=max(verdict.grade, "stable", key=GRADES.index), note=falls.detail)
    return verdict


@own_settings
def assert_fit(problem: Problem, values: Any, **options: Any) -> None:
    """Assert that `verify` passes an answer.

    Parameters
    ----------
    problem : Problem
    values : array_like
    **options
        Those of `verify`.

    Raises
    ------
    AssertionError
        With the grade, the reason and the problem.

    Examples
    --------
    >>> assert_fit(Problem([2, 1]), [1.5, 1.5])
    """
    __tracebackhide__ = True
    if not (verdict := verify(problem, values, **options)):
        raise AssertionError(f"{verdict}\n{problem}")
