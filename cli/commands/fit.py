"""`isotruth fit`: the table again, with a column of fitted values."""

import functools
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any

from ... import plots
from ...plots.canvas import Fitted, require_format
from ...problem import Interval, Problem, ProblemError
from ...problem.errors import require_choice
from ...problem.losses import Irrational
from ...problem.numbers import ONE, nearest
from ...problem.options import PICKS
from ..derived import Derived, decomposition, equation
from ..options import Asked, Layout, Source, option, with_option_groups
from ..tables.building import build, by_outcome, in_table_terms, read_order
from ..tables.output import write_columns, write_table
from ..tables.points import Points, read_points
from ..tables.table import key
from ..terminal import note, progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_KINDS = ("auto", "fit", "diagram", "multipliers", "path", "grid", "hasse", "convergence", "reliability")
DIRECTIONS = ("increasing", "decreasing", "auto")
LAM_RULES = ("cp", "aic", "bic", "cv")
LIMITS = ("lower", "upper")
PACKAGES = {"fast": "floats, without --exact or --certificate", "reference": "--exact"}

_solving = functools.partial(option, "Solving")
_output = functools.partial(option, "Output")


@dataclass(frozen=True)
class Wanted:
    """How to solve, and what to write."""

    exact: Annotated[bool, _solving(None, "Read decimals as written; print rationals.", "--exact")] = False
    pick: Annotated[str, _solving("|".join(PICKS), "Which of several optima.")] = "middle"
    method: Annotated[str, _solving("NAME", "Such as pava, split, active-set or icm.")] = "auto"
    direction: Annotated[str | None, _solving("auto", "Rise or fall, whichever fits better.")] = None

    output: Annotated[str | None, _output("FILE", "Write the CSV here.", "--output", "-o")] = None
    name: Annotated[str, _output("COL", "The name of the new column.")] = "fit"
    certificate: Annotated[str | None, _output("FILE", "Save a proof, for `isotruth certify`.")] = None
    plot: Annotated[str | None, _output("FILE", "Save a picture: .png, .svg or .pdf.")] = None
    plot_kind: Annotated[str, _output("KIND", f"One of {', '.join(PLOT_KINDS)}.")] = "auto"
    log_x: Annotated[bool, _output(None, "Draw x on a logarithmic axis.", "--log-x")] = False

    def __post_init__(self) -> None:
        require_choice("--pick", self.pick, PICKS)
        require_choice("--direction", self.direction or "auto", DIRECTIONS)
        require_choice("--plot-kind", self.plot_kind, PLOT_KINDS)
        if self.plot is None and (self.log_x or self.plot_kind != "auto"):
            flag = "--log-x" if self.log_x else "--plot-kind"
            raise ProblemError(f"{flag} needs a file to draw in: give --plot")


@with_option_groups
def command(file: Source, asked: Asked, wanted: Wanted, derived: Derived, layout: Layout) -> None:
    """Fit a table, and print it as CSV with a column `fit`."""
    output = None if wanted.output == "-" else wanted.output
    saved = {"--certificate": wanted.certificate, "--plot": wanted.plot, "--breakpoints": derived.breakpoints}
    _check_files(
        {"FILE": file, "--edges": asked.edges, "--matrix": asked.matrix, "--at": derived.at},
        {"--output": output, **saved},
    )
    if derived.band and wanted.direction == "auto":
        raise ProblemError("--band does not go with --direction auto: it needs a direction chosen beforehand")
    if wanted.plot is not None:
        require_format(wanted.plot)
    exact = wanted.exact or wanted.certificate is not None
    rule = asked.lam if asked.lam in LAM_RULES else None
    asked = _directed(asked, wanted.direction)
    points = read_points(file, asked, layout)
    new = derived.new_points(points, asked, layout)
    with in_table_terms(points, asked, PACKAGES):
        order = read_order(points, asked, layout)
        try:
            problem = build(points, order, replace(asked, lam="inf") if rule else asked, layout, exact)
        except ProblemError:
            if wanted.direction != "auto":
                raise
            problem = build(
                points, order, replace(asked, decreasing=True), layout, exact
            )  # Bounds may allow it.
        _check_names(new, wanted.name, exact and isinstance(problem.loss, Irrational), derived.suffixes)
        with progress("Fitting"):
            solver = _solver(exact)
            path = None
            if rule or wanted.plot_kind == "path":
                path = _path(solver, problem)
                problem = problem.replace(lam=_choose_lam(path, rule)) if rule else problem
            band = derived.limits(solver, problem, points)
            fit = _solve(solver, problem, points, wanted, exact)
            values, further = derived.columns(solver, fit, band, points, new, exact)
            corners = derived.corners(fit, exact)
            notes, parts = derived.notes(fit, band, exact, wanted.exact, bool(points.dates)), None
            if derived.decompose or wanted.plot_kind == "reliability":
                notes.append(equation(parts := decomposition(solver, fit.problem, points), wanted.exact))
            figure = (
                None if wanted.plot is None else _draw(wanted, solver, fit, path, parts, band, points, asked)
            )
        if wanted.certificate is not None:
            fit.certificate.save(wanted.certificate)
        if wanted.plot is not None and figure is not None:
            _save_plot(figure, wanted.plot)
    if corners:
        _save_corners(corners, points, wanted, derived.breakpoints)
    columns = _columns(values, wanted.name, wanted.exact)
    for suffix, values in further.items():  # The nearest floats could lie inside exact limits.
        columns[f"{wanted.name}_{suffix}"] = _cells(values, wanted.exact or suffix in LIMITS)
    for line in notes:
        note(line)
    write_table(new, columns, output)


