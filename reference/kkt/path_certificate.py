"""Proof of a whole path, from finitely many runs of the one checker. Theorem `path-certificate`."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import TypeAlias

from ...problem import Problem
from ...problem.numbers import Rational
from ...problem.problem import require_problem
from ...problem.settings import own_settings
from .certificate import (
    Certificate,
    CertificateError,
    Claim,
    copied,
    require_exact,
    require_flawless,
    require_proved,
)
from .checker import check_constraints
from .constraints import constraints
from .plain import Data, data_of
from .prepared import Prepared, prepared
from .saving import texts, write_certificate

Evidence: TypeAlias = Callable[[Rational], tuple[Sequence[Rational], Sequence[Rational]]]


@dataclass(frozen=True)
class FixedEvidence:
    """Evidence that always gives the same answer. A solver's may so be computed as it is needed."""

    _solution: Evidence

    def __call__(self, lam: Rational) -> tuple[tuple[Rational, ...], tuple[Rational, ...]]:
        values, multipliers = self._solution(lam)
        return copied(values), copied(multipliers)


@dataclass(frozen=True)
class PathCertificate:
    """The claim that the optimum is linear in lambda between `lams`, and constant after the last.

    Iterating gives the ordinary `Certificate` at each of `lams`.

    Parameters
    ----------
    problem : Problem
        Of a nearly- shape. Its own `lam` plays no part.
    lams : tuple of Rational
        Rising from 0: the knots, and any other places where only the multipliers change their slope.
    evidence : callable
        `evidence(lam)` returns the values and the multipliers there. It is asked once for each of `lams`,
        and the certificate keeps a copy of the answers, so that it cannot change later.

    Examples
    --------
    >>> from isotruth import reference
    >>> certificate = reference.nearly_isotonic_path([1, 3, 2, 0]).certificate
    >>> print(*certificate.lams)
    0 1 5/3
    >>> certificate.check()
    """

    problem: Problem
    lams: tuple[Rational, ...]
    evidence: Evidence = field(repr=False)
    _data: Data = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        require_problem(self.problem)
        lams, evidence = copied(self.lams), self.evidence
        if type(evidence) is not FixedEvidence:
            asked = FixedEvidence(evidence)
            answers = {lam: asked(lam) for lam in lams if type(lam) is Rational and lam >= 0}
            evidence = FixedEvidence(answers.__getitem__)
        vars(self).update(lams=lams, evidence=evidence, _data=data_of(self.problem))

    def __iter__(self) -> Iterator[Certificate]:
        for lam in self.lams:
            values, multipliers = self.evidence(lam)
            yield Certificate(self.problem.replace(lam=lam), tuple(values), tuple(multipliers))

    @own_settings
    def check(self) -> None:
        """Raise CertificateError unless the proof holds. It takes three passes over the data for each lambda.

        Between two optima, every condition but slackness is linear in lambda, so it holds throughout.
        Slackness does too if the fit at each end meets it with the multipliers of the other end.
        A fit that is optimal both for a penalty and for the constraint is so for every greater penalty.
        """
        require_flawless(self._data)
        if not self._data.shape.penalised:
            raise CertificateError("a path needs a nearly- shape")
        _require_path(prepared(self._data), self.lams, self.evidence)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, without rounding, for `load_certificate` and `isotruth certify`."""
        knots = [
            {"lam": str(lam)} | texts(values=each.values, multipliers=each.multipliers)
            for lam, each in zip(self.lams, self)
        ]
        write_certificate(path, self.problem.replace(lam=inf), {"path": knots})


def _require_path(problem: Prepared, lams: Sequence[Rational], evidence: Evidence) -> None:
    require_exact(lams)
    if not lams or lams[0] != 0 or any(a >= b for a, b in pairwise(lams)):
        raise CertificateError("the lambdas of a path must rise from 0")
    previous = _claim_at(problem, evidence, lams[0])
    _check_at(previous)
    for lam in lams[1:]:
        claim = _claim_at(problem, evidence, lam)
        _check_at(claim)
        _check_between(previous, claim)
        _check_between(claim, previous)
        previous = claim
    _check_at(Claim(problem._replace(lam=inf), previous.values, previous.multipliers, None, ()))


def _claim_at(problem: Prepared, evidence: Evidence, lam: Rational) -> Claim:
    values, multipliers = evidence(lam)
    return Claim(problem._replace(lam=lam), values, multipliers, None, ())


def _check_at(claim: Claim) -> None:
    try:
        require_proved(claim)
    except CertificateError as error:
        raise CertificateError(f"at lam = {claim.problem.lam}, {error}") from None


def _check_between(one: Claim, other: Claim) -> None:
    found, _ = check_constraints(constraints(one.problem), other.values, one.multipliers)
    if found:
        raise CertificateError(f"between lam = {one.problem.lam} and {other.problem.lam}, {found[0]}")
