"""The options of `predict`, which both kinds of fit share."""

from typing import Any

from .column import Column, is_sequence, read_column
from .errors import ProblemError, UnsupportedError, require_choice
from .problem import Problem

BETWEEN = ("linear", "previous", "next")
OUTSIDE = ("clip", "extend", "error")


def read_queries(problem: Problem, x: Any, between: str, outside: str) -> Column:
    """The places at which to predict. A single number gives a column of one."""
    require_choice("between", between, BETWEEN)
    require_choice("outside", outside, OUTSIDE)
    if not problem.is_chain:
        raise UnsupportedError("predict does not go with order: it needs points along one x")
    if outside == "extend" and between != "linear":
        raise UnsupportedError(f"outside='extend' does not go with between={between!r}: use 'linear'")
    return read_column(x if is_sequence(x) else [x], "x")


def out_of_range(i: int) -> ProblemError:
    return ProblemError(f"x[{i}] is outside the range of the fitted x: use outside='clip' or 'extend'")
