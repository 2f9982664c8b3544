"""What `isotruth fit` computes from a fit: further columns, and figures that go to standard error."""

import functools
from dataclasses import dataclass
from types import ModuleType
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ..problem import Band, Decomposition, Interval, Problem, ProblemError
from ..problem.errors import require_choice, require_size
from ..problem.numbers import nearest
from ..problem.options import BETWEEN, OUTSIDE
from ..problem.prediction import read_rule
from .options import Asked, Layout, option
from .tables.building import by_outcome, in_table_terms, read_number
from .tables.cells import require_clear_mark
from .tables.points import Points, read_points
from .tables.sheets import MAX_ROWS
from .tables.table import some_rows
from .terminal import note

_derived = functools.partial(option, "From the fit")


@dataclass(frozen=True)
class Derived:
    """What to compute from the fit."""

    at: Annotated[str | None, _derived("FILE", "Print this table instead, with the fit at its --x.")] = None
    between: Annotated[str, _derived("CURVE", "Add a column: centred, smooth, previous or next.")] = "linear"
    keep: Annotated[list[str] | None, _derived("NUMBER", "A level that is not centred. Repeat it.")] = None
    inverse: Annotated[list[str] | None, _derived("LEVEL", "Say where the curve reaches it. Repeat it.")] = (
        None
    )
    outside: Annotated[str | None, _derived("|".join(OUTSIDE), "For an x or a level beyond the curve.")] = (
        None
    )
    breakpoints: Annotated[str | None, _derived("FILE", "Save the corners of the curve as CSV.")] = None
    band: Annotated[bool, _derived(None, "Add confidence limits for a probability.", "--band")] = False
    confidence: Annotated[str | None, _derived("NUMBER", "That of --band. By default 0.95.")] = None
    pointwise: Annotated[bool, _derived(None, "Limits that hold at each x alone.", "--pointwise")] = False
    variance: Annotated[bool, _derived(None, "Give the df and the noise variance.", "--variance")] = False
    decompose: Annotated[bool, _derived(None, "Split the score of the forecast --x.", "--decompose")] = False
    venn_abers: Annotated[bool, _derived(None, "Add p0 and p1 at each score --x.", "--venn-abers")] = False

    def __post_init__(self) -> None:
        require_choice("--between", self.between, BETWEEN)
        require_choice("--outside", self.outside or "error", OUTSIDE)
        if self.keep and self.between == "linear":
            raise ProblemError("--keep names levels that are not centred: give --between centred")
        if self.outside not in (None, "error") and not self.inverse and self.at is None:
            raise ProblemError("--outside says what becomes of a level or a new x: give --inverse or --at")
        if not self.band and (self.pointwise or self.confidence is not None):
            flag = "--pointwise" if self.pointwise else "--confidence"
            raise ProblemError(f"{flag} describes confidence limits: give --band")

    @property
    def suffixes(self) -> list[str]:
        """Of the names of the further columns."""
        curves = [self.between] * (self.between != "linear")
        return curves + ["lower", "upper"] * self.band + ["p0", "p1"] * self.venn_abers

    def new_points(self, points: Points, asked: Asked, layout: Layout) -> Points:
        """The rows to print: those of --at, or else those that are fitted."""
        if self.at is None:
            return points
        if asked.x is None or len(asked.x) > 1:
            raise ProblemError("--at predicts along one column, which both tables have: give one --x")
        name = points.table.names[points.roles["x"][0]] or asked.x[0]
        try:
            new = read_points(self.at, Asked(y=[], x=[name], missing=asked.missing), layout.conventions)
        except ProblemError as error:
            if not any(flag in str(error) for flag in ("--sheet", "--rows", "--header-row", "--row-names")):
                raise
            raise ProblemError(f"{error}. But no flag chooses a part of --at: save its table alone") from None
        _require_alike(points, new, layout)
        return new

    def limits(self, solver: ModuleType, problem: Problem, points: Points) -> Band[Any] | None:
        if not self.band:
            return None
        others = {
            f"--shape {problem.shape}": problem.shape != "isotonic",
            "--edges, --grid or several --x": problem.order is not None,
            "several --y": len(points.roles["y"]) > 1,
            "--weights": bool(points.roles["weights"]),
        }
        for other in filter(others.__getitem__, others):
            raise ProblemError(
                f"--band does not go with {other}: it is for a probability that is monotone along one x, "
                "from outcomes of 0 and 1, or from counts with --trials"
            )
        successes, trials = points.counts
        band: Band[Any] = solver.band(
            successes,
            problem.x,
            trials=trials,
            confidence=read_number(self._confidence, "confidence", True),
            simultaneous=not self.pointwise,
            increasing=problem.increasing,
        )
        if crossed := _crossings(band):
            other = "fall: give --decreasing" if problem.increasing else "rise: leave out --decreasing"
            note(
                f"the limits cross at {crossed:,} of the x, so the probability may not be monotone. "
                f"Or it may {other}"
            )
        return band

    def columns(
        self, solver: ModuleType, fit: Any, band: Band[Any] | None, points: Points, new: Points, exact: bool
    ) -> tuple[Any, dict[str, Any]]:
        """The fit at the `new` points, and the further columns by their suffix."""
        problem, values, columns = fit.problem, fit.values, []
        places = np.arange(problem.n) if problem.x is None else problem.x.array
        outside = "clip" if new is points else self.outside or "clip"
        if new is not points:
            places = self._new_places(places, new, exact)
            values = _predicted(fit, places, new, between="linear", outside=outside)
        if self.between != "linear":
            _require_fit(fit, "--between")
            columns.append(_predicted(fit, places, new, outside=outside, **self._curve(exact)))
        if band is not None:
            columns += band.at(places)
        if self.venn_abers:
            columns += solver.venn_abers(*_labels(problem, points), places)
        return values, dict(zip(self.suffixes, columns))

    def _new_places(self, fitted: NDArray[Any], new: Points, exact: bool) -> NDArray[Any]:
        """They are read as the fitted x were, so that the same text is the same place."""
        [k] = new.roles["x"]
        as_written = exact or fitted.dtype == object
        places = new.positions(k, as_written) if new.dates else new.numbers(k, as_written)
        first, last = fitted[[fitted.argmin(), fitted.argmax()]].tolist()
        if len(beyond := np.flatnonzero((places < first) | (places > last))):
            if self.outside == "error":
                raise new.table.fault(new.kept[beyond[0]], k, "is beyond the fitted x: give --outside clip")
            if self.outside is None:
                rows = some_rows(len(beyond), new.row(beyond[0]))
                note(f"{new.table.source}: {rows} beyond the fitted x, and given the fit at the nearer end")
        return places

    def corners(self, fit: Any, exact: bool) -> tuple[Any, ...]:
        """The x and the values for --breakpoints."""
        if self.breakpoints is None:
            return ()
        return tuple(_require_fit(fit, "--breakpoints").breakpoints(**self._curve(exact)))

    def notes(self, fit: Any, band: Band[Any] | None, exact: bool, rationals: bool, dates: bool) -> list[str]:
        notes, outside, unit = [], self.outside or "error", " days from 1970-01-01" * dates
        for text in self.inverse or ():
            level = read_number(text, "inverse", exact)
            x = _require_fit(fit, "--inverse").inverse(level, outside=outside, **self._curve(exact))
            verb = "reaches" if outside == "error" else "is nearest to"
            notes.append(f"the curve {verb} {text} at x = {_shown(x, rationals)}{unit}")
            if band is not None:
                if not 0 <= level <= 1:
                    raise ProblemError(f"--inverse is {text}: with --band, give a probability, from 0 to 1")
                notes.append(self._interval(band, level, text, rationals, unit))
        if self.variance:
            variance = _require_fit(fit, "--variance").variance
            notes.append(f"degrees of freedom {fit.df}, noise variance {_shown(variance, rationals)}")
        return notes

    def _interval(self, band: Band[Any], level: Any, text: str, rationals: bool, unit: str) -> str:
        low, high = band.inverse(level)
        if low < high:
            ends = f"{_shown(low, rationals)} and {_shown(high, rationals)}{unit}"
            return f"with confidence {self._confidence}, any x with probability {text} is between {ends}"
        if _crossings(band):  # Then the data speak against the assumption that the confidence rests on.
            return f"the limits give no interval for {text}, as they cross"
        return f"with confidence {self._confidence}, no finite x has probability {text}"

    @property
    def _confidence(self) -> str:
        return "0.95" if self.confidence is None else self.confidence

    def _curve(self, exact: bool) -> dict[str, Any]:
        keep = [read_number(text, "keep", exact) for text in self.keep or ()]
        return {"between": self.between} | ({"keep": keep} if keep else {})


