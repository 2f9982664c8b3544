"""The checker extracted from Coq agrees with Python's, and its proof fails if it accepts too much."""

import json
import random
import re
import shutil
import subprocess
from collections import Counter
from fractions import Fraction

import pytest
from command import isotruth
from convex_problems import convex_problem
from nearly_problems import KINDS, nearly_problem
from resources import LONG, ROOT, missing, program
from small_problems import EXACT, PIECEWISE, repeated_tertiary, seeds, small_problem

from isotruth import reference
from isotruth.problem import Chebyshev, Order, Poisson, ProblemError
from isotruth.proofs import coq_sources, extraction

STORED = sorted((ROOT / "tests" / "stored").glob("certificate-*.json"))
ENCLOSURES = [path for path in STORED if '"bits"' in path.read_text()]
SOURCES = ROOT / "proofs" / "coq" / "extracted"


@pytest.fixture(scope="module")
def built(real_coq, tmp_path_factory):
    """The command's first use, in an empty cache. Gives a copy of the folder in which it was built."""
    if subprocess.run([program("ocamlfind"), "query", "zarith"], capture_output=True).returncode:
        missing("Zarith")
    folder, build, key = tmp_path_factory.mktemp("extracted"), extraction._built, extraction._key()

    def build_and_copy(place):
        made = build(place)
        shutil.copytree(place, folder / "build")
        return made

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder))
        patch.setattr(extraction, "_built", build_and_copy)
        patch.setattr(extraction, "_key", lambda: key)  # Or most of each check is asking for versions.
        first = isotruth("certify", "--extracted", ROOT / "tests" / "stored" / "certificate-1-ties.json")
        assert first.status == 0, first
        yield folder / "build"


@pytest.fixture
def certify(built, tmp_path):
    """The outcome for a document, or for its text."""

    def run(document, flags=("--extracted",)):
        (path := tmp_path / "c.json").write_text(
            document if isinstance(document, str) else json.dumps(document)
        )
        outcome = isotruth("certify", *flags, path)
        assert "Traceback" not in outcome.err and "Fatal error" not in outcome.err, outcome
        return outcome

    return run


def saved(certificate, folder):
    certificate.save(folder / "saved.json")
    return json.loads((folder / "saved.json").read_text())


def document(problem, values, multipliers):
    return {
        "format": "isotruth-certificate/1",
        "problem": problem,
        "values": values,
        "multipliers": multipliers,
    }


