import math
import os
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from small_problems import seeds, small_problem

from isotruth import reference
from isotruth.problem import (
    SILF,
    Absolute,
    Bernoulli,
    Custom,
    Huber,
    LimitError,
    Order,
    Poisson,
    Power,
    Problem,
    ProblemError,
    Quadratic,
    Quantile,
    UnsupportedError,
)
from isotruth.problem.encoding import decode, encode
from isotruth.problem.files import replacing
from isotruth.problem.numbers import exact, nearest

DTYPES = ["int8", "uint8", "int32", "int64", "uint64", "float16", "float32", ">f8", "longdouble", "object"]


@pytest.mark.parametrize(
    "y",
    [
        *(np.array([1, 3, 2], dtype=dtype) for dtype in DTYPES),
        np.array([2.0, 0, 3, 0, 1])[::-2],
        pd.Series([1, 3, 2], index=[7, 1, 4]),
        pd.Series([1, 3, 2], dtype="Int64"),
        (Fraction(1), Decimal("3.0"), "4/2"),
        iter([True, 3, 2.0]),
    ],
)
def test_every_container_of_real_numbers_reads_alike(y):
    assert Problem(y).y.exact == (1, 3, 2)


def test_floats_are_binary_and_text_is_as_written():
    assert Problem([0.1, "0.1", "1/3", "-.5e1"]).y.exact == (
        Fraction(0.1),
        Fraction(1, 10),
        Fraction(1, 3),
        -5,
    )


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, lambda x: [*x[:2], 0.5]])
def test_integer_x_beyond_floats_stays_distinct(kind):
    assert reference.isotonic([2, 1, 0], x=kind([2**53 + 1, 2**53, 0])).values == (2, 1, 0)


def test_a_problem_keeps_its_own_copy():
    y = np.array([2.0, 1.0])
    problem = Problem(y)
    y[0] = 9
    assert problem.y.exact == (2, 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"y": []}, "y is empty"),
        ({"y": 3}, "y is of type int"),
        ({"y": "123"}, "y is of type str"),
        ({"y": [1, math.nan]}, r"y\[1\] is NaN"),
        ({"y": np.array([1, 2, np.inf])}, r"y\[2\] is infinite"),
        ({"y": [1, None]}, r"y\[1\] is None"),
        ({"y": [1, 2j]}, r"y\[1\]"),
        ({"y": [[1], []]}, r"y\[1\] is empty"),
        ({"y": np.ma.array([1, 2], mask=[0, 1])}, r"y\[1\] is masked"),
        ({"y": pd.Series([1, None], dtype="Int64")}, r"y\[1\]"),
        ({"y": ["1e999999999"]}, "exponent"),
        ({"y": ["1/0"]}, "denominator"),
        ({"weights": [1, -1]}, r"weights\[1\] is negative"),
        ({"weights": [0, 0]}, "all zero"),
        ({"weights": [1]}, "weights has length 1 and y has length 2"),
        ({"x": [1, 2, 3]}, "x has length 3"),
        ({"x": [1, math.nan]}, r"x\[1\] is NaN"),
        ({"x": [[1, 2], [3, 4]]}, "x has more than one dimension"),
        ({"lower": 2, "upper": 1}, "bounds cross"),
        ({"lower": [2, None], "upper": [None, 1]}, r"lower\[0\] = 2.0 exceeds upper\[1\]"),
        ({"lower": math.inf}, "lower.* is infinite"),
        ({"upper": math.nan}, "upper.* is NaN"),
        ({"increasing": "auto"}, "increasing is 'auto'"),
        ({"ties": "first"}, "ties is 'first'"),
        ({"loss": "absolute"}, "loss is 'absolute'"),
        ({"loss": [Absolute()]}, "loss has length 1"),
        ({"y": [1, -1], "loss": Poisson()}, r"y\[1\] is -1"),
        ({"loss": Bernoulli()}, r"y\[1\] is 2"),
        ({"loss": Poisson(), "upper": 0}, "no room"),
        ({"order": Order.chain(3)}, "order has length 3"),
        ({"shape": "unimodal", "mode": 2}, "mode is 2"),
        ({"shape": "nearly-isotonic"}, "needs lam"),
        ({"shape": "nearly-isotonic", "lam": -1}, "lam is -1"),
        ({"shape": "nearly-convex", "lam": math.nan}, "lam is NaN"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, words):
    with pytest.raises(ProblemError, match=words):
        Problem(**{"y": [1, 2]} | arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": [1, 2], "order": Order.chain(2)}, "x and order"),
        ({"ties": "primary", "order": Order.chain(2)}, "ties='primary'.*order"),
        ({"ties": "tertiary", "lower": 0}, "tertiary.*lower"),
        ({"ties": "tertiary", "loss": Bernoulli()}, "tertiary.*Bernoulli"),
        ({"shape": "convex", "loss": Absolute()}, "loss.*convex"),
        ({"lam": 1}, "lam.*isotonic"),
        ({"loss": Quadratic([[1, 0], [0, 1]]), "weights": [1, 2]}, "Quadratic.*weights"),
        ({"loss": [Poisson(), Absolute()]}, "Poisson"),
    ],
)
def test_options_without_meaning_together_are_refused_by_name(arguments, words):
    with pytest.raises(UnsupportedError, match=words):
        Problem([0, 1], **arguments)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Quantile(1),
        lambda: Huber(0),
        lambda: SILF(1, 2),
        lambda: Power(0.5),
        lambda: Custom(),
        lambda: Quadratic([[1, 2], [2, 1]]),
        lambda: Quadratic([[0, 1], [1, 0]]),
        lambda: Quadratic([[1, 0], [1, 1]]),
        lambda: Order.chain(0),
        lambda: Order.tree([1, 0]),
        lambda: Order.grid((2, -1)),
        lambda: Order.from_edges(2, [(0, 2)]),
        lambda: Order.from_edges(2, [(0, 0.5)]),
        lambda: Order.dominance([[1, 2], [3]]),
    ],
)
def test_bad_losses_and_orders_are_refused(make):
    with pytest.raises(ProblemError):
        make()


