"""Subjects of every sort, including those that misbehave."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time

import pytest
from command import isotruth
from correct_subjects import running_sums, with_x
from resources import LONG, ROOT, program

from isotruth import oracle
from isotruth.oracle import Subject, SubjectError
from isotruth.oracle.subjects import conversation
from isotruth.oracle.subjects.conversation import Conversation

QUICK = {"budget": 12, "suites": ["core"]}
HELLO = '{"protocol": 1, "name": "mine", "supports": []}'


def kinds(subject=None, **options):
    return {finding.kind for finding in oracle.check(subject, **QUICK | options).faults}


def script(each_request, hello=HELLO):
    """A shell program that says hello, and runs a command for each request."""
    return f"echo {shlex.quote(hello)}; while read -r line; do {each_request}; done"


def is_running(pid):
    for _ in range(200):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
        if not state.strip() or state.startswith("Z"):
            return False
        time.sleep(0.05)
    return True


@pytest.mark.parametrize(
    ("subject", "options", "words"),
    [
        ("nonsense", {}, "module:function"),
        ("no_such_module:f", {}, "cannot load"),
        (3, {}, "type int"),
        (None, {}, "give one subject"),
        (lambda y, alpha: y, {}, "'alpha'"),
        (lambda y: y, {"supports": ["weights"]}, "parameter 'weights'"),
        (lambda y, tau=0.5: y, {"supports": ["loss:quantile"]}, "parameter 'level'"),
        (lambda y: y, {"supports": ["wieghts"]}, "did you mean 'weights'"),
        (Subject(sorted, parameters={"wieghts": "w"}), {}, "a key of parameters"),
        (Subject(lambda y: y, parameters={"weights": "w"}), {}, "no parameter 'w'"),
        (Subject(sorted, isolation="thread"), {}, "isolation is 'thread'"),
        (Subject(lambda y: y, python=sys.executable), {}, "must be importable"),
        (Subject("builtins:sorted", python="no-such-python"), {}, "did not start"),
        (Subject("builtins:sorted", python=sys.executable, isolation="none"), {}, "cannot be none"),
        (Subject(command="cat", isolation="none"), {}, "for Python subjects"),
        (None, {"command": "no-such-program-here"}, "ended before its first line.*127"),
        (None, {"command": ["no-such-program-here"]}, "did not start"),
        (None, {"command": "echo hello"}, "'hello'"),
        (None, {"command": """echo '{"protocol": 2}'"""}, "not 1"),
    ],
)
def test_a_subject_that_cannot_be_run_is_a_clear_error(subject, options, words):
    with pytest.raises(SubjectError, match=words):
        oracle.check(subject, **options)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (lambda y: 1 / 0, "error"),
        (lambda y: sys.exit(3), "error"),
        (lambda y: None, "error"),
        (lambda y: ["a"] * len(y), "error"),
        (lambda y: [1j], "error"),
        (lambda y: os.kill(os.getpid(), signal.SIGSEGV), "crash"),
        (lambda y: [*y, 0], "wrong-length"),
    ],
)
def test_a_function_that_misbehaves_gives_a_finding(function, kind):
    assert [finding.kind for finding in oracle.replay(function, [{"y": [0.0]}]).faults] == [kind]


@pytest.mark.parametrize("isolation", ["none", "fork"])
def test_a_panic_in_rust_is_an_error_and_so_refuses_invalid_input(isolation):
    class PanicException(BaseException):
        """As PyO3 defines it."""

    def panics(y):
        raise PanicException

    report = oracle.replay(panics, [{"y": [0.0]}, {"y": [float("inf")]}], isolation=isolation)
    assert [(finding.suite, finding.kind) for finding in report.findings] == [("core", "error")]
    assert report.judged["invalid"] == 1


@pytest.mark.parametrize(
    ("each_request", "kind"),
    [
        ("exit 3", "crash"),
        ("echo rubbish", "bad-reply"),
        ("printf '\\377\\376\\n'", "bad-reply"),
        ("""echo '{"id": 0, "fit": [0]}'""", "bad-reply"),
        ("""echo '{"id": 1, "fit": [true]}'; exit""", "bad-reply"),
        ("""echo '{"id": 1, "error": "no"}'; exit""", "error"),
        ("while :; do echo; echo noise >&2; done", "hang"),
    ],
)
def test_a_program_that_misbehaves_gives_a_finding(each_request, kind, monkeypatch):
    monkeypatch.setattr(conversation, "FIRST_CALL", 0)
    report = oracle.replay(
        None, [{"y": [0.0]}], command=script(each_request), timeout=1 if kind == "hang" else 20
    )
    assert [finding.kind for finding in report.faults] == [kind]


@pytest.mark.slow
def test_a_hang_is_found_shrunk_and_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.setattr(conversation, "FIRST_CALL", 0)

    def hangs_on_zero_weights(y, weights=None):
        if weights is not None and not weights.all():
            child = subprocess.Popen(["sleep", "600"])
            (tmp_path / str(child.pid)).touch()
            time.sleep(600)
        return running_sums(y, weights)

    report = oracle.check(hangs_on_zero_weights, supports=["zero-weights"], timeout=1.5, fail_fast=True)
    [finding] = report.faults
    assert (finding.kind, len(finding.request["y"])) == ("hang", 2)
    assert not any(is_running(path.name) for path in tmp_path.iterdir())


def test_killing_the_oracle_kills_the_subject(tmp_path):
    os.mkfifo(fifo := tmp_path / "pid")
    command = script(f"echo $$ > {shlex.quote(str(fifo))}; sleep 600")
    with subprocess.Popen(
        [sys.executable, "-m", "isotruth.cli", "check", "--command", command], cwd=tmp_path
    ) as run:
        pid = int(fifo.read_text())
        run.kill()
    assert not is_running(pid)


@pytest.mark.parametrize("isolation", ["process", "fork", "none"])
def test_the_files_that_a_subjects_module_holds_are_closed_at_exit(tmp_path, isolation):
    (tmp_path / "logs.py").write_text(
        "import tempfile\n"
        "from isotruth import reference\n"
        "log, scratch = open('log', 'w'), tempfile.NamedTemporaryFile(dir='.', suffix='.tmp')\n"
        "log.write('loaded')\n"
        "def fit(y):\n"
        "    return reference.isotonic(y).values\n"
    )
    check = f"check logs.py:fit --budget 4 --suites extreme --isolation {isolation}".split()
    subprocess.run([sys.executable, "-m", "isotruth.cli", *check], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "log").read_text() == "loaded"
    assert not list(tmp_path.glob("*.tmp"))


def test_a_subject_that_declines_everything_gets_no_verdict():
    def declines(y):
        raise NotImplementedError

    report = oracle.check(declines, budget=5)
    assert not report.passed and not report.conclusive and report.skipped
    reply = """echo "$line" | sed 's/, "y".*/, "unsupported": true}/'"""
    assert isotruth("check", "--command", script(reply), "--budget", 1).status == 2


@pytest.mark.parametrize("language", ["c", "js", "R", "java"])
@pytest.mark.slow
def test_the_protocol_examples_pass(tmp_path, language):
    source = ROOT / "examples" / "protocol" / ("Pava.java" if language == "java" else f"pava.{language}")
    if language == "c":
        subprocess.run(
            [program("cc"), "-O2", "-Wall", "-Werror", "-o", tmp_path / "pava", source], check=True
        )
    command = (
        [tmp_path / "pava"]
        if language == "c"
        else [program({"js": "node", "R": "Rscript", "java": "java"}[language]), source]
    )
    suites = ["core", "invalid"] + ["extreme"] * LONG
    report = oracle.check(Subject(command=list(map(str, command))), budget=20, suites=suites)
    assert report.passed and report.failures["invalid"] == 0, str(report)
    assert {finding.kind for finding in report.findings} <= {"overflow", "underflow"}


def test_float32_replies_may_be_the_shortest_decimals_of_float32():
    reply = json.dumps({"id": 1, "fit": [0.33333334] * 3})
    command = script(f"echo {shlex.quote(reply)}", '{"protocol": 1, "dtype": "float32"}')
    assert oracle.replay(None, [{"y": [1.0, 0.0, 0.0]}], command=command).grades == {"exact": 1}


@pytest.mark.slow
def test_an_estimator_that_remembers_its_last_data_is_stateful():
    class Model:
        shift = 0

        def fit(self, x, y):
            self.x, self.y, self.shift = x, y + self.shift, 1

        def predict(self, x):
            return with_x(self.y, self.x, predict_at=x)[1]

    assert kinds(Model, fail_fast=True) == {"stateful"}


def test_files_of_the_same_name_are_told_apart(tmp_path):
    for folder, code in (("a", "from correct_subjects import running_sums as f"), ("b", "f = sorted")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.py").write_text(code)
    assert [oracle.check(f"{tmp_path}/{folder}/mine.py:f", **QUICK).passed for folder in "ab"] == [
        True,
        False,
    ]


def test_runs_that_could_not_have_failed_are_no_pass():
    def only_sorted(y):
        if sorted(y) != list(y):
            raise NotImplementedError
        return y

    assert not oracle.check(only_sorted, **QUICK).conclusive
    assert not oracle.check(running_sums, suites=["invalid"], budget=20).conclusive


def test_a_fault_is_kept_when_the_program_will_not_start_again(tmp_path):
    (tmp_path / "once.py").write_text(
        "import os\nfrom correct_subjects import running_sums\nos.mkdir(__file__ + '.lock')\n"
        "def f(y):\n    return running_sums(y) if len(y) < 6 else os._exit(3)\n"
    )
    assert kinds(f"{tmp_path}/once.py:f") == {"crash"}


def test_a_failure_of_a_programs_glue_is_no_fault():
    reply = """echo '{"id": 1, "error": "no\\\\n::error::forged", "adapter": true}'"""
    talk = Conversation(Subject(command=script(reply)), 10)
    with talk, pytest.raises(SubjectError, match="no fault of the subject") as raised:
        talk.ask({"y": [0.0]})
    assert "forged" in str(raised.value) and "\n" not in str(raised.value)
