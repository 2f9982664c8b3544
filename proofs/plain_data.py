"""Tests of the way from a caller's arguments to what the checker reads. They need no Coq, and are quick."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ..problem import SILF, Chebyshev, Huber, Poisson, Problem, Quadratic, Quantile, Squared
from ..problem.encoding import decode
from ..problem.losses import Absolute, Bernoulli, Expectile, HalfSquared, Loss, PerPoint
from ..problem.numbers import ONE, ZERO
from ..problem.options import TIES
from ..problem.shapes import Shape
from ..reference.kkt.checker import derivatives
from ..reference.kkt.constraints import constraints
from ..reference.kkt.objective import objective_bounds
from ..reference.kkt.plain import Data, data_of, read_data
from ..reference.kkt.prepared import AnyProblem, flaws, prepared
from .theorem import Failure

_HUGE = str(10**400 + 1)
_Y = ["1/3", "0.1", 0, 1]
_X = ["1/3", 2**60 + 1, 2**60, "1/3"]


def saved_problems() -> Iterator[dict[str, Any]]:
    """Each key in each of its forms, with numbers that no float holds."""
    rows = [["1/3", 2**60 + 1], 0.1, [0, 1, _HUGE], [1]]
    columns = [[0.1, 0.5, 3.0, 2.0**70], [2**60 + 1, 1, 0, 2], [2**60 + 1, 0.5, 1, 1], [_HUGE, 2, 1, "1/3"]]
    keys: list[dict[str, Any]] = [{key: each} for key in ("y", "x", "weights") for each in columns]
    keys += [{"y": rows, "weights": each} for each in (None, [1, 2, 0, "1/3"], [[1, 2], 3, [0, 4, 5], [6]])]
    keys += [{"lower": each} for each in ("1/3", "-inf", [None, 0, "-inf", 1], ["-inf", 0, 0, 0], _HUGE)]
    keys += [{"upper": each, "lower": -1} for each in ("1/3", "inf", ["inf", 0, None, 1], [2, 1, 3, 0.5])]
    keys += [{"y": [0, 1], "lower": [None, 2], "upper": [None, 3]}, {"y": [0], "lower": [2]}]
    for ties, increasing, slope in product(TIES, (True, False), (0, 1, "1/3", [0, "1/7"])):
        keys.append({"x": _X, "ties": ties, "increasing": increasing, "min_slope": slope})
    keys += [{"edges": [[0, 1], [1, 2], [2, 3]], "min_slope": [0, 1, 2]}, {"edges": [[3, 0], [1, 2], [3, 0]]}]
    keys += [{"edges": []}, {"grid": [2, 2]}, {"grid": [2, 2], "edges": [[2, 3], [0, 2], [0, 1], [1, 3]]}]
    keys += [{"y": list(range(12)), "grid": [2, 3, 2]}, {"shape": "unimodal"}]
    keys += [{"x": _X, "shape": "unimodal", "mode": mode} for mode in (0, 2)]
    for curve, lam in product(("convex", "concave"), (None, "1/3", "inf")):
        keys.append({"x": _X, "shape": curve if lam is None else f"nearly-{curve}", "lam": lam})
    keys += [{"shape": "nearly-isotonic", "lam": lam, "smooth": "1/7"} for lam in (0, "1/3", "inf")]
    mixed: list[dict[str, Any]] = [{"name": name, "level": "1/3"} for name in ("quantile", "expectile")]
    mixed += [{"name": "huber", "delta": "1/3"}, {"name": "silf", "eps": "1/3", "beta": "1/7"}]
    named: list[dict[str, Any]] = [
        {"name": name} for name in ("squared", "absolute", "poisson", "bernoulli", "chebyshev")
    ]
    named += [*({"name": "power", "p": p} for p in ("4/3", 2)), {"name": "smooth-absolute", "eps": "1/3"}]
    matrix = {"name": "quadratic", "matrix": [[f"1/{i + j + 1}" for j in range(4)] for i in range(4)]}
    keys += [{"loss": loss} for loss in (*named, *mixed, mixed, matrix)]
    return ({"y": _Y} | each for each in keys)


def _as_the_checker_sees(problem: AnyProblem) -> object:
    values = [ONE / (i + 2) for i in range(problem.n)]
    slopes = None if isinstance(problem.loss, Chebyshev) else derivatives(problem, values, 16)
    listed = [(list(terms), bound, capacity) for terms, bound, capacity in constraints(problem)]
    return listed, slopes, objective_bounds(problem, values), problem.shape, problem.mode


def problems_keep_their_data() -> bool:
    """A `Problem` that is made from the keys of a file holds the data that the checker reads from them."""
    for saved in saved_problems():
        problem = decode(saved)
        from_file, from_problem = read_data(saved, problem), data_of(problem)
        one, other = prepared(from_file), prepared(from_problem)
        if any(flaws(from_file)) or any(flaws(from_problem)) or repr(one) != repr(other):
            raise Failure(f"false for {saved}")
    arrays: list[Any] = [
        np.arange(6).reshape(2, 3),
        np.arange(3)[:, None] / 7,
        np.array([2**63 + 1, 1], np.uint64),
    ]
    arrays += [np.array([-(2**60) - 1, 1]), np.array([0.1, 2], np.float32)]
    lists: list[Any] = [
        [2**63 + 1, 1],
        [-(2**63) - 1, 1],
        [2**53 + 1, 0.5],
        [-(2**53) - 1, 0.5],
        [[1, 2], [0.5]],
    ]
    lists += [[[2**60 + 1], [0.5]], [2**53 + 1, 2.0**60]]
    lists += [[0.5, np.float64(1), np.float32(1), np.float16(1), 1, True, np.int64(1), np.int32(1), ONE / 3]]
    for y in (*arrays, *lists):
        problem = Problem(y)
        if data_of(problem).y != read_data({"y": np.array(y, dtype=object).tolist()}, problem).y:
            raise Failure(f"false for {y}")
    return True


def problems_are_prepared_alike() -> bool:
    """It gives the solvers the constraints, derivatives and objective that the checker works out."""
    for saved in saved_problems():
        problem = decode(saved)
        if _as_the_checker_sees(problem) != _as_the_checker_sees(prepared(read_data(saved, problem))):
            raise Failure(f"false for {saved}")
    return True


def _unchecked(kind: type[Loss], **parameters: Any) -> tuple[Loss]:
    vars(loss := object.__new__(kind)).update(parameters)
    return (loss,)


def flawed_data() -> Iterator[tuple[Data, dict[str, Any]]]:
    """Sound data, each with a change that the checker must notice."""
    one, line = (ONE,), data_of(Problem([0, 1, 1]))
    changes: list[dict[str, Any]] = [{"y": ()}, {"weights": (one, one)}, {"weights": (one, one, one * 2)}]
    changes += [{key: one * count} for key in ("lower", "upper") for count in (0, 2, 4)]
    changes += [{"min_slope": one * 3}, {"loss": (Squared(),) * 2}, {"weights": (one, one, (-ONE / 9,))}]
    changes += [{"ties": "other"}, {"smooth": ONE}, {"mode": 0}, {"shape": Shape.UNIMODAL, "mode": 3}]
    changes += [{"shape": Shape.CONVEX} | other for other in ({"ties": "primary"}, {"min_slope": one})]
    changes += [{"shape": Shape.CONVEX, "edges": ()}, {"shape": Shape.NEARLY_CONVEX, "loss": (Absolute(),)}]
    changes += [{"edges": ((0, 3),)}, {"edges": ((3, 0),)}, {"edges": (), "ties": "primary"}]
    changes += [{"edges": edges, "min_slope": one} for edges in (((0, 2),), ((0, 1), (0, 2)))]
    changes += [
        {"loss": (Poisson(),), "y": (one, one, (-ONE,))},
        {"loss": (Bernoulli(),), "y": ((2 * ONE,),)},
    ]
    identity = Quadratic([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
    changes += [{"loss": (identity,), "y": (one, one, one * 2)}, {"loss": (identity,), "y": (one, one)}]
    losses: list[tuple[Loss, ...]] = [
        (Squared(), Squared(), last) for last in (Poisson(), Chebyshev(), identity)
    ]
    losses += [(HalfSquared(),), (PerPoint(()),), _unchecked(Huber, delta=ZERO)]
    losses += [_unchecked(kind, level=level) for kind in (Quantile, Expectile) for level in (ZERO, ONE)]
    losses += [_unchecked(SILF, eps=ONE * eps, beta=ONE * beta) for eps, beta in ((0, 1), (1, 0), (1, 2))]
    for rows in ("100 010 011", "100 010 0010", "100 012 021", "100 001 011", "211 120 10-", "100 010 00-"):
        matrix = tuple(
            tuple(-ONE if digit == "-" else ONE * int(digit) for digit in row) for row in rows.split()
        )
        losses.append(_unchecked(Quadratic, matrix=matrix))
    yield from ((line, change) for change in [*changes, *({"loss": each} for each in losses)])
    tied = data_of(Problem([0, 1, 1], x=[5, 2, 5]))
    rankings = [[[0, 2], [1]], [[1], [0], [2]], [[1, 0], [2]], [[1, 0, 2]], [[1], [0, 0]], [[1], [0]]]
    rankings += [[[1], [0, 2, 2]], [[1], [], [0, 2]]]
    yield from ((tied, {"ranking": ranking}) for ranking in rankings)
    yield from ((tied, change) for change in ({"x": one * 4}, {"edges": ()}, {"min_slope": one * 2}))


def flawed_data_are_refused() -> bool:
    """The checker itself finds each wrong length, sign, parameter, matrix, ranking and pair of options."""
    for sound, change in flawed_data():
        if any(flaws(sound)) or not any(flaws(sound._replace(**change))):
            raise Failure(f"false for {change}")
    return True
