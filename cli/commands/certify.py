"""isotruth certify: recheck a saved certificate, and say just what it proves."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import gmpy2
import typer

from ...problem import Problem, Quadratic
from ...problem.losses import PerPoint
from ...problem.numbers import Extended, Rational, is_finite
from ...problem.shapes import Shape
from ..terminal import note

if TYPE_CHECKING:
    from ...reference import Certificate, EnclosureCertificate, PathCertificate


def command(
    file: Annotated[Path, typer.Argument(help="A certificate saved by fit --certificate.")],
    extracted: Annotated[
        bool,
        typer.Option(
            "--extracted", help="Use the checker extracted from Coq, not Python's. It needs Coq and OCaml."
        ),
    ] = False,
) -> None:
    """Recheck a saved certificate in exact arithmetic, without solving the problem again."""
    if extracted:
        from ...proofs.extraction import verdict_on

        status, verdict = verdict_on(file, note)
        typer.echo(verdict)
        raise typer.Exit(status)

    from ...reference import CertificateError, load_certificate

    certificate = load_certificate(file)
    try:
        certificate.check()
    except CertificateError as error:
        typer.echo(f"REFUSED: {error}")
        raise typer.Exit(1) from None
    typer.echo(f"CERTIFIED: {_claim(certificate)}")


def _claim(certificate: "Certificate | EnclosureCertificate | PathCertificate") -> str:
    from ...reference import EnclosureCertificate, PathCertificate

    problem = certificate.problem
    terms = ", ".join(_terms(problem))
    if isinstance(certificate, PathCertificate):
        count, last = len(certificate.lams), _shown(certificate.lams[-1])
        return (
            f"the path is an optimum for every lambda ({terms}): it is linear between the {count:,} saved, "
            f"and constant from {last} on"
        )
    if problem.lam is not None:
        terms += f", lambda {_shown(problem.lam)}"
    if isinstance(certificate, EnclosureCertificate):
        width = max(upper - lower for lower, upper in zip(certificate.lower, certificate.upper))
        return f"the bounds enclose an optimum ({terms}), and are at most {_at_most(width)} apart"
    return f"the values are an optimum ({terms})"


def _terms(problem: Problem) -> Iterator[str]:
    """All that sets this problem apart from the plain one on the same y."""
    if problem.shape is not Shape.UNIMODAL:
        yield problem.shape.value
    elif problem.mode is None:
        yield "unimodal over every mode"
    else:
        yield f"unimodal with the mode fixed at point {problem.mode}"
    loss = problem.loss
    parameters = () if isinstance(loss, Quadratic | PerPoint) else fields(loss)
    settings = " and ".join(f"{each.name} {_shown(getattr(loss, each.name))}" for each in parameters)
    yield f"{loss.name} loss" + (f" with {settings}" if settings else "")
    yield _counted(problem.n, "point")
    tied = problem.x is not None and len(problem.ranking.ties) < problem.n
    features = {
        f"{len(problem.y):,} observations": len(problem.y) != problem.n,
        "weighted": problem.weighted,
        "decreasing": not problem.increasing,
        "along x": problem.x is not None,
        f"{problem.ties} ties": tied or problem.ties != "secondary",
        f"an order of {_counted(len(problem.order.edges) if problem.order else 0, 'edge')}": problem.order
        is not None,
        "a minimum slope": problem.min_slope is not None,
        "lower bounds": problem.lower is not None,
        "upper bounds": problem.upper is not None,
        f"smooth {_shown(problem.smooth)}": problem.smooth != 0,
    }
    yield from (words for words, present in features.items() if present)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _shown(number: Extended) -> str:
    if not is_finite(number) or len(str(number)) <= 12:
        return str(number)
    return f"about {gmpy2.mpfr(number):.6g}"


def _at_most(width: Rational) -> str:
    """Three digits, rounded up, at any magnitude."""
    return f"{gmpy2.mpfr(width, 0, gmpy2.context(round=gmpy2.RoundUp)):.3Ug}" if width else "0"
