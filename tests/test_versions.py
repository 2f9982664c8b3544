"""The versions that pyproject.toml admits. `make test-versions` runs these on the lowest and the newest."""

import os
import platform
import random
import shutil
import subprocess
import sys
import tomllib
from fractions import Fraction
from importlib import metadata
from typing import TypeVar

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from resources import ROOT, program

from isotruth import oracle, reference

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIREMENTS = [
    requirement
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for requirement in map(Requirement, group)
    if requirement.name != PROJECT["name"]
]


def lowest_series(specifiers):
    """For `>=1.26`, the releases 1.26.*. It is None if there is no lower bound."""
    floors = [each.version for each in specifiers if each.operator in (">=", "==")]
    return SpecifierSet(f"=={floors[0]}.*") if floors else None


def test_every_requirement_has_a_floor():
    assert [each.name for each in REQUIREMENTS if lowest_series(each.specifier) is None] == []


@pytest.mark.skipif(
    os.environ.get("ISOTRUTH_DEPENDENCIES") != "lowest"
    or platform.python_version() not in lowest_series(SpecifierSet(PROJECT["requires-python"])),
    reason="it is for `make test-versions DEPENDENCIES=lowest` on the oldest Python",
)
def test_every_floor_is_what_was_installed():
    """The installer silently takes a later version if another requirement needs one, or there is no wheel."""
    untested = [
        f"{each}, but {metadata.version(each.name)} is installed"
        for each in REQUIREMENTS
        if metadata.version(each.name) not in lowest_series(each.specifier)
    ]
    assert untested == []


def test_an_exact_value_converts_to_the_nearest_float():
    """gmpy2 2.2 rounds towards zero, and so gives 0.09999999999999999 for 1/10."""
    rng = random.Random(0)
    y = sorted(
        [
            Fraction(1, 10),
            *(Fraction(rng.randint(-(10**30), 10**30), rng.randint(1, 10**30)) for _ in range(99)),
        ]
    )
    assert list(map(float, reference.isotonic(y).values)) == list(map(float, y))


def test_a_subject_that_reaches_a_type_variable_needs_no_fork():
    """From Python 3.12, a TypeVar has room for attributes and yet no `__dict__`."""
    number = TypeVar("number")
    report = oracle.replay(lambda y: number and sorted(y), [{"y": [0.0, 1.0]}])
    assert (report.passed, report.notes) == (True, [])


def find_python(folder, version):
    """Runs a copy of .ci/python, with only `folder` on PATH."""
    (folder / ".ci").mkdir()
    (folder / "dirname").symlink_to(program("dirname"))
    command = [program("bash"), shutil.copy(ROOT / ".ci" / "python", folder / ".ci"), version]
    return subprocess.run(command, env={"PATH": str(folder)}, capture_output=True, text=True)


def test_ci_takes_a_python_from_the_path(tmp_path):
    version = "{}.{}".format(*sys.version_info)
    (python := tmp_path / f"python{version}").symlink_to(sys.executable)
    found = find_python(tmp_path, version)
    assert (found.returncode, found.stdout) == (0, f"{python}\n")


def test_ci_says_what_to_install_if_a_python_does_not_run_and_there_is_no_micromamba(tmp_path):
    (tmp_path / "python3.14").symlink_to(program("false"))
    found = find_python(tmp_path, "3.14")
    assert (found.returncode, found.stdout) == (1, "")
    assert "no python3.14" in found.stderr and "no micromamba" in found.stderr
