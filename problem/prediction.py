"""The options of `predict` and `inverse`, which both kinds of fit share."""

from typing import Any, NamedTuple, TypeAlias

from .column import Column, Values, are_infinite, is_sequence, read_column, read_places
from .errors import Argument, ProblemError, Setting, clash, require_choice
from .kinds import require_allowed
from .numbers import Number
from .options import BETWEEN, OUTSIDE
from .problem import Problem

Keep: TypeAlias = Number | Values | None


class Rule(NamedTuple):
    """How a fit becomes a curve. `between` is never spelt "centered"."""

    between: str
    outside: str
    keep: Column

    @property
    def centred(self) -> bool:
        """Whether the knots are the centres of the level sets, and not the fitted points."""
        return self.between in ("centred", "smooth")


def read_rule(
    problem: Problem, between: str, outside: str, keep: Any = None, caller: str = "predict"
) -> Rule:
    require_choice("between", between, BETWEEN)
    require_choice("outside", outside, OUTSIDE)
    asked = Setting("between", between)
    require_allowed(
        problem, caller, f"between:{between.replace('centered', 'centred')}", f"outside:{outside}"
    )
    if outside == "extend" and between != "linear":
        raise clash(Setting("outside", "extend"), asked, "use 'linear'")
    kept = one_or_more(() if keep is None else keep, "keep")
    rule = Rule(between.replace("centered", "centred"), outside, kept)
    if len(kept) and not rule.centred:
        raise clash("keep", asked, "use ", Setting("between", "centred"))
    return rule


def read_inverse_rule(problem: Problem, between: str, outside: str, keep: Any) -> Rule:
    rule = read_rule(problem, between, outside, keep, "inverse")
    if between == "next":
        raise clash(("inverse",), Setting("between", between), "no least x reaches a step: use 'previous'")
    if outside == "extend":
        raise clash(("inverse",), Setting("outside", outside), "use 'error' or 'clip'")
    return rule


def read_breakpoints_rule(problem: Problem, between: str, keep: Any) -> Rule:
    rule = read_rule(problem, between, "clip", keep, "breakpoints")
    if rule.between not in ("linear", "centred"):
        cure = "straight lines do not give that curve, so use 'linear' or 'centred'"
        raise clash(("breakpoints",), Setting("between", between), cure)
    return rule


def one_or_more(numbers: Any, name: str) -> Column:
    """A single number gives a column of one."""
    return read_column(numbers if is_sequence(numbers) else [numbers], name)


def read_queries(x: Any, name: str = "x", outside: str = "clip") -> Column:
    """One or more places at which to predict. They may be infinite, unless a line is to go on that far."""
    queries = read_places(x if is_sequence(x) or isinstance(x, Column) else [x], name)
    if outside == "extend" and (infinite := are_infinite(queries.array)).any():
        where = "the infinite ", Argument(name).at(int(infinite.argmax()))
        raise clash(where, Setting("outside", outside), "use 'clip'")
    return queries


def out_of_range(i: int) -> ProblemError:
    return ProblemError(
        Argument("x").at(i), " is outside the range of the fitted x: use outside='clip' or 'extend'"
    )


def out_of_reach(i: int, least: float, greatest: float) -> ProblemError:
    return ProblemError(
        Argument("levels").at(i),
        f" is outside the range of the fit, which runs from {least} to {greatest}: ",
        Setting("outside", "clip"),
        " gives the x at which it comes closest",
    )
