"""What each picture draws is the result, and users' text stays text."""

import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from command import isotruth

from isotruth import fast, plots, reference
from isotruth.cli import plots as released_plots
from isotruth.problem import Absolute, LimitError, Order, Power, Problem, ProblemError, UnsupportedError

SOLVERS = pytest.mark.parametrize("solver", [reference, fast], ids=["reference", "fast"])


def drawn(axes, name):
    [line] = [line for line in axes.lines if line.get_label() == name]
    return line.get_xydata().tolist()


@SOLVERS
def test_the_fit_is_drawn_along_x_over_every_observation(solver):
    [axes] = plots.fit(solver.isotonic([[2, 2], [1], [5]], x=[30, 10, 20], upper=9)).axes
    assert drawn(axes, "fit") == [[10, 1], [20, 3], [30, 3]]
    assert drawn(axes, "upper") == [[10, 9], [20, 9], [30, 9]]
    assert axes.collections[0].get_offsets().tolist() == [[30, 2], [30, 2], [10, 1], [20, 5]]


@SOLVERS
def test_a_band_is_shaded_by_its_limits_at_every_x(solver):
    y, x = [0, 0, 1, 0, 1, 1, 1, 1], np.arange(1, 9) / 10
    band, places = solver.band(y, x, confidence=0.1), np.arange(0.11, 0.8, 0.04)
    for figure in (
        plots.fit(solver.isotonic(y, x=x), band=band),
        plots.reliability(solver.decompose(y, x), band=band),
    ):
        [area] = [
            each.get_paths()[0] for each in figure.axes[0].collections if each.get_label() == "10% band"
        ]
        for at, lower, upper in zip(places, *np.array(band.at(places), dtype=float)):
            heights = [lower - 1e-6, lower + 1e-6, upper - 1e-6, upper + 1e-6]
            assert [area.contains_point((at, height)) for height in heights] == [False, True, True, False]
    pointwise = solver.band(y, x, simultaneous=False)
    bars = plots.fit(solver.isotonic(y, x=x), band=pointwise).axes[0].collections[-1].get_segments()
    assert [bar[1, 1] for bar in bars] == [float(limit) for limit in pointwise.upper]


@SOLVERS
def test_an_infinite_x_stands_apart_under_its_own_label(solver):
    [axes] = plots.fit(solver.isotonic([0, 1, 2, 3], x=["-inf", 0, 8, "inf"])).axes
    labels = {tick.get_text(): tick.get_position()[0] for tick in axes.get_xticklabels()}
    assert drawn(axes, "fit") == [[0, 1], [8, 2]] and (labels["\u2212\u221e"], labels["\u221e"]) == (-1, 9)


@SOLVERS
@pytest.mark.parametrize("simultaneous", [True, False])
def test_an_infinite_x_and_a_lone_one_get_their_limits_as_bars(solver, simultaneous):
    y, x = [0, 1, 1], ["-inf", 8, "inf"]
    band = solver.band(y, x, simultaneous=simultaneous)
    [axes] = plots.fit(solver.isotonic(y, x=x), band=band).axes
    bars = sorted(bar.tolist() for each in axes.collections[1:] for bar in each.get_segments())
    limits = zip((7, 8, 9), map(float, band.lower), map(float, band.upper))
    assert bars == [[[at, lower], [at, upper]] for at, lower, upper in limits]


def test_a_fit_at_one_x_has_a_marker_and_ticks_beside_an_infinity_differ():
    [line] = plots.fit(fast.isotonic([0, 1], x=[3, 3])).axes[0].lines
    assert line.get_marker() == "_"
    [axes] = plots.fit(fast.isotonic([0, 1, 2], x=[1e6, 1e6 + 3, "inf"])).axes
    labels = [tick.get_text() for tick in axes.get_xticklabels()]
    assert len(set(labels)) == len(labels) > 3


@pytest.mark.parametrize("control", [[], [0]])
def test_on_a_logarithmic_axis_decades_are_even_and_no_point_is_lost(control):
    x = [*control, 0.01, 0.1, 1, 10]
    [axes] = plots.fit(reference.isotonic(range(len(x)), x=x), log_x=True).axes
    axes.autoscale_view()
    across = (axes.transScale + axes.transLimits).transform(axes.collections[0].get_offsets().data)[:, 0]
    assert 0 < across[0] < across[1] < across[-1] < 1
    assert np.diff(across[-4:]) == pytest.approx([across[-1] - across[-2]] * 3)
    assert set(x) <= set(axes.get_xticks().round(9))
    at, heights = np.array(drawn(axes, "fit")).T
    assert np.diff(np.log10(at[len(control) :])).max() < 0.01
    assert heights == pytest.approx(np.interp(at, x, range(len(x))))


def test_the_released_name_has_the_same_functions():
    assert all(getattr(released_plots, name) is getattr(plots, name) for name in plots.__all__)


def test_an_enclosure_is_drawn():
    [axes] = plots.fit(reference.isotonic([1, 0, 0], loss=Power(3))).axes
    assert drawn(axes, "fit")[0][1] == pytest.approx(2**0.5 - 1)


@SOLVERS
def test_the_minorant_lies_under_the_cumulative_sums(solver):
    axes = plots.diagram(solver.isotonic([1, 5, 2], weights=[1, 1, 2])).axes[0]
    assert drawn(axes, "diagram") == [[0, 0], [1, 1], [2, 6], [4, 10]]
    assert drawn(axes, "greatest convex minorant") == [[0, 0], [1, 1], [4, 10]]


