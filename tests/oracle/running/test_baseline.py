"""A baseline excuses the cases that failed when it was recorded, in the way that they failed, and no more."""

import json
import os
import subprocess
import sys

import breakable
import pytest
from command import isotruth
from resources import ROOT

from isotruth import oracle
from isotruth.problem import ProblemError

QUICK = {"budget": 8, "suites": ["core"], "isolation": "fork"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "known.json"


@pytest.fixture
def check(path, monkeypatch):
    def checked(bugs, **options):
        monkeypatch.setenv("BUGS", bugs)
        options = {"budget": 20, "suites": ["core"], "isolation": "fork", "baseline": path} | options
        return oracle.check(breakable.pava, **options)

    return checked


def test_the_known_faults_pass_and_stay_in_the_report(check, path):
    recorded, again = check("weights negative", update_baseline=True), check("weights negative")
    assert recorded.passed and again.passed and again.mended is None
    names = [fault["name"] for fault in json.loads(path.read_text())["faults"]]
    assert names == sorted(names) == sorted(f"{each.kind}:{each.id}" for each in again.findings)
    assert sum(each.count for each in again.findings) == again.failures["core"] > 0
    assert not check("weights negative", baseline=None).passed


@pytest.mark.parametrize("bug", ["drift", "negative", "overwrite", "series"])
def test_any_other_fault_fails(check, bug):
    check("one-pass", update_baseline=True)
    assert check(f"one-pass {bug}").faults


def test_a_few_new_cases_of_the_same_kind_fail(check):
    known = check("one-pass", update_baseline=True, supports=[]).findings[0]
    new = check("one-pass rare", supports=[]).faults[0]
    assert (len(set(new.request["y"])), new.id) == (1, known.id)


def test_a_known_case_with_another_wrong_answer_fails_and_with_another_rounding_does_not(path, monkeypatch):
    def shifted(by):
        return lambda y: [value + by * max(map(abs, y)) for value in breakable.pava(y)]

    options = {"budget": 10, "suites": ["core"], "isolation": "fork", "baseline": path, "ordinary": True}
    oracle.check(shifted(0.5), update_baseline=True, **options)
    assert oracle.check(shifted(0.5 + 1e-13), **options).passed
    assert not oracle.check(shifted(0.51), **options).passed
    assert oracle.check(shifted(1e-12), **options).mended


def test_the_run_says_what_is_mended_and_an_update_drops_it_and_keeps_the_reasons(check, path):
    check("overwrite", update_baseline=True)
    [name] = {each["name"] for each in json.loads(path.read_text())["faults"]}
    path.write_text(path.read_text().replace('"reason": ""', '"reason": "see our tracker"'))
    before = path.read_text()
    assert check("overwrite").findings[0].excuse == "see our tracker"
    check("overwrite", update_baseline=True)
    assert path.read_text() == before
    mended = check("")
    assert mended.passed and mended.mended == [name] and f"Now mended: {name}" in str(mended)
    check("", update_baseline=True)
    assert json.loads(path.read_text())["faults"] == []


def test_only_what_would_fail_the_run_is_recorded_and_other_suites_are_kept(check, path):
    def suites():
        return {fault["suite"] for fault in json.loads(path.read_text())["faults"]}

    check("lax negative", update_baseline=True, suites=["core", "invalid"])
    assert suites() == {"core"}
    check("lax negative", update_baseline=True, suites=["invalid"], strict=True)
    assert suites() == {"core", "invalid"}
    assert check("lax negative", suites=["invalid"], strict=True).passed


@pytest.mark.slow
def test_a_known_crash_passes_and_does_not_cut_the_search_short(path, monkeypatch):
    def dies(y):
        return os._exit(3) if len(y) == 3 else breakable.pava(y)

    monkeypatch.setattr("isotruth.oracle.running.small_cases.MAX_RESTARTS", 1)
    options = QUICK | {"baseline": path, "arrays": "lists"}
    oracle.check(dies, update_baseline=True, **options)
    report = oracle.check(dies, **options)
    assert report.passed and [each.kind for each in report.findings] == ["crash"] and not report.skips


def test_a_fault_that_depends_on_earlier_calls_keeps_them_and_is_not_called_mended(path):
    sizes = [0]

    def remembers(y):
        sizes.append(len(y))
        return [value + (sizes[-1] == sizes[-2]) * (1 + abs(value)) for value in breakable.pava(y)]

    oracle.check(remembers, baseline=path, update_baseline=True, **QUICK)
    report = oracle.check(remembers, baseline=path, **QUICK)
    assert report.passed and "mended" not in str(report)
    assert [(each.kind, len(each.history)) for each in report.findings] == [("stateful", 1)]


def test_an_entry_whose_cases_fail_in_a_new_way_is_not_mended(check):
    check("negative", update_baseline=True, budget=8, supports=[])
    assert check("drift", budget=8, supports=[]).mended is None


def test_an_update_keeps_the_budget_and_says_if_other_entries_need_recording_again(check, path):
    check("negative", update_baseline=True, budget=3)
    options = {"update_baseline": True, "budget": None, "suites": ["invalid"], "strict": True}
    assert "recorded with seed 0: record them again" in str(check("lax", seed=1, **options))
    assert json.loads(path.read_text())["recorded_with"]["cases_per_family"] == 3


def test_a_baseline_that_windows_saved_again_is_read_or_refused_by_name(check, path):
    check("negative", update_baseline=True, budget=2)
    text = path.read_text().replace('"reason": ""', '"reason": "caf\xe9"').replace("\n", "\r\n")
    path.write_bytes(text.encode("utf-16"))
    assert check("negative", budget=2).findings[0].excuse == "caf\xe9"
    path.write_bytes(text.encode("cp1252"))
    with pytest.raises(ProblemError, match=r"line \d+ is not in UTF-8"):
        check("negative")


def test_another_seed_fails_and_says_why(check):
    check("negative", update_baseline=True)
    report = check("negative", seed=1)
    assert not report.passed and "recorded with seed 0" in str(report)


def test_sizes_that_the_recording_had_no_time_for_are_not_tried(check, path):
    assert check("negative", update_baseline=True, budget=30).largest > 100
    path.write_text(json.dumps(json.loads(path.read_text()) | {"too_slow_from": {"isotonic-squared": 50}}))
    assert check("negative", budget=30).largest < 50


@pytest.mark.parametrize(
    "text", ["", "[]", '{"format": "isotruth-baseline/1"}', '{"format": "isotruth-report/1"}', "notes"]
)
@pytest.mark.parametrize("update", [False, True])
def test_a_file_that_is_no_baseline_is_refused_and_left_alone(check, path, text, update):
    path.write_text(text)
    with pytest.raises(ProblemError, match=r"known\.json"):
        check("", update_baseline=update)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--baseline none.json", "--update-baseline"),
        ("--update-baseline", "give --baseline"),
        ("--baseline a.json --update-baseline --json a.json", "named twice"),
        ("--baseline a.json --replay r.json", "leave out --baseline"),
        ("--suites core --replay r.json", "leave out --suites"),
        ("--suites cor", "'core'"),
        ("--families isotonic-huber", "isotonic-squared"),
    ],
)
def test_flags_that_cannot_work_are_refused_by_name(flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = isotruth("check", "builtins:sorted", *flags.split())
    assert outcome.status == 2 and words in outcome.err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_pytest_records_each_family_at_once_and_reports_what_is_mended(tmp_path, monkeypatch):
    (tmp_path / "test_it.py").write_text(
        "from breakable import median\nfrom isotruth import oracle\n"
        "test_it = oracle.tests(median, supports=['loss:absolute', 'loss:quantile'], budget=8, "
        "baseline='known.json', isolation='fork')\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests" / "support"))

    def last_lines(bugs, *flags):
        monkeypatch.setenv("BUGS", bugs)
        command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *flags]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout

    assert "2 xfailed" in last_lines("mean", "--isotruth-update-baseline", "-n", "2")
    options = {"supports": ["loss:absolute", "loss:quantile"], "baseline": tmp_path / "known.json"}
    assert oracle.check(breakable.median, **QUICK | options | {"budget": None}).passed
    mended = last_lines("")
    assert "2 passed" in mended and mended.count("now mended") == 2


@pytest.mark.slow
def test_the_printed_id_excuses_its_fault_under_any_seed_and_not_a_second_with_the_same_id(check):
    options = {"baseline": None, "supports": [], "ordinary": True, "budget": 40}
    report = check("one-pass", **options)
    [name] = [line.split()[1] for line in str(report).splitlines() if line.startswith("  id ")]
    options["expect"] = {name: "known"}
    assert all(check("one-pass", seed=seed, **options).passed for seed in (1, 2))
    worse = check("one-pass drift", **options)
    assert name.startswith(f"suboptimal:{worse.faults[0].id}@") and "another fault has joined" in str(worse)
