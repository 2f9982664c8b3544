"""Counts, new rows, breakpoints, confidence limits and infinite scores in `isotruth fit`."""

import csv
import gzip
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from command import isotruth
from saved_tables import as_parquet, assert_refused, workbook

COUNTS = "x,y,n\n10,0,4\n20,3,5\n40,1,3\n80,5,6\n"
TRIAL_BY_TRIAL = "x,y\n" + "".join(
    f"{x},{int(k < int(y))}\n" for x, y, n in csv.reader(COUNTS.splitlines()[1:]) for k in range(int(n))
)
DOSES = "x,y\n1,1\n2,21\n3,41\n4,34\n"
THREE_GROUPS = "x,y,n\n10,1,10\n20,6,10\n40,5,10\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def fit(table, flags="", new=None):
    if new is not None:
        Path("new").write_bytes(new.encode() if isinstance(new, str) else new)
        flags += " --at new"
    return isotruth("fit", "-", "--y", "y", "--x", "x", *flags.split(), stdin=table.encode())


def column(outcome, name="fit"):
    assert outcome.status == 0, outcome.err
    return " ".join(row[name] for row in csv.DictReader(outcome.out.splitlines()))


def numbers(outcome, name="fit"):
    return [float(Fraction(cell)) for cell in column(outcome, name).split()]


@pytest.mark.parametrize("how", ["", "--exact"])
@pytest.mark.parametrize(
    "flags",
    [
        *("", "--decreasing", "--loss bernoulli", "--loss absolute", "--shape unimodal", "--shape concave"),
        *("--shape nearly-isotonic --lam 0.1", "--min-slope 0.001", "--upper 0.7", "--ties tertiary"),
    ],
)
def test_counts_are_proportions_weighted_by_their_trials(flags, how):
    outcome = fit(COUNTS, f"--trials n {flags} {how}")
    proportions = fit("x,y,n\n10,0,4\n20,3/5,5\n40,1/3,3\n80,5/6,6\n", f"--weights n {flags} --exact")
    assert column(outcome, "y") == "0 3 1 5"
    assert numbers(outcome) == pytest.approx(numbers(proportions), abs=1e-14)
    judged = ["verify", "-", "--y", "y", "--x", "x", "--trials", "n", *flags.split()]
    assert isotruth(*judged, stdin=outcome.out.encode()).status == 0


def test_the_fit_of_counts_is_the_float_nearest_to_the_pooled_proportion():
    random = np.random.default_rng(0)
    trials = random.integers(1, 50, 400)
    successes = random.binomial(trials, np.linspace(0, 1, 400))
    table = "x,y,n\n" + "".join(f"{x},{y},{n}\n" for x, (y, n) in enumerate(zip(successes, trials)))
    nearest = numbers(fit(table, "--trials n --exact"))
    assert numbers(fit(table, "--trials n")) == numbers(fit(table, "--trials n --direction auto")) == nearest
    rounded = "x,y,n\n" + "".join(f"{x},{y / n},{n}\n" for x, (y, n) in enumerate(zip(successes, trials)))
    assert numbers(fit(rounded, "--weights n")) != nearest


def test_a_fit_that_ignores_the_trials_fails():
    text = b"y,n,fit\n3,5,0.46667\n1,3,0.46667\n"
    assert isotruth("verify", "-", "--y", "y", "--trials", "n", stdin=text).status == 1


@pytest.mark.parametrize("how", ["", "--exact"])
def test_a_row_of_no_trials_moves_no_other_and_one_without_trials_is_dropped(how):
    outcome = fit(COUNTS + "30,0,0\n50,1,\n", f"--trials n --missing drop {how}")
    assert numbers(outcome) == [0, 0.5, 0.5, 5 / 6, 0.5]
    assert "row 7 was dropped" in outcome.err


@pytest.mark.parametrize("how", ["", "--exact"])
def test_counts_are_scored_and_bounded_as_their_trials_would_be(how):
    flags, new = f"--venn-abers --band --between centred --inverse 0.4 {how}", "x\n15\n40\n"
    assert fit(COUNTS, f"--trials n {flags}", new) == fit(TRIAL_BY_TRIAL, flags, new)
    assert fit(COUNTS, f"--trials n --decompose {how}").err == fit(TRIAL_BY_TRIAL, f"--decompose {how}").err


