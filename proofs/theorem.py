"""What a theorem is: a statement, the idea of its proof, and the obligations that a machine checks."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from typing import Annotated, Any, TypeAlias

# The ranges of the parameters of a claim. The lists have length n, and a Choice picks every option in turn.
Real: TypeAlias = Annotated[Any, "real"]
Positive: TypeAlias = Annotated[Any, "positive"]
Reals: TypeAlias = Annotated[list[Any], "real"]
Positives: TypeAlias = Annotated[list[Any], "positive"]
Choice: TypeAlias = Annotated[Callable[[Any], Any], "choice"]


class Failure(Exception):
    """An obligation is false, or was not shown to be true."""


class Excluded(BaseException):
    """These numbers do not meet the hypotheses of a claim."""


def assume(hypothesis: object) -> None:
    if not hypothesis:
        raise Excluded


class Strength(Enum):
    """From the strongest to the weakest. docs/proofs/trust.md says what each leaves to be trusted.

    Examples
    --------
    >>> from isotruth.proofs import THEOREMS
    >>> THEOREMS["certificate-sound"].strength.value
    'proved by Coq'
    """

    COQ = "proved by Coq"
    STEPS = "proved for all n by an argument on paper, whose algebraic steps SymPy and Z3 discharge"
    BOUNDED = "checked for all real inputs up to a stated n"
    TESTED = "tested only"


REAL_AXIOMS = (
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "Classical_Prop.classic",
    "FunctionalExtensionality.functional_extensionality_dep",
)
"""What Coq's standard library assumes to build the real numbers. No other axiom is ever allowed."""


@dataclass(frozen=True)
class Formal:
    """A Coq theorem, as Module.theorem, with the pin of its statement and the axioms that it may use."""

    name: str
    pin: str
    axioms: tuple[str, ...] = ()


@dataclass(frozen=True)
class Obligation:
    """One thing to check. `subject` is a claim, or a Coq theorem. `sizes` are the n to try."""

    strength: Strength
    text: str
    subject: Callable[..., object] | Formal
    sizes: range = range(0)

    def grown(self, by: int) -> "Obligation":
        """A bounded check with its greatest n changed, but not to below its least."""
        if self.strength is not Strength.BOUNDED:
            return self
        return replace(self, sizes=range(self.sizes[0], max(self.sizes[0] + 1, self.sizes.stop + by)))

    def __str__(self) -> str:
        if self.strength is Strength.BOUNDED:
            return f"[all reals, n <= {self.sizes[-1]}] {self.text}"
        scope = {Strength.COQ: "Coq", Strength.STEPS: "all reals", Strength.TESTED: "tested"}[self.strength]
        return f"[{scope}] {self.text}"


@dataclass(frozen=True)
class Theorem:
    """A statement, an outline of its proof, and what a machine checks of it. `prove` does the checking.

    Attributes
    ----------
    id : str
        Its key in `THEOREMS`, and its name for `isotruth prove`.
    strength : Strength
        That of the statement. Some of its obligations may be weaker.
    statement, proof : str
        In Markdown. The proof is an outline: the whole argument is in docs/proofs.
    covers : str
        The code that it speaks of.
    obligations : tuple
        The Coq theorems, symbolic checks and tests that must all pass.

    Examples
    --------
    >>> from isotruth.proofs import THEOREMS
    >>> THEOREMS["path-certificate"].covers
    'reference/kkt/path_certificate.py'
    """

    id: str
    strength: Strength
    statement: str
    proof: str
    covers: str
    obligations: tuple[Obligation, ...]

    def __post_init__(self) -> None:
        if not any(obligation.strength is self.strength for obligation in self.obligations):
            raise ValueError(f"no obligation of {self.id} has the strength that it claims")
        for field in ("statement", "proof"):
            object.__setattr__(self, field, inspect.cleandoc(getattr(self, field)))

    def grown(self, by: int) -> "Theorem":
        return replace(self, obligations=tuple(obligation.grown(by) for obligation in self.obligations))

    @property
    def label(self) -> str:
        """The strength in words. A bounded theorem has the n of its first obligation."""
        words: str = self.strength.value
        if self.strength is Strength.BOUNDED:
            return words.replace("a stated n", f"n = {self.obligations[0].sizes[-1]}")
        return words


def coq(name: str, pin: str, text: str, axioms: tuple[str, ...] = ()) -> Obligation:
    """Module.theorem. It fails if its statement no longer has this pin, or if it uses another axiom."""
    return Obligation(Strength.COQ, text, Formal(name, pin, axioms))


def step(claim: Callable[..., object], n: int = 0, **given: Any) -> Obligation:
    """A claim about a fixed number of reals. Its docstring says it in words, with `given` filled in."""
    return Obligation(Strength.STEPS, _text(claim, given), partial(claim, **given), range(n, n + 1))


def bounded(claim: Callable[..., object], most: int, least: int = 1, **given: Any) -> Obligation:
    """A claim about lists of reals, of each length from `least` to `most`."""
    return Obligation(Strength.BOUNDED, _text(claim, given), partial(claim, **given), range(least, most + 1))


def example(claim: Callable[..., object], **given: Any) -> Obligation:
    """A claim about particular numbers."""
    return Obligation(Strength.TESTED, _text(claim, given), partial(claim, **given))


def _text(claim: Callable[..., object], given: dict[str, Any]) -> str:
    return " ".join((claim.__doc__ or claim.__name__).split()).format(**given)