@SOLVERS
def test_multipliers_stand_between_their_points(solver):
    assert drawn(plots.multipliers(solver.isotonic([1, 3, 2])).axes[1], "multiplier") == [[0.5, 0], [1.5, 1]]


@SOLVERS
def test_the_path_runs_from_the_data_to_the_isotonic_fit(solver):
    path = solver.nearly_isotonic_path([1, 4, 2, 0])
    traces, risk, validation = plots.path(path).axes
    ends = [line.get_ydata()[[0, -1]].tolist() for line in traces.lines]
    assert ends == [[1, 1], [4, 2], [2, 2], [0, 2]]
    assert risk.lines[0].get_ydata() == pytest.approx(path.cp().scores.astype(float))
    assert validation.lines[0].get_ydata() == pytest.approx(path.cross_validate(4).scores.astype(float))


def test_the_heat_maps_share_a_scale_and_outline_the_blocks():
    data, fit, _ = plots.grid(reference.isotonic([[3, 1, 4], [5, 6, 7]], order=Order.grid((2, 3)))).axes
    assert fit.images[0].get_array().tolist() == [[2, 2, 4], [5, 6, 7]]
    assert data.images[0].get_clim() == fit.images[0].get_clim() == (1, 7)
    assert sum(len(lines.get_segments()) for lines in fit.collections) == 6


def test_the_hasse_diagram_joins_cycles_and_drops_implied_edges():
    order = Order.from_edges(4, [(0, 1), (1, 2), (2, 1), (2, 3), (0, 3)])
    [axes] = plots.hasse(reference.isotonic([0, 6, 4, 2], order=order), names="abcd").axes
    boxes = [
        text.get_text().replace("\u2192", "to")
        for text in sorted(axes.texts, key=lambda t: t.get_position()[1])
    ]
    assert boxes == ["a\n0 to 0", "b\n6 to 4\nc\n4 to 4", "d\n2 to 4"]
    assert [line.get_label() for line in axes.lines] == ["rises", "pooled"]


def test_convergence_shows_every_iteration():
    fit = reference.icm(Problem([3, 0, 2, 1, 4], shape="convex"), max_iterations=3)
    figure = plots.convergence({"mine": fit})
    assert figure.axes[1].lines[0].get_ydata().tolist() == [float(step.violation) for step in fit.run.history]
    assert figure.legends[0].get_texts()[0].get_text() == "mine: 3 iterations, not converged"


@pytest.mark.parametrize(
    ("draw", "error"),
    [
        (lambda: plots.fit([1, 2]), ProblemError),
        (lambda: plots.fit(reference.isotonic([1, 2]), log_x=True), ProblemError),
        (lambda: plots.fit(reference.isotonic([1, 2], x=[-1, 1]), log_x=True), ProblemError),
        (lambda: plots.fit(reference.isotonic([1, 2], x=[0, 0]), log_x=True), ProblemError),
        (lambda: plots.fit(reference.isotonic([1, 2], x=[1, 2]), log_x=True, dates=True), ProblemError),
        (lambda: plots.path(reference.isotonic([1])), ProblemError),
        (lambda: plots.convergence(reference.isotonic([1])), ProblemError),
        (lambda: plots.diagram(reference.isotonic([1], loss=Absolute())), UnsupportedError),
        (lambda: plots.multipliers(reference.isotonic([1], loss=Power(3))), UnsupportedError),
        (lambda: plots.hasse(reference.convex([1, 2, 3])), UnsupportedError),
        (lambda: plots.hasse(reference.isotonic(range(61))), LimitError),
        (lambda: plots.fit(reference.isotonic(["1e400"])), LimitError),
    ],
)
def test_a_picture_that_would_mislead_is_refused(draw, error):
    with pytest.raises(error):
        draw()


@pytest.mark.parametrize(
    "flags",
    [
        "--x X",
        "--x X --log-x --plot-kind multipliers",
        "--x day --plot-kind multipliers --shape unimodal",
        "--plot-kind diagram --decreasing",
        "--plot-kind path --shape nearly-isotonic --lam 1",
        "--x X --x u",
        "--edges edges.csv --id name",
        "--plot-kind convergence --shape convex",
    ],
)
def test_the_command_saves_each_kind_whatever_the_names(tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    x, y = "$\\nosuch{$", "$a^^b$\x1b"
    rows = [f"${k}^^$,2024-01-1{k},{k // 2},{k % 2},{value}\n" for k, value in enumerate([3, 1, 4, 2])]
    (tmp_path / "data.csv").write_text(f"name,day,{x},u,{y}\n" + "".join(rows))
    (tmp_path / "edges.csv").write_text("$0^^$,$1^^$\n")
    arguments = [x if flag == "X" else flag for flag in flags.split()]
    outcome = isotruth("fit", "data.csv", "--exact", "--y", y, "--plot", "out.svg", *arguments)
    assert (outcome.status, outcome.err) == (0, "")
    assert ElementTree.parse("out.svg").getroot().tag.endswith("svg")


def test_pyplot_is_not_used_and_one_point_is_enough(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    plots.save(plots.multipliers(reference.isotonic([1])), tmp_path / "out.PNG")
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")
    assert np.shape(plots.path(reference.nearly_isotonic_path([1])).axes) == (2,)


def test_a_missing_extra_is_named_before_any_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "isotruth[plot]" in isotruth("fit", "absent.csv", "--y", "y", "--plot", "out.png").err
