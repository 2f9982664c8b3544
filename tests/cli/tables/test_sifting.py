"""No row that looks like data is left out, unless an error says so or a flag asked for it."""

import csv
import gzip
import io
from fractions import Fraction
from typing import NamedTuple

import pytest
from command import isotruth
from hypothesis import given, settings
from hypothesis import strategies as st
from resources import LONG
from saved_tables import assert_refused, column, fit, workbook

XY = "--y y --x x"


@pytest.mark.parametrize(
    ("data", "flags", "values", "said"),
    [
        ("x,y\n1,3\nX, Y\n2,1\n", XY, "2 2", "row 3 was passed over as the header again"),
        ("x,y,n\n1,3\nx,y,n\n2,1,a\n", XY, "2 2", "header again"),
        ('"x" "y"\n"a" 1 3\n"x" "y"\n"b" 2 1\n', XY, "2 2", "header again"),
        ("# x y\n1 3\n# x y\n2 1\n", XY, "2 2", "row 3 was passed over as a comment"),
        ("% x y\n% in kg\n1 3\n2 1\n", XY, "2 2", "row 2 was passed over as a comment"),
        ("%x,%y\n1,3\n2,1\n", "--y %y --x %x", "2 2", ""),
        ("#,x,y\ny,1,3\nb,2,1\n", "--y y", "2 2", ""),
        ("# x,y\ny,NA\n1,3\n", "--y y --missing drop", " 3", "dropped"),
        ("x y\n1 3\nx\ty\n2\t1\n", XY, "2 2", "header again"),
        ("x\ty\n1 3\nx y\n2 1\n", XY, "2 2", "header again"),
        ("x\ty\tn z\n1 3 a 0\nx\ty\tn\t\tz\n2 1 b 0\n", XY, "2 2", "header again"),
        ("x\ty\n1 3\n2\t1\nx\t\ty\n", XY, "2 2", "header again"),
        ("1\t\t3\n2\t\t1\n", "--header-row 0 --y V3", "2 2", ""),
        ("% y\ny\n3\n1\n", "--y y", "2 2", "header is row 2"),
        ("# n,y\na,y\nb,y\n", "--y y", "1 1", ""),
        ("% y\nSaved;2024-01-31\nn;y\na;3\n", "--y y", "3", "header is row 3"),
        ("Table 1\nn,y\na,3\nPlot 2\nb,1\n", "--y y --missing drop", "2  2", "row 4 was dropped"),
        ("# y, x\nx,y\n1,3\n2,1\n", XY, "2 2", "header is row 2"),
        ('x,y\n1,3\n# said, "so\n2,1\n# and, so"\n', XY, "2 2", "row 3 and 1 more were passed over"),
        ("x y\n1 3\n# run 2\n2 1\n", XY, "2 2", "comment"),
        ("# by a program\n1,3\n2,1\n", "--header-row 0 --y V2 --x V1", "2 2", "comment"),
        ("% a; b\n1 3\n2 1\n", "--header-row 0 --y V2 --x V1", "2 2", "comment"),
        ("n,x,y\na,1,3\n#b,2,1\n", XY, "2 2", "--comment '#'"),
        ("n,x,y\na,1,3\n#b,2,1\n", f"{XY} --comment #", "3", ""),
        ('n,x,y\na,1,3\n"#b",2,1\n', f"{XY} --comment #", "2 2", ""),
        ('n,x,y\n#a,1,3\n#b,2,1\n"c\n#d",3,2\n', XY, "2 2 2", "read as data"),
        ("x,y\n1,3\n// 5,0\n2,1\n", f"{XY} --comment //", "2 2", ""),
        ("x,y\n1,3\n#N/A,0\n2,1\n", f"{XY} --missing drop", "2  2", "row 3 was dropped"),
        ("x,y\n1,3\n2,1\n\nSource: a survey, made up\nEnd\n", XY, "2 2", "row 5 and 1 more were passed over"),
        ("```\nn,y\na,3\nb,1\n```\n", "--y y", "2 2", "footer"),
        ("x,y\n1,3\n2,1\n(2 rows)\n", XY, "2 2", "footer"),
        ("x y\n1 3\n2 1\nDivide y by 100 at each x\n", XY, "2 2", "footer"),
        ("n,y\na,3\nb,1\nSource: me,\n", "--y y", "2 2", "footer"),
        ("Range:,0,9\nn,28\nSaved,2024-01-31\n2024\nx,y\n1,3\n2,1\n", XY, "2 2", "header is row 5"),
        ("n,28\nx,y\n1,3\n2,1\n", "--y y", "2 2", "header is row 2"),
        ("x  y\n1 \t 3\n2\t1\n", XY, "2 2", "tabs and spaces"),
        ("x\ty\n1\t3\n2 1\n", "--y y --missing drop", "2 2", "tabs and spaces"),
        ("x\ty\n1\t\t3\n2\t1\n", XY, "2 2", "tabs and spaces"),
        ("n\tx\ty\na b\t5\nc\t2\t1\n", "--y y --missing drop", " 1", "row 2 was dropped"),
        ("n\tx\ty\na\t\t8 3\nb\t\t9 1\n", XY, "2 2", "tabs and spaces"),
        ("n\t\tx\ty\na\t4\t\t3\nb\t5\t\t1\n", XY, "2 2", "tabs and spaces"),
        ("n\tx\ty\nPlot 1\t\t5\nb\t2\t1\n", f"{XY} --missing drop", " 1", "row 2 was dropped"),
        ("x,y\n1,3\n#DIV/0!,0\n2,1\n", f"{XY} --missing drop", "2  2", "row 3 was dropped"),
        ("y\nn\ny\ny\n", "--y y", "0 1 1", "y was read as 1"),
        ("n,2020\na,5\nn,2020\n", "--y 2020 --header-row 1", "5 2020", "same as the header"),
    ],
)
def test_what_is_no_data_is_passed_over_and_all_else_is_read(data, flags, values, said):
    outcome = fit(data, flags)
    assert column(outcome) == values.split(" ")
    assert said in outcome.err