def _require_alike(points: Points, new: Points, layout: Layout) -> None:
    """Each table is read by itself, so the same text could mean one x in the first and another in --at."""
    if bool(new.dates) != bool(points.dates):
        dated, other = (new, points) if new.dates else (points, new)
        raise ProblemError(
            f"--x has dates in {dated.table.source} and numbers in {other.table.source}: write both alike"
        )
    if layout.mark is None:
        require_clear_mark(new.table, new.roles["x"][0], points.table, points.plain)
    indented = new.table.delimiter == "\t" and not any(new.table.columns[0])
    if layout.header_row == 0 and layout.delimiter is None and indented and any(points.table.columns[0]):
        raise ProblemError(
            f"V1 is empty in {new.table.source} and not in {points.table.source}, so their columns may be "
            "counted differently: give --delimiter tab to count the cell before every tab"
        )


def _crossings(band: Band[Any]) -> int:
    return int(np.count_nonzero(np.asarray(band.lower) > np.asarray(band.upper)))


def _predicted(fit: Any, places: NDArray[Any], new: Points, **rule: Any) -> Any:
    read_rule(fit.problem, **rule)  # Its errors speak of the fitted rows, and any others of the new ones.
    try:
        return fit.predict(places, **rule)
    except ProblemError as error:
        if not error.position:
            raise
        with in_table_terms(new, Asked(y=[]), {}):
            raise ProblemError(f"{new.table.source}: ", error.parts) from None


