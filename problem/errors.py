"""The one family of errors that bad input raises."""

from collections.abc import Sequence


class ProblemError(ValueError):
    """Bad input. The message names the argument, the position and the cure."""


class UnsupportedError(ProblemError):
    """Options that have no meaning together, or that the chosen solver cannot serve."""


class LimitError(ProblemError):
    """An input past a stated limit of size or magnitude."""


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ProblemError(f"{name} is {value!r}: use one of {', '.join(map(repr, choices))}")


def require_size(what: str, size: int, limit: int, cure: str, unit: str = "points") -> None:
    if size > limit:
        raise LimitError(f"{what} takes at most {limit:,} {unit}, and this has {size:,}: {cure}")
