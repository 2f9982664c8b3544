"""`certify` accepts what was saved, says just what it proved, and refuses every file that could mislead."""

import json
from dataclasses import replace

import pytest
from command import isotruth
from gmpy2 import mpq
from resources import ROOT

from isotruth import reference
from isotruth.problem import Absolute, Bernoulli, Huber, Order, Poisson, Power, Problem, files
from isotruth.reference import CertificateError


@pytest.fixture
def certify(tmp_path):
    """Run the command on a certificate, after changing its document."""

    def run(certificate, change=lambda document: None):
        path = tmp_path / "c.json"
        if isinstance(certificate, dict):
            document = {"format": "isotruth-certificate/1"} | certificate
        else:
            certificate.save(path)
            document = json.loads(path.read_text())
        change(document)
        path.write_text(json.dumps(document))
        outcome = isotruth("certify", path)
        assert "Traceback" not in outcome.err
        return outcome.status, " ".join((outcome.out + outcome.err).split())

    return run


def plain():
    return reference.isotonic([1, 3, 2]).certificate


def free_mode():
    return reference.unimodal([3, 0, 5]).certificate


def enclosure():
    return reference.isotonic([3, 1, 0], loss=Power(1.5), width="1/1000").certificate


def path():
    return reference.nearly_isotonic_path([1, 3, 2, 0]).certificate


@pytest.mark.parametrize(
    ("problem", "terms"),
    [
        (Problem([1, 3, 2]), "isotonic, squared loss, 3 points"),
        (
            Problem(
                [0.1, "1/3", 0],
                x=[2, 1, 1],
                ties="primary",
                loss=[Absolute(), Huber(1), Absolute()],
                lower=[None, 0, 0],
            ),
            "isotonic, per-point loss, 3 points, along x, primary ties, lower bounds",
        ),
        (
            Problem([[1, 2], 3], weights=[1, 2], order=Order.chain(2), increasing=False, loss=Huber("1/2")),
            "isotonic, huber loss with delta 1/2, 2 points, 3 observations, weighted, decreasing, "
            "an order of 1 edge",
        ),
        (
            Problem([1, 4, 0, 3, 1], shape="unimodal", loss=Poisson()),
            "unimodal over every mode, poisson loss, 5 points",
        ),
        (
            Problem([1, 4, 0], shape="unimodal", mode=2),
            "unimodal with the mode fixed at point 2, squared loss, 3 points",
        ),
        (
            Problem([3, 9, 2], weights=[1, 0, 1], ties="tertiary"),
            "isotonic, squared loss, 3 points, weighted, tertiary ties",
        ),
        (
            Problem([3, 1], x=[0, 1], ties="tertiary", min_slope=1),
            "isotonic, squared loss, 2 points, along x, tertiary ties, a minimum slope",
        ),
        (
            Problem([3, 1, 2, 0], shape="nearly-convex", lam="1/4"),
            "nearly-convex, squared loss, 4 points, lambda 1/4",
        ),
    ],
)
def test_it_names_all_that_sets_the_problem_apart(certify, problem, terms):
    said = certify(reference.solve(problem).certificate)
    assert said == (0, f"CERTIFIED: the values are an optimum ({terms})")


@pytest.mark.parametrize(
    ("reach", "width"), [("1e9", "2e+09"), ("1.001e400", "2.01e+400"), ("3.3301", "6.67")]
)
def test_it_gives_the_width_of_an_enclosure_rounded_up(certify, reach, width):
    ends = {"lower": [f"-{reach}"] * 2, "upper": [reach] * 2, "bits": 16}
    multipliers = {"lower_multipliers": [0], "upper_multipliers": [0]}
    status, said = certify(
        {"problem": {"y": [3, 0], "loss": {"name": "power", "p": "3/2"}}} | ends | multipliers
    )
    assert status == 0 and said.endswith(f"at most {width} apart")


@pytest.mark.parametrize("bits", [16, 128, 20_000])
def test_a_power_next_to_one_proves_no_false_optimum(certify, bits):
    p = "1073741825/1073741824"
    claim = {
        "lower": [2, 2],
        "upper": [2, 2],
        "lower_multipliers": [p],
        "upper_multipliers": [p],
        "bits": bits,
    }
    status, said = certify({"problem": {"y": [3, 0], "loss": {"name": "power", "p": p}}} | claim)
    assert (status, said) == (1, "REFUSED: stationarity fails at point 1")


