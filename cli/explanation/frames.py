"""A *frame* is one step of a method: the state that it leaves, why it was taken, and the checker's view."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ...problem import Problem
from ...problem.numbers import Extended, Rational, finite, total
from ...reference import Step
from ...reference.kkt.checker import CONDITIONS, STATIONARITY, Violation, derivatives, violations
from ...reference.kkt.constraints import arcs
from ...reference.kkt.invariants import require
from ...reference.kkt.objective import objective
from ...reference.mincut.partition import Cut, Subproblem


@dataclass(frozen=True)
class Frame:
    problem: Problem
    """Whose conditions the step is judged by. Along a path, each frame has its own lambda."""
    step: Step
    why: Sequence[str]
    facts: Sequence[tuple[str, str]] = ()
    """Named numbers that only this method has."""
    stack: Sequence[str] | None = None
    """From the bottom up."""
    reached: int | None = None
    """How many blocks a method that works from the left has seen."""
    pending: Sequence[Subproblem] = ()
    """Their points have no value yet. Until none is left, the step has no blocks and no multipliers."""
    cut: Cut | None = None

    @property
    def title(self) -> str:
        return (
            "" if self.problem.lam is None else f", lambda = {self.problem.lam}"
        ) + f": {self.step.action}"

    @cached_property
    def edges(self) -> list[tuple[int, int]]:
        """The constraints fit[i] <= fit[j], in the order of the multipliers."""
        return [(i, j) for i, j, _ in arcs(self.problem)]

    @cached_property
    def violations(self) -> list[Violation]:
        return list(violations(self.problem, self.step.values, self.step.multipliers))

    def concluded(self) -> "Frame":
        require(not self.violations, "the last step meets every condition")
        last = "All four conditions hold, so the multipliers prove that this fit is optimal."
        return replace(self, why=[*self.why, last])

    def rows(self) -> Iterator[tuple[str, str]]:
        yield from self.facts
        if self.stack is not None:
            yield "stack, top last", listed(self.stack) or "empty"
        if self.pending:
            unknown = {i for part in self.pending for i in part.nodes}
            yield "fit", listed("?" if i in unknown else value for i, value in enumerate(self.step.values))
            return
        edges = [f"{i}:{j}" for i, j in self.edges]
        yield "blocks", listed(map(named, self.step.blocks))
        yield "fit", listed(self.step.values)
        yield (
            "multipliers",
            listed(f"{edge} = {m}" for edge, m in zip(edges, self.step.multipliers)) or "none",
        )
        yield "objective", str(objective(self.problem, self.step.values))
        for condition in CONDITIONS:
            found = [k for name, k in self.violations if name == condition]
            places = found if condition == STATIONARITY else [edges[k] for k in found]
            yield condition, f"fails at {listed(places)}" if places else "holds"


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def named(points: Iterable[int]) -> str:
    return f"[{' '.join(map(str, points))}]"


def operand(number: Extended) -> str:
    """A number that can stand in a product or a quotient."""
    return str(number) if str(number).isdigit() else f"({number})"


def difference(first: Rational, second: Rational) -> str:
    return f"({first} - {second})" if second >= 0 else f"({first} + {-second})"


def weight_of(problem: Problem, points: Iterable[int]) -> Rational:
    return total(problem.weights.exact[i] for i in points)


def derivatives_of(problem: Problem, values: Sequence[Rational], points: Sequence[int]) -> list[Rational]:
    """The left and the right derivative of the loss, as these points move together."""
    return [total(finite(side[i]) for i in points) for side in derivatives(problem, values)]
