"""The scoreboard names only what a direct call bears out, and its page shows the entries as they now are."""

import sys
from dataclasses import replace
from importlib import import_module

import pytest
from resources import ROOT

from isotruth import oracle


@pytest.fixture
def scoreboard(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("scoreboard")


@pytest.mark.parametrize(
    ("body", "other"),
    [
        ("return y / 3", {"got": [1 / 3 + 1e-16, 0.0]}),
        ("raise KeyError('this')", {"message": "it refused or failed: KeyError: 'that'"}),
    ],
)
def test_a_direct_call_must_give_the_very_same_outcome(body, other, scoreboard, tmp_path):
    (tmp_path / "theirs.py").write_text(f"def f(y):\n    {body}\n")
    [finding] = oracle.replay(f"{tmp_path}/theirs.py:f", [{"y": [1.0, 0.0]}], isolation="none").findings
    call = scoreboard.program(scoreboard.ENTRIES[0], finding)
    assert scoreboard.confirms(*call, finding, sys.executable)
    assert not scoreboard.confirms(*call, replace(finding, **other), sys.executable)


def test_the_page_has_each_entry_with_its_command_and_its_glue(scoreboard):
    rows = [line.split(" | ") for line in scoreboard.PAGE.read_text().splitlines() if line.startswith("| ")]
    shown = {
        row[0][2:]: (row[1].strip("`").partition(" --budget")[0], row[-1]) for row in rows if len(row) == 3
    }
    entries = [entry for entry in scoreboard.ENTRIES if entry.title in shown]
    assert shown.pop("Implementation") and shown.pop("---") and len(shown) >= 45
    assert shown == {entry.title: (entry.arguments, f"{scoreboard.glue(entry)} |") for entry in entries}


def test_a_wrong_answer_on_a_container_is_not_counted(scoreboard):
    def misreads(y):
        return y if y.ndim == 1 and len(y) == 2 else y[::-1]

    column = {"y": [0.0, 1.0], "layouts": {"y": "column"}}
    fair = [{"y": [0.0, 1.0]}, {"y": [0.0, 1.0], "layouts": {"y": "masked"}}, column]
    report = oracle.replay(misreads, fair, isolation="none")
    assert (report.ordinary_failures, report.container_failures, report.container_cases) == (1, 1, 2)
    assert scoreboard.verdicts(report, scoreboard.accusations(report))[0].startswith("right in all 1,")
    report = oracle.replay(misreads, [*fair, {"y": [0.0, 1.0, 2.0]}], isolation="none")
    assert scoreboard.verdicts(report, scoreboard.accusations(report))[0] == "**wrong** in 1 of 2"
