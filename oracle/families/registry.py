"""Finds the `SPEC` of each file in this folder, and so the file that serves a problem."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from ...problem import Problem
from ...problem.kinds import kind_of
from ..cases.sampling import Sampler
from ..features import FEATURES, Family, Features
from ..grading.bound import Values
from ..grading.fit_bound import FitBound
from ..grading.grades import Verdict
from ..keys import Request
from ..operations import family_files


class Lengths(NamedTuple):
    """How long a family's cases may be, so that `reference` judges each in a second or two."""

    solved: int
    """The most points for which the exact fit is sought."""
    planted: int
    """The most for which it is planted instead, where that can be done: see cases/planted.py."""
    share: float = 1
    """The share of the usual number of long cases that the family gets."""
    least: int = 4
    """The fewest cases at its main length."""


@dataclass(frozen=True)
class Spec:
    """What one file offers. It applies to a problem that has any of its `features`."""

    features: Collection[str]
    draw: Callable[[Sampler, Request, Collection[str]], Request] | None = None
    """Adds its own keys to a request, given the names of all the options that were chosen for the case."""
    bound: Callable[..., FitBound | None] | None = None
    """Takes the arguments of `FitBound`. It may give None, to leave the problem to a plainer file."""
    lengths: Callable[[Family, Features, bool], Lengths] | None = None
    """Given the family, the subject's features, and whether the check is thorough."""
    judge: Callable[[Problem, Request, Any, str, Any], Verdict | None] | None = None
    """The verdict on what a reply holds besides the fit, given its dtype and the tolerance."""
    draws_last: bool = False
    """Whether its `draw` changes keys that the others add."""


@cache
def specs_for(names: frozenset[str]) -> list[Spec]:
    """Those that apply, from the plainest: the loss, then the shape, then the options."""
    return [spec for spec in _specs() if not names.isdisjoint(spec.features)]


@cache
def _specs() -> list[Spec]:
    order = sorted(FEATURES, key=lambda name: (not name.startswith("loss:"), not name.startswith("shape:")))
    specs = [file.SPEC for file in family_files() if hasattr(file, "SPEC")]
    return sorted(specs, key=lambda spec: min(order.index(name) for name in spec.features if name in order))


def bound_for(problem: Problem, values: Values, dtype: str, **part: Any) -> FitBound:
    """The least plain file grades. It may reduce the problem, and ask here again for a bound on the rest."""
    specs = specs_for(kind_of(problem))[::-1]
    bounds = (spec.bound(problem, values, dtype, **part) for spec in specs if spec.bound)
    return next(bound for bound in bounds if bound is not None)