def places(node):
    """Each container in a document, with each of its keys."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


OPTIONS = [
    *(("ties", rule) for rule in ("primary", "secondary", "tertiary")),
    *(("shape", shape) for shape in ("isotonic", "unimodal", "convex", "concave", "nearly-isotonic")),
    *(("loss", {"name": name}) for name in ("absolute", "chebyshev", "squared")),
    *((key, number) for key in ("lower", "upper", "min_slope", "smooth", "lam") for number in ("1/8", "3")),
    ("increasing", False),
    ("increasing", True),
    ("mode", 0),
]


def corrupted(original, rng):
    """A copy with one number moved, one item dropped, repeated or swapped, or one option set."""
    copy = json.loads(json.dumps(original))
    node, key = rng.choice(list(places(copy)))
    item, draw = node[key], rng.random()
    if draw < 0.15:
        copy["problem"].update([rng.choice(OPTIONS)])
    elif draw < 0.25:
        del node[key]
    elif draw < 0.4 and isinstance(node, list):
        node.insert(rng.randrange(len(node)), node.pop(key) if rng.random() < 0.7 else item)
    elif isinstance(item, bool):
        node[key] = not item
    elif isinstance(item, int):
        node[key] = abs(item + rng.choice([-1, 1]))
    elif isinstance(item, str) and re.fullmatch(r"[-\d/]+", item):
        old = Fraction(item)
        node[key] = str(rng.choice([old + 1, old - Fraction(1, 10**30), old + Fraction(1, 10**30), -old, 0]))
    else:
        return corrupted(original, rng)
    return copy


def agreed_status(certify, copy):
    ours, theirs = certify(copy), certify(copy, flags=())
    if theirs.status == 2 and re.search("bounds cross|leaves? (no|less) room", theirs.err):
        assert ours.status == 1, copy  # Python's Problem refuses such bounds before any proof is tried.
    else:
        assert ours.status == theirs.status, (copy, ours, theirs)
    # Python names the lambda of a path. And the two may blame different sides of a separator.
    if (
        "fails at constraint" in theirs.out
        and "path" not in copy
        and copy["problem"].get("ties") != "primary"
    ):
        assert ours.out == theirs.out
    return ours.status


@pytest.mark.slow
def test_it_agrees_on_every_stored_certificate_and_on_corruptions_of_them(certify):
    statuses = Counter()
    for path in sorted(set(STORED) - set(ENCLOSURES)):
        original, rng = json.loads(path.read_text()), random.Random(path.name)
        assert agreed_status(certify, original) == 0
        statuses.update(agreed_status(certify, corrupted(original, rng)) for _ in seeds(15))
    assert min(statuses[status] for status in (0, 1, 2)) >= 15, statuses


@pytest.mark.slow
def test_it_agrees_on_an_infinite_x(certify, tmp_path):
    fit = reference.isotonic([1, 0, 1, 5, 2], x=["-inf", "-1e30", "inf", "1e30", "inf"])
    original, rng = saved(fit.certificate, tmp_path), random.Random(0)
    assert agreed_status(certify, original) == 0
    for more, status in (
        ({"x": ["inf", 0, "inf", 1, "-inf"]}, 1),
        ({"shape": "convex"}, 2),
        ({"min_slope": 1}, 2),
    ):
        assert agreed_status(certify, original | {"problem": original["problem"] | more}) == status
    for _ in seeds(15):
        agreed_status(certify, corrupted(original, rng))


def sloped(seed):
    rng = random.Random(seed)
    problem = small_problem(seed, [*PIECEWISE, Chebyshev()], ["chain", "secondary", "primary", "tertiary"])
    steps = len(problem.ranking.ties) - 1
    slope = rng.choice(["1/3", [Fraction(rng.randrange(3), 2) for _ in range(steps)]])
    order = Order.chain(problem.n) if problem.x is None and seed % 2 else None
    return problem.replace(min_slope=slope, order=order, lower=None)


def unimodal(seed):
    problem = small_problem(seed, EXACT, ["chain", "secondary"], most=6)
    free = seed % 3 and problem.loss.name not in ("poisson", "bernoulli")
    mode = None if free else seed % problem.n
    return problem.replace(shape="unimodal", mode=mode, increasing=True, lower=None, upper=None)


def nearly(seed):
    return nearly_problem(seed, KINDS[seed % len(KINDS)]).replace(lam=["0", "1/3", "2", "inf", "1"][seed % 5])


def fitted(problem_of):
    return lambda seed: reference.solve(problem_of(seed)).certificate


FRESH = {
    "isotonic": (fitted(small_problem), 90),
    "repeated measures in tertiary ties": (fitted(repeated_tertiary), 10),
    "a minimum slope": (fitted(sloped), 25),
    "unimodal": (fitted(unimodal), 30),
    "convex and concave": (fitted(convex_problem), 12),
    "nearly": (fitted(nearly), 24),
    "paths": (lambda seed: reference.Path(nearly(seed)).certificate, 16),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", FRESH)
def test_it_agrees_on_fresh_certificates_and_on_corruptions_of_them(certify, tmp_path, kind):
    make, count = FRESH[kind]
    statuses = Counter()
    for seed in seeds(count):
        original = saved(make(seed), tmp_path)
        assert certify(original).status == 0, original
        statuses[agreed_status(certify, corrupted(original, random.Random(seed)))] += 1
    assert statuses[1]


@pytest.mark.slow
def test_it_agrees_on_a_mode_that_is_no_point_and_on_a_slope_without_a_chain(certify):
    peaked = {"y": [1], "shape": "unimodal"}
    assert agreed_status(certify, document(peaked, [1], []) | {"mode": 1}) == 1
    assert agreed_status(certify, document(peaked | {"mode": 1}, [1], [])) == 2
    for edges, status in (([[0, 1], [1, 2]], 0), ([[1, 2], [0, 1]], 2), ([[0, 1]], 2)):
        sloping = {"y": [0, 2, 4], "edges": edges, "min_slope": 1}
        assert agreed_status(certify, document(sloping, [0, 2, 4], [0] * len(edges))) == status


@pytest.mark.slow
def test_what_it_does_not_cover_gets_no_verdict(certify, tmp_path):
    likelihood = saved(reference.unimodal([1, 3, 2], loss=Poisson()).certificate, tmp_path)
    irrational = document({"y": [1], "loss": {"name": "power", "p": 3}}, [1], [])
    for each in [*(path.read_text() for path in ENCLOSURES), likelihood, irrational]:
        status, out, err = certify(each)
        assert (status, out) == (2, "") and "the extracted checker does not cover" in err
    assert ENCLOSURES


@pytest.mark.slow
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("0.1", "1/10"),
        ('"-.5e-1"', "-1/20"),
        ("1E+30", str(10**30)),
        ("9007199254740993.0", str(2**53 + 1)),
        ("1e-1000", f"1/{10**1000}"),
        ('"+010/04"', "5/2"),
    ],
)
def test_numbers_are_read_exactly(certify, written, meant):
    def status(value):
        return certify(json.dumps(document({"y": ["?"]}, [str(value)], [])).replace('"?"', written)).status

    exact = Fraction(meant)
    assert (status(exact), status(exact * (1 + Fraction(1, 10**40)))) == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"y": [2, 0]', '"y": [2, 0], "y": [2, 0]', "repeated"),
        ('"y": [2, 0]', '"y": [2, 0], "\\u0079": [5, 0]', "has no place"),
        ('"y": [2, 0]', '"y": [2, 0], "id": 1', "has no place"),
        ('"y": [2, 0]', '"y": [2, 0], "loss": {"name": "squared", "delta": 1}', "has no place"),
        ('"y": [2, 0]', '"y": [2, 0], "lam": "inf"', "no other takes it"),
        ('"y": [2, 0]', '"y": [2, 0], "grid": [2], "edges": [[1, 0]]', "different orders"),
        ('"y": [2, 0]', f'"y": [2, 0], "edges": [[0, {2**64 + 1}]]', "is no point"),
        (
            '"y": [2, 0]',
            '"y": [2, 0], "loss": {"name": "quadratic", "matrix": [[1, 2], [2, 1]]}',
            "semidefinite",
        ),
        (
            '"y": [2, 0]',
            '"y": [2, 0], "loss": {"name": "quadratic", "matrix": [[1, 1], [1, 0]]}',
            "semidefinite",
        ),
        ('"values"', '"rivals": [], "values"', "has no place"),
        ("[2, 0]", "[]", "empty"),
        ("[2, 0]", "[" * 1000 + "]" * 1000, "not JSON"),
        *(
            ("[2, 0]", f"[{word}, 0]", "finite numbers")
            for word in ("NaN", '"2/0"', "0x2", "1e1001", '"."', "2_0")
        ),
        ("[2]}", "[2]", "truncated"),
        ("[2]}", "[2]}{}", "not JSON"),
        ("/1", "/2", "format"),
    ],
    ids=lambda value: value[:40],
)
def test_a_file_that_could_mislead_gets_no_verdict(certify, old, new, reason):
    text = json.dumps(document({"y": [2, 0]}, [1, 1], [2]))
    status, out, err = certify(text.replace(old, new))
    assert (status, out) == (2, "") and reason in err


@pytest.mark.slow
def test_a_grid_without_edges_has_those_of_pythons_grid(certify, tmp_path):
    y = random.Random(0).choices(range(9), k=24)
    copy = saved(reference.isotonic(y, order=Order.grid((2, 3, 1, 4))).certificate, tmp_path)
    del copy["problem"]["edges"]
    assert certify(copy).status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("1-tertiary", "isotonic, chebyshev loss, 5 points, along x with tertiary ties"),
        ("1-unimodal", "unimodal over every mode, squared loss, 5 points"),
        ("1-grid", "isotonic, huber loss with delta 1, 4 points, an order of 4 edges"),
        ("2-nearly-isotonic", "nearly-isotonic, squared loss, 6 points, smooth 1/8, lambda 1/2"),
        (
            "2-slope",
            "isotonic, squared loss, 6 points, weighted, along x with primary ties, minimum slope 1/4, "
            "lower bound 0, upper bound 3",
        ),
    ],
)
def test_it_prints_the_terms_of_the_problem(certify, name, terms):
    outcome = certify((ROOT / "tests" / "stored" / f"certificate-{name}.json").read_text())
    assert outcome == (0, f"CERTIFIED: the values are an optimum ({terms})\n", "")


@pytest.mark.slow
def test_a_long_chain_with_unsorted_x_is_checked_to_its_last_point(certify):
    """In order of x, y falls by 1 within each pair and rises between pairs. Each pair pools at its middle."""
    n = 100_000 if LONG else 10_000
    x = random.Random(0).sample(range(n), n)
    values, multipliers = [f"{2 * (k // 2 * 2) + 1}/2" for k in x], [1 - k % 2 for k in range(n - 1)]
    copy = document({"y": [k ^ 1 for k in x], "x": x}, values, multipliers)
    assert certify(copy).status == 0
    multipliers[-1] = 2
    assert certify(copy)[:2] == (
        1,
        f"REFUSED: stationarity fails at point {min(map(x.index, (n - 2, n - 1)))}\n",
    )


HARMFUL_EDITS = [
    ("(j <? n)%nat) edge_list", "(j <=? n)%nat) edge_list"),
    ("test (qle 0 multiplier &&", "test (true &&"),
    ("(get slopes k * spacing k) (spacing k)", "(get slopes k * 1) (spacing k)"),
    ("(qlt 0 (m k k) || qeq (m i k) 0)", "true"),
    ("test (qle ours (cost_of (rival_evidence r)))", "test (qle (cost_of (rival_evidence r)) ours)"),
    ("supports a at_a at_b ++ supports b at_b at_a", "supports a at_a at_b"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("right", "wrong"), HARMFUL_EDITS if LONG else HARMFUL_EDITS[:1])
def test_a_harmful_edit_breaks_the_proof_and_no_program_is_built(built, tmp_path, monkeypatch, right, wrong):
    shutil.copytree(coq_sources.SOURCES, sources := tmp_path / "sources")
    shutil.copytree(built, folder := tmp_path / "build", ignore=shutil.ignore_patterns("checker"))
    text = (SOURCES / "Program.v").read_text()
    assert text.count(right) == 1
    (sources / "extracted" / "Program.v").write_text(text.replace(right, wrong))
    monkeypatch.setattr(coq_sources, "SOURCES", sources)
    with pytest.raises(ProblemError, match=r"Coq refused Program(Tables|Shapes|Losses|Sound)\.v"):
        extraction._built(folder)
    assert not (folder / "checker").exists()


def test_the_program_rests_on_nothing_translated():
    modules = ["Extract"]
    for module in modules:
        modules += coq_sources.required(coq_sources.source(module))
    assert set(modules) == {"Extract", "Program", "Plain", "Arrays", "Python", "Lengths"}


def test_the_page_counts_the_trusted_lines_and_names_every_directive():
    page = (ROOT / "docs" / "proofs" / "extracted.md").read_text()
    rows = re.findall(r"^\| .*\]\(\.\./\.\./(\S+)\).* \| (\d+) \|$", page, re.MULTILINE)
    counts = {
        name: sum(bool(line.strip()) for line in (ROOT / name).read_text().splitlines()) for name, _ in rows
    }
    assert counts == {name: int(count) for name, count in rows} and len(counts) >= 4
    directed = re.findall(r"^Extract \w+ (?:Init\.)?(\S+)", (SOURCES / "Extract.v").read_text(), re.MULTILINE)
    assert directed and [name for name in directed if f"`{name}`" not in page] == []
