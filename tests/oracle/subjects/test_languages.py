"""Functions in C, R and JavaScript are judged with no glue, and their snippets show what was reported."""

import math
import random
import re
import runpy
import shlex
import struct
import subprocess

import pytest
from command import isotruth
from resources import ROOT, missing, program

from isotruth import oracle
from isotruth.oracle.subjects.conversation import Conversation
from isotruth.oracle.subjects.languages import Location, locate
from isotruth.oracle.subjects.serving import r_calls
from isotruth.oracle.subjects.subject import resolve

EXAMPLES = ROOT / "examples" / "functions"
EASY = {"y": [4.0, 1.0, 7.0, 2.0], "weights": [1.0, 2.0, 1.0, 4.0]}
"""Its fit is 2, 2, 3, 3."""
PLAIN = {"y": [3.0, 1.0, 7.0, 2.0]}
FALLING = {"y": [2.0, 1.0]}
AWKWARD = [5e-324, -0.0, 0.0, math.inf, -math.inf, 1.7976931348623157e308, 0.1, 1e-310, 1 / 3, math.nan]
IN_PLACE = "void f(double *y, double *w, int *last, int n)"
WITH_OUTPUT = "int f(const double *y, const double *w, size_t n, double *fit)"

C = """
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int copying(const double *y, const double *w, size_t n, double *fit) {
    double *scratch = memcpy(malloc(8 * n + 8), w, 8 * n);
    int *last = malloc(4 * n + 4);
    for (size_t i = 0; i < n; i++) if (!isfinite(y[i])) return 2;
    printf("{ thinking"), fflush(stdout);
    pava(memcpy(fit, y, 8 * n), scratch, last, n);
    return free(scratch), free(last), 0;
}
int spoils(const double *y, double *w, size_t n, double *fit) { return copying(y, w, n, fit), w[0] = 9, 0; }
int counts(const double *y, double *w, size_t n, double *fit) { return copying(y, w, n, fit), 2; }
int refuses(const double *y, double *w, size_t n, double *fit) { return -3; }
int overruns(const double *y, double *w, size_t n, double *fit) { return memcpy(fit, y, 8 * n + 8), 0; }
int crashes(const double *y, double *w, size_t n, double *fit) { return *(volatile int *)0; }
int peeks(const double *y, double *w, size_t n, double *fit) { return memcpy(fit, y + 1, 8 * n), 0; }
int fit(const double *y, double *w, size_t n, double *fit) { return memcpy(fit, y, 8 * n), 0; }
void by_reference(int *n, double *x, double *w, int *last) { pava(x, w, last, *n); }
void weights_first(double *w, double *x, int *last, int n) { pava(x, w, last, n); }
void underruns(double *y, int n) { y[-2] = 0; }
void looks_ahead(volatile double *y, double *w, int *last, int n) {
    for (int k = 0; y[k] >= y[k + 1] && k < n - 1;) k++;
    pava((double *)y, w, last, n);
}
void aligned(double *y, int n) { y[0] = (size_t)y % 16; }
int stops(const double *y, double *w, size_t n, double *fit) { return *fit = 1, copying(y, w, n, fit); }
void nothing(double *y, int n) {}
void single(float *y, unsigned char n) { if (n == 2 && y[0] > y[1]) y[0] = y[1] = (y[0] + y[1]) / 2; }
void works(double *y, int n, int *work, double shift) { work[n] = 1, y[0] += shift; }
void prox(const double *y, const double *lam, int n, double *fit) {
    double sizes[n], ones[n];
    int places[n], last[n];
    for (int i = 0, rank; i < n; i++) {
        rank = 0;
        for (int j = 0; j < n; j++) rank += fabs(y[j]) < fabs(y[i]) || (fabs(y[j]) == fabs(y[i]) && j < i);
        places[rank] = i, sizes[rank] = fabs(y[i]) - lam[n - 1 - rank], ones[rank] = 1;
    }
    pava(sizes, ones, last, n);
    for (int k = 0; k < n; k++) fit[places[k]] = copysign(fmax(sizes[k], 0), y[places[k]]);
}
void inverse(const double *y, const double *x, int n, const double *levels, int m, double *out) {
    for (int k = 0; k < m; k++) out[k] = x[0] + (levels[k] - y[0]) * (x[1] - x[0]) / (y[1] - y[0]);
}
double *returns(const double *y, const double *w, int n) {
    double *values = malloc(8 * n);
    return copying(y, w, n, values) ? NULL : values;
}
"""
R = """
c <- function(...) base::c(...)
same <- function(y) { cat("{ thinking"); print(y); y }
only_x <- function(x, w = rep(1, length(x))) list(x = pava(x, w), y = x, iterations = 3)
named <- function(values, mass, note = "") list(mu = pava(values, mass), note = note)
dotted <- function(y, sample.weight = NULL, y.min = -Inf, y.max = Inf) {
  pmin(pmax(pava(y, sample.weight), y.min), y.max)
}
refuses <- function(y) stop('no "fit" for \\\\ you')
declines <- function(y) stop("not implemented")
quits <- function(y) quit(status = 3)
rows <- function(y, w) {
  flat <- function(a) matrix(a, ncol = tail(dim(y), 1))
  fits <- lapply(seq_len(nrow(flat(y))), function(i) pava(flat(y)[i, ], flat(w)[i, ]))
  array(do.call(rbind, fits), dim(y))
}
columns <- function(y) apply(y, 2, pava)
venn <- function(y, x, at) {
  with_label <- function(label) sapply(at, function(a) pava(c(y, label)[order(c(x, a))])[sum(x < a) + 1])
  list(p1 = with_label(1), p0 = with_label(0))
}
swapped <- function(y, x, at) unname(venn(y, x, at))
needs <- function(y, tolerance) y
from_one <- function(y, edges) { y[edges[1, ]] <- mean(y[edges[1, ]]); y }
"""
JAVASCRIPT = """
export const same = y => { process.stdout.write("{ thinking"); return [...y]; };
export default async function (/* data, */ ys, w = [")", ","].length, note = { a: [1, 2] }) {
  await new Promise((resolve) => setTimeout(resolve));
  return { values: Float64Array.from(pava(ys, { weights: w })), note };
}
export const inObject = ({ y, sampleWeight: w, verbose }) => pava(y, { weights: w });
export function withOptions(y, options) { return pava(y, options); }
export function hidden(y) { return pava(y, { weights: arguments[1] }); }
export const typed = (y, w) => pava([...y.subarray(0)], { weights: w });
export function overwrites(y, w) { pava(y, { weights: w }).forEach((value, i) => (y[i] = value)); }
export const spoils = (y, w) => { const fit = pava(y, { weights: w }); w[0] = 9; return fit; };
export const rows = (y, w) => (y[0].length ? y.map((row, i) => rows(row, w[i])) : pava(y, { weights: w }));
export const leaks = (y) => pava(y.flat());
export function venn(y, x, at) {
  const below = (a) => x.filter((place) => place < a).length;
  const fit = (k, label) => pava([...y.slice(0, k), label, ...y.slice(k)])[k];
  return { p1: at.map((a) => fit(below(a), 1)), p0: at.map((a) => fit(below(a), 0)) };
}
export const swapped = (y, x, at) => Object.values(venn(y, x, at));
const kept = [];
export const reuses = (y) => (kept.splice(0, Infinity, ...pava(y)), kept);
export const refuses = (y) => { throw new RangeError("no"); };
export const quits = (y) => process.exit(3);
export class Model {
  fit(x, y, weights) { this.x = x; this.values = pava(y, { weights }); }
  predict(x) { return x.map((place) => this.values[this.x.indexOf(place)]); }
}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("languages")
    for ending, text in {"c": C, "R": R, "mjs": JAVASCRIPT}.items():
        (folder / f"my.{ending}").write_text((EXAMPLES / f"pava.{ending}").read_text() + text)
    package = folder / "node_modules" / "@scope" / "tools"
    package.mkdir(parents=True)
    (package / "package.json").write_text('{"name": "@scope/tools", "version": "1.2.3"}')
    common = (EXAMPLES / "pava.mjs").read_text().replace("export ", "")
    (package / "index.js").write_text(common + "module.exports = Object.freeze({ fits: { pava } });")
    (folder / "my.cjs").write_text(common + "module.exports = pava;")
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def ready(target, folder):
    """The target, once its tools are found and its library is built."""
    language = locate(target).language
    program({"C": "cc", "R": "Rscript", "JavaScript": "node"}[language])
    if language == "C" and not (folder / "my.so").exists():
        subprocess.run(["cc", "-shared", "-fPIC", "my.c", "-lm", "-o", "my.so"], check=True)
    return target


def bits(values):
    return [struct.pack("d", value) if value == value else "nan" for value in values]


def printed_by(finding, folder):
    """How its snippet ended, and the numbers after each label."""
    language = finding.code["language"]
    file = folder / {"c": "call.c", "r": "call.R", "js": "call.mjs"}[language]
    file.write_text(finding.snippet)
    how = {"c": finding.snippet.splitlines()[0][3:], "r": "Rscript call.R", "js": "node call.mjs"}[language]
    done = subprocess.run(how, shell=True, capture_output=True, text=True)
    lines = re.findall(r"(?m)(fit|weights|earlier|overwritten|refused): (.*)$", done.stdout)
    assert "isotruth" not in finding.snippet.replace(str(ROOT), "")
    return done, {label: [float(word) for word in line.split(",")] for label, line in lines}


@pytest.mark.parametrize(
    ("name", "location"),
    [
        ("./lib.so.1:f", Location("C", "./lib.so.1", "f")),
        ("a b/my.R:iso.fit", Location("R", "a b/my.R", "iso.fit")),
        ("data.table:::f", Location("R", "data.table", "f", True)),
        ("my.cjs", Location("JavaScript", "my.cjs", "default")),
        ("npm:left-pad", Location("JavaScript", "left-pad", "default", True)),
        ("npm:a/b.js:c.d", Location("JavaScript", "a/b.js", "c.d", True)),
        ("@scope/tools:f", Location("JavaScript", "@scope/tools", "f", True)),
        ("json.js:f", None),
        ("my.py:f", None),
        ("scipy.optimize:isotonic_regression", None),
    ],
)
def test_a_name_tells_the_language(name, location):
    assert locate(name) == location


@pytest.mark.parametrize(
    ("target", "options", "supports"),
    [
        ("./my.so:pava", {"signature": IN_PLACE}, "in-place weights"),
        ("./my.so:pava", {"signature": IN_PLACE, "supports": ["weights"]}, "in-place weights"),
        ("my.so:copying", {"signature": f'extern "C" {WITH_OUTPUT};'}, "weights"),
        ("my.so:copying", {"signature": WITH_OUTPUT.replace("size_t", "std::size_t")}, "weights"),
        (
            "./my.so:copying",
            {
                "signature": "int f(const double a[m], double *restrict b, uint64_t m, double *x)",
                "parameters": {"weights": "b", "fit": "x"},
            },
            "weights",
        ),
        (
            "./my.so:by_reference",
            {"signature": "void f(int *n, double *x, double *w, int *kt)"},
            "in-place weights",
        ),
        ("./my.so:returns", {"signature": "double *f(const double *y, const double *w, int m)"}, "weights"),
        (
            "./my.so:weights_first",
            {"signature": "void f(double *w, double *x, int *k, int n)"},
            "in-place weights",
        ),
        (
            "./my.so:copying",
            {
                "signature": "int f(double *x, double *w, size_t n, double *y)",
                "parameters": {"y": "x", "fit": "y"},
            },
            "weights",
        ),
        ("my.R:only_x", {}, "weights"),
        ("my.R:named", {"parameters": {"weights": "mass", "fit": "mu"}}, "weights"),
        ("my.R:dotted", {}, "bounds weights"),
        ("my.mjs", {}, "weights"),
        ("my.cjs", {}, "decreasing weights"),
        ("my.mjs:inObject", {}, "weights"),
        ("my.mjs:withOptions", {"supports": ["weights"]}, "weights"),
        ("my.mjs:hidden", {"parameters": {"weights": "2"}}, "weights"),
        ("my.mjs:typed", {"arrays": "typed"}, "weights"),
        ("my.mjs:overwrites", {"supports": ["weights", "in-place"]}, "in-place weights"),
        ("my.mjs:Model", {}, "predict weights x"),
        ("npm:@scope/tools:fits.pava", {}, "decreasing weights"),
    ],
)
def test_features_are_read_from_the_parameters_and_the_fit_is_found(target, options, supports, folder):
    with Conversation(resolve(ready(target, folder), **options), 20) as conversation:
        reply = conversation.ask(EASY)
        assert (reply.fault, reply.fit) == (None, [2, 2, 3, 3]), reply
        assert conversation.features.names == set(supports.split())
        assert conversation.versions.get("@scope/tools") == ("1.2.3" if "npm" in target else None)


SAME = [("./my.so:nothing", "void f(double *y, int n)"), ("my.R:same", None), ("my.mjs:same", None)]


@pytest.mark.parametrize(("target", "signature"), SAME)
def test_floats_cross_exactly_and_printing_does_no_harm(target, signature, folder):
    rng = random.Random(0)
    with Conversation(resolve(ready(target, folder), signature=signature), 20) as conversation:
        for y in (AWKWARD, [], [-0.0], list(struct.unpack("3000d", rng.randbytes(24000)))):
            assert bits(conversation.ask({"y": y}).fit) == bits(y)


@pytest.mark.slow
def test_r_reads_the_numbers_of_a_snippet_exactly():
    rng = random.Random(0)
    y = [*AWKWARD, *struct.unpack("2000d", rng.randbytes(16000))]
    y += [float(f"{rng.randrange(10 ** rng.randint(1, 15))}e{rng.randint(-25, 25)}") for _ in range(20000)]
    source = f"writeBin({r_calls._vector(y)}, 'numbers')"
    with open("numbers.R", "w") as file:
        file.write(source)
    subprocess.run([program("Rscript"), "numbers.R"], check=True)
    with open("numbers", "rb") as file:
        assert bits(struct.unpack(f"{len(y)}d", file.read())) == bits(y)
    assert r_calls._vector([0.1, -2.5, 3.0]) == "c(0.1, -2.5, 3)"


def test_float_sets_the_dtype_and_a_length_that_n_cannot_hold_is_declined(folder):
    subject = resolve(ready("./my.so:single", folder), signature="void f(float y[], unsigned char n)")
    with Conversation(subject, 20) as conversation:
        assert conversation.dtype == "float32" and conversation.ask({"y": [2.0, 1.0]}).fit == [1.5, 1.5]
        assert [conversation.ask({"y": [0.0] * n}).fault for n in (255, 256)] == [None, "unsupported"]


def test_a_read_past_the_end_is_an_overrun_though_the_fit_is_right(folder):
    with Conversation(resolve(ready("./my.so:looks_ahead", folder), signature=IN_PLACE), 20) as conversation:
        for n in (2, 512, 2000):
            reply = conversation.ask({"y": [1.0] * n})
            assert reply.fault == "overrun" and f"read past the end of y, and y has {n} " in reply.detail
            assert conversation.ask(EASY).fit == [2, 2, 3, 3]


def test_arrays_are_aligned_as_by_malloc_and_a_real_crash_stays_one(folder):
    with Conversation(resolve(ready("./my.so:aligned", folder), signature=SAME[0][1]), 20) as conversation:
        assert [conversation.ask({"y": [1.0] * n}).fit[0] for n in (1, 2, 3)] == [0, 0, 0]
    with Conversation(resolve("./my.so:crashes", signature=WITH_OUTPUT), 20) as conversation:
        assert "Segmentation fault" in conversation.ask(EASY).detail


def test_a_status_may_refuse_invalid_input_after_some_of_the_fit_is_written(folder):
    requests = [{"y": [1.0, math.nan]}, EASY]
    report = oracle.replay(ready("./my.so:stops", folder), requests, signature=WITH_OUTPUT, strict=True)
    assert report.passed and report.cases == 2 and not report.skips


def test_a_work_array_has_the_size_declared_and_a_constant_its_value(folder):
    def replayed(size):
        signature = f"void f(double *y, int n, int work[{size}], double shift = -0.5)"
        return oracle.replay(ready("./my.so:works", folder), [{"y": [1.0]}], signature=signature).findings[0]

    assert replayed("n + 1").got == [0.5] and replayed("n").kind == "overrun"
    with pytest.raises(oracle.SubjectError, match=r"wrote to work\[1\].*give its size"):
        replayed("")


@pytest.mark.slow
def test_r_counts_places_from_one_and_may_decline(folder):
    assert oracle.replay(ready("my.R:from_one", folder), [PLAIN | {"edges": [[2, 3]]}]).passed
    assert oracle.replay("my.R:declines", [PLAIN]).skips == {"declined by the subject": 1}


@pytest.mark.slow
@pytest.mark.parametrize("target", ["stats::isoreg", "fdrtool::monoreg"])
def test_a_fit_that_r_lists_by_sorted_x_is_put_back_in_order(target, folder):
    needs_package(target.partition(":")[0])
    assert oracle.replay(target, [PLAIN | {"x": [3.0, 1.0, 1.0, 2.0]}, PLAIN]).passed
    [finding] = oracle.replay(
        target, [PLAIN | {"x": [3.0, 0.0, 1.0, 2.0], "increasing": False}], supports=["x", "decreasing-only"]
    ).findings
    assert printed_by(finding, folder)[1] == {"fit": finding.got} == {"fit": [4, 1, 4, 4]}


def needs_package(name):
    """The folder of its compiled code."""
    code = f"cat(system.file('libs', package = '{name}'))"
    found = subprocess.run([program("Rscript"), "-e", code], capture_output=True, text=True).stdout
    return found or missing(f"the R package {name}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "symbol", "signature", "names"),
    [
        ("Iso", "pava_", "void pava_(double *y, double *w, int *kt, int *n)", {}),
        ("fdrtool", "C_isomean", "void f(double *y, double *w, int *n, double *ghat)", {"fit": "ghat"}),
    ],
)
def test_a_routine_inside_an_r_package_is_called_directly(package, symbol, signature, names):
    subject = resolve(
        f"{needs_package(package)}/{package}.so:{symbol}", signature=signature, parameters=names
    )
    with Conversation(subject, 20) as conversation:
        assert conversation.ask(EASY).fit == [2, 2, 3, 3]


BATCH = {"y": [4.0, 1, 7, 2, 0, 5, 3, 3, 9, 8, 1, 2], "weights": [1.0, 2, 1, 4] * 3, "batch": [2, 3]}
VENN = {"op": "venn-abers", "y": [0.0, 1.0, 0.0], "x": [1.0, 2.0, 3.0], "at": [1.5, 4.0]}
PROX = {"op": "sorted-l1-prox", "y": [2.0, -5.0, 3.0], "lam": [1.5, 1.0, 0.5]}
INVERSE = {"op": "inverse", "y": [0.0, 4.0], "x": [1.0, 2.0], "levels": [1.0, 2.0, 3.0]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "signature", "request_", "right"),
    [
        ("my.R:rows", None, BATCH, True),
        ("my.mjs:rows", None, BATCH, True),
        ("my.R:venn", None, VENN, True),
        ("my.mjs:venn", None, VENN, True),
        ("./my.so:prox", "void f(const double *y, const double *lambda, int n, double *fit)", PROX, True),
        (
            "./my.so:inverse",
            "void f(double *y, double *x, int n, double *levels, int m, double *out)",
            INVERSE,
            True,
        ),
        ("my.R:columns", None, {"y": [3.0, 4.0, 1.0, 2.0], "batch": [2]}, False),
        ("my.mjs:leaks", None, {"y": [3.0, 4.0, 1.0, 2.0], "batch": [2]}, False),
        ("my.R:swapped", None, VENN, False),
        ("my.mjs:swapped", None, VENN, False),
    ],
)
def test_batches_and_operations_are_carried(target, signature, request_, right, folder):
    supports = [f"op:{request_['op']}"] if "op" in request_ else list(request_.keys() - {"y"})
    report = oracle.replay(ready(target, folder), [request_], signature=signature, supports=supports)
    assert (report.cases, len(report.findings)) == (1, not right), str(report)
    for finding in report.findings:
        assert printed_by(finding, folder)[1] == {"fit": finding.got}


FAULTS = [
    ("./my.so:fit", WITH_OUTPUT, [EASY], "out-of-order"),
    ("./my.so:peeks", WITH_OUTPUT, [{"y": [4.0, 7.0, 1.0]}], "out-of-order"),
    ("./my.so:looks_ahead", IN_PLACE, [FALLING], "overrun"),
    ("./my.so:spoils", WITH_OUTPUT, [EASY], "modified-arguments"),
    ("./my.so:refuses", WITH_OUTPUT, [EASY], "error"),
    ("./my.so:overruns", WITH_OUTPUT, [EASY], "overrun"),
    ("./my.so:underruns", "void f(double *y, int n)", [PLAIN], "overrun"),
    ("./my.so:crashes", WITH_OUTPUT, [EASY], "crash"),
    ("./my.so:nothing", "void f(double *y, int n)", [{"y": [math.inf, math.nan]}], "invalid-accepted"),
    ("my.R:same", None, [{"y": [1 / 3, 0.1, 5e-324]}], "underflow"),
    ("my.R:refuses", None, [PLAIN], "error"),
    ("my.R:quits", None, [PLAIN], "crash"),
    ("my.mjs:same", None, [{"y": [1 / 3, 0.1]}], "out-of-order"),
    ("my.mjs:spoils", None, [EASY], "modified-arguments"),
    ("my.mjs:reuses", None, [PLAIN], "stateful"),
    ("my.mjs:refuses", None, [PLAIN], "error"),
    ("my.mjs:quits", None, [PLAIN], "crash"),
    ("my.mjs:Model", None, [PLAIN | {"x": [3.0, 2.0, 1.0, 0.0]}], "out-of-order"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("target", "signature", "requests", "kind"), FAULTS)
def test_a_snippet_shows_the_fault_and_a_regression_test_fails(target, signature, requests, kind, folder):
    report = oracle.replay(ready(target, folder), requests, signature=signature)
    if kind == "stateful":  # Only a search finds the calls that must come before.
        report = oracle.check(target, fail_fast=True)
    [finding] = report.findings
    assert finding.kind == kind
    done, printed = printed_by(finding, folder)
    if finding.got is None:
        assert done.returncode or "refused" in printed
        assert kind != "overrun" or re.search(
            "Assertion" if "wrote" in finding.message else "Segm", done.stderr
        )
    else:
        assert bits(printed["fit"]) == bits(finding.got), done
    assert kind != "modified-arguments" or printed["weights"] == [9, 2, 1, 4]
    assert kind != "stateful" or printed["earlier"] != printed["overwritten"] == finding.got

    report.save_markdown("report.md")
    assert f"```{finding.code['language']}\n{finding.snippet}\n```" in (folder / "report.md").read_text()
    report.save_regression("test_faults.py")
    [test] = [each for name, each in runpy.run_path("test_faults.py").items() if name.startswith("test_")]
    assert not hasattr(test, "pytestmark")
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        getattr(test, "body", test)()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "signature", "mended"),
    [
        ("./my.so:overruns", WITH_OUTPUT, "copying"),
        ("./my.so:spoils", WITH_OUTPUT, "copying"),
        ("./my.so:looks_ahead", IN_PLACE, "pava"),
        ("my.R:same", None, "pava"),
        ("my.mjs:same", None, "pava"),
    ],
)
def test_a_regression_test_passes_once_the_fault_is_mended(target, signature, mended, folder):
    oracle.replay(ready(target, folder), [FALLING], signature=signature).save_regression("test_faults.py")
    file = folder / "test_faults.py"
    file.write_text(file.read_text().replace(f"{target.rpartition(':')[2]}(", f"{mended}("))
    [test] = [each for name, each in runpy.run_path(file).items() if name.startswith("test_")]
    test()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("my.c:pava", "must be compiled first: run `cc -shared -fPIC my.c"),
        ("./my.so", "names no function"),
        ("./my.so:pava", "give the prototype, as in --signature"),
        (f"./no.so:pava --signature '{IN_PLACE}'", "build it"),
        (f"./my.so:pav --signature '{IN_PLACE}'", "has no symbol pav"),
        (f"./my.so:pava --signature '{IN_PLACE}' --dtype float32", "--dtype cannot be float32"),
        (f"./my.so:pava --signature '{IN_PLACE}' --supports x", "--parameters x=NAME"),
        (f"./my.so:pava --signature '{IN_PLACE}' --parameters n=m", "has no parameter 'm'"),
        (f"./my.so:pava --signature '{IN_PLACE}' --isolation none", "is for Python subjects"),
        (f"./my.so:counts --signature '{WITH_OUTPUT}'", "declare the function void"),
        (f"./my.so:pava --signature '{IN_PLACE}' --supports batch", "cannot support batch"),
        (f"./my.so:pava --signature '{IN_PLACE}' --supports op:venn-abers", "cannot support op:venn-abers"),
        ("./my.so:by_reference --signature 'void f(int n, double *y)'", "See that --signature is its"),
        ("./my.so:pava --signature pava", "write a C prototype"),
        ("./my.so:pava --signature 'void f(double *, int)'", "needs a type and a name"),
        ("./my.so:pava --signature 'void f(real *y, int n)'", "has the type 'real'"),
        ("./my.so:pava --signature 'void f(double *y)'", "--parameters n=NAME"),
        ("./my.so:pava --signature 'void f(const double *y, int n)'", "--parameters fit=NAME"),
        ("./my.so:pava --signature 'void f(double *y, double *g, int n)'", "fit=g or weights=g"),
        ("./my.so:pava --signature 'void f(double *y, int n, double tol)'", "`double tol = 0`"),
        ("./my.so:pava --signature 'void f(double *y, int n, int k[m])'", "must be made of n,"),
        ("no.R:f", "there is no file no.R"),
        ("my.R:pav", "has no function pav: it has c, columns"),
        ("my.R:needs", "the function needs 'tolerance'"),
        ("my.R:named --parameters weights=mass", "--parameters fit=NAME"),
        ("my.R:same --signature 'void f()'", "--signature is for a C function"),
        ("Absent::f", 'install.packages("Absent")'),
        ("absent:f", "write absent::f, and for an npm package npm:absent:f"),
        ("no.mjs:f", "there is no file no.mjs"),
        ("my.mjs:pav", "exports no function pav: it exports Model"),
        ("my.mjs:typed", "--arrays typed"),
        ("my.mjs:overwrites", "--supports in-place,weights"),
        ("npm:absent:f", "npm install"),
        ("scipy --arrays typed", "is for JavaScript"),
    ],
)
def test_a_mistake_in_the_hook_up_gives_status_2_and_the_remedy(arguments, remedy, folder):
    for target in ("./my.so:f", "my.R:f", "my.mjs:f"):
        ready(target, folder)
    outcome = isotruth("check", *shlex.split(arguments))
    assert outcome.status == 2 and remedy in outcome.err and "Traceback" not in outcome.err, outcome


@pytest.mark.parametrize(
    ("target", "remedy"), [("my.R:same", "Rscript must be"), ("my.mjs:same", "node must be")]
)
def test_a_missing_interpreter_is_named(target, remedy, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(oracle.SubjectError, match=remedy):
        oracle.check(target)


@pytest.mark.slow
def test_the_command_of_a_report_reruns_it_and_a_baseline_excuses_it(folder):
    options = {"signature": WITH_OUTPUT, "budget": 5, "suites": ["core"]}
    report = oracle.check(ready("./my.so:overruns", folder), fail_fast=True, **options)
    again = isotruth(*shlex.split(report.command)[1:], "--json", "report.json")
    assert again.status == 1 and report.faults[0].id in again.out
    assert oracle.replay("./my.so:copying", "report.json", signature=WITH_OUTPUT).mended
    for update in (True, False):
        assert oracle.check("./my.so:spoils", baseline="known.json", update_baseline=update, **options).passed
    test = oracle.tests("./my.so:copying", signature=WITH_OUTPUT)
    assert test.pytestmark[0].args[1] == ["isotonic-squared"]
