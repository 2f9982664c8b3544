"""The digest sees each kind of constant that Python puts into code."""

import pytest

from isotruth.fast.arithmetic.fingerprint import RECIPES, Recipe, fingerprint


def digest(expression, monkeypatch, **scope):
    function = eval(f"lambda a: {expression}", scope)
    monkeypatch.setitem(RECIPES, function, Recipe(function, {}))
    return fingerprint(function)


@pytest.mark.parametrize("form", ["a[{}]", "a[..., {}]"])
def test_each_part_of_a_slice_counts(form, monkeypatch):
    """From Python 3.14 a slice is one constant, where it was built from its parts."""
    slices = ["1:", "2:", ":1", "::1", "1:2", "1:2:3"]
    first, again = ([digest(form.format(each), monkeypatch) for each in slices] for _ in range(2))
    assert first == again and len(set(first)) == len(slices)


def test_a_slice_with_a_name_counts_on_every_python(monkeypatch):
    assert digest("a[REST]", monkeypatch, REST=slice(1, None)) != digest(
        "a[REST]", monkeypatch, REST=slice(1)
    )
