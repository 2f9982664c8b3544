"""What a user meets first: the version, `dir`, `help`, and what a type checker says of their code."""

import inspect
import os
import subprocess
import sys
from importlib import import_module

import pytest
from resources import ROOT

import isotruth

RIGHT = """
from fractions import Fraction
from typing import assert_type

import numpy as np

from isotruth import fast, oracle, reference
from isotruth.problem import Absolute, Huber, Interval, Order, Poisson, Power, Problem
from isotruth.problem import ProblemError, Quantile, Rational

fit = reference.isotonic([1, "1/3", 2.5], x=np.arange(3), ties="primary", loss=Quantile(Fraction(1, 4)))
assert_type(fit.values[0] * 2 - Fraction(1, 3), Rational)
assert_type(fit.objective, Rational)
assert_type(fit.predict(0.5), Rational)
assert_type(fit.predict([0.5], between="next"), tuple[Rational, ...])
print(float(fit.objective), Fraction(fit.values[0]), max(fit.values) < 3.5)
assert_type(reference.isotonic([2, 1], order=Order.chain(2), loss=[Absolute(), Huber(1)]), reference.Fit)
assert_type(reference.isotonic([2, 1], loss=Poisson()).objective, Interval)
assert_type(reference.unimodal([2, 1], loss=Power(1.5), mode=0), reference.Enclosure)
assert_type(reference.isotonic([1, 3], loss=Power(1.5)).inverse(2), Interval)
assert_type(reference.convex([1, 3, 2], method="icm").run.converged, bool)
assert_type(reference.nearly_isotonic_path([2, 1]).at("1/2").values, tuple[Rational, ...])
assert_type(fast.isotonic(np.ones(3), pick="least"), fast.Fit)
assert_type(oracle.verify(Problem([1], shape="convex"), [1.0]).passed, bool)
assert_type(ProblemError("bad").position, tuple[int, ...])
"""
WRONG = {
    "fast.isotonc([1])": "attr-defined",
    "oracle.chek(sorted)": "attr-defined",
    "fast.isotonic([1], ties='primry')": "arg-type",
    "reference.isotonic([1], ties='primry')": "call-overload",
    "reference.isotonic([1], loss='absolute')": "arg-type",
    "reference.isotonic([1], wieghts=[1])": "call-overload",
    "reference.isotonic(3)": "call-overload",
    "reference.isotonic([1]).width": "attr-defined",
    "reference.isotonic([1], loss=Power(3)).certificate.multipliers": "attr-defined",
    "reference.isotonic([1], loss=Power(3)).inverse(1, outside='clip') / 2": "operator",
    "reference.isotonic([1], loss=Poisson()).objective / 2": "operator",
    "reference.solve(Problem([1])).upper": "union-attr",
    "fit.values[0].is_integer_typo()": "attr-defined",
    "fit.values[0] + 'a'": "operator",
    "exact: Rational = fit.values[0] * 0.1": "assignment",
    "fit.predict(1, between='cubic')": "call-overload",
    "Problem([1], shape='convx')": "arg-type",
    "Quantile([0.5])": "arg-type",
}


@pytest.mark.slow
def test_mypy_passes_right_code_and_flags_each_mistake(tmp_path):
    """With the package as a user has it: its own errors are hidden, and none of our settings apply."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "isotruth").symlink_to(ROOT)
    (tmp_path / "user.py").write_text(RIGHT + "\n".join(WRONG))
    skipped = ", ".join(
        f"{name}.*" for name in ("numba", "llvmlite", "sympy", "hypothesis", "pytest", "rich", "scipy")
    )
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nstrict = True\n[mypy-{skipped}]\nfollow_imports = skip\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "MYPYPATH": ""}
    command = [sys.executable, "-m", "mypy", "user.py", f"--cache-dir={os.devnull}"]
    output = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    lines = (tmp_path / "user.py").read_text().splitlines()
    errors = [line for line in output.splitlines() if ": error: " in line]
    assert all(error.startswith("user.py") for error in errors), output
    assert {lines[int(e.split(":")[1]) - 1]: e.rpartition("[")[2][:-1] for e in errors} == WRONG, output


def test_the_right_code_also_runs():
    exec(RIGHT, {})


@pytest.mark.parametrize("package", ["problem", "reference", "fast", "oracle"])
def test_dir_lists_the_api_and_nothing_else(package):
    module = import_module(f"isotruth.{package}")
    assert dir(module) == sorted(module.__all__)
    assert all(hasattr(module, name) for name in dir(module)) and not hasattr(module, "isotonc")


@pytest.mark.parametrize("package", ["problem", "reference"])
def test_every_public_name_has_an_example_and_names_its_parameters(package):
    module, lacking = import_module(f"isotruth.{package}"), []
    for name in set(module.__all__) - {"Rational"}:  # That is gmpy2's own class.
        thing = getattr(module, name)
        wanted = ["Examples\n", ">>> "]
        if inspect.isfunction(thing):
            wanted += ["Parameters\n", *inspect.signature(thing).parameters]
        lacking += [(name, word) for word in wanted if word not in (thing.__doc__ or "")]
    assert lacking == []


def test_the_package_runs_as_a_module_and_tells_its_version():
    done = subprocess.run([sys.executable, "-m", "isotruth", "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"isotruth {isotruth.__version__}\n")
