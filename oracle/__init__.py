"""Judging other people's implementations against `reference`.

Names load on first use: pytest imports this package in every run, for the plugin's options.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .pytest_plugin import tests
    from .replaying import replay
    from .report import Finding, Report, load_report
    from .search import check
    from .subject import Subject, SubjectError
    from .verdict import Verdict, assert_fit, verify

_HOMES = {
    "Finding": "report",
    "Report": "report",
    "Subject": "subject",
    "SubjectError": "subject",
    "Verdict": "verdict",
    "assert_fit": "verdict",
    "check": "search",
    "load_report": "report",
    "replay": "replaying",
    "tests": "pytest_plugin",
    "verify": "verdict",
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
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
