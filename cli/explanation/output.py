"""The frames as text for a terminal, and as one page of HTML that loads nothing."""

from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from string import Template

from ...problem import Problem
from .drawing import Drawing
from .frames import Frame, listed

NO_DIAGRAM = "There is no cumulative sum diagram here: it explains only least squares on a chain."


def text(summary: str, frames: Sequence[Frame], why: bool) -> str:
    lines = [summary]
    for number, frame in enumerate(frames):
        lines += ["", f"Step {number}{frame.title}"]
        lines += [f"  - {reason}" for reason in frame.why if why]
        lines += [f"  {name:<25}{value}" for name, value in frame.rows()]
    return "\n".join(lines)


def page(summary: str, frames: Sequence[Frame]) -> str:
    drawing = Drawing(frames)
    return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        summary=escape(summary if drawing.has_diagram else f"{summary} {NO_DIAGRAM}"),
        problem=_unbroken("; ".join(_given(frames[0].problem))),
        last=len(frames) - 1,
        steps="\n".join(_section(number, frame, drawing) for number, frame in enumerate(frames)),
    )


def _given(problem: Problem) -> Iterator[str]:
    yield f"y = {listed(problem.y.exact)}"
    if set(problem.weights.exact) != {1}:
        yield f"weights = {listed(problem.weights.exact)}"
    if problem.x is not None:
        yield f"x = {listed(problem.x.exact)}"
    if problem.order is not None:
        yield "edges = " + (listed(f"{i}:{j}" for i, j in problem.order.edges.tolist()) or "none")
    yield f"loss = {problem.loss!r}"
    yield "the fit rises" if problem.increasing else "the fit falls"


def _section(number: int, frame: Frame, drawing: Drawing) -> str:
    figures = list(drawing.figures(frame))
    if frame.stack is not None:
        stack = f'<ol class="stack" tabindex="0">{_items(frame.stack[::-1] or ["empty"])}</ol>'
        figures.insert(1, f"<figure><h3>The stack, top first</h3>{stack}</figure>")
    rows = (
        f'<tr><th scope="row">{name}</th><td>{_unbroken(value)}</td></tr>' for name, value in frame.rows()
    )
    return (
        f"<section><h2>Step {number}{escape(frame.title)}</h2>"
        f'<ul class="why">{_items(frame.why)}</ul>'
        f'<div class="figures">{"".join(figures)}</div>'
        f"<table>{''.join(rows)}</table></section>"
    )


def _items(texts: Sequence[str]) -> str:
    return "".join(f"<li>{_unbroken(text)}</li>" for text in texts)


def _unbroken(text: str) -> str:
    """As HTML, in which no line ends at an equals sign."""
    return escape(text).replace(" = ", "&nbsp;=&nbsp;")
