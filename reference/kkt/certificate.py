"""Certificates: a problem, a fit and the evidence that it is optimal, ready to be saved and rechecked."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...problem import Chebyshev, Order, Problem, ProblemError, Quadratic
from ...problem.losses import Differentiable, Irrational, Likelihood, Loss, Power, SmoothAbsolute
from ...problem.numbers import Rational, integer
from ...problem.problem import require_problem
from ...problem.settings import own_settings
from ...problem.shapes import Shape
from .checker import Side, violations_under
from .constraints import Constraint, constraints, peak_of, relaxed_constraints
from .invariants import InvariantError
from .objective import MAX_BITS, fits_better
from .plain import Data, data_of
from .prepared import AnyProblem, Prepared, flaws, prepared
from .saving import texts, write_certificate


class CertificateError(ProblemError):
    """A certificate that does not prove its claim. The message names the condition, and where it fails.

    Examples
    --------
    >>> from isotruth.problem import Problem
    >>> try:
    ...     Certificate(Problem([2, 0]), values=(2, 0), multipliers=(0,)).check()
    ... except CertificateError as error:
    ...     print(error)
    primal feasibility fails at constraint 0
    """


@dataclass(frozen=True)
class Rival:
    """The optimum of `relaxation(problem, first, last)`: no fit that peaks in those ties does better."""

    first: int
    last: int
    values: tuple[Rational, ...]
    multipliers: tuple[Rational, ...]

    def __post_init__(self) -> None:
        vars(self).update(first=integer(self.first, "first"), last=integer(self.last, "last"))
        vars(self).update(values=copied(self.values), multipliers=copied(self.multipliers))


class Claim(NamedTuple):
    """A `Certificate`, with its problem as the checker reads it."""

    problem: Prepared
    values: Sequence[Rational]
    multipliers: Sequence[Rational]
    mode: int | None
    rivals: Sequence[Rival]


@dataclass(frozen=True)
class Certificate:
    """The claim that `values` is an optimum of `problem`, with the evidence. `check` tests it.

    Parameters
    ----------
    problem : Problem
        Its loss must have rational derivatives. The others get an `EnclosureCertificate`.
    values : tuple of Rational
        One for each point.
    multipliers : tuple of Rational
        One for each constraint: those of the shape, then the finite lower bounds, then the upper ones.
        On a chain the first n - 1 join neighbours in order of x.
    mode : int, optional
        A unimodal problem with a free mode is not convex. There the multipliers prove the fit optimal
        for the peak at this point.
    rivals : tuple of Rival, optional
        With `mode`, certified optima that between them cover every other place of the peak.

    Notes
    -----
    It keeps its own copy of each sequence, and cannot be changed. That what `check` accepts is feasible and
    optimal is proved by Coq: `isotruth prove file-sound`.

    Examples
    --------
    >>> from isotruth import reference
    >>> certificate = reference.isotonic([2, 0]).certificate
    >>> print(*certificate.values, "|", *certificate.multipliers)
    1 1 | 2
    >>> certificate.check()
    """

    problem: Problem
    values: tuple[Rational, ...]
    multipliers: tuple[Rational, ...]
    mode: int | None = None
    rivals: tuple[Rival, ...] = ()
    _data: Data = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_problem(self.problem)
        vars(self).update(
            values=copied(self.values),
            multipliers=copied(self.multipliers),
            mode=None if self.mode is None else integer(self.mode, "mode"),
            rivals=tuple(Rival(r.first, r.last, r.values, r.multipliers) for r in self.rivals),
            _data=data_of(self.problem),
        )

    @own_settings
    def check(self) -> None:
        """Test the KKT conditions in exact arithmetic, in one pass over the data and one for each rival.

        Raises
        ------
        CertificateError
            Unless the proof holds.
        """
        require_rational_derivatives(self._data.loss)
        require_flawless(self._data)
        require_proved(Claim(prepared(self._data), self.values, self.multipliers, self.mode, self.rivals))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, without rounding, for `load_certificate` and `isotruth certify`."""
        evidence = texts(values=self.values, multipliers=self.multipliers)
        if self.mode is not None:
            rivals = [
                {"first": r.first, "last": r.last} | texts(values=r.values, multipliers=r.multipliers)
                for r in self.rivals
            ]
            evidence |= {"mode": self.mode, "rivals": rivals}
        write_certificate(path, self.problem, evidence)