def _labels(problem: Problem, points: Points) -> tuple[Any, Any]:
    """For --venn-abers: a label of 0 or 1 for each trial, and its score."""
    if not points.roles["trials"] or problem.x is None:
        _require_scores(problem, "--venn-abers")
        return problem.y, problem.x
    _require_scores(problem, "--venn-abers", "weights")
    successes, trials = points.counts
    require_size("--venn-abers", int(trials.sum()), MAX_ROWS, "leave it out", "trials")
    repeats = np.append(successes, trials - successes)
    return np.repeat([1, 0], problem.n).repeat(repeats), np.tile(problem.x.array, 2).repeat(repeats)


def decomposition(solver: ModuleType, problem: Problem, points: Points) -> Any:
    """With --trials, the score is the mean over the trials, as if each had a row."""
    flag = "--decompose, like the reliability diagram,"
    _require_scores(problem, flag, "weights", "loss")
    scored = by_outcome(problem, points) if points.roles["trials"] else problem
    if scored is None:
        raise ProblemError(f"{flag} scores --trials only under --loss squared, bernoulli or poisson")
    weights = scored.weights if scored.weighted else None
    return solver.decompose(scored.y, scored.x, weights=weights, loss=scored.loss)


def equation(parts: Decomposition[Any, Any], rationals: bool) -> str:
    terms = {"score": "", "miscalibration": " = ", "discrimination": " - ", "uncertainty": " + "}
    return "".join(f"{sign}{name} {_shown(getattr(parts, name), rationals)}" for name, sign in terms.items())


def _require_scores(problem: Problem, flag: str, *allowed: str) -> None:
    if problem.x is None:
        raise ProblemError(f"{flag} needs the forecasts or scores: give one --x")
    for name in problem.arguments():
        if name not in ("y", "x", *allowed):
            other = "a falling fit" if name == "increasing" else f"--{name.replace('_', '-')}"
            raise ProblemError(f"{flag} does not go with {other}: leave one of them out")


def _require_fit(fit: Any, flag: str) -> Any:
    if isinstance(fit.values[0], Interval):
        raise ProblemError(
            f"{flag} needs a fit, and this loss has an enclosure: drop --exact and --certificate"
        )
    return fit


def _shown(number: Any, rationals: bool) -> str:
    if isinstance(number, Interval):
        return repr(nearest((number.lower + number.upper) / 2))
    return str(number) if rationals else repr(nearest(number) + 0.0)
