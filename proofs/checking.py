"""Discharge the obligations of theorems."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from ..problem import UnsupportedError
from . import coq_checker
from .theorem import Failure, Obligation, Strength, Theorem

Status = Literal["passed", "FAILED", "not checked here"]


@dataclass(frozen=True)
class Outcome:
    obligation: Obligation
    status: Status
    detail: str

    def __str__(self) -> str:
        return f"{self.status}: {self.detail}" if self.detail else self.status


@dataclass(frozen=True)
class Result:
    theorem: Theorem
    outcomes: tuple[Outcome, ...]

    @property
    def status(self) -> Status:
        """The worst of the outcomes."""
        statuses = {outcome.status for outcome in self.outcomes}
        return (
            "FAILED" if "FAILED" in statuses else "passed" if statuses == {"passed"} else "not checked here"
        )


def prove(theorems: Iterable[Theorem]) -> Iterator[Result]:
    """Check each theorem against the code as it is now. Without Coq, its obligations are not checked here."""
    if find_spec("z3") is None:
        raise UnsupportedError("the proofs need Z3: pip install 'isotruth[proofs]'")
    with tempfile.TemporaryDirectory(prefix="isotruth-coq-") as folder:
        for theorem in theorems:
            yield Result(theorem, tuple(_outcome(each, Path(folder)) for each in theorem.obligations))


def _outcome(obligation: Obligation, folder: Path) -> Outcome:
    if obligation.strength is Strength.COQ and not coq_checker.installed():
        return Outcome(obligation, "not checked here", "coqc is not installed")
    try:
        return Outcome(obligation, "passed", _discharge(obligation, folder))
    except Failure as failure:
        return Outcome(obligation, "FAILED", str(failure))
    except Exception as error:  # The code under proof may be broken in any way.
        return Outcome(obligation, "FAILED", f"{type(error).__name__} ({error})")


def _discharge(obligation: Obligation, folder: Path) -> str:
    from .branches import explore

    if isinstance(subject := obligation.subject, str):
        coq_checker.require_closed(subject, folder)
        return "no axioms"
    if obligation.strength is Strength.TESTED:
        if subject() is not True:
            raise Failure("false")
        return ""
    count = sum(explore(subject, n) for n in obligation.sizes)
    return f"{count:,} branch{'es' if count > 1 else ''}"
