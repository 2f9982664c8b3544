"""True and forged certificates, put to the shipped check. These checks need no Coq, and are quick.

Each forgery is for a fit that is not optimal, or for evidence that does not show it to be.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import inf, isclose
from typing import Any

from .. import reference
from ..problem import Bernoulli, Chebyshev, Custom, Order, Poisson, Power, Problem, Quadratic
from ..problem.numbers import ONE, ZERO, Rational, is_finite, total
from ..problem.options import TIES
from ..reference import Certificate, CertificateError, EnclosureCertificate, PathCertificate
from ..reference.kkt.certificate import Rival, relaxation
from ..reference.kkt.constraints import at_nodes, constraints, relaxed_constraints
from ..reference.kkt.objective import compare, fits_better, objective_bounds
from . import textbook
from .slopes import PIECEWISE
from .theorem import Failure

Y, WEIGHTS = [4, 1, 0, 3, 5, 2], [2, 3, 1, 5, 2, 3]
SPREAD, TIED, PAIRED = [0, 7, 1, 3, 12, 4], [1, 0, 5, 1, 1, 3], [2, 0, 1, 0, 2, 1]
DAG = Order.from_edges(6, [(0, 1), (0, 2), (1, 3), (2, 3), (5, 4)])


def shapes() -> Iterator[Problem]:
    """Least squares under each shape, order, tie rule and direction."""
    for increasing, x, ties in product((True, False), (TIED, PAIRED), TIES):
        yield _problem(x=x, ties=ties, increasing=increasing)
    yield _problem(x=PAIRED, ties="tertiary", weights=[1, 2, 0, 3, 4, 0])
    yield _problem(x=PAIRED, ties="primary", lower=[None, 1, 0, 2, None, 0], upper=[4, 3, None, 3, 3, 5])
    yield from (_problem(order=DAG, increasing=increasing) for increasing in (True, False))
    yield from (_problem(x=TIED, shape="unimodal", mode=mode) for mode in (1, 3, 5, 2))
    for x, curve in product((SPREAD, TIED, PAIRED), ("convex", "concave")):
        yield _problem(x=x, shape=curve)
        yield _problem(x=x, shape=f"nearly-{curve}", lam="3/2")
    places: list[dict[str, Any]] = [{"x": TIED}, {"order": DAG}]
    for place, (lam, smooth) in product(places, (("3/2", 0), (2, "1/3"), (inf, 1))):
        yield _problem(shape="nearly-isotonic", lam=lam, smooth=smooth, increasing=smooth != 1, **place)


def losses() -> Iterator[Problem]:
    """Each kind of loss, on a chain and with a free mode."""
    matrix = Quadratic([[min(i, j) + 1 for j in range(6)] for i in range(6)])
    for shape in ("isotonic", "unimodal"):
        yield _problem(shape=shape, loss=matrix, weights=None)
        for loss in (*PIECEWISE[2:], Chebyshev(), Poisson(), PIECEWISE[2:]):
            yield _problem(shape=shape, loss=loss)
        yield _problem(shape=shape, loss=Bernoulli(), y=[ONE * y / 5 for y in Y])
    for whole in (None, Chebyshev()):
        yield _problem(y=[[4, 0], [1], [0, 7, 2]], weights=[[1, 2], [3], [0, 1, 2]], loss=whole)


def _problem(**options: Any) -> Problem:
    arguments: dict[str, Any] = {"y": Y, "weights": WEIGHTS} | options
    return Problem(**arguments)


def _exact(numbers: Sequence[Any]) -> tuple[Rational, ...]:
    return tuple(ONE * number for number in numbers)


def _certificate(problem: Problem) -> Any:
    return reference.solve(problem).certificate


def accepts(certificate: Certificate | EnclosureCertificate | PathCertificate) -> bool:
    try:
        certificate.check()
    except CertificateError:
        return False
    return True


def _refused(what: str, certificate: Certificate | EnclosureCertificate | PathCertificate) -> None:
    if accepts(certificate):
        raise Failure(f"the check accepts {what}: {certificate}")


def _trial_fits(problem: Problem) -> Iterator[list[Rational]]:
    """Fits on both sides of each constraint: small whole numbers, as drawn and then made feasible."""
    rng, groups = random.Random(0), list(textbook.ties(problem).values())
    for _ in range(12):
        heights = [rng.randrange(6) * ONE for _ in groups]
        for line in (heights, sorted(heights), sorted(heights, reverse=True), [heights[0]] * len(groups)):
            f = [next(h for h, tie in zip(line, groups) if i in tie) for i in range(problem.n)]
            yield list(f)
            f[rng.randrange(problem.n)] += rng.choice([-1, 1])
            yield f


def constraints_meet_the_definitions() -> bool:
    """For each shape, with or without least rises, the constraints allow and charge what it is defined to."""
    slopes: tuple[dict[str, Any], ...] = (
        {"x": TIED, "min_slope": [1, 0, "1/2"]},
        {"x": PAIRED, "min_slope": [1, 0]},
    )
    sloped = [
        _problem(ties=ties, increasing=increasing, **slope)
        for ties, increasing, slope in product(TIES, (True, False), slopes)
    ]
    sloped.append(_problem(x=PAIRED, ties="tertiary", weights=[1, 2, 0, 3, 4, 0], min_slope=1))
    sloped.append(_problem(order=Order.chain(6), min_slope=[0, 1, 0, 0, 0]))
    repeated = _problem(x=PAIRED, y=[[1, 2], [0], [3], [1, 1, 4], [2], [5, 0]])
    vars(repeated)["ties"] = "tertiary"
    for problem in (*shapes(), *sloped, repeated):
        listed = list(constraints(problem))
        for f in _trial_fits(problem):
            nodes = at_nodes(problem, f)
            short = [(bound - total(a * nodes[i] for i, a in terms), price) for terms, bound, price in listed]
            allowed = all(shortfall <= 0 for shortfall, price in short if price == inf)
            charged = total(price * max(shortfall, ZERO) for shortfall, price in short if is_finite(price))
            if allowed != textbook.is_feasible(problem, f) or (
                allowed and charged != textbook.penalty(problem, f)
            ):
                raise Failure(f"false for {problem} and the fit {list(map(str, f))}")
    return True


def relaxations_meet_their_definition() -> bool:
    """The constraints of a rival allow just the fits that rise before its span of ties and fall after it."""
    problem = _problem(x=[1, 0, 3, 0, 3, 2], shape="unimodal")
    groups = list(textbook.ties(problem).values())
    for (first, last), f in product([(0, 0), (0, 3), (1, 2), (2, 2), (3, 3)], _trial_fits(problem)):
        heights = [f[tie[0]] for tie in groups]
        expected = all(side == sorted(side) for side in (heights[: first + 1], heights[last:][::-1]))
        listed = relaxed_constraints(problem, first, last)
        allowed = all(total(a * f[i] for i, a in terms) >= bound for terms, bound, _ in listed)
        if allowed != (expected and all(f[i] == f[tie[0]] for tie in groups for i in tie)):
            raise Failure(f"false for ties {first} to {last} and the fit {list(map(str, f))}")
    return True


def each_condition_is_tested() -> bool:
    """At each place of a chain of 12 points, a certificate that breaks just one condition is refused."""
    n, small = 12, ONE / 10**9
    for k in range(n - 1):
        for what, step, multiplier, lam in (
            ("a fall", -small, ZERO, None),
            ("a negative multiplier", ZERO, -small, None),
            ("a multiplier on a constraint with slack", small, small, None),
            ("a multiplier above its capacity", ZERO, 1 + small, 1),
            ("a multiplier on a penalty with slack", small, ONE, 1),
            ("a violated penalty with multiplier 0", -small, ZERO, 1),
            ("a violated penalty below its capacity", -small, 1 - small, 1),
        ):
            f = [step * (i > k) for i in range(n)]
            # Data for which that fit is stationary.
            y = [v + multiplier * ((i == k) - (i == k + 1)) / (1 if lam else 2) for i, v in enumerate(f)]
            problem = Problem(y, shape="nearly-isotonic" if lam else "isotonic", lam=lam)
            _refused(
                what, Certificate(problem, tuple(f), _exact([multiplier * (i == k) for i in range(n - 1)]))
            )
    for k, shift in product(range(n), (-small, small)):
        f = [i + shift * (i == k) for i in range(n)]
        _refused(
            "a value that is not stationary", Certificate(Problem(range(n)), tuple(f), (ZERO,) * (n - 1))
        )
    return True


def only_optima_survive_a_change() -> bool:
    """For each shape and loss, a true certificate passes. With its values moved, only an optimum does."""
    for problem in (*shapes(), *losses()):
        true = _certificate(problem)
        best = textbook.misfit(problem, true.values) + textbook.penalty(problem, true.values)
        level_sets = [[value == level for value in true.values] for level in dict.fromkeys(true.values)]
        for moved, shift in product([*level_sets, [True] + [False] * (problem.n - 1)], (-ONE / 9, ONE / 9)):
            f = tuple(value + shift * move for value, move in zip(true.values, moved))
            if accepts(replace(true, values=f)) and not (
                textbook.is_feasible(problem, f)
                and isclose(textbook.misfit(problem, f) + textbook.penalty(problem, f), best, rel_tol=1e-12)
            ):
                raise Failure(f"the check accepts {list(map(str, f))} for {problem}")
    return True


def small_forgeries_are_refused() -> bool:
    """So are forgeries aimed at separators, Chebyshev's mixture, a loss's domain and a certificate's form."""
    half, worst = ONE / 2, Chebyshev()
    primary: dict[str, Any] = {"x": [0, 0, 1, 1], "ties": "primary"}
    forgeries: list[tuple[str, Problem, list[Any], list[Any]]] = [
        ("flow into a separator and not out", Problem([2, 0, 1, 5], **primary), [1, 0, 1, 5], [2, 0, 0, 0]),
        ("flow out of a separator and not in", Problem([1, 0, 0, 5], **primary), [1, 0, 1, 5], [0, 0, 2, 0]),
        ("a mixture of less than 1", Problem([2, 0], loss=worst), [1, 1], [half / 2]),
        ("a mixture of more than 1", Problem([2, 0], loss=worst), [1, 1], [1]),
        ("no mixture, above the data", Problem([0], loss=worst), [half], []),
        ("no mixture, below the data", Problem([0], loss=worst), [-half], []),
        ("a term that is not the worst", Problem([2, 1], loss=worst), [1, 1], [1]),
        ("a term that is the worst on the other side", Problem([0, 0], loss=worst), [1, 1], [1]),
        ("a negative mean", Problem([1], loss=Poisson()), [-5], []),
        ("an infinite loss", Problem([1], loss=Poisson()), [0], []),
        ("a negative mean of no weight", Problem([1, 1], weights=[0, 1], loss=Poisson()), [-half, 1], [0]),
        ("a probability above 1", Problem([1, 1], weights=[1, 0], loss=Bernoulli()), [1, 1 + half], [0]),
        ("too few multipliers", Problem([1, 3, 2]), [1, 3, 2], [0]),
        ("too few values", Problem([1, 2]), [1], [0]),
        ("too many values", Problem([1]), [1, 0], []),
        ("an irrational loss", Problem([1, 2], loss=[PIECEWISE[2], Power(3)]), [1, 2], [0]),
    ]
    for what, problem, values, multipliers in forgeries:
        _refused(what, Certificate(problem, _exact(values), _exact(multipliers)))
    floats: Any = (1.0,)
    _refused("a float as a value", Certificate(Problem([1]), floats, ()))
    _refused("a float as a multiplier", Certificate(Problem([1, 0]), (half, half), floats))
    return True


