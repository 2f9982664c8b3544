"""The best place for the peak of a unimodal fit, by branch and bound.

Fits that peak anywhere in a span of ties all rise before it and fall after it. That is a convex problem, the
*relaxation* of the span. Keep halving the span with the least optimum. Once it has only two ties its optimum
is unimodal, so one of them is the mode. The optima of all the spans, called *rivals*, are the certificate.
The checker reads a whole fit for each, and that is most of the cost, so the spans are first made as wide as
they can be. Even so, on pure noise their number grows almost as n does.
"""

from bisect import insort
from functools import cache, cmp_to_key, partial
from typing import NamedTuple, cast

from ...problem import Chebyshev, Custom, Differentiable, Interval, Problem, Quadratic, UnsupportedError
from ...problem.errors import USE_FAST, Argument, Setting, require_size
from ..fit import Fit, certified
from ..kkt.certificate import Rival, relaxation
from ..kkt.objective import compare, objective_bounds
from ..methods import choose_method, is_enclosed
from ..orders.active_set import Start
from ..orders.solve import solve_ordered
from .halves import Halves
from .quadratic_start import guessed_start

MAX_SEARCH = 10_000
MAX_RIVAL_VALUES = 2_000**2
_CURE = ("give ", Argument("mode"), ", or ", USE_FAST)


class _Span(NamedTuple):
    first: int
    last: int
    objective: Interval


def search_mode(problem: Problem, pick: str, method: str) -> Fit:
    """Among equally good modes, the first along x."""
    loss, ties = problem.loss, problem.ranking.ties
    lacking = isinstance(loss, Custom) and not (loss.value and loss.derivative)
    if is_enclosed(problem) or lacking or isinstance(loss, Differentiable):
        raise UnsupportedError(
            "the modes of ",
            Setting("loss", type(loss)),
            " cannot be compared exactly: give ",
            Argument("mode"),
        )
    require_size("the exact search for a mode", problem.n, MAX_SEARCH, _CURE)
    choose_method(problem, method)

    def peaking_at(k: int, start: Start = None) -> Fit:
        return cast(Fit, solve_ordered(problem.replace(mode=ties[k][0]), pick, method, start))

    if len(ties) == 1:
        fit, rivals = peaking_at(0), []
    else:
        best, *_ = rivals = _rivals(problem)
        # Where the optimum of the best span rises across its two ties, it peaks at the second. But if it is
        # not the only optimum, another may peak at the first, which is then preferred.
        rises = best.values[ties[best.first][0]] < best.values[ties[best.last][0]]
        if isinstance(loss, Quadratic) and loss.rank == problem.n:  # The span has no other optimum.
            fit = peaking_at(best.last if rises else best.first, best.values)
        else:
            fit = peaking_at(best.first)
            if rises and compare(problem, best.values, fit.values) < 0:
                fit = peaking_at(best.last)
    return certified(problem, fit.values, fit.multipliers, mode=fit.problem.mode, rivals=tuple(rivals))


def _rivals(problem: Problem) -> list[Rival]:
    """The optima of spans that cover all ties, the best first. One of its two ties is the first best mode."""
    halves = None if isinstance(problem.loss, Chebyshev | Quadratic | Custom) else Halves(problem)
    rival = cache(halves.rival if halves else partial(_refitted, problem))

    def span(first: int, last: int) -> _Span:
        if halves:
            return _Span(first, last, halves.objective(first, last))
        return _Span(first, last, objective_bounds(problem, rival(first, last).values))

    def precedes(one: _Span, other: _Span) -> int:
        a, b = one.objective, other.objective
        if a.upper < b.lower or b.upper < a.lower:
            return -1 if a.upper < b.lower else 1
        # The bounds overlap. If both are exact they are equal, and otherwise the fits must be compared.
        exact = a.lower == a.upper and b.lower == b.upper
        sign = 0 if exact else compare(problem, *(rival(s.first, s.last).values for s in (one, other)))
        return sign or one.first - other.first

    spans = [span(0, len(problem.ranking.ties) - 1)]
    while spans[0].last - spans[0].first > 1:
        first, last, _ = spans.pop(0)
        middle = (first + last) // 2  # Each half keeps two ties or more, so those of three share the middle.
        for half in (span(first, middle), span(min(middle + 1, last - 1), last)):
            insort(spans, half, key=cmp_to_key(precedes))
        if not halves:  # Then each span already holds a whole fit.
            _require_few(problem, spans)
    if halves:
        spans = _widened(halves, spans)
        _require_few(problem, spans)
    return [rival(first, last) for first, last, _ in spans]


def _require_few(problem: Problem, spans: list[_Span]) -> None:
    require_size("the certificate of a mode", len(spans) * problem.n, MAX_RIVAL_VALUES, _CURE, "values")


def _widened(halves: Halves, spans: list[_Span]) -> list[_Span]:
    """The best span, and as few others as cover the other ties with optima that are no better than its own.

    Narrowing a span cannot lower its optimum. So it is best to start each span at the first tie that is left,
    and to stretch it as far as it will go. A span of two ties is unimodal, and so is never better.
    Each new span reaches at least as far as the old one that holds its first tie, which is no better either.
    """
    best, end = spans[0], max(span.last for span in spans)
    wide, first = [best], 0
    for span in sorted(spans):
        first = best.last + 1 if best.first <= first <= best.last else first
        if first <= span.last:
            first = min(first, end - 1)
            last = max(span.last, first + 1)
            while last < end and halves.objective(first, last + 1).lower >= best.objective.upper:
                last += 1
            wide.append(_Span(first, last, halves.objective(first, last)))
            first = last + 1
    return wide


def _refitted(problem: Problem, first: int, last: int) -> Rival:
    """The optimum of a relaxation, solved on its own, for a loss that `Halves` does not serve.

    Quadratic and Custom losses need the active set method, which is far quicker from a good start.
    """
    start: Start = None
    if isinstance(problem.loss, Quadratic):
        start = guessed_start(problem, problem.loss, first, last)
    elif isinstance(problem.loss, Custom):
        start = Halves(problem.replace(loss=None)).rival(first, last).values
    fit = cast(Fit, solve_ordered(relaxation(problem, first, last), "middle", "auto", start))
    return Rival(first, last, fit.values, fit.multipliers)
