"""Run a claim down every branch that real numbers can take. With symbolic.py, this is the trusted machinery.

A *claim* is a function of numbers that returns whether it holds. It is run again and again on symbols.
At each comparison Z3 says which outcomes are possible, and every possible one gets its turn.
"""

import inspect
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import z3
from sympy import QQ
from sympy.polys.rings import PolyRing

from .symbolic import Symbolic
from .theorem import Choice, Excluded, Failure, Positive, Positives, Real, Reals

RESOURCES = 20_000_000
"""Z3's own count of work for one question. Unlike a time-out, it does not depend on the machine's load."""
MILLISECONDS = 300_000

_ANY_SIGN = frozenset([-1, 0, 1])
_RELATIONS = {
    (-1,): "__lt__",
    (-1, 0): "__le__",
    (0,): "__eq__",
    (-1, 1): "__ne__",
    (0, 1): "__ge__",
    (1,): "__gt__",
}

Condition = tuple[Any, frozenset[int]]
"""A polynomial, and the signs that it may have."""


class Turn(NamedTuple):
    """What was asked, the answer taken, and whether the other answer was possible too."""

    question: Condition | None
    outcome: bool
    forked: bool


class Undecided(BaseException):
    """The claim cannot be settled. No handler in the code under proof may catch this."""


class Prover:
    """Z3, asked only whether some conditions can hold together."""

    def __init__(self, names: Sequence[str]) -> None:
        self.context = z3.Context()  # A fresh one, so that no answer depends on earlier questions.
        self.unknowns = [z3.Real(name, self.context) for name in names]
        self.formulas: dict[Condition, tuple[Any, bool]] = {}
        self.linear = self._limited(z3.SimpleSolver(ctx=self.context))
        self.nonlinear = self._limited(z3.Tactic("qfnra-nlsat", self.context).solver())

    def possible(self, conditions: Sequence[Condition]) -> bool:
        formulas = [self.formulas.get(condition) or self._formula(condition) for condition in conditions]
        self.last = self.linear if all(linear for _, linear in formulas) else self.nonlinear
        # Z3's plain interface, as its Python wrapper takes longer than most of these questions.
        asked = (z3.Ast * len(formulas))(*(formula.ast for formula, _ in formulas))
        answer = z3.Z3_solver_check_assumptions(self.context.ref(), self.last.solver, len(formulas), asked)
        if answer == z3.Z3_L_UNDEF:
            raise Undecided(f"Z3 answered unknown ({self.last.reason_unknown()})")
        return bool(answer == z3.Z3_L_TRUE)

    def example(self, conditions: Sequence[Condition]) -> str:
        """Values that meet conditions which are known to be possible."""
        self.possible(conditions)
        return ", ".join(f"{x} = {self.last.model().eval(x, True)}" for x in self.unknowns)

    def _formula(self, condition: Condition) -> tuple[Any, bool]:
        polynomial, signs = condition
        terms = [
            z3.Product(
                z3.RealVal(str(coefficient), self.context),
                *(unknown for unknown, power in zip(self.unknowns, powers) for _ in range(power)),
            )
            for powers, coefficient in polynomial.terms()
        ]
        formula = getattr(z3.Sum(terms), _RELATIONS[tuple(sorted(signs))])(0)
        return self.formulas.setdefault(condition, (formula, polynomial.is_linear))

    @staticmethod
    def _limited(solver: Any) -> Any:
        solver.set(rlimit=RESOURCES, timeout=MILLISECONDS)
        return solver


