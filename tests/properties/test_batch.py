"""A batch is its rows, each fitted alone."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hard_chains import ALL_WEIGHTS, ALL_Y, any_of
from small_problems import seeds

from isotruth import fast, reference
from isotruth.fast.arithmetic.jit import compiling
from isotruth.problem import LimitError, ProblemError, Rational

both = pytest.mark.parametrize("solver", [reference, fast])


@both
@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_each_row_is_fitted_alone_along_any_axis(solver, axis):
    rng = np.random.default_rng(axis + 3)
    y = rng.normal(size=(3, 6, 3))[::-1, ::2].transpose(2, 0, 1)
    y.flags.writeable = False
    full = rng.integers(1, 4, size=y.shape)
    for weights in (None, full, [2, 0, 1], full.take([0], axis=(axis + 1) % 3)):
        for increasing in (True, False):
            fits = solver.isotonic_batch(y, axis=axis, weights=weights, increasing=increasing)
            assert fits.shape == y.shape and fits.dtype == (object if solver is reference else float)
            for index in np.ndindex(3, 3):
                row = (*index[: axis % 3], slice(None), *index[axis % 3 :])
                given = np.broadcast_to(weights, y.shape)[row] if np.ndim(weights) == 3 else weights
                alone = solver.isotonic(y[row], weights=given, increasing=increasing)
                assert list(fits[row]) == list(alone.values)


@pytest.mark.parametrize(
    ("policy", "count"), [("never", 25), pytest.param("always", 60, marks=pytest.mark.slow)]
)
def test_fast_gives_the_bits_of_isotonic(policy, count):
    for seed in seeds(count):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 20) if policy == "never" or seed % 4 else rng.integers(20, 1500))
        y = np.array([any_of(ALL_Y, rng, n) for _ in range(6)] + [rng.choice([0.0, -0.0, 1, -1], size=n)])
        rows = [any_of(ALL_WEIGHTS, rng, n) for _ in y]
        weights = np.array([np.ones(n) if row is None else row for row in rows]) if seed % 2 else None
        with compiling(policy):
            fits = fast.isotonic_batch(y, weights=weights, increasing=seed % 3 > 0)
            for k, fit in enumerate(fits):
                given = None if weights is None else weights[k]
                alone = fast.isotonic(y[k], weights=given, increasing=seed % 3 > 0)
                assert fit.tobytes() == alone.values.tobytes(), seed


@pytest.mark.parametrize("n", [16, 64, 65])
def test_no_row_leaks_into_the_next_in_any_chunk(n):
    """Rounding makes ties, so that some means are equal and some are zero."""
    y = np.round(np.random.default_rng(n).normal(size=(1100 // n + 2, n)), 1)
    with compiling("never"):
        assert (
            fast.isotonic_batch(y).tobytes() == np.array([fast.isotonic(row).values for row in y]).tobytes()
        )


@both
def test_shapes_and_kinds_of_number(solver):
    assert solver.isotonic_batch([[1, 2], [0, 3]]).tolist() == [[1, 2], [0, 3]]
    assert solver.isotonic_batch(iter([3, 1])).tolist() == [2, 2]
    assert solver.isotonic_batch([["3/4", Fraction(1, 4)]]).tolist() == [[0.5, 0.5]]
    assert solver.isotonic_batch([[2**60 + 1, -(2.0**60)]]).tolist() == [[0.5, 0.5]]
    assert solver.isotonic_batch(np.float16([[3, 0]])).tolist() == [[1.5, 1.5]]
    assert solver.isotonic_batch(np.empty((2, 0, 3)), weights=[1, 2, 3]).shape == (2, 0, 3)
    assert solver.isotonic_batch(np.empty((3, 0)), axis=0).shape == (3, 0)


def test_reference_is_exact_where_fast_names_the_row_that_it_cannot_hold():
    y = [[1, 0], ["1e400", 0]]
    assert reference.isotonic_batch(y)[1, 0] == Rational(10**400, 2)
    with pytest.raises(LimitError, match=r"in row \[1, :\], "):
        fast.isotonic_batch(y)


@both
@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (3, {}, "y is of type int"),
        ([[1, 2], [3]], {}, "y has rows of different lengths"),
        ([[], []], {}, "y is empty along axis 1"),
        ([[1, 2], [math.nan, 3]], {"axis": 0}, r"y\[1\]\[0\] is NaN"),
        (np.array([[[1, 2]], [[3, math.inf]]]), {}, r"y\[1\]\[0\]\[1\] is infinite"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 3), {}, r"y\[1\]\[0\] is masked"),
        ([[1, 2]], {"axis": 2}, "axis is 2 and y has shape .*from -2 to 1"),
        ([[1, 2]], {"axis": 0.0}, "axis is 0.0: give an integer"),
        ([[1, 2]], {"increasing": "auto"}, "increasing is 'auto': give True or False"),
        ([[1, 2]], {"weights": [1, 2, 3]}, r"weights has shape \(3,\)"),
        ([[1, 2]], {"weights": [[1]]}, r"weights has shape \(1, 1\)"),
        ([[1, 2]], {"weights": [[1, -2]]}, r"weights\[0\]\[1\] is negative"),
        ([[1, 2]] * 2, {"weights": [[1, 0]] * 2, "axis": 0}, r"in row \[:, 1\], weights are all zero"),
    ],
)
def test_bad_input_is_refused_by_name(solver, y, options, message):
    with pytest.raises(ProblemError, match=message):
        solver.isotonic_batch(y, **options)
