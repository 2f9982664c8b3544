"""The kinds of problem: which options there are, and which of them do not go together.

A *kind* is a set of names, such as {"shape:isotonic", "loss:huber", "x", "bounds"}. Every kind is allowed
unless a row of CONFLICTS rules it out. `Problem`, the oracle's generators, the tests of all pairs and the
manual's table read these tables, and no other place says what goes with what.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .column import are_infinite
from .errors import Argument, Phrase, Setting, clash
from .losses import LOSSES, Chebyshev, Irrational, Likelihood, Loss, PerPoint, Piecewise, Quadratic, Separable
from .shapes import Shape
from .structure import Structure


class Option(NamedTuple):
    """How to tell that a problem uses an option, and how a message then mentions it."""

    used: Callable[[Structure], bool]
    mention: "Phrase | Callable[[Structure], Phrase]"


def _bounds(problem: Structure) -> Phrase:
    return Argument("upper" if problem.lower is None else "lower")


def _zero_weight(problem: Structure) -> Phrase:
    return problem.weights.entry(int(np.argmin(problem.weights.array))), " of zero"


def _infinite_x(problem: Structure) -> Phrase:
    place = () if problem.x is None else (int(np.argmax(are_infinite(problem.x.array))),)
    return "the infinite ", Argument("x", place)


OPTIONS = {
    "decreasing": Option(lambda p: not p.increasing, Argument("increasing")),
    "x": Option(lambda p: p.x is not None, Argument("x")),
    "infinite-x": Option(lambda p: p.has_infinite_x, _infinite_x),
    "order": Option(lambda p: p.order is not None, Argument("order")),
    "partial-order": Option(lambda p: not p.is_chain, Argument("order")),
    "ties:primary": Option(lambda p: p.ties == "primary", Setting("ties", "primary")),
    "ties:tertiary": Option(lambda p: p.ties == "tertiary", Setting("ties", "tertiary")),
    "repeated": Option(lambda p: p.y.starts is not None, "repeated measures in y"),
    "weights": Option(lambda p: p.weighted, Argument("weights")),
    "zero-weights": Option(lambda p: p.weighted and not p.weights.array.all(), _zero_weight),
    "mode": Option(lambda p: p.mode is not None, Argument("mode")),
    "lam": Option(lambda p: p.lam is not None, Argument("lam")),
    "smooth": Option(lambda p: p.smooth != 0, Argument("smooth")),
    "bounds": Option(lambda p: p.bounded, _bounds),
    "point-bounds": Option(lambda p: max(len(p.lower or ()), len(p.upper or ())) > 1, _bounds),
    "min-slope": Option(lambda p: p.min_slope is not None, Argument("min_slope")),
}
"""The options of a problem, besides its shape and its loss."""


def losses(*classes: type[Loss]) -> frozenset[str]:
    """The names of the losses of those classes, as a kind holds them."""
    return frozenset(f"loss:{name}" for name, loss in LOSSES.items() if issubclass(loss, classes))


def shapes(chosen: Callable[[Shape], bool]) -> frozenset[str]:
    return frozenset(f"shape:{shape}" for shape in Shape if chosen(shape))


Refuser: TypeAlias = Literal["all", "reference", "verify", "check"]
"""Who rules a kind out. Each also rules out what those before it do.