def objectives_meet_the_definitions() -> bool:
    """The shipped objective is the loss plus the penalty, also where a caller's own loss is among them."""
    f = _exact([ONE / 2, ONE / 5, ONE / 3, ONE / 7, 3 * ONE / 4, ONE / 4])
    penalised = [_problem(x=SPREAD, shape=f"nearly-{kind}", lam=2) for kind in ("isotonic", "concave")]
    penalised.append(_problem(x=TIED, shape="nearly-isotonic", lam=inf))
    for problem in (*(each for each in losses() if each.shape == "isotonic"), *penalised):
        expected = textbook.misfit(problem, f) + textbook.penalty(problem, f)
        if not all(isclose(bound, expected, rel_tol=1e-12) for bound in objective_bounds(problem, f)):
            raise Failure(f"false for {problem}")
    own, plain = Custom(lambda y, fit: 2 * (fit - y), value=lambda y, fit: (fit - y) ** 2), PIECEWISE[0]
    mixtures = (Problem([2, 3], loss=mixture) for mixture in ([own, plain], [plain, own]))
    return all(objective_bounds(problem, (ZERO, ZERO)) == (13 * ONE, 13 * ONE) for problem in mixtures)


def likelihoods_are_compared_exactly() -> bool:
    """Two likelihoods are found equal if they are, and are told apart if they differ in the 500th bit."""
    half, third, tiny = ONE / 2, ONE / 3, ONE / 2**500
    cases: list[tuple[Problem, list[Any], list[Any], int]] = [
        (Problem([3 * half] * 2, weights=[2, 1], loss=Poisson()), [2 * third, 3], [2, third], 0),
        (Problem([1] * 3, loss=Poisson()), [2, 2, 9], [1, 6, 6], 0),
        (Problem([1, 0], loss=Bernoulli()), [half, third], [2 * third, half], 0),
        (Problem([third, half], weights=[0, 3], loss=Bernoulli()), [0, third], [1, 2 * third], 0),
        (Problem([2, 0], loss=Poisson()), [3, 1], [3, 1 + tiny], -1),
        (Problem([0, 2], loss=Poisson()), [1, 3], [1 + tiny, 3], -1),
        (Problem([1, 0], loss=Poisson()), [3 + tiny, 1 - tiny], [3, 1], -1),
        (Problem([0], loss=Bernoulli()), [third], [third + tiny], -1),
        (Problem([1], loss=Bernoulli()), [third + tiny], [third], -1),
        (Problem([1], loss=Bernoulli()), [ONE / (2**500 + 1)], [ONE / (2**500 + 2)], -1),
        (Problem([0], loss=Poisson()), [1], [1], 0),
    ]
    for problem, one, other, sign in cases:
        for first, second, expected in (
            (_exact(one), _exact(other), sign),
            (_exact(other), _exact(one), -sign),
        ):
            if (compare(problem, first, second), fits_better(problem, first, second)) != (
                expected,
                expected < 0,
            ):
                raise Failure(f"false for {problem}")
    return True


