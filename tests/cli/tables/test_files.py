"""gzip, Parquet and formulas: the same table as in plain text, or a message that names the cause."""

import csv
import datetime
import gzip
import io
import lzma
import sys
import tracemalloc
import zipfile
from decimal import Decimal

import pyarrow
import pytest
from saved_tables import as_parquet, assert_refused, column, fit, workbook

from isotruth.cli.tables import files, sheets, stored

TEXT = b"x,y\n1,3\n2,1\n"


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(TEXT),
        gzip.compress(TEXT[:8]) + gzip.compress(TEXT[8:]),
        gzip.compress(TEXT.decode().encode("utf-16")),
        as_parquet(x=[1, 2], y=[3, 1]),
    ],
    ids=["gzip", "two members", "utf-16 in gzip", "parquet"],
)
def test_the_container_changes_nothing(data):
    assert fit(data, "--y y") == fit(TEXT, "--y y") == (0, "x,y,fit\n1,3,2\n2,1,2\n", "")


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (gzip.compress(TEXT)[:-9], "damaged gzip"),
        (gzip.compress(TEXT) + b"3,5\n", "damaged gzip"),
        (gzip.compress(gzip.compress(TEXT)), "twice"),
        (lzma.compress(TEXT), "not with gzip"),
        (as_parquet(y=[1])[:-9], "damaged"),
        (as_parquet(z=[1]), "no column 'y'"),
        (as_parquet(y=[1, None, 2]), "row 3, column 'y'"),
        (as_parquet(y=[[1], [2]]), "not a number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_container_is_refused(data, said):
    assert_refused(fit(data, "--y y"), said)


def test_gzip_is_unpacked_only_as_far_as_the_limit(monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2**16)
    assert fit(gzip.compress(b"y\n1\n".ljust(2**16)), "--y y").status == 0
    bomb = gzip.compress(bytes(2**20)) * 40
    tracemalloc.start()
    outcome = fit(bomb, "--y y")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_refused(outcome, "unpacks to more than the limit")
    assert peak < 2**22


def test_an_output_named_gz_is_compressed(tmp_path):
    assert fit(TEXT, f"--y y -o {tmp_path / 'out.csv.gz'}").status == 0
    assert gzip.decompress((tmp_path / "out.csv.gz").read_bytes()) == b"x,y,fit\n1,3,2\n2,1,2\n"


def test_parquet_keeps_every_digit_and_every_row():
    data = as_parquet(
        name=["#a", "name", None],
        x=pyarrow.array([2, 1, None], pyarrow.timestamp("ns", "UTC")),
        day=[datetime.date(2024, 1, 31)] * 2 + [None],
        y=[Decimal("0.10000000000000000001"), Decimal("0.1"), None],
    )
    outcome = fit(data, "--y y --x x --missing drop")
    assert column(outcome) == [f"{10**19 + 1}/{10**20}", "1/10", ""]
    assert column(outcome, "day") == ["2024-01-31", "2024-01-31", ""]


@pytest.mark.parametrize(
    ("module", "limit", "most"),
    [(sheets, "MAX_ROWS", 1), (sheets, "MAX_CELLS", 3), (stored, "MAX_UNPACKED_BYTES", 9)],
)
def test_parquet_has_the_limits_too(monkeypatch, module, limit, most):
    monkeypatch.setattr(module, limit, most)
    assert_refused(fit(as_parquet(x=[1, 2], y=[3, 1]), "--y y"), f"at most {most}")


def test_the_extra_for_parquet_is_named(monkeypatch):
    data = as_parquet(y=[1])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert_refused(fit(data, "--y y"), "isotruth[parquet]")


@pytest.mark.parametrize("last", [[2, "=B2+1"], ["=A2+1", "=B2+1"]])
def test_a_formula_with_no_stored_value_is_named_and_never_dropped(last):
    outcome = fit(workbook(data=[["x", "y"], [1, 3], last]), "--y y --missing drop")
    assert_refused(outcome, "row 3, column 'y'", "formula has no stored value")


def test_formulas_that_were_calculated_or_are_not_read_do_no_harm():
    data = workbook(data=[["x", "y"], ["=1", "=1+2"], [2, '=""'], [3, 1]])
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<f>1+2</f>", b"<f>1+2</f><v>3</v>")
            new.writestr(name, part.replace(b'<c r="B3">', b'<c r="B3" t="str">'))
    assert fit(stream.getvalue(), "--y y --missing drop").out == "x,y,fit\n,3,2\n2,,\n3,1,2\n"


@pytest.mark.parametrize("cell", ["a" * 200_000, '"' + "a, b\n" * 40_000 + 'c"'], ids=["bare", "quoted"])
def test_a_cell_may_be_longer_than_the_limit_of_pythons_reader(cell):
    csv.field_size_limit(131_072)
    outcome = fit(f"note,y\n{cell},3\nb,1\n", "--y y")
    assert (outcome.status, outcome.out) == (0, f"note,y,fit\n{cell},3,2\nb,1,2\n")


def test_a_number_may_be_as_long():
    assert column(fit(f"y\n3.{'0' * 200_000}\n1\n".encode(), "--y y --exact")) == ["2", "2"]


def test_an_open_quote_far_above_the_end_is_named_by_its_row():
    outcome = fit(b'note,y\na,3\n"b,1\n' + b"c,2\n" * 50_000, "--y y")
    assert_refused(outcome, "row 3", "end of data", "close each quote")