"all" means that no package serves it, and "reference" that only `fast` does. "verify" means that the oracle
has no error bound for it, and "check" that protocol 1 never sends it to a subject.
"""


class Conflict(NamedTuple):
    """A kind is ruled out if it holds a name from each of the `groups`, and does not hold `unless`."""

    groups: tuple[frozenset[str], ...]
    reason: str
    by: Refuser
    unless: str | None


def _row(*groups: str | frozenset[str], why: str, by: Refuser = "all", unless: str | None = None) -> Conflict:
    names = tuple(frozenset(group.split()) if isinstance(group, str) else group for group in groups)
    return Conflict(names, why, by, unless)


_NOT_ISOTONIC = shapes(lambda shape: shape is not Shape.ISOTONIC)
_NOT_ORDINAL = shapes(lambda shape: not shape.ordinal)
_UNDIRECTED = _NOT_ISOTONIC - {"shape:nearly-isotonic"}
_NOT_SQUARED = losses(Loss) - {"loss:squared"}
_NOT_MEANS = _NOT_SQUARED - losses(Likelihood)
_OWN = frozenset({"loss:custom", "loss:differentiable"})
"""The losses that users write themselves."""
_TIE_RULES = "ties:primary ties:tertiary"

# fmt: off
CONFLICTS = (
    _row("order decreasing", _UNDIRECTED, why="that shape lies along x, and has no direction"),
    _row(_NOT_SQUARED, _NOT_ORDINAL, why="that shape is fitted only by least squares"),
    _row(f"{_TIE_RULES} bounds min-slope", _NOT_ISOTONIC,
         why="only the isotonic shape takes it, so leave it out"),
    _row("mode", shapes(lambda shape: shape is not Shape.UNIMODAL), why="only a unimodal fit has a mode"),
    _row("lam", shapes(lambda shape: not shape.penalised), why="only the nearly- shapes have a penalty"),
    _row("smooth", shapes(lambda shape: shape is not Shape.NEARLY_ISOTONIC),
         why="only a nearly-isotonic fit has a penalty on every step"),
    _row("x", "order", why="x and order both say how the points are ordered, so give one of them"),
    _row(_TIE_RULES, "order", why="ties are equal values of x"),
    _row("repeated", _NOT_ORDINAL, why="that shape takes one y for each point, so flatten y and repeat x"),
    _row("zero-weights", shapes(lambda shape: shape.penalised),
         why="the penalty alone does not settle that point's value, so drop the point"),
    _row("loss:quadratic loss:differentiable", "weights repeated", why="that loss holds its own weights"),
    _row("ties:tertiary", losses(Quadratic, PerPoint) | _OWN | {"loss:bernoulli"},
         why="the problem does not then reduce to the means of the ties, so use primary or secondary ties"),
    _row("ties:tertiary", "bounds", why="a bounded tie cannot move as one, so use primary or secondary ties"),
    _row("ties:tertiary", "repeated", losses(Irrational, Chebyshev),
         why="the loss of a whole tie has no closed form, so use primary or secondary ties"),
    _row("infinite-x", _NOT_ORDINAL | {"min-slope", "between:centred", "between:smooth", "outside:extend"},
         why="it needs the distances between x, so clip x, or give it on a finite scale"),
    _row("min-slope", "partial-order", why="a slope needs points along one x"),
    _row("min-slope", losses(Likelihood) | _OWN, why="a slope needs a named loss of y - fit"),

    # What can be asked of a fit.
    _row("predict inverse breakpoints", "partial-order", why="it needs points along one x"),
    _row("cross_validate", "partial-order", why="a point left out is predicted along one x, so use cp"),
    _row("between:centred between:smooth", "ties:tertiary", why="secondary ties give the curve of the means"),
    _row("df variance vjp jvp", "ties:tertiary", why="it counts on level sets, and the ties have none"),
    _row("variance", _NOT_SQUARED, why="it is defined for least squares"),
    _row("vjp jvp", _NOT_ORDINAL, why="it needs an order"),
    _row("vjp jvp", _NOT_MEANS, why="it needs a fit by least squares"),
    _row("decompose", losses(Loss) - losses(Separable, PerPoint), why="a score is a mean over observations"),

    _row("shape:unimodal", losses(Irrational), by="reference", unless="mode",
         why="irrational objectives cannot be compared exactly, so give the mode"),

    _row(_OWN, by="verify", why="nothing is known of the rounding in a loss of your own, so use a named one"),
    _row(losses(Irrational), losses(Piecewise), by="verify",
         why="an enclosure of mixed losses need not hold every optimum, so use losses of one kind"),
    _row("between:smooth", by="verify", why="that curve has no exact form to compare with"),
    _row("vjp", _NOT_ISOTONIC | {"partial-order", "point-bounds", "repeated", "zero-weights", "min-slope"},
         by="verify", why="the kinks of the fit are found only on a chain of single, weighted points"),

    _row("min-slope", losses(Chebyshev, Quadratic) | {"between:centred"}, by="check",
         why="protocol 1 told subjects not to expect both"),
    _row("ties:tertiary", "repeated", by="check", why="subjects of protocol 1 have never been sent both"),
    _row("predict vjp", f"{_TIE_RULES} order", by="check", why="conventions differ on what a tie stands for"),
    _row("batch", f"x {_TIE_RULES} order grid repeated point-bounds vjp direction:auto loss:quadratic",
         by="check", why="conventions differ on whether the rows would share it"),
    _row("vjp", _NOT_SQUARED, by="check", why="protocol 1 asks for it only under least squares"),
)
# fmt: on


def kind_of(problem: Structure) -> frozenset[str]:
    """With a loss for each point, it holds each of those losses too."""
    used = [name for name, option in OPTIONS.items() if option.used(problem)]
    return frozenset([f"shape:{problem.shape}", *_losses_of(problem), *used])


def _losses_of(problem: Structure) -> dict[str, type]:
    """The losses that solvers build for themselves have no name, and are left out."""
    classes = {type(problem.loss), *map(type, getattr(problem.loss, "losses", ()))}
    return {f"loss:{each.name}": each for each in classes if hasattr(each, "name")}


@cache
def conflict_in(kind: frozenset[str], by: Refuser = "all") -> Conflict | None:
    """The first row that rules the kind out."""
    refusers = get_args(Refuser)[: get_args(Refuser).index(by) + 1]
    rows = (row for row in CONFLICTS if row.by in refusers and row.unless not in kind)
    return next((row for row in rows if all(group & kind for group in row.groups)), None)


def allows(names: Iterable[str], by: Refuser = "all") -> bool:
    return conflict_in(frozenset(names), by) is None


def require_allowed(problem: Structure, *asked: str, by: Refuser = "all") -> None:
    """Refuse the problem by name, if it is ruled out, or is so with what is `asked` of its fit."""
    kind = kind_of(problem).union(asked)
    if (row := conflict_in(kind, by)) is None:
        return
    first, *others = (_mention(problem, min(group & kind)) for group in row.groups)
    second = (others[0], *((" under ", each) for each in others[1:])) if others else "the oracle"
    raise clash((first,), (second,), "the oracle has no error bound, as " * (row.by == "verify"), row.reason)


def _mention(problem: Structure, name: str) -> Phrase:
    if name in OPTIONS:
        mention = OPTIONS[name].mention
        return mention(problem) if callable(mention) else mention
    argument, _, value = name.partition(":")
    return Setting(argument, _losses_of(problem).get(name, value)) if value else name