def only_the_best_mode_passes() -> bool:
    """For each loss, a mode passes with true rivals just if it is the best, and never with one missing."""
    for problem in (each for each in losses() if each.shape == "unimodal"):
        problem = problem.replace(x=TIED)
        groups, rivals = problem.ranking.ties, []
        for k in range(len(groups)):
            relaxed = _certificate(relaxation(problem, k, k))
            rivals.append(Rival(k, k, relaxed.values, relaxed.multipliers))
        objectives = [textbook.misfit(problem, rival.values) for rival in rivals]
        for k, tie in enumerate(groups):
            fixed, others = _certificate(problem.replace(mode=tie[0])), (*rivals[:k], *rivals[k + 1 :])
            claim = Certificate(problem, fixed.values, fixed.multipliers, tie[0], others)
            if accepts(claim) != isclose(objectives[k], min(objectives), rel_tol=1e-12):
                raise Failure(f"the check misjudges the mode {tie[0]} of {problem}")
            if objectives[k] == min(objectives) and problem.loss == PIECEWISE[-1]:
                _refused("no mode", replace(claim, mode=None))
                _refused("wrong values", replace(claim, values=tuple(value - 1 for value in claim.values)))
                for gone in others:
                    left = tuple(rival for rival in others if rival is not gone)
                    _refused("a mode with no rival", replace(claim, rivals=left))
                    false = replace(gone, values=(99 * ONE,) * problem.n)
                    for listed in ((*left, false), (false, *left)):
                        _refused("a rival that is not optimal", replace(claim, rivals=listed))
    return True


