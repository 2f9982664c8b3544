"""`isotruth explain`: an algorithm step by step, with the checker's view of each step."""

from pathlib import Path
from typing import Annotated

import typer

from ...problem import Order, Problem, ProblemError, UnsupportedError
from ...problem.errors import require_choice, require_size
from ...problem.files import require_writable, write_text
from ...problem.losses import loss_from

MAX_POINTS = 100
METHODS = {
    "pava": "PAVA keeps the last three conditions, and pools violators until the first holds too.",
    "stack": "The stack PAVA keeps the last three conditions, and pools the leftmost violators.",
    "minorant": "The fit is the slope of a line through the cumulative sums, once it bends only one way.",
    "split": "Recursive partitioning finds the points fitted above a level, and then solves each side alone.",
    "active-set": "The active set method keeps the first three conditions, and descends to the last.",
    "path": "The nearly-isotonic path keeps all four conditions as the penalty lambda grows.",
}
LOSSES = ("squared", "absolute", "quantile", "expectile", "huber", "chebyshev")


def command(
    y: Annotated[
        list[str],
        typer.Argument(metavar="Y...", help="The data, such as 1 3 2 or 1/3,0.5."),
    ],
    method: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.")] = "pava",
    weights: Annotated[str | None, typer.Option(metavar="1,1,2", help="One for each point.")] = None,
    x: Annotated[str | None, typer.Option("--x", metavar="0,1,5", help="What orders the points.")] = None,
    edges: Annotated[
        str | None, typer.Option(metavar="0:1,0:2", help="Any order: i:j is fit[i] <= fit[j].")
    ] = None,
    decreasing: Annotated[bool, typer.Option("--decreasing", help="The fit falls.")] = False,
    loss: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(LOSSES)}.")] = "squared",
    level: Annotated[str | None, typer.Option(metavar="NUMBER", help="For quantile and expectile.")] = None,
    delta: Annotated[str | None, typer.Option(metavar="NUMBER", help="For huber.")] = None,
    choose: Annotated[
        str, typer.Option(metavar="RULE", help="PAVA pools the leftmost, rightmost or random.")
    ] = "leftmost",
    why: Annotated[bool, typer.Option("--why", help="Give the reason for each step.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the steps, with reasons, in one page.")
    ] = None,
) -> None:
    """Step through PAVA or another method on your numbers, in exact arithmetic."""
    require_choice("--method", method, list(METHODS))
    require_choice("--loss", loss, LOSSES)
    if choose != "leftmost" and method != "pava":
        raise UnsupportedError(f"--choose does not go with --method {method}: use --method pava")
    if (loss != "squared" and method in ("minorant", "path")) or (loss, method) == ("chebyshev", "split"):
        raise UnsupportedError(f"--loss {loss} does not go with --method {method}: use pava or active-set")
    if edges is not None and method in ("pava", "stack", "minorant"):
        raise UnsupportedError(f"--edges does not go with --method {method}: use split, active-set or path")
    require_writable(html)
    data = _words(" ".join(y)) or []
    require_size("explain", len(data), MAX_POINTS, "use `isotruth fit`, or reference.steps")
    parameters = {name: value for name, value in (("level", level), ("delta", delta)) if value is not None}
    problem = Problem(
        data,
        x=_words(x),
        weights=_words(weights),
        order=None if edges is None or not data else _order(len(data), edges),
        increasing=not decreasing,
        loss=loss_from({"name": loss} | parameters),
    )
    from ..explanation import frames_of, page, text

    frames = frames_of(problem, method, choose)
    if html is not None:
        write_text(html, page(METHODS[method], frames))
    print(text(METHODS[method], frames, why))


def _words(text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()


def _order(n: int, edges: str) -> Order:
    try:
        pairs = [[int(end) for end in edge.split(":")] for edge in _words(edges) or ()]
    except ValueError:
        raise ProblemError(f"--edges is {edges!r}: give pairs of points, such as 0:1,0:2") from None
    return Order.from_edges(n, pairs)
