"""Each script runs, prints what docs/examples.md shows, and bears out its claim."""

import runpy
import sys
from fractions import Fraction

import numpy as np
import pytest
from resources import ROOT
from sklearn.isotonic import IsotonicRegression


@pytest.fixture
def run(monkeypatch, capsys):
    def script(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        names = runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        assert capsys.readouterr().out in (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
        return names

    return script


def test_the_kicker_fit_is_scikit_learns(run, tmp_path):
    names = run("kicker.py", tmp_path / "fit.png")
    peer = IsotonicRegression(increasing=False).fit_transform(names["distance"], names["made"])
    assert names["fit"].values == tuple(Fraction(value).limit_denominator(28) for value in peer)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_isotonic_calibration_beats_platt_given_enough_cases(run):
    platt, isotonic = run("calibration.py")["means"]
    assert isotonic < platt


def test_the_learnt_shrinkage_is_near_the_ideal(run):
    names, support = run("recommender.py"), np.arange(1, 20)
    assert np.abs(names["fit"].predict(support) - names["ideal"](support)).max() < 0.1


def test_the_smoothed_transform_rises_and_follows_the_risk(run):
    names, usage = run("transform.py"), np.linspace(0, 1.2, 1000)
    assert (np.diff(names["smoothed"](usage)) >= 0).all()
    assert np.abs(names["smoothed"](usage) - names["risk"](usage)).mean() < 0.02


def test_scaling_lowers_the_stress_and_recovers_the_map(run):
    names = run("scaling.py")
    assert (np.diff(names["stresses"]) < 0).all()
    assert np.corrcoef(names["distances"](names["places"]), names["truth"])[0, 1] > 0.99


def test_each_chosen_lambda_beats_both_ends_of_the_path(run):
    names = run("choosing_lambda.py")
    errors = [
        np.linalg.norm(names["path"].at(lam).values - names["truth"]) for lam in names["choices"].values()
    ]
    assert max(errors[1:-1]) < min(errors[0], errors[-1])