def test_huge_orders_are_refused_before_they_are_built():
    with pytest.raises(LimitError):
        Order.grid((10**6, 10**6))


@given(st.lists(st.lists(st.integers(-2, 2), min_size=3, max_size=3), min_size=3, max_size=3), st.booleans())
def test_a_matrix_is_accepted_exactly_when_it_is_semidefinite(rows, gram):
    half = np.array(rows)
    matrix = half @ half.T if gram else half + half.T
    if np.linalg.eigvalsh(matrix).min() > -1e-9:
        assert Quadratic(matrix).rank == np.linalg.matrix_rank(matrix)
    else:
        with pytest.raises(ProblemError, match="indefinite"):
            Quadratic(matrix)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(0, 1)), min_size=1, max_size=9))
def test_dominance_edges_generate_the_componentwise_order(points):
    reach = np.eye(len(points), dtype=int)
    for i, j in Order.dominance(points).edges:
        reach[i, j] = 1
    table = np.array(points)
    assert ((np.linalg.matrix_power(reach, 9) > 0) == (table[:, None] <= table[None]).all(axis=2)).all()


def test_a_grid_rises_along_every_axis_and_takes_y_in_its_shape():
    assert sorted(Order.grid((2, 2)).edges.tolist()) == [[0, 1], [0, 2], [1, 3], [2, 3]]
    assert len(Order.grid((2, 3, 4)).edges) == 12 + 16 + 18
    assert Problem([[1, 2], [3, 4]], order=Order.grid((2, 2))).y.exact == (1, 2, 3, 4)


@given(st.fractions(), st.integers(-160, 140))
def test_nearest_float32_has_no_closer_neighbour(fraction, exponent):
    value = exact(fraction, "value") * mpq(2) ** exponent
    rounded = np.float32(nearest(value, "float32"))
    for other in np.nextafter(rounded, np.float32([-np.inf, np.inf])):
        assert not np.isfinite([rounded, other]).all() or abs(value - mpq(float(rounded))) <= abs(
            value - mpq(float(other))
        )


def test_nearest_float32_does_not_round_twice():
    assert nearest(1 + mpq(1, 2**24) + mpq(1, 2**80), "float32") == 1 + 2**-23


def test_encoding_as_text_loses_nothing():
    for problem in map(small_problem, seeds(100)):
        assert reference.solve(decode(encode(problem, str))).values == reference.solve(problem).values


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(path) as stream:
        stream.write(b"new" * (1 // 0))
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(not os.path.exists("/dev/fd"), reason="this system has no names for descriptors")
@pytest.mark.parametrize("mode", ["wb", "ab"])
def test_saving_to_an_open_descriptor_keeps_what_comes_before_and_after(tmp_path, mode):
    with open(path := tmp_path / "log", mode, buffering=0) as log:
        (link := tmp_path / "stdout").symlink_to(name := f"/dev/fd/{log.fileno()}")
        log.write(b"before ")
        for each in (name, link):
            with replacing(each) as stream:
                stream.write(b"saved ")
        log.write(b"after")
    assert path.read_text() == "before saved saved after"


@pytest.mark.parametrize(
    ("whole", "as_floats"),
    [
        (3, True),
        (True, True),
        (2**60, True),
        (2**53 + 1, False),
        (np.int64(-(2**53) - 1), False),
        (10**400, False),
    ],
)
def test_integers_among_floats_are_kept_as_floats_if_that_rounds_none(whole, as_floats):
    y = Problem([0.1, whole, 1e300]).y
    assert (y.array.dtype == np.float64) == as_floats
    assert y.exact == (Fraction(0.1), int(whole), int(1e300))