class Branch:
    """One run. It repeats the outcomes of `script`, and then leaves each fork it meets in `untried`.

    Invariant: Z3 has shown that real numbers exist which meet `conditions`.
    """

    def __init__(self, prover: Prover, script: list[Turn]) -> None:
        self.prover, self.script, self.position = prover, script, 0
        self.conditions: list[Condition] = []
        self.signs: dict[Any, frozenset[int]] = {}
        self.untried: list[list[Turn]] = []

    def decide(self, polynomial: Any, signs: frozenset[int]) -> bool:
        leading = polynomial[max(polynomial)] if polynomial else 0
        if polynomial.is_ground:
            return (leading > 0) - (leading < 0) in signs
        polynomial = polynomial.mul_ground(1 / leading)
        signs = signs if leading > 0 else frozenset(-sign for sign in signs)
        known = self.signs.get(polynomial, _ANY_SIGN)
        if known <= signs or not known & signs:
            return known <= signs
        sides = {True: (polynomial, known & signs), False: (polynomial, known - signs)}
        _, outcome, forked = self._next(sides[True], lambda side: self._allows(sides[side]))
        self.signs[polynomial] = sides[outcome][1]
        if forked:
            self.conditions.append(sides[outcome])
        return outcome

    def choose(self, options: Sequence[Any]) -> Any:
        taken = (option for option in options[:-1] if self._next(None, lambda _: True).outcome)
        return next(taken, options[-1])

    def witness(self) -> str:
        return self.prover.example(self.conditions)

    def _allows(self, condition: Condition) -> bool:
        return self.prover.possible([*self.conditions, condition])

    def _next(self, question: Condition | None, possible: Callable[[bool], bool]) -> Turn:
        if self.position == len(self.script):
            outcome = possible(True)
            if forked := outcome and possible(False):
                self.untried.append([*self.script, Turn(question, False, True)])
            self.script.append(Turn(question, outcome, forked))
        turn, self.position = self.script[self.position], self.position + 1
        if turn.question != question:
            raise Undecided("the code does not repeat itself on the same numbers")
        return turn


def explore(claim: Callable[..., object], n: int = 0) -> int:
    """The number of branches that meet the claim's hypotheses. Failure, unless it holds on all of them."""
    kinds = {
        name: parameter.annotation
        for name, parameter in inspect.signature(claim).parameters.items()
        if parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
    }
    symbols = {
        name: [name] if kind in (Real, Positive) else [f"{name}{i}" for i in range(n)]
        for name, kind in kinds.items()
        if kind != Choice
    }
    names = list(itertools.chain(*symbols.values()))
    prover, ring = Prover(names), PolyRing(names, QQ)
    scripts: list[list[Turn]] = [[]]
    reached = 0
    while scripts:
        branch = Branch(prover, scripts.pop())
        try:
            reached += _run(claim, dict(_arguments(branch, ring, kinds, symbols)), branch)
        except Undecided as reason:
            raise Failure(str(reason)) from None
        scripts += branch.untried
    if not reached:
        raise Failure("no numbers meet its hypotheses")
    return reached


def _arguments(
    branch: Branch, ring: Any, kinds: dict[str, Any], symbols: dict[str, list[str]]
) -> Iterator[tuple[str, Any]]:
    unknowns = iter(ring.gens)
    for name, kind in kinds.items():
        if kind not in (Real, Reals, Positive, Positives, Choice):
            raise TypeError(f"the parameter {name} of a claim has no range")
        numbers = [Symbolic(branch.decide, next(unknowns)) for _ in symbols.get(name, [])]
        for number in numbers if kind in (Positive, Positives) else []:
            branch.conditions.append((number.top, frozenset([1])))
            branch.signs[number.top] = frozenset([1])
        yield name, branch.choose if kind == Choice else numbers[0] if kind in (Real, Positive) else numbers


def _run(claim: Callable[..., object], arguments: dict[str, Any], branch: Branch) -> bool:
    """Whether the hypotheses hold on this branch."""
    try:
        holds = claim(**arguments)
    except Excluded:
        return False
    except Exception as error:
        raise Failure(f"{type(error).__name__} ({error}) for {branch.witness()}") from error
    if holds is not True:
        raise Failure(f"false for {branch.witness()}")
    return True