def only_a_whole_path_passes() -> bool:
    """A path is refused with any knot left out, out of order or wrong."""
    for path in (reference.nearly_isotonic_path(Y, x=SPREAD), reference.nearly_convex_path(Y[:5])):
        whole = path.certificate
        lams = whole.lams
        _refused("lambdas that fall", replace(whole, lams=(*lams, lams[-2], lams[-1])))
        _refused("a repeated lambda", replace(whole, lams=(*lams, lams[-1])))
        _refused("no lambdas", replace(whole, lams=()))
        for knot in path.knots:
            _refused(f"a path without {knot}", replace(whole, lams=tuple(lam for lam in lams if lam != knot)))

            def shifted(lam: Rational, knot: Rational = knot, whole: PathCertificate = whole) -> Any:
                values, multipliers = whole.evidence(lam)
                return [value + (lam == knot) for value in values], multipliers

            _refused(f"a path that is wrong at {knot}", replace(whole, evidence=shifted))
    return True


def only_a_true_enclosure_passes() -> bool:
    """An enclosure is refused if an end is past the optimum, if it is empty, or if it is not on an order."""
    true = _certificate(Problem([3, 1, 0], loss=Power("4/3")))
    _refused("a lower end above the optimum", replace(true, lower=true.upper))
    _refused("an upper end below the optimum", replace(true, upper=true.lower))
    for bits in (15, 20_001):
        _refused(f"{bits} bits", EnclosureCertificate(Problem([0]), (ZERO,), (ZERO,), (), (), bits))
    flat = Problem([[0, 1]], loss=PIECEWISE[2])
    _refused("ends that cross", EnclosureCertificate(flat, (ONE,), (ZERO,), (), (), 16))
    others: list[dict[str, Any]] = [{"shape": "convex"}, {"shape": "unimodal"}, {"ties": "tertiary"}]
    for options in (*others, {"loss": Chebyshev()}, {"loss": Quadratic([[1]])}):
        _refused(
            f"an enclosure with {options}",
            EnclosureCertificate(Problem([0], **options), (ZERO,), (ZERO,), (), (), 16),
        )
    peaked = Problem([0], shape="unimodal", mode=0)
    return all(accepts(EnclosureCertificate(peaked, (ZERO,), (ZERO,), (), (), bits)) for bits in (16, 20_000))