@pytest.mark.parametrize(
    "new",
    [
        "name,x\nb,2.5\na,9\nc,\n",
        "name;X\nb;2,5\na;9\nc;#N/A\n".encode("utf-16"),
        gzip.compress(b"name\tx\nb\t2.5\na\t9\nc\tNA\n"),
        workbook(data=[["name", "x"], ["b", 2.5], ["a", 9], ["c"]]),
        as_parquet(name=["b", "a", "c"], x=[2.5, 9, None]),
    ],
    ids=["csv", "semicolons", "gzip", "xlsx", "parquet"],
)
def test_new_rows_keep_their_columns_and_get_the_curve(new):
    outcome = fit(DOSES, "--missing drop --between centred --exact", new)
    assert column(outcome, "name") == "b a c"
    assert (column(outcome), column(outcome, "fit_centred")) == ("117/4 75/2 ", "53/2 75/2 ")
    assert "was beyond the fitted x" in outcome.err
    assert_refused(fit(DOSES, "", new), "new, row 4", "--missing drop")


@pytest.mark.parametrize("how", ["", "--exact"])
@pytest.mark.parametrize(
    ("flags", "name", "expected"),
    [
        ("--outside clip", "fit", [1, 11, 37.5]),
        ("--outside extend", "fit", [-19, 11, 37.5]),
        ("--between previous", "fit_previous", [1, 1, 37.5]),
        ("--between next", "fit_next", [1, 21, 37.5]),
        ("--between centred --keep 37.5", "fit_centred", [1, 11, 37.5]),
    ],
)
def test_each_rule_of_prediction_reaches_the_new_rows(flags, name, expected, how):
    assert numbers(fit(DOSES, f"{flags} {how}", "x\n0\n1.5\n3\n"), name) == expected


def test_new_dates_are_spaced_in_days_and_follow_the_conventions_given():
    table = "x,y\n01/02/2024,0\n11/02/2024,10\n"
    assert fit(table, "--date-order dmy", "x\n04/02/2024\n").out == "x,fit\n2024-02-04,3.0\n"


def test_the_same_text_is_the_same_place_where_x_is_kept_exact():
    table = "x,y\n0.1,0\n0.3,1\n0.30000000000000000001,2\n"
    assert column(fit(table, "--between previous", table), "fit_previous") == "0.0 1.0 2.0"


def test_an_enclosure_is_carried_to_new_rows():
    """Under |r| ** 3, the points 1, 0, 0 pool at the root of 2 less 1."""
    outcome = fit("x,y\n1,1\n2,0\n3,0\n", "--exact --loss power --p 3", "x\n1.5\n")
    lower, upper = (Fraction(column(outcome, name)) for name in ("fit_lower", "fit_upper"))
    assert (lower + 1) ** 2 < 2 < (upper + 1) ** 2


@pytest.mark.parametrize("between", ["linear", "centred"])
def test_breakpoints_give_numpy_the_curve(between):
    table, places = DOSES + "5,37.5\n6,50\n", np.linspace(0, 7, 29)
    outcome = fit(table, f"--breakpoints curve.csv --between {between}", "x\n" + "\n".join(map(str, places)))
    curve = np.genfromtxt("curve.csv", delimiter=",", names=True)
    expected = numbers(outcome, "fit" if between == "linear" else "fit_centred")
    assert np.interp(places, curve["x"], curve["fit"]) == pytest.approx(expected)
    assert len(curve) < 6


def test_breakpoints_of_dates_are_days():
    outcome = fit("x,y\n1970-01-02,0\n1970-01-04,1/3\n", "--breakpoints curve.csv --exact")
    assert Path("curve.csv").read_text() == "x,fit\n1,0\n3,1/3\n"
    assert "days from 1970-01-01" in outcome.err


@pytest.mark.parametrize("how", ["", "--exact"])
@pytest.mark.parametrize(
    ("flags", "lower", "upper"),
    [
        ("", [0.000836, 0.210693, 0.273791], [0.515238, 0.805319, 0.855783]),
        ("--pointwise", [0.005116, 0.304885, 0.297491], [0.389803, 0.783258, 0.777559]),
    ],
)
def test_the_band_is_two_columns_and_holds_between_the_doses(flags, lower, upper, how):
    flags = f"--trials n --band --confidence 0.9 {flags} {how}"
    outcome, elsewhere = fit(THREE_GROUPS, flags), fit(THREE_GROUPS, flags, "x\n5\n30\n")
    assert numbers(outcome, "fit_lower") == pytest.approx(lower, abs=1e-6)
    assert numbers(outcome, "fit_upper") == pytest.approx(upper, abs=1e-6)
    assert numbers(elsewhere, "fit_lower") == pytest.approx([0, lower[1]], abs=1e-6)
    assert numbers(elsewhere, "fit_upper") == pytest.approx([upper[0], upper[2]], abs=1e-6)
    falling = fit("x,y,n\n-10,1,10\n-20,6,10\n-40,5,10\n", f"{flags} --decreasing")
    assert column(falling, "fit_lower") == column(outcome, "fit_lower")


