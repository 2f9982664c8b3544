"""Proof of a whole path, from finitely many runs of the one checker. Theorem `path-certificate`."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from ...problem import Problem
from ...problem.numbers import Rational
from ...problem.settings import own_settings
from .certificate import Certificate, CertificateError, require_exact
from .checker import check_constraints
from .constraints import constraints
from .saving import texts, write_certificate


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
        `evidence(lam)` returns the values and the multipliers there. It is asked as the check goes,
        which so needs memory for two fits only.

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
    evidence: Callable[[Rational], tuple[Sequence[Rational], Sequence[Rational]]] = field(repr=False)

    def __iter__(self) -> Iterator[Certificate]:
        return map(self._at, self.lams)

    @own_settings
    def check(self) -> None:
        """Raise CertificateError unless the proof holds. It takes three passes over the data for each lambda.

        Between two optima, every condition but slackness is linear in lambda, so it holds throughout.
        Slackness does too if the fit at each end meets it with the multipliers of the other end.
        A fit that is optimal both for a penalty and for the constraint is so for every greater penalty.
        """
        lams = self.lams
        require_exact(lams)
        if not lams or lams[0] != 0 or any(a >= b for a, b in pairwise(lams)):
            raise CertificateError("the lambdas of a path must rise from 0")
        previous = self._at(lams[0])
        _check_at(previous)
        for lam in lams[1:]:
            certificate = self._at(lam)
            _check_at(certificate)
            _check_between(previous, certificate)
            _check_between(certificate, previous)
            previous = certificate
        _check_at(Certificate(self.problem.replace(lam=inf), previous.values, previous.multipliers, None, ()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, without rounding, for `load_certificate` and `isotruth certify`."""
        knots = [
            {"lam": str(lam)} | texts(values=each.values, multipliers=each.multipliers)
            for lam, each in zip(self.lams, self)
        ]
        write_certificate(path, self.problem.replace(lam=inf), {"path": knots})

    def _at(self, lam: Rational) -> Certificate:
        values, multipliers = self.evidence(lam)
        return Certificate(self.problem.replace(lam=lam), tuple(values), tuple(multipliers), None, ())


def _check_at(certificate: Certificate) -> None:
    try:
        certificate.check()
    except CertificateError as error:
        raise CertificateError(f"at lam = {certificate.problem.lam}, {error}") from None


def _check_between(one: Certificate, other: Certificate) -> None:
    found, _ = check_constraints(constraints(one.problem), other.values, one.multipliers)
    if found:
        raise CertificateError(f"between lam = {one.problem.lam} and {other.problem.lam}, {found[0]}")
