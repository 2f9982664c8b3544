"""The facts and the rounding of each number format, against MPFR and NumPy."""

import math

import gmpy2
import numpy as np
import pytest

from isotruth.problem import Rational
from isotruth.problem.formats import FORMATS
from isotruth.problem.numbers import nearest


@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"bfloat16"}))
def test_the_range_and_the_digits_are_numpys(name):
    ours, info = FORMATS[name], np.finfo(name)
    assert (ours.greatest, ours.least, ours.digits) == (info.max, info.smallest_subnormal, info.precision)
    assert ours.ulp(1.0) == ours.ulps(np.ones(1))[0] == info.eps
    count, one = map(info.dtype.type, (ours.max_count, 1))
    assert count - one < count == count + one


@pytest.mark.parametrize("name", FORMATS)
def test_rounding_is_mpfrs_at_ties_and_at_both_ends_of_the_range(name):
    ours, rng = FORMATS[name], np.random.default_rng(0)
    bits, top = ours.precision, ours.max_exponent
    context = gmpy2.context(precision=bits, emax=top, emin=4 - top - bits, subnormalize=True)
    starts = [0.0, ours.least, 1.0, ours.greatest, *ours.core_range]
    starts += ours.rounded(np.ldexp(rng.random(60), rng.integers(-top - bits, top, 60))).tolist()
    half, hair = Rational(1, 2), Rational(1, 2**70)
    exact = [
        sign * (Rational(start) + share * Rational(ours.ulp(start)))
        for start in starts
        for share in (0, half - hair, half, half + hair, Rational(3, 2))
        for sign in (1, -1)
    ]
    doubles = [*map(nearest, exact), -0.0, math.inf, 1.7976931348623157e308, 5e-324]
    with context:
        due = (
            [float(gmpy2.mpfr(each)) for each in exact],
            [float(+gmpy2.mpfr(each)).hex() for each in doubles],
        )
    assert [nearest(each, name) for each in exact] == due[0]
    assert [ours.nearest(each).hex() for each in doubles] == due[1]
    assert [each.hex() for each in ours.rounded(doubles).tolist()] == due[1]
    assert all(ours.nearest(end) == end for end in ours.core_range) and math.isnan(ours.nearest(math.nan))
