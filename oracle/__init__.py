"""Judging other people's implementations against `reference`.

Names load on first use: pytest imports this package in every run, for the plugin's options.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .families.decomposition import verify_decomposition
    from .families.derivatives import verify_vjp
    from .families.venn_abers import verify_venn_abers
    from .grading.grades import Verdict
    from .pytest_plugin import tests
    from .reports.records import Finding
    from .reports.report import Report, load_report
    from .running.checking import check
    from .running.replaying import replay
    from .subjects.subject import Subject, SubjectError
    from .verification import assert_fit, verify

_HOMES = {
    "Finding": "reports.records",
    "Report": "reports.report",
    "Subject": "subjects.subject",
    "SubjectError": "subjects.subject",
    "Verdict": "grading.grades",
    "assert_fit": "verification",
    "check": "running.checking",
    "load_report": "reports.report",
    "replay": "running.replaying",
    "tests": "pytest_plugin",
    "verify": "verification",
    "verify_decomposition": "families.decomposition",
    "verify_venn_abers": "families.venn_abers",
    "verify_vjp": "families.derivatives",
}
__all__ = [
    "Finding",
    "Report",
    "Subject",
    "SubjectError",
    "Verdict",
    "assert_fit",
    "check",
    "load_report",
    "replay",
    "tests",
    "verify",
    "verify_decomposition",
    "verify_venn_abers",
    "verify_vjp",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