def test_only_a_misrounded_multiplier_is_found_again(certify):
    document = json.loads((ROOT / "tests" / "stored" / "certificate-1-misrounded.json").read_text())
    assert certify(document)[0] == 0
    for side in ("lower", "upper"):
        doubled = [str(2 * mpq(each)) for each in document[f"{side}_multipliers"]]
        assert certify(document | {f"{side}_multipliers": doubled})[0] == 1


@pytest.mark.parametrize(("loss", "value"), [(Poisson(), -5), (Bernoulli(), -5), (Bernoulli(), 2)])
def test_a_value_outside_the_domain_is_refused_even_without_weight(certify, loss, value):
    problem = Problem([0, "1/2"], weights=[0, 1], loss=loss, increasing=value < 0)
    status, said = certify(reference.Certificate(problem, (mpq(value), mpq(1, 2)), (mpq(0),)))
    assert (status, said) == (1, "REFUSED: the value at point 0 is outside the domain of the loss")
    assert certify(reference.Certificate(problem, (mpq(int(value > 0)), mpq(1, 2)), (mpq(0),)))[0] == 0


@pytest.mark.parametrize(
    ("make", "place", "key", "value"),
    [
        (enclosure, (), "values", [9, 9, 9]),
        (enclosure, (), "mode", 1),
        (plain, (), "weights", [1, 9, 1]),
        (plain, (), "lower", [0, 0, 0]),
        (plain, (), "mode", 1),
        (plain, (), "rivals", []),
        (plain, ("problem",), "predict_at", [1]),
        (plain, ("problem",), "id", 1),
        (plain, ("problem",), "tolerance", 1),
        (free_mode, (), "objective", 0),
        (free_mode, ("rivals", 0), "mode", 0),
        (path, (), "values", [0, 0, 0, 0]),
        (path, ("path", 1), "df", 3),
    ],
)
def test_a_key_that_plays_no_part_is_refused(certify, make, place, key, value):
    def add(document):
        for step in place:
            document = document[step]
        document[key] = value

    status, said = certify(make(), add)
    assert status == 2 and repr(key) in said


@pytest.mark.parametrize(
    ("make", "key"), [(plain, "values"), (enclosure, "bits"), (enclosure, "upper"), (free_mode, "mode")]
)
def test_a_missing_key_is_named(certify, make, key):
    status, said = certify(make(), lambda document: document.pop(key))
    assert status == 2 and f"{key!r} is missing" in said


def test_a_mode_beside_a_fixed_one_is_refused(certify):
    status, said = certify(reference.unimodal([3, 0, 5], mode=0).certificate, lambda d: d.update(mode=2))
    assert status == 2 and "no free mode" in said


@pytest.mark.parametrize(
    ("spoil", "status", "words"),
    [
        (lambda text: text.replace('"5/2"', '"2"'), 1, "stationarity fails at point 1"),
        (lambda text: text.replace('"3"', '"4"'), 1, "stationarity"),
        (lambda text: text[:-20], 2, "truncated"),
        (lambda text: text.replace('"3"', '"1e999999999"'), 2, "exponent"),
        (lambda text: text.replace('"3"', "1e999999999"), 2, "exponent"),
        (lambda text: text.replace('"3"', "9" * 5000), 2, "not JSON"),
        (lambda text: text.replace("/1", "/2", 1), 2, "format"),
        (lambda text: text.replace('"values"', '"values": [], "values"'), 2, "repeats a key"),
        (lambda text: text.replace('"y"', '"grid": [1000000, 1000000], "y"'), 2, "grid"),
        (lambda text: json.dumps(json.loads(text) | {"multipliers": None}), 2, "multipliers"),
        (lambda text: text.replace('"3"', "[" * 900 + "3" + "]" * 900), 2, "nested"),
        (lambda text: text.replace('"5/2"', '{"a":' * 400 + "3" + "}" * 400), 2, "nested"),
        (lambda text: "[" * 5000, 2, "not JSON"),
        (lambda text: text + " " * 10_000, 2, "larger than the limit"),
    ],
)
def test_a_spoiled_file_gets_a_clear_refusal(tmp_path, monkeypatch, spoil, status, words):
    monkeypatch.setattr(files, "MAX_JSON_BYTES", 10_000)
    plain().save(file := tmp_path / "c.json")
    file.write_text(spoil(file.read_text()))
    outcome = isotruth("certify", file)
    assert outcome.status == status
    assert words in outcome.out + outcome.err
    assert "Traceback" not in outcome.err


