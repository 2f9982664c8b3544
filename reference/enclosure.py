"""What the exact solvers return where the optimum may be irrational."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn, overload

from ..problem import Interval, Problem, UnsupportedError
from ..problem.column import Values, is_sequence
from ..problem.errors import USE_FAST, Argument, Phrase, Setting, clash
from ..problem.numbers import ZERO, Number, Rational, finite, nearest
from ..problem.options import Between, Outside
from ..problem.prediction import Keep, one_or_more, out_of_reach, read_inverse_rule, read_queries
from ..problem.settings import own_settings
from ..problem.shapes import Shape
from .fit import blocks_of, mode_of
from .kkt.certificate import EnclosureCertificate
from .prediction import inverse, knots, predict


class _UnsupportedAttributeError(UnsupportedError, AttributeError):
    """For a property that is refused, so that `hasattr` says no and `getattr` gives its default."""


@own_settings
@dataclass(frozen=True)
class Enclosure:
    """Certified bounds on an optimum that need not be rational: lower[i] <= fit[i] <= upper[i].

    Attributes
    ----------
    problem : Problem
        What was asked.
    lower, upper : tuple of Rational
        One for each point, in the order of the input.
    certificate : EnclosureCertificate
        The proof of both bounds. With tertiary ties it is that of the means of the ties.

    Notes
    -----
    It has the attributes of a `Fit`, but those that bounds cannot give raise UnsupportedError.

    Examples
    --------
    >>> from isotruth import reference
    >>> from isotruth.problem import Power
    >>> fit = reference.isotonic([1, 0], weights=[2, 1], loss=Power(3), width="1e-30")
    >>> (2 - fit.upper[0]) ** 2 < 2 < (2 - fit.lower[0]) ** 2
    True
    """

    problem: Problem = field(repr=False)
    lower: tuple[Rational, ...]
    upper: tuple[Rational, ...]
    certificate: EnclosureCertificate = field(repr=False)

    @property
    def values(self) -> tuple[Interval, ...]:
        """An Interval for each point."""
        return tuple(map(Interval, self.lower, self.upper))

    @property
    def width(self) -> Rational:
        """The greatest distance between a lower and an upper bound."""
        return max(upper - lower for lower, upper in self.values)

    @cached_property
    def blocks(self) -> tuple[tuple[int, ...], ...]:
        """Connected points that this width cannot tell apart. They need not be exactly equal."""
        return blocks_of(self.problem, self.lower)

    @property
    def mode(self) -> int:
        """The first point, along x, whose lower bound is greatest. None is above it by more than `width`."""
        return mode_of(self.problem, self.lower)

    @cached_property
    def objective(self) -> Interval:
        """Bounds on the least objective: a convex loss is above its tangent, and below its greater end."""
        problem, bits = self.problem, self.certificate.bits
        least = most = ZERO
        for i, loss, y, weight in zip(problem.owners, problem.losses, problem.y.exact, problem.weights.exact):
            first, last = (loss.value_bounds(y, end, bits) for end in (self.lower[i], self.upper[i]))
            derivative = finite(min(loss.derivative_bounds(y, self.lower[i], bits)[1], ZERO))
            least += weight * (first.lower + derivative * (self.upper[i] - self.lower[i]))
            most += weight * max(first.upper, last.upper)
        return Interval(least, most)

    @overload
    def predict(
        self, x: Number, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> Interval: ...
    @overload
    def predict(
        self, x: Values, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> tuple[Interval, ...]: ...
    def predict(
        self, x: Number | Values, *, between: Between = "linear", outside: Outside = "clip", keep: Keep = None
    ) -> Interval | tuple[Interval, ...]:
        """As `Fit.predict`, with an Interval for each number."""
        if outside == "extend":
            raise clash(Setting("outside", "extend"), "an enclosure", "use 'clip' or 'error'")
        _require_uncentred(between)
        places = read_queries(x)
        ends = (
            predict(self.problem, end, places, between, outside, keep) for end in (self.lower, self.upper)
        )
        intervals = tuple(map(Interval, *ends))
        return intervals if is_sequence(x) else intervals[0]

    @overload
    def inverse(
        self, levels: Number, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> Interval: ...
    @overload
    def inverse(
        self, levels: Values, *, between: Between = ..., outside: Outside = ..., keep: Keep = ...
    ) -> tuple[Interval, ...]: ...
    def inverse(
        self,
        levels: Number | Values,
        *,
        between: Between = "linear",
        outside: Outside = "error",
        keep: Keep = None,
    ) -> Interval | tuple[Interval, ...]:
        """As `Fit.inverse`, with an Interval for each level: where the curves of the two bounds reach it.

        The Interval is wide if the level is within the bounds of a flat stretch. If it is within those of
        an end, the fit may not reach it, and outside="error" raises UnsupportedError. A unimodal fit takes
        only outside="error", and refuses a level within the bounds of its first or its greatest value.
        """
        _require_uncentred(between)
        problem, ends = self.problem, (self.lower, self.upper)
        rule = read_inverse_rule(problem, between, outside, keep)
        targets = one_or_more(levels, "levels").exact
        peaked = problem.shape is Shape.UNIMODAL
        if peaked and outside == "clip":
            raise clash(
                Setting("outside", outside), "a unimodal enclosure", "its peak is not certain: ", USE_FAST
            )
        if outside == "error":
            below, above = (knots(problem, end, rule)[1] for end in ends)
            for i, level in enumerate(targets):
                if not min(below) <= level <= max(above):
                    raise out_of_reach(i, nearest(min(below)), nearest(max(below)))
                # The two curves must reach the level from the same side.
                at_start = peaked and below[0] <= level <= above[0] and below[0] != above[0]
                if at_start or not min(above) <= level <= max(below):
                    raise UnsupportedError(
                        Argument("levels").at(i),
                        f" is within the enclosure of an end{' or the peak' * peaked} of the fit, ",
                        "which may not reach it: ",
                        USE_FAST if peaked else ("use ", Setting("outside", "clip")),
                    )
        places = zip(*(inverse(problem, end, targets, between, "clip", keep) for end in ends))
        intervals = tuple(Interval(*sorted(pair)) for pair in places)
        return intervals if is_sequence(levels) else intervals[0]

    def breakpoints(self, *, between: Between = "linear", keep: Keep = None) -> NoReturn:
        """Refused: bounds cannot show where the curve is straight."""
        raise _needs_level_sets(("breakpoints",))

    @property
    def multipliers(self) -> NoReturn:
        """Refused. The certificate has those of the two bounds."""
        cure = "they need not be rational. Its certificate has lower_multipliers and upper_multipliers"
        raise _UnsupportedAttributeError(clash(("multipliers",), "an enclosure", cure).parts)

    @property
    def df(self) -> NoReturn:
        """Refused: it counts level sets, and bounds cannot show that two values are equal."""
        raise _UnsupportedAttributeError(_needs_level_sets(("df",)).parts)

    @property
    def variance(self) -> NoReturn:
        """Refused, as by a `Fit` under any loss but the squared."""
        raise _UnsupportedAttributeError(self._needs_least_squares("variance").parts)

    def vjp(self, g: Values) -> NoReturn:
        """Refused, as by any `Fit` that is not that of least squares."""
        raise self._needs_least_squares("vjp")

    def jvp(self, v: Values) -> NoReturn:
        """Refused, as `vjp` is."""
        raise self._needs_least_squares("jvp")

    def _needs_least_squares(self, name: str) -> UnsupportedError:
        return clash((name,), Setting("loss", type(self.problem.loss)), "it needs a fit by least squares")


def _require_uncentred(between: Between) -> None:
    if between in ("centred", "centered", "smooth"):
        raise _needs_level_sets(Setting("between", between))


def _needs_level_sets(asked: Phrase) -> UnsupportedError:
    return clash(asked, "an enclosure", "its level sets are not certain: ", USE_FAST)
