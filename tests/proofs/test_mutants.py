"""Every small change to the trusted Python fails `prove`, unless it is listed as harmless, with a reason."""

import subprocess
import sys

import mutants
import pytest
from resources import LONG, ROOT

HARMLESS = ROOT / "tests" / "proofs" / "harmless_mutants.txt"


def harmless():
    return {line.strip() for line in HARMLESS.read_text().splitlines() if line.startswith("  ")}


def fates(*arguments):
    done = subprocess.run([sys.executable, mutants.__file__, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return dict(line.split("\t")[::-1] for line in done.stdout.splitlines()[:-1])


def test_each_listed_survivor_is_a_mutant_of_the_code_as_it_is():
    assert harmless() <= {str(each) for file in mutants.TRUSTED for each in mutants.mutants(file)}


@pytest.mark.slow
def test_the_runner_passes_the_unchanged_code_and_fails_a_changed_function_or_constant():
    found = fates("--no-coq", "multiplier < ZERO => multiplier > ZERO", "constraints.py module: -ONE => ONE")
    assert list(found.values()) == ["check without Coq"] * 2


@pytest.mark.skipif(not LONG, reason="it runs Coq on each mutant that the other checks pass")
def test_every_mutant_fails_or_is_harmless(real_coq):
    assert {name for name, fate in fates().items() if fate == "survived"} <= harmless()
