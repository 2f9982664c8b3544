"""Any version of Coq that we admit is found and understood, and the sources do not lean on one of them.

The banners and the errors here are as Coq 8.16, Coq 8.20 and Rocq 9.2 print them.
"""

import re

import pytest
from command import isotruth

from isotruth.proofs import coq_checker, coq_sources
from isotruth.proofs.theorem import Failure
from isotruth.proofs.translator import MODULES

COQ = "The Coq Proof Assistant, version 8.20.1\ncompiled with OCaml 5.3.0"
ROCQ = "The Rocq Prover, version 9.2\ncompiled with OCaml 5.4.1"
NO_PATH = "Error: Cannot find a physical path bound to logical path"


@pytest.mark.parametrize(
    ("banners", "found"),
    [
        ({"coqc": COQ}, "Coq 8.20.1 (`coqc`)"),
        ({"coqc": ROCQ}, "Rocq 9.2 (`coqc`)"),
        ({"rocq compile": ROCQ}, "Rocq 9.2 (`rocq compile`)"),
        ({"coqc": COQ, "rocq compile": ROCQ}, "Coq 8.20.1 (`coqc`)"),
        ({"coqc": "", "rocq compile": ROCQ}, "Rocq 9.2 (`rocq compile`)"),
    ],
)
def test_the_first_command_that_works_is_chosen(fake_coq, banners, found):
    for command, banner in banners.items():
        fake_coq(command, banner)
    assert str(coq_checker.compiler()) == found


def test_the_command_names_the_coq_that_it_called(fake_coq):
    fake_coq("rocq compile", ROCQ, 'echo "called with $1" >&2; exit 1')
    outcome = isotruth("prove", "weak-duality")
    assert outcome.status == 1
    assert "called with compile" in " ".join(outcome.out.split())
    assert outcome.out.splitlines()[-2:] == ["The proof assistant was Rocq 9.2 (`rocq compile`).", "1 FAILED"]


def test_no_version_is_named_if_no_theorem_needs_coq(fake_coq):
    fake_coq("coqc", COQ)
    outcome = isotruth("prove", "errata")
    assert outcome.status == 0 and "8.20.1" not in outcome.out


@pytest.mark.parametrize("program", ["#!/bin/sh\nexit 127\n", "#!/bin/sh\necho hello\n", "#!/absent\n"])
def test_a_coq_that_does_not_run_fails_no_theorem(no_coq, program):
    (no_coq / "coqc").write_text(program)
    (no_coq / "coqc").chmod(0o755)
    outcome = isotruth("prove", "weak-duality")
    assert outcome.status == 2
    assert "`coqc --version` does not give a version" in " ".join(outcome.out.split())


@pytest.mark.parametrize(
    ("error", "kind", "message"),
    [
        (f"{NO_PATH}\nCore with prefix Flocq.", coq_checker.Missing, "Flocq is not"),
        ("Error: Unable to locate library\nCore with prefix Flocq (while", coq_checker.Missing, "Flocq is"),
        (f"{NO_PATH}\nArith with prefix Stdlib.", coq_checker.Missing, "standard library is not"),
        (f"{NO_PATH} Squares.", Failure, "Coq refused"),
        ("Error: Unable to locate library Squares (while searching for a .vos file).", Failure, "refused"),
    ],
)
def test_a_missing_library_is_told_from_a_missing_module_of_ours(fake_coq, tmp_path, error, kind, message):
    fake_coq("coqc", ROCQ, f'echo "{error}" >&2; exit 1')
    with coq_checker.Build(tmp_path) as build, pytest.raises(kind, match=message):
        build.run("")


def test_an_empty_account_of_the_assumptions_is_no_proof(fake_coq, tmp_path):
    fake_coq("coqc", COQ, ": > Squares.claim.out")
    with coq_checker.Build(tmp_path) as build, pytest.raises(Failure, match="did not say"):
        build.axioms("Squares.claim")


def test_what_another_version_compiled_is_compiled_again(fake_coq, tmp_path):
    compilations = []
    for banner in (COQ, COQ, ROCQ):
        fake_coq("coqc", banner, "echo compiled >> calls")
        with coq_checker.Build(tmp_path) as build:
            build.start("Squares").result()
        compilations.append((tmp_path / "calls").read_text().count("compiled"))
    assert compilations == [1, 1, 2]


# What one standard library passes on from another changes: since Rocq 9, QArith does not bring ZArith.
HOMES = {
    r"(Z|Pos|Nat2Z|Z2Nat)\.\w+": {"ZArith"},
    r"Nat\.\w+": {"Arith"},
    r"[ln]ia": {"Lia"},
    r"[ln]ra": {"Lqa", "Lra"},
    r"Qabs\w*": {"Qabs"},
    r"Q2R_\w+": {"Qreals"},
}


def commands(module):
    return [each.text for each in coq_sources.sentences(coq_sources.source(module))]


def imported(module, how="Import|Export"):
    """The libraries that a module names, and those that our modules among them export by name."""
    lines = (re.fullmatch(rf"(?:From \w+ )?Require (?:{how}) (.*)\.", text) for text in commands(module))
    names = {name for line in lines if line for name in line[1].split()}
    return names.union(*(imported(name, "Export") for name in names & {*coq_sources.files(), *MODULES}))


def test_each_module_imports_by_name_the_libraries_that_it_uses():
    lacking = [
        (module, used[0], homes)
        for module in coq_sources.files()
        for libraries, text in [(imported(module), " ".join(commands(module)))]
        for names, homes in HOMES.items()
        if (used := re.search(rf"\b{names}\b", text)) and not homes & libraries
    ]
    assert lacking == []


def test_a_library_that_is_not_ours_is_required_with_its_prefix():
    """Without the prefix, a missing library could not be told from a missing module of ours."""
    lines = [
        text for module in coq_sources.files() for text in commands(module) if text.startswith("Require")
    ]
    bare = {word for line in lines for word in re.findall(r"\w+", line)}
    assert bare - {*coq_sources.files(), *MODULES} == {"Require", "Import", "Export"}
