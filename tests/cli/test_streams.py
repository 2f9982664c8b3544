"""Closed pipes, full disks and narrow code pages give no false verdict, lose none, and show no traceback."""

import json
import os
import subprocess
import sys
from unittest import mock

import pytest
import typer.main
from command import isotruth, status_on

from isotruth import reference
from isotruth.cli.app import app

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")

REPLAY = "--replay report.json --isolation none --supports weights"
STATUSES = {
    f"check isotruth.reference:isotonic {REPLAY}": 0,
    f"check subjects.py:unchanged {REPLAY}": 1,
    "verify table.csv --y y --fit right": 0,
    "verify table.csv --y y --fit y": 1,
    "certify true.json": 0,
    "certify false.json": 1,
    "fit table.csv --y y --direction auto": 0,
    "vectors --count 1": 0,
    "explain 2 1": 0,
    "prove pava-branches --grow -5": 0,
    "--help": 0,
    "fit --help": 0,
    "--version": 0,
    "fit absent.csv --y y": 2,
    "fit --no-such-flag": 2,
}
each_command = pytest.mark.parametrize(("command", "status"), STATUSES.items())

SUBJECTS = """
def unchanged(y, weights=None):
    return y

def complains(y):
    if any(a > b for a, b in zip(y, y[1:])):
        raise ValueError("\\u03bb \\u2264 0")
    return y
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("streams")
    (folder / "table.csv").write_text("y,right\n2,1.5\n1,1.5\n")
    (folder / "subjects.py").write_text(SUBJECTS)
    reference.isotonic([2, 1]).certificate.save(folder / "true.json")
    forged = json.loads((folder / "true.json").read_text()) | {"values": ["1", "2"]}
    (folder / "false.json").write_text(json.dumps(forged))
    subject = f"{folder / 'subjects.py'}:unchanged"
    isotruth("check", subject, "--fail-fast", "--isolation", "none", "--json", folder / "report.json")
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w")


def full_disk():
    return open("/dev/full", "w")


def test_every_command_is_tried():
    assert set(typer.main.get_command(app).commands) <= {command.split()[0] for command in STATUSES}


@each_command
def test_a_closed_pipe_changes_no_status_and_adds_no_message(command, status, tmp_path):
    with closed_pipe() as out, open(tmp_path / "err", "w") as err:
        assert status_on(command.split(), out, err) == status
    assert (tmp_path / "err").read_text() == isotruth(*command.split()).err


@each_command
def test_lost_output_turns_only_success_into_status_2_and_says_so(command, status, tmp_path):
    with full_disk() as out, open(tmp_path / "err", "w") as err:
        assert status_on(command.split(), out, err) == (status or 2)
    said = (tmp_path / "err").read_text()
    assert "Traceback" not in said
    assert ("cannot write to standard output (No space left on device)" in said) == (status != 2)
    assert ("the status would be 0" in said) == (status == 0)


@each_command
@pytest.mark.parametrize("broken", [closed_pipe, full_disk])
def test_a_broken_standard_error_changes_neither_status_nor_output(command, status, broken, tmp_path):
    with open(tmp_path / "out", "w") as out, broken() as err:
        assert status_on(command.split(), out, err) == status
    assert ((tmp_path / "out").stat().st_size > 0) == (status != 2)


@each_command
def test_every_command_runs_in_ascii(command, status, tmp_path):
    with open(tmp_path / "out", "w", encoding="ascii") as out:
        assert status_on(command.split(), out, out) == status


def test_a_character_that_the_code_page_lacks_is_escaped(tmp_path):
    command = "check subjects.py:complains --fail-fast --isolation none"
    with open(tmp_path / "out", "w", encoding="cp1253") as out:
        assert status_on(command.split(), out, out) == 1
    printed = (tmp_path / "out").read_text(encoding="cp1253")
    assert "\u03bb \\u2264 0" in printed and printed.splitlines()[-1].startswith("FAILED")


@pytest.mark.parametrize(
    ("subject", "verdict", "status"),
    [("isotruth.reference:isotonic", "PASSED", 2), ("subjects.py:unchanged", "FAILED", 1)],
)
def test_a_report_that_cannot_be_written_costs_no_verdict_and_no_other_file(
    subject, verdict, status, tmp_path
):
    outcome = isotruth("check", subject, *REPLAY.split(), "--json", "/dev/full", "--html", tmp_path / "page")
    assert outcome.out.splitlines()[-1].startswith(verdict) and (tmp_path / "page").exists()
    assert outcome.err == "isotruth: cannot write /dev/full: No space left on device\n"
    assert outcome.status == status


@pytest.mark.parametrize(
    "command",
    ["vectors --count 1 -o", "fit table.csv --y y -o", "fit table.csv --y y --certificate"],
)
@pytest.mark.parametrize("broken", [closed_pipe, full_disk])
def test_a_named_file_that_cannot_be_written_is_status_2(command, broken):
    with broken() as stream:
        outcome = isotruth(*command.split(), f"/dev/fd/{stream.fileno()}")
    assert outcome.status == 2 and len(outcome.err.splitlines()) == 1


def test_an_early_end_of_input_inside_a_command_is_no_verdict():
    with mock.patch.object(reference, "load_certificate", side_effect=EOFError):
        assert isotruth("certify", "true.json").status == 2


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("verify table.csv --y y --fit right >/dev/full 2>/dev/full", 2),
        ("fit table.csv --y y --direction auto 2>/dev/full", 0),
        ("fit - --y y <&- >&-", 2),
        ("check subjects.py:unchanged --replay report.json <&- 2>&- >/dev/full", 1),
    ],
)
def test_the_status_survives_the_exit_of_a_real_process(command, status):
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    line = f'"{sys.executable}" -m isotruth {command}'
    result = subprocess.run(line, shell=True, env=environment, capture_output=True, text=True)
    assert result.returncode == status and "Traceback" not in result.stderr, result.stderr