def _directed(asked: Asked, direction: str | None) -> Asked:
    if direction is None:
        return asked
    if asked.decreasing and direction != "decreasing":
        raise ProblemError(f"--decreasing and --direction {direction} disagree: give one of them")
    if direction == "auto" and asked.shape != "isotonic":
        raise ProblemError(f"--direction auto does not go with --shape {asked.shape}: leave it out")
    return replace(asked, decreasing=direction == "decreasing")


def _solve(solver: ModuleType, problem: Problem, points: Points, wanted: Wanted, exact: bool) -> Any:
    options = {"pick": wanted.pick, "method": wanted.method} | _width(problem, exact)
    # The fit of rounded proportions could differ from the nearest floats to the fit of exact ones.
    unrounded = by_outcome(problem, points) if not exact and wanted.method == "auto" else None
    solved = unrounded or problem
    if wanted.direction != "auto":
        fit = solver.solve(solved, **options)
    else:
        fit = solver.isotonic(**solved.arguments() | {"increasing": "auto"}, **options)
        note(f"--direction auto chose {'an increasing' if fit.problem.increasing else 'a decreasing'} fit")
    if solved is problem:
        return fit
    return solver.Fit(problem.replace(increasing=fit.problem.increasing), fit.values)


def _check_files(read: dict[str, str | None], written: dict[str, str | None]) -> None:
    """Refuse before the work, so that one file is not saved where the next cannot be."""
    if len(piped := [flag for flag, name in read.items() if name == "-"]) > 1:
        raise ProblemError(f"{piped[0]} and {piped[1]} are both standard input: name a file for one of them")
    if written["--breakpoints"] == "-":
        raise ProblemError("--breakpoints is '-', but standard output is for the table: name a file")
    names = read | written | dict.fromkeys(piped, "/dev/stdin")  # It may be redirected from a file.
    paths = {flag: Path(name).resolve() for flag, name in names.items() if name is not None}
    for first, second in combinations(paths, 2):
        if second in written and paths[first] == paths[second] and not paths[first].is_char_device():
            raise ProblemError(f"{second} would overwrite {first}, {written[second]}: choose another name")
    for flag in written.keys() & paths:
        if flag in ("--output", "--breakpoints") and paths[flag].suffix.lower() in (
            ".xlsx",
            ".xls",
            ".parquet",
        ):
            raise ProblemError(f"{flag} is written as CSV, and in no other format: end it in .csv or .csv.gz")
        if paths[flag].is_dir() or not paths[flag].parent.is_dir():
            raise ProblemError(f"{flag} is {written[flag]!r}: name a file in a folder that exists")


def _check_names(points: Points, name: str, enclosed: bool, suffixes: list[str]) -> None:
    if enclosed and LIMITS[0] in suffixes:
        raise ProblemError(
            "--band needs a fit, and this loss has an enclosure: drop --exact and --certificate"
        )
    taken = set(map(key, points.table.names))
    for new in [name, *(f"{name}_{suffix}" for suffix in [*LIMITS * enclosed, *suffixes])]:
        if key(new) in taken:
            raise ProblemError(f"{points.table.source} already has a column {new!r}: give another --name")


