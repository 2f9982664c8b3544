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