@pytest.mark.parametrize(
    "make",
    [
        lambda: reference.nearly_isotonic_path([1, 3, 2, 0]),
        lambda: reference.nearly_isotonic_path([10, 0, 1, 4], x=[0, 1, 5, 5], smooth="1/4"),
        lambda: reference.nearly_isotonic_path([4, 1, 3, 0], order=Order.grid((2, 2))),
        lambda: reference.nearly_convex_path([0, 3, 1, 4, 0], weights=[1, 2, 1, 1, 3]),
    ],
)
def test_a_saved_path_comes_back_whole_and_is_certified(certify, tmp_path, make):
    certificate = make().certificate
    status, said = certify(certificate)
    assert status == 0 and "for every lambda" in said and f"constant from {certificate.lams[-1]} on" in said
    loaded = reference.load_certificate(tmp_path / "c.json")
    assert loaded.lams == certificate.lams
    assert [(c.values, c.multipliers) for c in loaded] == [(c.values, c.multipliers) for c in certificate]


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        (lambda document: document["path"].pop(0), 1, "rise from 0"),
        (lambda document: document["path"].pop(1), 1, "between lam = 5/3 and 0"),
        (lambda document: document["path"].pop(2), 1, "at lam = inf"),
        (lambda document: document["path"].clear(), 1, "rise from 0"),
        (lambda document: document["path"].append(document["path"][-1]), 1, "rise from 0"),
        (lambda document: document["path"][1].update(values=[1, 2, 2, 2]), 1, "at lam = 1,"),
        (lambda document: document["path"][2].update(lam="inf"), 2, "finite"),
        (lambda document: document["problem"].update(lam="1"), 2, "every lambda"),
        (lambda document: document.update(problem={"y": [1, 3, 2, 0]}), 2, "nearly-"),
    ],
)
def test_a_path_with_a_gap_or_a_fault_is_refused(certify, change, status, words):
    found, said = certify(path(), change)
    assert found == status and words in said


def test_the_lambdas_of_a_path_must_be_exact():
    with pytest.raises(CertificateError, match="exact"):
        replace(path(), lams=(0, 1, float("inf"))).check()


def test_a_bare_decimal_is_read_as_written(certify):
    """As floats, 0.1 + 0.3 is not twice 0.2, and 1e-17 is lost beside 1."""
    assert certify({"problem": {"y": [0.3, 0.1]}, "values": [0.2, 0.2], "multipliers": [0.2]})[0] == 0
    assert certify({"problem": {"y": [0.1]}, "values": [str(mpq(0.1))], "multipliers": []})[0] == 1
    rising = {"y": [0, 0], "x": [0, 0.1], "min_slope": 0.2, "loss": {"name": "quantile", "level": 0.1}}
    assert certify({"problem": rising, "values": [-0.02, 0], "multipliers": [0.1]})[0] == 0


def test_digits_beyond_a_float_count(tmp_path):
    fit = '"values": [1], "multipliers": []'
    text = f'{{"format": "isotruth-certificate/1", "problem": {{"y": [1.00000000000000001]}}, {fit}}}'
    (file := tmp_path / "c.json").write_text(text)
    with pytest.raises(CertificateError, match="stationarity"):
        reference.load_certificate(file).check()


def test_the_edges_of_a_grid_keep_their_order(certify, tmp_path):
    edges = [[2, 3], [0, 1], [1, 3], [0, 2]]
    certificate = reference.isotonic([4, 1, 3, 0], order=Order(4, edges, (2, 2))).certificate
    assert certify(certificate)[0] == 0
    reference.load_certificate(tmp_path / "c.json").save(again := tmp_path / "again.json")
    assert json.loads(again.read_text())["problem"] == {"y": list("4130"), "edges": edges, "grid": [2, 2]}
    assert certify(certificate, lambda document: document["problem"].pop("edges"))[0] == 1


def test_the_check_is_of_the_file_whatever_a_problem_makes_of_it(certify, monkeypatch):
    document = {"problem": {"y": [0, 1], "lower": 1}, "values": [0, 1], "multipliers": [0]}
    monkeypatch.setattr("isotruth.problem.problem._read_bound", lambda *_: None)
    assert certify(document)[0] == 1
    assert certify(document | {"values": [1, 1], "multipliers": [0, 2, 0]})[0] == 0


def test_the_power_one_in_a_file_is_the_absolute_loss(certify):
    document = {"problem": {"y": [1, 0], "loss": {"name": "power", "p": 1}}, "multipliers": [1]}
    assert certify(document | {"values": [0, 0]})[0] == 0
    assert certify(document | {"values": [2, 2]})[0] == 1
