"""Every kind of result has the attributes of a Fit: each answers, or says why it cannot."""

from dataclasses import fields
from fractions import Fraction

import pytest
from small_problems import seeds, small_problem

from isotruth import fast, reference
from isotruth.problem import (
    Custom,
    Differentiable,
    Interval,
    Order,
    Poisson,
    Power,
    Problem,
    ProblemError,
    SmoothAbsolute,
    Squared,
    UnsupportedError,
)

Y = [3, 0, 4]
BOWL = Differentiable(
    lambda fit: sum((a - b) ** 2 for a, b in zip(fit, Y)), lambda fit: [2 * (a - b) for a, b in zip(fit, Y)]
)
RESULTS = {
    "Power": lambda package: package.isotonic(Y, loss=Power(1.5)),
    "a tree": lambda package: package.isotonic(Y, loss=SmoothAbsolute(1), order=Order.tree([None, 0, 0])),
    "tertiary ties": lambda package: package.isotonic(Y, loss=Power(3), x=[0, 0, 1], ties="tertiary"),
    "a slope": lambda package: package.isotonic(Y, loss=Power(3), min_slope=1),
    "a mode": lambda package: package.unimodal(Y, loss=Power(3), mode=2),
    "a derivative": lambda package: package.isotonic(Y, loss=Custom(lambda y, fit: fit - y)),
    "a solver": lambda package: package.isotonic(Y, loss=Custom(solver=lambda y, _: sum(y) / len(y))),
    "a last iterate": lambda package: package.isotonic(Y, loss=BOWL, method="active-set"),
    "ICM, uncertified": lambda package: package.icm(Problem(Y, loss=BOWL)),
    "ICM, Poisson": lambda package: package.icm(Problem(Y, loss=Poisson())),
    "ICM, convex": lambda package: package.icm(Problem(Y, shape="convex")),
    "a path": lambda package: package.nearly_isotonic_path(Y).at(1),
}
ARGUMENTS = {"predict": 1, "inverse": 2, "vjp": Y, "jvp": Y}


@pytest.mark.parametrize("package", [reference, fast], ids=["reference", "fast"])
@pytest.mark.parametrize("kind", RESULTS)
def test_each_attribute_of_a_fit_answers_or_is_refused_by_name(kind, package):
    result = RESULTS[kind](package)
    for name in {*dir(package.Fit), *(field.name for field in fields(package.Fit))}:
        if not name.startswith("_"):
            try:
                answer = getattr(result, name)
                answer = answer(ARGUMENTS[name]) if name in ARGUMENTS else answer
            except UnsupportedError as error:
                assert name in str(error) or (name == "variance" and "df" in str(error))
            else:
                assert name in ("certificate", "multipliers") or repr(answer) not in ("None", "()")


@pytest.mark.parametrize("kind", ["a solver", "a last iterate", "ICM, uncertified"])
def test_a_fit_with_no_certificate_has_no_multipliers(kind):
    fit = RESULTS[kind](reference)
    assert (fit.certificate, fit.multipliers) == (None, ())


@pytest.mark.parametrize("name", ["multipliers", "df", "variance"])
def test_a_program_can_ask_whether_an_enclosure_has_a_property(name):
    enclosure = RESULTS["Power"](reference)
    assert not hasattr(enclosure, name)
    with pytest.raises(UnsupportedError, match=name):
        getattr(enclosure, name)


@pytest.mark.parametrize("between", ["linear", "previous"])
def test_the_inverse_under_the_second_power_holds_that_of_least_squares(between):
    levels = [Fraction(k, 4) for k in range(-1, 22)]
    for seed in seeds(16):
        problem = small_problem(seed, [Squared()], ["chain", "secondary", "primary", "tertiary"], most=5)
        exact = reference.solve(problem).inverse(levels, between=between, outside="clip")
        for width in ("1/4", "1e-9"):
            enclosure = reference.solve(problem.replace(loss=Power(2)), width=width)
            found = enclosure.inverse(iter(levels), between=between, outside="clip")
            assert all(a <= x <= b for x, (a, b) in zip(exact, found, strict=True)), problem


def test_the_inverse_is_narrow_on_a_slope_and_refuses_a_level_that_may_be_out_of_reach():
    fit = reference.isotonic([1, 0, 2], weights=[2, 1, 1], loss=Power(3))  # It starts at 2 - sqrt(2), twice.
    lower, upper = place = fit.inverse(1)  # That is at 2 - 1 / sqrt(2).
    assert isinstance(place, Interval) and upper - lower < 1e-19
    assert 2 * (2 - upper) ** 2 < 1 < 2 * (2 - lower) ** 2
    with pytest.raises(ProblemError, match="outside the range of the fit"):
        fit.inverse(0.5)
    with pytest.raises(UnsupportedError, match=r"levels\[1\] is within the enclosure of an end"):
        fit.inverse([1, sum(fit.values[0]) / 2])
    with pytest.raises(UnsupportedError, match="level sets are not certain"):
        fit.inverse(1, between="centred")


def test_predictions_take_the_arguments_that_those_of_a_fit_do():
    fit = reference.isotonic([1, 3], loss=Power(3))
    assert fit.predict(iter([0, 1]), keep=None) == fit.values
    with pytest.raises(UnsupportedError, match="keep"):
        fit.predict(0, keep=1)
