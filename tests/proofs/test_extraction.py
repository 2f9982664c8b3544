"""The extracted checker is built once, kept safely, and never gives a verdict that it has not reached.

These tests stand a shell script in for the program. test_extracted_checker.py builds the real one.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from command import isotruth
from resources import ROOT

from isotruth.proofs import coq_sources, extraction

CERTIFICATE = ROOT / "tests" / "stored" / "certificate-2-convex.json"
ACCEPTS = "echo 'CERTIFIED: so'"


class Machine:
    """Stand-ins for the tools, an empty cache, and a count of the builds."""

    def __init__(self, fake_coq, folder, cache):
        self.fake_coq, self.folder, self.cache = fake_coq, folder, cache
        self.builds, self.script = 0, ACCEPTS
        self.install()

    def install(self, coq="8.16.1", ocaml="echo 4.13.1", zarith="echo 1.12"):
        self.fake_coq("coqc", f"The Coq Proof Assistant, version {coq}")
        path = self.folder / "ocamlfind"
        path.write_text(f'#!/bin/sh\nif [ "$1" = query ]; then {zarith}; else {ocaml}; fi\n')
        path.chmod(0o755)

    def build(self, folder):
        self.builds += 1
        (program := folder / "checker").write_text(f"#!/bin/sh\n{self.script}\n")
        program.chmod(0o755)
        return program

    def kept(self):
        return list((self.cache / "isotruth").iterdir())


@pytest.fixture
def machine(fake_coq, no_coq, tmp_path, monkeypatch):
    made = Machine(fake_coq, no_coq, tmp_path / "cache")
    monkeypatch.setenv("XDG_CACHE_HOME", str(made.cache))
    monkeypatch.setattr(extraction, "_built", made.build)
    return made


def certify(path=CERTIFICATE):
    return isotruth("certify", "--extracted", path)


def test_it_is_built_once_and_says_so_on_standard_error(machine):
    first, second = certify(), certify()
    assert "building the extracted checker" in first.err
    assert (first[:2], second, machine.builds) == ((0, "CERTIFIED: so\n"), (0, "CERTIFIED: so\n", ""), 1)


@pytest.mark.parametrize("tool", [{"coq": "8.20.1"}, {"ocaml": "echo 5.3.0"}, {"zarith": "echo 1.14"}])
def test_another_version_of_a_tool_builds_it_again(machine, tool):
    certify()
    machine.install(**tool)
    assert (certify().status, machine.builds) == (0, 2)


@pytest.mark.parametrize("name", ["Program.v", "reader.ml"])
def test_a_changed_source_builds_it_again(machine, monkeypatch, tmp_path, name):
    (sources := tmp_path / "sources").mkdir()
    monkeypatch.setattr(coq_sources, "SOURCES", sources)
    for text in ("one", "one", "other"):
        (sources / name).write_text(text)
        certify()
    assert machine.builds == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-4]),
        lambda path: path.write_text(path.read_text().replace("so", "no")),
        lambda path: path.chmod(0),
    ],
)
def test_a_damaged_program_is_not_run_and_is_replaced(machine, damage):
    certify()
    damage(*machine.kept())
    assert [certify()[:2] for _ in range(2)] == [(0, "CERTIFIED: so\n")] * 2
    assert (machine.builds, len(machine.kept())) == (2, 1)


def test_a_cache_that_cannot_be_written_costs_only_the_builds(machine):
    machine.cache.write_text("a file, where a folder is needed")
    outcomes = [certify() for _ in range(2)]
    assert all(each.status == 0 and "XDG_CACHE_HOME" in each.err for each in outcomes)
    assert machine.builds == 2


def test_a_relative_cache_is_passed_over_for_the_home_folder(machine, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", "here")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert certify().status == 0
    assert len(os.listdir(tmp_path / "home" / ".cache" / "isotruth")) == 1
    assert not (tmp_path / "here").exists()


def test_first_uses_at_the_same_time_leave_one_whole_program(machine, monkeypatch):
    together = Barrier(4, timeout=60)

    def build(folder):
        program = machine.build(folder)
        together.wait()
        return program

    def use(_):
        with extraction.checker(lambda note: None) as program:
            return program.read_text()

    monkeypatch.setattr(extraction, "_built", build)
    with ThreadPoolExecutor(4) as threads:
        [text] = set(threads.map(use, range(4)))
    assert [path.read_text() for path in machine.kept()] == [text]
    assert certify() == (0, "CERTIFIED: so\n", "")


@pytest.mark.parametrize(
    ("remove", "named"),
    [
        (lambda machine: (machine.folder / "coqc").unlink(), "needs Coq"),
        (lambda machine: (machine.folder / "ocamlfind").unlink(), "ocamlfind is not installed"),
        (lambda machine: machine.install(ocaml="exit 2"), "needs OCaml"),
        (lambda machine: machine.install(zarith="exit 2"), "needs Zarith"),
    ],
)
def test_a_missing_tool_is_named_with_its_remedy(machine, remove, named):
    remove(machine)
    status, out, err = certify()
    assert (status, out, machine.builds) == (2, "", 0)
    assert named in err and "apt install coq ocaml ocaml-findlib libzarith-ocaml-dev" in err


@pytest.mark.parametrize("script", ["exit 0", "exit 1", "kill -SEGV $$", f"{ACCEPTS}; exit 1"])
def test_a_program_that_dies_gives_no_verdict(machine, script):
    machine.script = script
    status, out, err = certify()
    assert (status, out) == (2, "") and "no verdict" in err


def test_a_missing_file_is_reported_before_any_build(machine, tmp_path):
    assert (certify(tmp_path / "none.json").status, machine.builds) == (2, 0)