def test_the_band_bounds_the_dose_for_a_response_and_is_drawn():
    flags = "--trials n --band --confidence 0.9"
    outcome = fit(THREE_GROUPS, f"{flags} --inverse 0.25 --inverse 0.53 --plot a.svg")
    assert "with confidence 0.9, any x with probability 0.25 is between -inf and 40.0" in outcome.err
    assert "probability 0.53 is between 10.0 and inf" in outcome.err
    assert fit(THREE_GROUPS, f"{flags} --plot b.svg --plot-kind reliability").status == 0
    assert all("90% band" in Path(name).read_text() for name in ("a.svg", "b.svg"))


def test_limits_that_cross_are_pointed_out():
    outcome = fit("x,y,n\n1,50,50\n2,0,50\n", "--trials n --band --inverse 0.5")
    assert "may not be monotone" in outcome.err and "give --decreasing" in outcome.err
    assert "no interval for 0.5" in outcome.err and "with confidence" not in outcome.err


def test_limits_that_do_not_cross_may_rule_out_every_finite_x():
    outcome = fit("x,y,n\n-inf,50,50\n0,50,50\n", "--trials n --band --inverse 0.5 --outside clip")
    assert "with confidence 0.95, no finite x has probability 0.5" in outcome.err


@pytest.mark.parametrize("how", ["", "--exact", "--certificate proof.json"])
@pytest.mark.parametrize("word", ["Inf", "infinity", "∞"])
def test_x_may_be_infinite_in_both_tables_and_the_output_can_be_read_again(word, how):
    table = f"x,y\n+{word},1\n-1.5,1\n0.5,0\n-{word},0\n"
    outcome = fit(table, how)
    assert (column(outcome, "x"), numbers(outcome)) == ("inf -1.5 0.5 -inf", [1, 0.5, 0.5, 0])
    assert isotruth("verify", "-", "--y", "y", "--x", "x", stdin=outcome.out.encode()).status == 0
    assert "certificate" not in how or isotruth("certify", "proof.json").status == 0
    new = fit(table, f"--band --venn-abers {how}", f"x\n-{word}\n0\n{word}\n")
    assert (numbers(new), numbers(new, "fit_p1")[0]) == ([0, 0.5, 1], 0.5)


