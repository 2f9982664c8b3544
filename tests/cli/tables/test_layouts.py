"""Uneven rows, aligned columns and indentation are read, unless a cell may be in the wrong column."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from saved_tables import assert_refused, column, fit, workbook

XY = "--y y --x x"


@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize(
    ("data", "ends"),
    [
        ("x,y,end\n1,3,oak\n2,1,ash,elm,fir\n", "oak ash,elm,fir"),
        ("x,y,end\n1,3,oak,yew\n2,1,ash,1999,fir\n", "oak,yew ash,1999,fir"),
        ("name,x,y,size,end\nAnn,1,3,7,oak\nBo,2,1,8,ash,elm\n", "oak ash,elm"),
        ("x,y,end\n1,3,oak,\n2,1,ash\n", "oak ash"),
        ("x,y,end\n1,3,5,\n2,1,6,,\n", "5 6"),
    ],
)
def test_extra_cells_after_those_that_are_read_belong_to_the_last_column(data, ends, delimiter):
    outcome = fit(data.replace(",", delimiter), XY)
    assert column(outcome) == ["2", "2"]
    assert column(outcome, "end") == [end.replace(",", delimiter) for end in ends.split()]
    assert "longer than the header" in outcome.err or delimiter == " "


def test_a_spare_tab_is_read_even_where_the_last_column_has_gaps():
    outcome = fit("name\tx\ty\tz\nAnn\t1\t3\t\nBo\t2\t1\t6\t\n", XY)
    assert (column(outcome), column(outcome, "z")) == (["2", "2"], ["", "6"])
    assert column(fit("x;y;z\n1;3;\n2;1;6;\n", XY), "z") == ["", "6"]


@pytest.mark.parametrize(
    "data",
    [
        "x,y,note\n1,3,a\n2,1,5,b\n",  # A decimal comma.
        "x,y,note\n1,3,a\n2,1,5 kg,b\n",
        "x,y,note\n1,3,a\n2,5,,b\n",  # The same in x, where y is missing.
        "x,y,note\n1,3,a\n2,5,NA,b\n",
        "x,y,note\n1,3,a\n2,1,5,\n",
        "x,y,z\n1,3,\n0,0,4\n2,1,5,\n",
        "x,y,z,note\n1,3,a,b\n2,1,5,a,b\n",
        "x,y,z,note\n1,3,5,a,b\n2,1,5,a,b,c\n",
        "x,y\n1,3,\n2,1,5\n",
        "x,y,\n1,3\n2,1,5,\n",
        "x,y,a,b\n1,3,oak,ash,elm\n2,5,1,oak,\n",
        "x,y\n1,3\n2,1,million\n",
        "name,x,y,note\nAnn,1,3,a\nFlat,9,2,1,b\n",  # A comma in a label.
        "name,x,y,note\nAnn,1,3,a\nFlat,9,8,Hill,2,1,b\n",
        "name;age;x;y;z\nAnn;30;1;3;0\nDoe;Jo;40;2;1;\n",
        "ids;x;y;z\n1;1;2;\n7;8;2;3;\n3;3;4;5\n",  # A list of numbers, in a row whose last cell is empty.
        "ids|x|y\n1|1|2\n7|8|2|\n3|3|\n",
        "x\ty\tz\n1\t5\t6\t7\n2\t5\t6\n",  # Row names, and a row that ends early.
    ],
)
def test_a_long_row_is_refused_if_a_cell_that_is_read_may_have_moved(data):
    assert_refused(fit(data, f"{XY} --missing drop"), "cells and the header has")


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["Ann", "Doe,Jo", "Flat,9"]),
            st.sampled_from(["1", "2,5", "", "1,000"]),
            st.sampled_from(["7", "3,5", ""]),
            st.sampled_from(["oak", "ash,elm", "fir,1999", "yew,"]),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_an_unquoted_comma_never_changes_what_is_read(rows):
    rows = [("Bo", "4", "6", "box"), *rows]
    outcome = fit(
        "".join(",".join(row) + "\n" for row in [("name", "y", "z", "tags"), *rows]), "--y y --missing drop"
    )
    if any("," in cell for row in rows for cell in row[:2]):
        assert_refused(outcome)
    elif not any("," in z or not z for _, _, z, _ in rows) or not outcome.status:
        assert column(outcome, "y") == [row[1] for row in rows]


ALIGNED = {
    "left": "Site            x    y\nOld Mill Lane   1  3.0\nQuay            2  1.0\n",
    "right, as R prints": "           Site  x y\n1 Old Mill Lane  1 3\n2          Quay 20 1\n",
    "as pandas prints": "            Site  x    y\n0  Old Mill Lane  1  3.0\n1           Quay  2  1.0\n",
    "right, between numbers": " x          Site y\n 1 Old Mill Lane 3\n20          Quay 1\n",
    "decimal points": "Site            x    y\nOld Mill Lane   0.25 3\nQuay           12.5  1\n",
    "labels last": "x   y   Site\n1   3   Old Mill Lane\n2   1   Quay\n",
    "empty cells": "Site           n  x  y  flag\nOld Mill Lane     1  3\nQuay           7  2  1  a\n",
    "title and footer": "A plot of y by x\n\nSite           x  y\nOld Mill Lane  1  3\n# run 2\n"
    "Quay           2  1\nSource: a made-up survey of 2020\n",
    "rule": "Site           x    y\n-------------  ---  ---\nOld Mill Lane  1    3\nQuay           2    1\n",
    "commented header": "# Site         x  y\nOld Mill Lane  1  3\nQuay           2  1\n",
}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("name", ALIGNED)
def test_aligned_columns_may_hold_spaces(name, newline):
    outcome = fit(ALIGNED[name].replace("\n", newline), XY)
    assert column(outcome) == ["2", "2"]
    assert column(outcome, "Site") == ["Old Mill Lane", "Quay"]
    assert "line up" in outcome.err


def test_aligned_names_and_labels_may_hold_spaces_and_figures():
    data = "id      Year  Death rate\nPlot 1  2001           3\nPlot 2  2002           1\nAll in  2003\n"
    outcome = fit(data, "--y death_rate --x year --missing drop")
    assert (column(outcome), column(outcome, "id")) == (["2", "2", ""], ["Plot 1", "Plot 2", "All in"])
    assert column(fit(data.partition("\n")[2], "--header-row 0 --y V3 --missing drop")) == ["2", "2", ""]


@pytest.mark.parametrize(
    "data",
    [
        "Site  x  y\nOld Mill Lane  1  3\nQuay  2  1\n",
        "x    y\n1    3 400\n2    1\n",
        "x    y\n1    3 kg\n2    1\n",
        "x    y\n1    3    7\n2    1\n",
        "size  x  y\n  8  155\n12.2  99  273\n7.2  35  269\n",
    ],
)
def test_uneven_rows_that_alignment_does_not_explain_are_refused(data):
    assert_refused(fit(data, XY), "row 2")


@pytest.mark.parametrize("label", ["Day: 9", "# 9"])
def test_a_label_that_starts_as_a_caption_or_a_comment_does_not_move_its_row(label):
    outcome = fit(f"Site      x   y   flag\nOld Mill  1   3   a\n{label:8}  2   1\nQuay      3   5   b\n", XY)
    if label.startswith("#"):
        assert_refused(outcome, "cells and the header has")
    else:
        assert (column(outcome, "x"), column(outcome, "y")) == (["1", "2", "3"], ["3", "1", "5"])


def test_row_names_stay_row_names_when_they_stand_under_the_first_name():
    assert column(fit("x  y\n7  1  3\n8  2  1\n", XY), "y") == ["3", "1"]


@pytest.mark.parametrize(
    "data", ["\t1\t3\n\t2\t1\n", "\t\t1\t3\r\n\t\t2\t1\r\n", "# made up\n\t1 3\n\n\t2 1\n", "\t1,3\n\t2,1\n"]
)
def test_tabs_before_every_row_are_indentation(data):
    outcome = fit(data, "--header-row 0 --x V1 --y V2")
    assert outcome.out == "V1,V2,fit\n1,3,2\n2,1,2\n"
    assert "indentation" in outcome.err


def test_the_cell_before_a_tab_counts_if_any_row_fills_it_or_the_columns_are_chosen_so():
    outcome = fit("\t1\t3\n\t2\t1\n", "--header-row 0 --x V2 --y V3")
    assert column(outcome) == ["2", "2"] and "counted as V1" in outcome.err
    assert_refused(fit("\t1\t3\n" * 300 + "5\t2\t1\n", "--header-row 0 --x V1 --y V2"), "row 1", "missing")


@pytest.mark.parametrize(
    "error", ["#DIV/0!", "#VALUE!", "#NAME?", "#REF!", "#WERT!", "#NV", "#¡VALOR!", "#ДЕЛ/0!", "Err:502"]
)
def test_a_formula_that_failed_is_a_missing_value_but_not_an_absent_bound(error):
    data = f"y;x\n3;1,5\n{error};2\n7;{error}\n1;3\n"
    assert_refused(fit(data, XY), "row 3", "--missing drop")
    assert column(fit(data, f"{XY} --missing drop")) == ["2", "", "", "2"]
    assert_refused(fit(f"y,cap\n3,{error}\n", "--y y --upper cap"), "row 2, column 'cap'", "--na")
    assert column(fit(f"y,cap\n3,{error}\n", f"--y y --upper cap --na {error}")) == ["3"]


def test_a_workbook_may_hold_errors_but_a_column_too_narrow_to_show_is_not_missing():
    assert column(fit(workbook(data=[["y"], [3], ["#NUM!"], [1]]), "--y y --missing drop")) == ["2", "", "2"]
    assert_refused(fit("x,y\n1,3\n2,####\n", f"{XY} --missing drop"), "row 3", "not a number")
