"""Functions and estimators are called as they are written."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from correct_subjects import running_sums, with_x

from isotruth import oracle, reference
from isotruth.oracle import Subject
from isotruth.oracle.reports.snippets import code, printing
from isotruth.oracle.subjects.conversation import Conversation

QUICK = {"budget": 12, "suites": ["core"]}
WEIGHTED = {"y": [4.0, 1.0, 7.0], "weights": [2.0, 1.0, 1.0]}
FIT = [3.0, 3.0, 7.0]


def here(target, **declared):
    return Conversation(Subject(target, isolation="none", **declared), 10)


def seen(function, request, **declared):
    """The arguments with which `function` is called."""
    calls = []

    def spy(*positional, **named):
        calls.append((positional, named))
        return [0.0] * len(request["y"])

    spy.__wrapped__ = function
    here(spy, **declared).ask(request)
    return calls[0]


@pytest.mark.parametrize(
    ("function", "supports"),
    [
        (lambda y: running_sums(y), []),
        (lambda values, w: running_sums(values, w), ["weights"]),
        (
            lambda y, sample_weight=None, *, decreasing=False: running_sums(y, sample_weight, not decreasing),
            ["decreasing", "weights"],
        ),
        (lambda x, y, /: with_x(y, x), ["x"]),
        (lambda y, y_min=-np.inf, y_max=np.inf: with_x(y, lower=y_min, upper=y_max), ["bounds"]),
        (lambda y, y_min=0.0, y_max=1.0: with_x(y, lower=y_min, upper=y_max), ["bounds"]),
        (lambda y, weights=None: running_sums(y, weights or [1] * len(y)), ["weights"]),
        (lambda y, order="increasing": running_sums(y), []),
        (lambda y: (running_sums(y), "more"), []),
        (lambda y: {"fit": running_sums(y)}, []),
        (reference.isotonic, ["bounds", "decreasing", "order", "weights", "x"]),
    ],
)
def test_features_are_read_from_the_signature(function, supports):
    report = oracle.check(Subject(function, isolation="none", arrays="numpy"), **QUICK)
    assert (report.passed, report.supports) == (True, supports), str(report)


def test_code_written_for_lists_passes_without_saying_so():
    def pava(y):
        if not y:
            return []
        fit = y[:]
        fit[:] = running_sums(y)
        return fit

    assert here(pava).ask({"y": [2.0, 0.0]}).fit == [1.0, 1.0]


class HasArray:
    def __array__(self, dtype=None, copy=None):
        return np.array(FIT)


class HasDLPack:
    def __dlpack__(self, **options):
        return np.array(FIT).__dlpack__(**options)

    def __dlpack_device__(self):
        return np.array(FIT).__dlpack_device__()


class NeedsDetaching:
    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("it requires a gradient")

    def detach(self):
        return np.array(FIT)


@pytest.mark.parametrize(
    "result",
    [
        HasArray(),
        HasDLPack(),
        NeedsDetaching(),
        pd.Series(FIT, index=[7, 8, 9]),
        pd.Series(FIT, dtype="Float64"),
        pd.DataFrame({"fit": FIT}),
        pl.Series(FIT),
        (pl.Series(FIT), "more"),
        np.array(FIT)[:, None],
        np.array([3, 3, 7]),
        [Fraction(3), Decimal(3), "14/2"],
        [np.float32(3), np.array(3.0), 7],
    ],
    ids=lambda result: type(result).__name__,
)
def test_a_result_may_be_any_kind_of_column(result):
    reply = here(lambda y: result).ask({"y": FIT})
    assert (reply.fault, reply.fit) == (None, FIT)


@pytest.mark.parametrize(
    ("annotation", "arrays", "kind"),
    [
        (list[float], None, list),
        ("Sequence[float]", None, list),
        (np.ndarray, None, np.ndarray),
        (pd.Series, None, pd.Series),
        ("pl.Series", None, pl.Series),
        (pd.Series | np.ndarray, None, np.ndarray),
        (list[float], "polars", pl.Series),
    ],
)
def test_columns_arrive_as_the_annotation_or_the_option_says(annotation, arrays, kind):
    def pava(y: annotation, weights=None): ...

    [y], named = seen(pava, WEIGHTED, arrays=arrays)
    assert type(y) is type(named["weights"]) is kind and list(y) == WEIGHTED["y"]


def test_arguments_are_built_in_the_forms_that_a_request_names():
    request = WEIGHTED | {"x": [1.0, 2.0, 3.0], "increasing": False, "lower": 2.0, "scalars": "numpy"}
    request |= {
        "dtypes": {"y": "uint8"},
        "layouts": {"y": "strided", "weights": "read-only", "x": "reversed"},
    }
    [y], named = seen(lambda y, x, w, decreasing, lower, upper=None: 0, request)
    assert (y.dtype, y.strides, y.tolist()) == (np.uint8, (2,), [4, 1, 7]) and y.base[1] not in y
    assert (named["x"].strides, named["x"].tolist()) == ((-8,), [1, 2, 3]) and not named["w"].flags.writeable
    assert named["decreasing"] is np.True_ and type(named["lower"]) is np.float64
    _, named = seen(lambda y, lam: 0, {"y": [1.0], "lam": 2.0, "scalars": "int"})
    assert type(named["lam"]) is int


def test_a_snippet_builds_the_arguments_that_the_subject_got():
    def shows(y, x, w, increasing):
        shown.append([(each.dtype, each.strides, each.flags.writeable, each.tolist()) for each in (y, x, w)])
        shown[-1].append(type(increasing))

    request = WEIGHTED | {"x": [1.0, 2.0, 3.0], "scalars": "numpy", "dtypes": {"y": "int8"}}
    request |= {"layouts": {"y": "strided", "weights": "read-only", "x": "reversed"}}
    shown, conversation = [], here(shows)
    conversation.ask(request)
    exec(printing(code(conversation, [request])), {"shows": shows})
    assert shown[0] == shown[1]


def test_parameters_may_have_other_names():
    def pava(scores, labels, mass=None, flip=False, tau=0.5): ...

    names = {"y": "labels", "x": "scores", "weights": "mass", "decreasing": "flip", "level": "tau"}
    assert here(pava, parameters=names).features.names == {"x", "weights", "decreasing"}
    request = WEIGHTED | {
        "x": [3.0, 2.0, 1.0],
        "increasing": False,
        "loss": {"name": "quantile", "level": 0.1},
    }
    [scores], named = seen(pava, request, parameters=names, lists=True, supports=["loss:quantile"])
    assert scores == request["x"]
    assert named == {"labels": request["y"], "mass": request["weights"], "flip": True, "tau": 0.1}


def test_a_key_that_the_worker_does_not_know_goes_to_the_parameter_or_attribute_of_its_name():
    plain = {"y": [1.0, 2.0]}
    request = plain | {"strength": 3.0}
    assert seen(lambda y, strength=1.0, other=2.0: 0, request)[1] == {"strength": 3.0}
    assert seen(lambda y, strength=1.0: 0, plain)[1] == {}

    class Model:
        def __init__(self):
            self.strength, self.fits, self.edges = 1.0, 0, None

        def fit(self, x, y):
            self.fits += 1

        def predict(self, x):
            return [self.strength, self.fits]

    conversation = here(Model)
    assert conversation.features.names == {"x", "predict"}
    assert [conversation.ask(each).fit for each in (request, plain)] == [[3.0, 1.0], [1.0, 2.0]]


def test_an_in_place_kernel_is_judged_by_what_it_leaves_in_y(capsys):
    def kernel(y, w):
        y[:], w[:] = running_sums(y, w), 0

    conversation = here(kernel, supports=["weights", "in-place"])
    reply = conversation.ask(WEIGHTED | {"layouts": {"y": "read-only"}})
    assert (reply.fault, reply.fit) == (None, FIT)
    exec(printing(code(conversation, [WEIGHTED])), {"kernel": kernel})
    assert capsys.readouterr().out == "[3. 3. 7.]\n"
    undeclared = here(kernel).ask(WEIGHTED)
    assert (undeclared.fault, undeclared.y_after) == ("error", FIT) and "in-place" in undeclared.cure


@pytest.mark.parametrize(
    ("function", "supports", "request_", "named"),
    [
        (lambda y, **more: 0, ["decreasing-only"], {"increasing": False}, {}),
        (lambda y, increasing=True: 0, ["decreasing-only"], {"increasing": False}, {"increasing": False}),
        (lambda y, increasing="auto": 0, ["direction:auto"], {}, {}),
        (lambda y, increasing=False: 0, [], {}, {"increasing": True}),
        (lambda y, between="linear": 0, ["between:next"], {}, {"between": "next"}),
        (lambda y, out_of_bounds="nan": 0, ["outside:error"], {}, {"out_of_bounds": "raise"}),
    ],
)
def test_a_convention_reaches_only_a_parameter_that_takes_it(function, supports, request_, named):
    assert seen(function, {"y": [1.0]} | request_, supports=supports)[1] == named


@pytest.mark.parametrize("method", ["predict", "transform"])
def test_an_estimator_that_wants_a_matrix_is_judged_through_predict_or_transform(method):
    class Model:
        def __init__(self):
            self.rising = True

        def fit(self, X, y, mass=None):
            self.x, self.y, self.mass = X[:, 0], y, mass

    def answer(self, X):
        fit = running_sums(self.y, self.mass, self.rising)
        return np.interp(X[:, 0], self.x, fit)

    setattr(Model, method, answer)
    for target in (Model, Model()):
        conversation = here(target, parameters={"increasing": "rising", "weights": "mass"})
        assert conversation.features.names == {"x", "predict", "decreasing", "weights"}
        assert conversation.ask(WEIGHTED | {"increasing": False}).fit == [4.0] * 3
        reply = conversation.ask(WEIGHTED | {"x": [0.0, 1.0, 2.0], "predict_at": [1.5]})
        assert (reply.fit, reply.predictions) == (FIT, [5.0])


def test_an_error_comes_with_the_subjects_own_traceback():
    def pava(y):
        return y.clone()

    reply = here(pava).ask({"y": [1.0]})
    assert "return y.clone()" in reply.traceback and reply.traceback.count("File ") == 1