@pytest.mark.parametrize(
    ("table", "flags", "new", "words"),
    [
        (COUNTS + "9,5,4\n", "--trials n", None, ["y[row 6] is 5", "more successes than trials"]),
        (COUNTS + "9,0.5,4\n", "--trials n", None, ["y[row 6] is 0.5", "whole"]),
        (COUNTS + "9,1,2.5\n", "--trials n --exact", None, ["n[row 6] is 2.5", "whole"]),
        (COUNTS + "9,0,-1\n", "--trials n", None, ["n[row 6] is -1"]),
        (COUNTS + "9,0,inf\n", "--trials n", None, ["row 6, column 'n'", "infinite"]),
        ("x,y,n\n1,0,0\n", "--trials n", None, ["--trials are all zero"]),
        (COUNTS + "9,0,0\n", "--trials n --shape nearly-isotonic --lam 1", None, ["n[row 6] of zero"]),
        (COUNTS, "--trials n --weights n", None, ["--trials does not go with --weights"]),
        (COUNTS, "--trials n --y n", None, ["several --y"]),
        (COUNTS, "--trials n --decompose --loss absolute", None, ["scores --trials only"]),
        ("x,y,n\n1,0,9000000\n", "--trials n --venn-abers", None, ["--venn-abers takes at most"]),
        (DOSES, "", "dose\n1\n", ["new has no column 'x'", "save its table alone"]),
        (DOSES, "", "x,fit\n1,2\n", ["new already has a column 'fit'"]),
        (DOSES, "", "x\n2024-01-31\n", ["dates in new and numbers in standard input"]),
        (DOSES, "--outside error", "x\n1\n4\n5\n", ["new, row 4", "beyond the fitted x"]),
        (DOSES, "--outside extend", "x\n1\n2\n2\n2\n2\ninf\n", ["new: ", "x[row 7]", "--outside extend"]),
        (DOSES + "inf,50\n", "--between centred", "x\n1\n", ["the infinite x[row 6]"]),
        (DOSES, "--x y", "x,y\n1,1\n", ["give one --x"]),
        (DOSES, "--output new", "x\n1\n", ["would overwrite --at"]),
        (DOSES, "--at -", None, ["both standard input"]),
        (DOSES, "--outside clip", None, ["give --inverse or --at"]),
        (DOSES, "--breakpoints a.csv --between smooth", None, ["--between smooth"]),
        (DOSES, "--breakpoints a.xlsx", None, ["--breakpoints is written as CSV"]),
        (DOSES, "--breakpoints a.csv -o a.csv", None, ["would overwrite"]),
        (DOSES, "--breakpoints a.csv --loss power --p 3 --exact", None, ["--breakpoints needs a fit"]),
        (DOSES, "--band --breakpoints a.csv", None, ["y[row 3] is 21", "--trials"]),
        (DOSES, "--pointwise", None, ["give --band"]),
        (COUNTS, "--band --weights n", None, ["--band does not go with --weights"]),
        (COUNTS, "--band --trials n --shape convex", None, ["--band does not go with --shape convex"]),
        (COUNTS, "--band --trials n --x n", None, ["several --x"]),
        (COUNTS, "--band --trials n --direction auto", None, ["--direction auto"]),
        (COUNTS, "--band --trials n --confidence 95", None, ["--confidence is 95"]),
        (COUNTS, "--band --trials n --inverse 2 --outside clip", None, ["--inverse is 2"]),
        (COUNTS, "--band --trials n --loss power --p 3 --exact", None, ["--band needs a fit"]),
        (DOSES + "inf,50\n", "--shape convex", None, ["the infinite x[row 6]", "--shape convex"]),
    ],
)
def test_bad_input_is_refused_by_name_and_nothing_is_written(folder, table, flags, new, words):
    assert_refused(fit(table, flags, new), *words)
    assert {path.name for path in folder.iterdir()} <= {"new"}


def test_breakpoints_are_not_saved_in_a_file_named_as_standard_output_is(folder):
    assert_refused(fit(DOSES, "--breakpoints -"), "--breakpoints", "name a file")
    assert not list(folder.iterdir())


@pytest.mark.skipif(not os.path.islink("/proc/self/fd/0"), reason="this system does not show the file")
@pytest.mark.parametrize("flag", ["--output", "--breakpoints"])
def test_the_file_behind_standard_input_is_not_overwritten(flag):
    Path("doses.csv").write_text(DOSES)
    original = os.dup(0)
    try:
        with open("doses.csv") as table:
            os.dup2(table.fileno(), 0)
        assert_refused(fit(DOSES, f"{flag} doses.csv", new="x\n2\n"), "would overwrite FILE")
        assert fit(DOSES, f"{flag} other.csv").status == 0
    finally:
        os.dup2(original, 0)
        os.close(original)
    assert Path("doses.csv").read_text() == DOSES


@pytest.mark.parametrize("table", ["x;y\n0;0\n2000;8\n", "x\ty\n0,0\t0\n2000,0\t8\n"])
def test_a_point_in_the_new_rows_may_group_thousands_if_the_first_table_suggests_it(table):
    assert_refused(fit(table, "--exact", new="x\n1.250\n"), "new, row 2", "1.250 or 1250")
    assert column(fit(table, "--exact --decimal comma", new="x\n1.250\n")) == "5"
    assert column(fit(table, "--exact", new="x\n1.250\n2.5\n")) == "1/200 1/100"
    assert column(fit("x,y\n0,0\n2000,8\n", "--exact", new="x\n1.250\n")) == "1/200"


def test_indentation_does_not_make_one_position_two_columns():
    def predicted(flags):
        return isotruth("fit", "old", "--at", "new", "--header-row", "0", "--exact", *flags.split())

    Path("old").write_text("\t1\t10\n\t3\t20\n")
    Path("new").write_text("\t12\t15\n")
    assert_refused(predicted("--y V1 --x V2"), "counted differently", "--delimiter tab")
    assert column(predicted("--y V2 --x V3 --delimiter tab")) == column(predicted("--y V2 --x V3")) == "2"