@pytest.mark.parametrize("missing", ["error", "drop"])
@pytest.mark.parametrize(
    ("data", "flags", "words"),
    [
        ("x,y\n1,3\nx,y,n\n2,1,a\n", XY, ["row 1 has 'x', 'y'", "row 3 has 'x', 'y', 'n'"]),
        ("x,y\n1,3\ny,x\n2,1\n", XY, ["two headers"]),
        ("a,b,x,y\n1,1,1,3\nx,y\n2,1\n", XY, ["two headers"]),
        ("# x y\n1 3\n# y x\n2 1\n", XY, ["two headers"]),
        ("x;y\n1;3\nx,y,n\n2,1,a\n", XY, ["row 4", "delimiter"]),
        ("x y n\n1 3**\n2 1 a\nx y n\n3 5 b\n", XY, ["row 2", "fewer cells"]),
        ("x,y\n" + "1,3\n" * 600 + "y,x\n2,1\n", XY, ["row 602 has"]),
        ("1,3\nx,y\n2,1\n", XY, ["row 1 looks like data", "--header-row 2"]),
        ("u,v\n1,3\nx,y\n2,1\n", XY, ["row 2 looks like data"]),
        ("u,v\n1,3\nn,m,x,y\na,b,2,1\n", XY, ["row 2 looks like data"]),
        ("1,3,a\nn,x,y\nb,2,1\n", XY, ["row 1 looks like data"]),
        ("1;3\nx,y\n2,1\n", XY, ["row 1 looks like data"]),
        ("2024-01-30,yes\nx,y\n2024-01-31,no\n", XY, ["row 1 looks like data"]),
        ("x,y\n1,3\n#2,1\n", XY, ["row 3", "--comment '#'"]),
        ("x y\n1 3\n% 2 1\n", XY, ["row 3", "--comment '%'"]),
        ("x;y\n1;3\n2,1\n", XY, ["row 3", "another delimiter"]),
        ("y;x\n1;3\n2,1\n", XY, ["row 3", "another delimiter"]),
        ('1\t3\t"\n2 1 "\n', "--header-row 0 --y V2 --x V1", ["row 1", "quote"]),
        ("n,y\na,3\n#b,<5\n", "--y y", ["row 3"]),
        ("# y against x\n# x y z\n1 3 0\n", XY, ["two headers"]),
        ("x\ty\n1\t18.5\n#9.25 15\n", XY, ["row 3", "--comment '#'"]),
        ("x\t\ty\n11\t\t13\n#16 9\n", XY, ["row 3", "--comment '#'"]),
        ("n\t\tx\ty\na\t\t6\t1\n#b\t4 2\n", XY, ["row 3", "--comment '#'"]),
        ("0.5 56\t7 a\nz\ty\tx\tn\n0.5\t34\t30\tb\n", XY, ["row 1 looks like data"]),
        ("x\ty\t\tn\n7\tYes\t\ta\nn y x\nb\tYes 14\n", XY, ["row 3"]),
        ("x z\ty\n8 0.5 No\ny\tz\tx\n2\t0.5\t5\n", XY, ["two headers"]),
        ('" 0.5 9 Yes\n"\t\t0.5\t10\t\tYes\n', "--header-row 0 --y V4 --x V3", ["row 1", "quote"]),
        ("x\ty\t\tn\n29 No\ta\nx\t\ty\t\tn\n6\t\tNo\n", XY, ["two headers"]),
        ("n\tx\t\tz\ty\na\t8\t\t5\t23\ny\t\tz x n\n29 5 28\t\tb\n", XY, ["two headers"]),
        ("n,x,y\na,1,Yes\ny,x,n\nNo,2,b\n", XY, ["two headers"]),
        ('x,y,n\n1,3,"\n2,NA,"\n', XY, ["row 2", "quote"]),
        ("x,y\n1,3\n2;1\n", "--y y", ["row 3", "another delimiter"]),
        ('x,y,n\n1,3,"\n2,1,"\n', XY, ["row 2", "quote"]),
        ('n,x,y\n"a,1,3\nb,2,1\nc",3,5\n', XY, ["row 2", "quote"]),
        ('x,y,"n\n1,3,a"\n2,1,b\n', XY, ["row 1", "quote"]),
        ("x,y\n1,3\n\nsome words here\n2,1\n", XY, ["row 4, column 'x'"]),
        *((f"n,y\na,3\n\nNew York City,{cell}\n", "--y y", ["row 4"]) for cell in ("<5", "12 kg", "(2)")),
        ("n,y\na,3\nNew York City,not known\n", "--y y", ["row 3"]),
        ("n y\na 3\n\nIsle of Man 5\n", "--y y", ["row 4"]),
        ("y\n3\nabc\n", "--y y", ["row 3"]),
        ("0\t0\tp0\n#0 0 p1\n", "--header-row 0 --y V2 --x V1", ["row 2"]),
        ("n,y\na,3\nTotal,3\n\nSource: a survey\n", "--y y", ["row 3", "summary"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_row_that_looks_like_data_is_not_left_out(data, flags, words, missing):
    assert_refused(fit(data, f"{flags} --missing {missing}"), *words)


def test_a_wrong_fit_above_a_second_header_does_not_pass():
    def verify(header, *flags):
        text = f"x,y,fit\n1,5,9\n2,4,0\n{header}\n3,7,7\n"
        return isotruth("verify", "-", *XY.split(), *flags, stdin=text.encode())

    assert verify("x,y,fit").status == 1
    assert_refused(verify("x,y,fit,n"), "two headers")
    assert verify("x,y,fit,n", "--header-row", "4").status == 0


def test_a_worksheet_is_sifted_as_text_is():
    rows = [["x", "y"], [1, 3], ["# a remark"], ["x", "y"], [2, 1], [], ["Source: a survey"]]
    assert column(fit(workbook(data=rows), XY)) == ["2", "2"]
    assert_refused(fit(workbook(data=[[0, 9], *rows]), XY), "row 1 looks like data")


class Written(NamedTuple):
    data: bytes
    flags: str
    points: list
    ordinary: bool
    also_tab_separated: bool


SPELLINGS = {
    "whole": lambda k: (str(k), Fraction(k)),
    "decimal": lambda k: (f"{k / 4:.2f}", Fraction(k, 4)),
    "per cent": lambda k: (f"{k / 2}%", Fraction(k, 200)),
    "answer": lambda k: (("No", "Yes")[k % 2], Fraction(k % 2)),
}
REMARKS = ["# made up", "% units: kg", '# a "quote, unclosed', "#", "## run 2 of the study"]
FOOTERS = ["Source: a made-up survey", "Note: rounded, then divided by ten"]
HAZARDS = ["other header", "header below data", "marked row", "other delimiter", "ditto", "short row"]


@st.composite
def written_tables(draw):
    """The points, in a file with any of the ordinary forms, and perhaps one that may have to be refused."""
    names = draw(st.permutations(["x", "y", *draw(st.sampled_from([[], ["id"], ["id", "z"]]))]))
    gaps = draw(st.sampled_from([[","], [";"], ["\t"], ["|"], [" "], [" ", "\t", " \t ", "\t\t"]]))
    spell = SPELLINGS[draw(st.sampled_from(list(SPELLINGS)))]
    hazard = draw(st.none() | st.sampled_from(HAZARDS))
    headed = hazard in ("other header", "header below data") or draw(st.booleans())
    pairs = draw(st.lists(st.tuples(st.integers(-9, 30), st.integers(-9, 99)), min_size=2, max_size=7))

    def line(cells, order=names, gaps=gaps):
        return "".join(draw(st.sampled_from(gaps)) * (k > 0) + cells[name] for k, name in enumerate(order))

    header = {name: name for name in names}
    lines, points, at = [line(header)] * (headed and hazard != "header below data"), [], len(pairs) // 2
    for i, (x, k) in enumerate(pairs):
        text, y = spell(k) if i in (0, at) or draw(st.integers(0, 5)) else ("***", None)
        cells, odd = {"x": str(x), "y": text, "id": f"p{i}", "z": "0.5"}, hazard if i == at else None
        points.append((x, y))
        if odd == "other header":
            names.reverse()
        if odd in ("other header", "header below data"):
            lines.append(line(header))
        if hazard == "ditto":
            cells["id"] = '"'
        lines.append(
            "#" * (odd == "marked row")
            + line(
                cells,
                names[: -1 if odd == "short row" and names[-1] in ("id", "z") else None],
                [";" if "," in gaps else ","] if odd == "other delimiter" else gaps,
            )
        )
        if hazard != "header below data" or i >= at:
            lines += draw(st.lists(st.sampled_from(["", *REMARKS, *[line(header)] * headed]), max_size=1))
    # As many tabs in each row also make a table with empty cells. So do fewer than in the first row, which
    # is the only reading left if a hazard spoils the other.
    tabs = [text.count("\t") for text in lines if text and text[0] not in "#%"]
    also_tab_separated = len(gaps) > 1 and (
        len(set(tabs)) == 1 or (hazard in ("short row", "ditto", "other delimiter") and max(tabs) == tabs[0])
    )
    above = draw(st.lists(st.sampled_from(REMARKS + ["A study of doses", "Table 1"] * headed), max_size=2))
    below = draw(st.sampled_from([[], ["", FOOTERS[0]], ["", *FOOTERS]]))
    data = draw(st.sampled_from(["\n", "\r\n"])).join([*above, *lines, *below, ""]).encode()
    flags = XY if headed else f"--header-row 0 --y V{names.index('y') + 1} --x V{names.index('x') + 1}"
    data = gzip.compress(data) if draw(st.booleans()) else data
    return Written(data, flags, points, hazard is None, also_tab_separated)


def max_min_fit(points):
    """The textbook formula, over means of all the points between two x."""

    def mean(low, high):
        inside = [y for x, y in points if low <= x <= high and y is not None]
        return sum(inside) / len(inside)

    xs = {x for x, y in points if y is not None}
    return [
        None if y is None else max(min(mean(a, b) for b in xs if b >= x) for a in xs if a <= x)
        for x, y in points
    ]


@settings(max_examples=3000 if LONG else 150)
@given(written_tables())
def test_a_table_gives_the_same_fit_or_a_refusal_and_never_other_rows(written):
    outcome = fit(written.data, f"{written.flags} --missing drop")
    if outcome.status and not written.ordinary:
        assert_refused(outcome)
        return
    cells = [row[-1] for row in csv.reader(io.StringIO(outcome.out))][1:]
    if [Fraction(cell) if cell else None for cell in cells] != max_min_fit(written.points):
        assert written.also_tab_separated, outcome.err
        assert outcome == fit(written.data, f"{written.flags} --missing drop --delimiter tab")