@dataclass(frozen=True)
class EnclosureCertificate:
    """The claim that an optimum of `problem` lies between `lower` and `upper`, with the evidence.

    Each end is the exact optimum of a loss whose derivatives are all shifted one way, and the optimum
    moves against the derivatives (theorem `enclosure-sound`).

    Parameters
    ----------
    problem : Problem
        A separable loss on an order. A unimodal problem must have its mode.
    lower, upper : tuple of Rational
        One for each point.
    lower_multipliers, upper_multipliers : tuple of Rational
        One for each constraint, as in a `Certificate`.
    bits : int
        The precision of the bounds on irrational derivatives, from 16 to 20,000.

    Examples
    --------
    >>> from isotruth import reference
    >>> from isotruth.problem import Power
    >>> certificate = reference.isotonic([3, 0], loss=Power("3/2")).certificate
    >>> certificate.check()
    >>> certificate.lower[0] <= 1.5 <= certificate.upper[0]
    True
    """

    problem: Problem
    lower: tuple[Rational, ...]
    upper: tuple[Rational, ...]
    lower_multipliers: tuple[Rational, ...]
    upper_multipliers: tuple[Rational, ...]
    bits: int
    _data: Data = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_problem(self.problem)
        vars(self).update({name: copied(getattr(self, name)) for name in ENCLOSURE_LISTS})
        vars(self).update(bits=integer(self.bits, "bits"), _data=data_of(self.problem))

    @own_settings
    def check(self) -> None:
        """Raise CertificateError, naming the condition and the place, unless the proof holds."""
        require_flawless(self._data)
        if not all(_has_its_parameter_in_range(loss) for loss in self._data.loss):
            raise CertificateError("an enclosure needs p > 1 in Power, and eps > 0 in SmoothAbsolute")
        _require_enclosed(prepared(self._data), self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, without rounding, for `load_certificate` and `isotruth certify`."""
        evidence = texts(**{name: getattr(self, name) for name in ENCLOSURE_LISTS})
        write_certificate(path, self.problem, evidence | {"bits": self.bits})


ENCLOSURE_LISTS = ("lower", "upper", "lower_multipliers", "upper_multipliers")


def copied(numbers: Iterable[Any]) -> tuple[Any, ...]:
    """As a tuple, with each int made a rational. `require_exact` refuses what else may be among them."""
    listed = tuple(numbers)
    return tuple(Rational(x) if type(x) is int else x for x in listed) if int in map(type, listed) else listed


def require_flawless(data: Data) -> None:
    for flaw in flaws(data):
        raise CertificateError(f"the problem cannot be judged: {flaw}")


def require_proved(claim: Claim) -> None:
    problem = claim.problem
    if problem.shape is Shape.UNIMODAL and problem.mode is None:
        _require_best_mode(claim)
    else:
        _require_optimal(constraints(problem), problem, claim.values, claim.multipliers, 0, 0)


def _require_best_mode(claim: Claim) -> None:
    if claim.mode is None:
        raise CertificateError("the mode of the unimodal fit is missing")
    problem, rivals = claim.problem, claim.rivals
    if not 0 <= claim.mode < problem.n:
        raise CertificateError(f"the mode is {claim.mode}, and the points run from 0 to {problem.n - 1}")
    fixed = problem._replace(mode=claim.mode)
    _require_optimal(constraints(fixed), fixed, claim.values, claim.multipliers, 0, 0)
    peak, count = peak_of(fixed), len(problem.ranking.ties)
    for k in range(count):
        if k != peak and not any(rival.first <= k <= rival.last for rival in rivals):
            raise CertificateError(f"the rivals do not cover a mode in tie {k}")
    for rival in rivals:
        first, last = rival.first, rival.last
        if not 0 <= first <= last < count:
            raise CertificateError(
                f"a rival is for ties {first} to {last}, and they run from 0 to {count - 1}"
            )
        _require_optimal(
            relaxed_constraints(problem, first, last), problem, rival.values, rival.multipliers, 0, 0
        )
        if fits_better(problem, rival.values, claim.values):
            raise CertificateError(f"a mode in ties {first} to {last} may fit better")


def _has_its_parameter_in_range(loss: Loss) -> bool:
    if isinstance(loss, Power):
        return loss.p > 1
    return loss.eps > 0 if isinstance(loss, SmoothAbsolute) else True


def _require_enclosed(problem: Prepared, ends: EnclosureCertificate) -> None:
    peaked = problem.shape is Shape.UNIMODAL and problem.mode is not None
    an_order = problem.ties != "tertiary" and (problem.shape is Shape.ISOTONIC or peaked)
    if not an_order or isinstance(problem.loss, Chebyshev | Quadratic):
        raise CertificateError("an enclosure needs a separable loss on an order")
    if not 16 <= ends.bits <= MAX_BITS:
        raise CertificateError(f"bits is {ends.bits}: it must be from 16 to {MAX_BITS:,}")
    _require_optimal(constraints(problem), problem, ends.lower, ends.lower_multipliers, -1, ends.bits)
    _require_optimal(constraints(problem), problem, ends.upper, ends.upper_multipliers, 1, ends.bits)
    for i, (lower, upper) in enumerate(zip(ends.lower, ends.upper)):
        if lower > upper:
            raise CertificateError(f"the enclosure is empty at point {i}")


def _require_optimal(
    constraints: Iterable[Constraint],
    problem: AnyProblem,
    values: Sequence[Rational],
    multipliers: Sequence[Rational],
    side: Side,
    bits: int,
) -> None:
    require_exact(values, multipliers)
    if len(values) != problem.n:
        raise CertificateError(f"there are {len(values)} values for {problem.n} points")
    if isinstance(problem.loss, Likelihood):
        least, greatest = problem.loss.domain
        for i, value in enumerate(values):
            if not least <= value <= greatest:
                raise CertificateError(f"the value at point {i} is outside the domain of the loss")
    try:
        for violation in violations_under(constraints, problem, values, multipliers, side, bits):
            raise CertificateError(str(violation))
    except ValueError as error:
        if not str(error).startswith("zip()"):
            raise
        raise CertificateError(
            f"there are {len(multipliers)} multipliers: give one for each constraint"
        ) from None


def require_exact(*lists: Iterable[Rational]) -> None:
    if not all(set(map(type, numbers)) <= {Rational} for numbers in lists):
        raise CertificateError("the numbers of a certificate must be exact rationals")


def require_rational_derivatives(losses: Iterable[Loss]) -> None:
    if any(isinstance(loss, Irrational | Differentiable) for loss in losses):
        raise CertificateError("this loss lacks rational derivatives: if it is separable, use an enclosure")


def require_accepted(certificate: Certificate | EnclosureCertificate) -> None:
    """For solvers: a refusal of their own answer is not the caller's fault."""
    try:
        certificate.check()
    except CertificateError as error:
        raise InvariantError(f"the checker refused the fit: {error}") from None


def relaxation(problem: Problem, first: int, last: int) -> Problem:
    """`relaxed_constraints` as a problem of its own, for a solver."""
    pairs = (terms for terms, _, _ in relaxed_constraints(problem, first, last) if len(terms) == 2)
    order = Order.from_edges(problem.n, [(i, j) for (i, _), (j, _) in pairs])
    return problem.replace(shape="isotonic", x=None, order=order)
