"""A subject as parametrised pytest tests, and the options that steer them.

pytest loads this module in every run, so it only adds options, and imports the oracle when asked for tests.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, cast

_EVERY_FAMILY = "all"


def pytest_addoption(parser: Any) -> None:
    group = parser.getgroup("isotruth")
    group.addoption("--isotruth-seed", type=int, help="seed of the cases in isotruth's tests")
    group.addoption("--isotruth-budget", type=int, help="small core cases for each family")
    group.addoption(
        "--isotruth-expect",
        action="append",
        default=[],
        metavar="KIND[:ID]=REASON",
        help="a failure that is known",
    )
    group.addoption(
        "--isotruth-update-baseline", action="store_true", help="record the baseline of each test"
    )


def pytest_terminal_summary(terminalreporter: Any) -> None:
    reports = [each for outcome in terminalreporter.stats.values() for each in outcome]
    for report in (each for each in reports if getattr(each, "when", None) == "call"):
        if mended := dict(report.user_properties).get("isotruth_mended"):
            terminalreporter.line(f"{report.nodeid}: now mended: {mended}. Run --isotruth-update-baseline")


def read_expectations(texts: Iterable[str]) -> dict[str, str]:
    return {kind.strip(): reason for kind, _, reason in (text.partition("=") for text in texts)}


def tests(subject: Any = None, **options: Any) -> Callable[..., None]:
    """Make pytest tests of a subject: one for each of its families, and with `strict` for each suite.

    Parameters
    ----------
    subject : function, estimator, Subject or str, optional
        What to judge, as for `check`. Leave it out to give a `command`.
    **options
        Those of `check`. pytest's ``--isotruth-seed`` and ``--isotruth-budget`` replace `seed` and `budget`,
        ``--isotruth-expect`` adds to `expect`, and ``--isotruth-update-baseline`` records the `baseline`.
        Each test that has faults writes its own `markdown` or `regression`, with its name in the file's.

    Returns
    -------
    function
        A parametrised test. Bind it to a name that pytest collects.

    Notes
    -----
    A test fails with the report as its message, and is an xfail if its faults were all expected. A subject
    that cannot be run fails its own test with "could not run", and never pytest's collection.

    Unless `supports` or `families` is given, collection starts the subject once, to learn its families.

    Examples
    --------
    >>> from isotruth import oracle
    >>> test_solver = oracle.tests("isotruth.reference:solve", supports=["loss:squared", "loss:huber"])
    >>> [mark.args[1] for mark in test_solver.pytestmark]
    [['isotonic-squared', 'isotonic-huber'], ['core']]
    """
    import pytest

    from .cases.requests import SUITES

    try:
        families = list(options.pop("families", None) or _families(subject, options))
    except Exception:  # The test meets the same error and reports it, unless a fixture has mended it.
        families = [_EVERY_FAMILY]
    suites = list(options.pop("suites", None) or (SUITES if options.get("strict") else ["core"]))

    @pytest.mark.parametrize("suite", suites)
    @pytest.mark.parametrize("family", families)
    def test(family: str, suite: str, pytestconfig: Any, request: Any) -> None:
        from ..problem.files import require_writable
        from .reports.report import with_files_saved
        from .running.checking import check
        from .subjects.subject import SubjectError

        given = {key: pytestconfig.getoption(f"isotruth_{key}", None) for key in ("seed", "budget")}
        settings = options | {key: value for key, value in given.items() if value is not None}
        expect = dict(options.get("expect") or {}) | read_expectations(
            pytestconfig.getoption("isotruth_expect", [])
        )
        chosen = None if family == _EVERY_FAMILY else [family]
        settings |= {"expect": expect, "suites": [suite], "families": chosen}
        if suite != "core":
            settings["strict"] = True  # Or its test could not fail.
        if options.get("baseline") and pytestconfig.getoption("isotruth_update_baseline", False):
            settings["update_baseline"] = True
        suffix = f"_{family}_{suite}".replace("-", "_") if len(families) * len(suites) > 1 else ""
        paths = {key: Path(path) for key in ("markdown", "regression") if (path := settings.pop(key, None))}
        files = {key: path.with_stem(path.stem + suffix) for key, path in paths.items()}
        require_writable(*files.values())
        try:
            report = check(subject, **settings)
        except SubjectError as error:
            raise pytest.fail.Exception(f"could not run: {error}", pytrace=False) from None
        # The fixture record_property does the same, but with a warning under --junitxml.
        request.node.user_properties += [("cases", report.cases), ("skipped", report.skipped)]
        if report.mended:
            request.node.user_properties.append(("isotruth_mended", ", ".join(report.mended)))
        excuses = {f"{each.kind}: {each.excuse}" for each in report.findings if each.excuse is not None}
        if report.faults or excuses:  # Or else an empty file would replace the tests that were to be kept.
            report = with_files_saved(report, **files)
        if not report.passed:
            pytest.fail(str(report), pytrace=False)
        if excuses:
            pytest.xfail("; ".join(sorted(excuses)))

    return cast(Callable[..., None], test)


def _families(subject: Any, options: dict[str, Any]) -> list[str]:
    from .features import Features
    from .running.rules import TIMEOUT
    from .subjects.conversation import Conversation
    from .subjects.subject import resolve

    keys = ("command", "supports", "dtype", "python", "isolation", "arrays", "parameters", "signature")
    resolved = resolve(subject, **{key: options.get(key) for key in keys})
    if resolved.supports is not None:
        return list(map(str, Features.read(resolved.supports).families))
    with Conversation(resolved, options.get("timeout", TIMEOUT)) as conversation:
        return list(map(str, conversation.features.families))


tests.__test__ = False  # type: ignore[attr-defined]  # Not itself a test, if imported by name.
