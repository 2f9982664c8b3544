"""What a run holds its subject to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...problem import ProblemError
from ...problem.errors import require_choice
from ..cases.requests import SUITES
from ..grading.answers import read_tolerance
from ..reports.records import KINDS, counts

TIMEOUT = 10.0


@dataclass(frozen=True)
class Rules:
    """The options that `check` and `replay` share."""

    strict: bool = False
    ordinary: bool = False
    tolerance: Any = 0
    timeout: float = TIMEOUT
    expect: Mapping[str, str] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Any]:
        """As the keywords of `check`, with None for a default."""
        timeout = None if self.timeout == TIMEOUT else self.timeout
        return vars(self) | {"tolerance": float(self.tolerance), "timeout": timeout}

    def counts(self, suite: str, wrong_on_ordinary: bool) -> bool:
        """Whether such a failure fails the run, unless it is excused."""
        return counts(suite, wrong_on_ordinary, self.strict, self.ordinary)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", read_tolerance(self.tolerance))
        if self.strict and self.ordinary:
            raise ProblemError(
                "strict lets every suite fail the run, and ordinary only ordinary data: give one"
            )
        if not 0 < self.timeout <= 1e6:
            raise ProblemError(f"timeout is {self.timeout}: give --timeout a positive number of seconds")
        if not isinstance(self.expect, Mapping):
            raise ProblemError('expect must map each kind to its reason, like {"overflow": "documented"}')
        for name, reason in self.expect.items():
            suite, _, kind = re.sub(":[0-9a-f]{8}(@[0-9]{1,3}%)?$", "", str(name)).rpartition(":")
            if suite.rpartition(":")[2] in KINDS:
                raise ProblemError(
                    f"the expected failure {name} has no id: copy its 8 characters from a report"
                )
            require_choice("the suite of an expected failure", suite or "core", SUITES)
            require_choice("the kind of an expected failure", kind, list(KINDS))
            if not (isinstance(reason, str) and reason.strip()):
                raise ProblemError(f"the expected failure {name} has no reason: say why it is accepted")
