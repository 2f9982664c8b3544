"""The one family of errors that bad input raises.

A message is text mixed with *mentions* of arguments, points and packages. So a caller that has other
names for them, as the command has flags and rows, can say the same thing in its own terms.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Argument:
    """An argument, or its entry at `position`: weights[3], or y[3][1] with repeated measures."""

    name: str
    position: tuple[int, ...] = ()

    def at(self, *indices: int) -> "Argument":
        return Argument(self.name, (*self.position, *map(int, indices)))

    def __str__(self) -> str:
        return self.name + "".join(f"[{i}]" for i in self.position)


@dataclass(frozen=True)
class Setting:
    """An option with a value: shape='convex'. A loss stands as its class: loss=Huber."""

    name: str
    value: str | type

    def __str__(self) -> str:
        return f"{self.name}={self.value.__name__ if isinstance(self.value, type) else repr(self.value)}"


@dataclass(frozen=True)
class Point:
    """A point, by its index in y."""

    index: int

    def __str__(self) -> str:
        return f"point {self.index}"


@dataclass(frozen=True)
class Package:
    """`reference` or `fast`, as the one to turn to."""

    name: str

    def __str__(self) -> str:
        return self.name


Mention: TypeAlias = Argument | Setting | Point | Package
Phrase: TypeAlias = "str | Mention | tuple[Phrase, ...]"

USE_FAST = ("use ", Package("fast"))
USE_REFERENCE = ("use ", Package("reference"))


class ProblemError(ValueError):
    """Bad input. The message names the argument, the position and the cure.

    Parameters
    ----------
    *parts : str or mention
        The message, in pieces.

    Attributes
    ----------
    argument : str or None
        The name of the first argument that the message mentions.
    position : tuple of int
        The indices of its entry at fault. Empty if the fault is in the argument as a whole.

    Examples
    --------
    >>> from isotruth.problem import Problem
    >>> try:
    ...     Problem([1, 2, 3], weights=[1, -1, 1])
    ... except ProblemError as error:
    ...     print(error.argument, error.position, error, sep="; ")
    weights; (1,); weights[1] is negative (-1): weights must be 0 or more
    """

    def __init__(self, *parts: Phrase) -> None:
        self.parts = tuple(_flattened(parts))
        super().__init__(self.reworded(str))
        first = next((part for part in self.parts if isinstance(part, Argument | Setting)), None)
        self.argument = first.name if first else None
        self.position = first.position if isinstance(first, Argument) else ()

    def reworded(self, say: Callable[[Mention], str]) -> str:
        """The message, with `say(mention)` for each Argument, Setting, Point and Package in it."""
        return "".join(say(part) if isinstance(part, Mention) else str(part) for part in self.parts)


class UnsupportedError(ProblemError):
    """Options that have no meaning together, or that the chosen solver cannot serve.

    Examples
    --------
    >>> from isotruth.problem import Problem
    >>> Problem([1, 2, 3], shape="convex", lower=0)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    isotruth.problem.errors.UnsupportedError: lower does not go with shape='convex': only the isotonic ...
    """


class LimitError(ProblemError):
    """An input past a stated limit of size or magnitude.

    Examples
    --------
    >>> from isotruth import reference
    >>> reference.isotonic(range(2000), method="pava")
    Traceback (most recent call last):
    isotruth.problem.errors.LimitError: method='pava' takes at most 1,000 points, and this has 2,000: ...
    """


def _flattened(phrase: Phrase) -> Iterator[str | Mention]:
    if isinstance(phrase, tuple):
        for part in phrase:
            yield from _flattened(part)
    else:
        yield phrase


def mentioned(name: Phrase) -> Phrase:
    """A bare identifier is the name of an argument. Any other phrase stays as it is."""
    return Argument(name) if isinstance(name, str) and name.isidentifier() else name


def clash(first: Phrase, second: Phrase, *cure: Phrase) -> UnsupportedError:
    return UnsupportedError(mentioned(first), " does not go with ", mentioned(second), ": ", cure)


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ProblemError(mentioned(name), f" is {value!r}: use one of {', '.join(map(repr, choices))}")


def require_size(what: Phrase, size: int, limit: int, cure: Phrase, unit: str = "points") -> None:
    if size > limit:
        raise LimitError(what, f" takes at most {limit:,} {unit}, and this has {size:,}: ", cure)
