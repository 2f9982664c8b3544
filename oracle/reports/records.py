"""What a check found, as plain data, and the verdict that follows from it."""

from dataclasses import dataclass, field

from ..keys import Request

KINDS = {
    "suboptimal": "the fit keeps the constraints, and is not an optimum",
    "out-of-order": "the fit breaks the order or the shape",
    "ties-split": "points with equal x have different values",
    "out-of-bounds": "the fit breaks a bound",
    "wrong-mode": "a fit that peaks elsewhere is better",
    "precision-loss": "the error is small only beside the largest value of the data",
    "not-finite": "the fit holds NaN or an infinity",
    "wrong-prediction": "a prediction does not follow from the fitted points",
    "wrong-derivative": "the vector-Jacobian product is not that of the fit",
    "wrong-value": "a number is not the one that the operation defines",
    "wrong-length": "there are too few or too many values",
    "overflow": "the fit is wrong where numbers are huge",
    "underflow": "the fit is wrong where numbers are tiny",
    "modified-arguments": "the caller's data were changed",
    "stateful": "the answer depends on earlier calls",
    "error": "valid input was refused",
    "overrun": "it wrote or read outside an array",
    "crash": "the process died",
    "hang": "no reply came in time",
    "bad-reply": "the reply does not follow the protocol",
    "invalid-accepted": "invalid input was answered, not refused",
}
DECLINED = "declined by the subject"


@dataclass(frozen=True)
class Finding:
    """One distinct fault, at the smallest input found.

    Attributes
    ----------
    suite : {"core", "extreme", "invalid"}
    kind : str
        What was seen, such as "suboptimal" or "crash".
    id : str or None
        With `kind`, it names this finding in `expect`. It is a hash of what the fault needs (the family,
        the options, a long input) and of how bad it is, and not of the numbers.
    ordinary : bool or None
        Whether the input is ordinary data, and the answer wrong by more than 1e-9 of the largest |y|.
    request : dict
        The input, in the keys of the protocol. `history` lists any requests that must come first.
    got, got_predictions, got_vjp : list of float or None
        What came back.
    expected, expected_predictions, expected_vjp : list of str or None
        An optimum as exact fractions, or "lower..upper" if irrational. None for invalid input.
    error, resolution : float or None
        The largest error of the fit, and the largest that would have passed, in the units of y.
    message, grade, condition, position
        As in a `Verdict`.
    hint : str or None
        What probably went wrong.
    snippet : str
        Code that makes the call again, without isotruth. It is empty for a long input.
    code : dict or None
        The same as Python in parts, at any length: "setup" and "call"; expressions for the "fit",
        "predictions" and "vjp", if they were asked for and it is known where they lie; and expressions for
        the arguments that the call "changed", or for an "earlier" result that it overwrote. If the
        snippet is in C, R or JavaScript, the Python runs it, and "language" says which.
    count : int
        The number of cases that showed it.
    share : int or None
        In the core suite, the percentage of its family's small cases that showed it.
    excuse : str or None
        The reason, if this failure was expected.

    Notes
    -----
    What a report was saved without is None.

    Examples
    --------
    >>> from isotruth import oracle
    >>> finding = oracle.check(sorted, fail_fast=True).findings[0]
    >>> finding.request, finding.got, finding.expected
    ({'y': [1.0, 0.0]}, [0.0, 1.0], ['1/2', '1/2'])
    >>> finding.kind, finding.ordinary, finding.error
    ('suboptimal', True, 0.5)
    """

    suite: str
    kind: str
    request: Request
    got: list[float] | None
    expected: list[str] | None
    message: str
    grade: str = "wrong"
    condition: str | None = None
    position: int | None = None
    got_predictions: list[float] | None = None
    expected_predictions: list[str] | None = None
    hint: str | None = None
    snippet: str = ""
    count: int = 1
    history: list[Request] = field(default_factory=list)
    excuse: str | None = None
    id: str | None = None
    ordinary: bool | None = None
    error: float | None = None
    resolution: float | None = None
    got_vjp: list[float] | None = None
    expected_vjp: list[str] | None = None
    share: int | None = None
    code: dict[str, str] | None = field(default=None, repr=False)


def counts(suite: str, wrong_on_ordinary: bool | None, strict: bool, ordinary: bool | None) -> bool:
    """Whether a fault that was not expected fails a run with these options."""
    return bool(wrong_on_ordinary) if ordinary else strict or suite == "core"


@dataclass(frozen=True)
class Outcome:
    """The data of a `Report`, which describes them."""

    subject: str
    supports: list[str]
    dtype: str
    seed: int
    strict: bool
    tolerance: float
    judged: dict[str, int]
    failures: dict[str, int]
    grades: dict[str, int]
    worst_ulps: float | None
    largest: int
    changed: int
    skips: dict[str, int]
    notes: list[str]
    findings: list[Finding]
    ordinary: bool | None = None
    ordinary_cases: int | None = None
    ordinary_failures: int | None = None
    ordinary_largest: int | None = None
    sizes: dict[str, dict[str, int]] | None = None
    untried: list[str] | None = None
    declined_long: bool | None = None
    truncates: bool | None = None
    convention: dict[str, str] | None = None
    versions: dict[str, str] | None = None
    command: str | None = None
    no_verdict: list[str] | None = None
    mended: list[str] | None = None
    container_cases: int | None = None
    container_failures: int | None = None

    @property
    def cases(self) -> int:
        """The number of cases judged."""
        return sum(self.judged.values())

    @property
    def skipped(self) -> int:
        """The number of cases not judged."""
        return sum(self.skips.values())

    @property
    def mostly_declined(self) -> bool:
        """Whether the subject declined more cases than it answered."""
        return self.skips.get(DECLINED, 0) > self.cases

    @property
    def conclusive(self) -> bool:
        """Whether cases were judged that could have failed the run. Declining the real work is no pass."""
        if self.faults:
            return True
        if self.no_verdict:
            return False
        if (self.mostly_declined and self.declined_long) or (self.ordinary and not self.ordinary_cases):
            return False
        if "core" not in self.judged:
            return self.strict and self.cases > 0
        return self.changed > 0 or (
            self.judged["core"] > self.grades.get("inconclusive", 0) and not self.skipped
        )

    @property
    def faults(self) -> list[Finding]:
        """The findings that fail the run, worst first."""
        unexpected = (finding for finding in self.findings if finding.excuse is None)
        return [f for f in unexpected if counts(f.suite, f.ordinary, self.strict, self.ordinary)]

    @property
    def passed(self) -> bool:
        """Whether the run is conclusive, and has no fault."""
        return self.conclusive and not self.faults

    def __bool__(self) -> bool:
        return self.passed