def _solver(exact: bool) -> ModuleType:
    if exact:
        from ... import reference

        return reference
    from ... import fast

    return fast


def _width(problem: Problem, exact: bool) -> dict[str, Any]:
    """An enclosure narrow enough for a float even beside the smallest y."""
    if not (exact and isinstance(problem.loss, Irrational)):
        return {}
    return {"width": min(filter(None, map(abs, problem.y.exact)), default=ONE) / 2**70}


def _path(solver: ModuleType, problem: Problem) -> Any:
    if problem.lam is None:
        raise ProblemError(f"--shape {problem.shape} has no path: use one of the nearly- shapes")
    return solver.Path(problem.replace(lam=math.inf))


def _choose_lam(path: Any, rule: str) -> Any:
    if rule != "cv":
        lam, how = getattr(path, rule)().best, "Cp" if rule == "cp" else rule.upper()
    else:
        lam, how = path.cross_validate(min(10, path.problem.n)).one_standard_error, "Cross-validation"
    note(f"{how} chose --lam {lam}")
    return lam


def _draw(
    wanted: Wanted,
    solver: ModuleType,
    fit: Fitted,
    path: Any,
    parts: Any,
    band: Any,
    points: Points,
    asked: Asked,
) -> "Figure":
    problem, table, kind = fit.problem, points.table, wanted.plot_kind
    if kind == "auto":
        sides = problem.order.shape if problem.order else None
        kind = "fit" if problem.is_chain else "grid" if len(sides or ()) == 2 else "hasse"
    y = ", ".join(table.names[k] for k in points.roles["y"])
    y = " / ".join([y, *(table.names[k] for k in points.roles["trials"])])
    x = [table.names[k] for k in points.roles["x"]]
    along: dict[str, Any] = {"x_label": x[0], "dates": bool(points.dates)} if len(x) == 1 else {}
    if wanted.log_x:
        if not along or kind not in ("fit", "multipliers"):
            raise ProblemError("--log-x needs one --x, and a --plot-kind of fit or multipliers")
        along["log_x"] = True
    match kind:
        case "fit":
            return plots.fit(fit, y_label=y, band=band, **along)
        case "reliability":
            return plots.reliability(parts, x_label=x[0], y_label=y, band=band)
        case "diagram":
            return plots.diagram(fit)
        case "multipliers":
            return plots.multipliers(fit, y_label=y, **along)
        case "path":
            return plots.path(path, lam=problem.lam)
        case "grid":
            ticks = [list(dict.fromkeys(points.cells(k))) for k in points.roles["x"]]
            return plots.grid(fit, y_label=y, axes=list(zip(x, ticks)) or None)
        case "hasse":
            return plots.hasse(fit, names=list(points.cells(table.find(asked.id))) if asked.id else None)
    return plots.convergence(fit if hasattr(fit, "run") else solver.icm(problem))


def _save_plot(figure: "Figure", path: str) -> None:
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", DeprecationWarning)  # These are addressed to Matplotlib's authors.
        plots.save(figure, path)
    if caught:  # Matplotlib warns once for each character that its font lacks.
        note(f"{path}: {caught[0].message}")


def _save_corners(corners: tuple[Any, ...], points: Points, wanted: Wanted, path: str | None) -> None:
    x = next((points.table.names[k] for k in points.roles["x"]), "") or "x"
    if points.dates:
        note(f"{path} has {x} in days from 1970-01-01")
    write_columns([x, wanted.name], [_cells(each, wanted.exact) for each in corners], path, len(corners[0]))


def _cells(values: Any, rationals: bool) -> Iterable[str]:
    if not isinstance(values, tuple):
        return map(repr, (values + 0.0).tolist())  # Adding zero turns -0.0 into 0.0.
    return map(str, values) if rationals else (repr(nearest(value)) for value in values)


def _columns(values: Any, name: str, rationals: bool) -> dict[str, Iterable[str]]:
    if not isinstance(values[0], Interval):
        return {name: _cells(values, rationals)}
    note(f"the optimum may be irrational: {name} is rounded, and {name}_lower and {name}_upper enclose it")
    middles = (0.0 if low <= 0 <= high else nearest((low + high) / 2) for low, high in values)
    return {
        name: map(repr, middles),
        f"{name}_lower": (str(each.lower) for each in values),
        f"{name}_upper": (str(each.upper) for each in values),
    }
