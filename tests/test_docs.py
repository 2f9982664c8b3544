"""The examples in the manual and in docstrings run, and the tables that repeat the code agree with it."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil

import pytest
from command import isotruth
from resources import ROOT
from walkthrough import FIRST_PAGES, FLAGS

from isotruth import fast, reference
from isotruth.oracle.features import OPTIONS
from isotruth.oracle.reports.records import KINDS
from isotruth.oracle.subjects.adapters import ADAPTERS
from isotruth.problem import (
    SILF,
    Absolute,
    Bernoulli,
    Chebyshev,
    Custom,
    Differentiable,
    Expectile,
    Huber,
    Order,
    Poisson,
    Power,
    Problem,
    Quadratic,
    Quantile,
    SmoothAbsolute,
    Squared,
    UnsupportedError,
)
from isotruth.problem.options import ORDER_METHODS

PACKAGES = ("problem", "reference", "fast", "oracle", "proofs", "plots", "estimators", "cli")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [
    path
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text()
]


def named(path):
    return str(path.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=named)
def test_docstring_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(".".join(["isotruth", *path.relative_to(ROOT).with_suffix("").parts]))
    failed, attempted = doctest.testmod(module, optionflags=FLAGS)
    assert attempted and not failed


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page not in FIRST_PAGES and blocks(page, "(?:pycon|console)")],
    ids=named,
)
def test_examples_in_the_manual_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0
    )
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(example).failed
    for line, shown in re.findall(
        r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE
    ):
        program, *arguments = shlex.split(line)
        outcome = isotruth(*arguments)
        assert program == "isotruth"
        assert doctest.OutputChecker().check_output(shown, outcome.out + outcome.err, FLAGS), outcome


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page.parent.name in ("docs", "tutorials")], ids=named
)
def test_the_page_is_in_the_navigation(page):
    listed = "".join(blocks(ROOT / "docs" / "index.md", r"\{toctree\}")).splitlines()
    name = page.relative_to(ROOT / "docs").with_suffix("").as_posix()
    assert name in ["index", *listed], "add it to a toctree at the foot of docs/index.md"


def test_every_name_that_users_meet_is_documented():
    def lacking(page, names):
        return [
            name
            for name in names
            if not re.search(rf"`{re.escape(name)}[`(]", (ROOT / "docs" / page).read_text())
        ]

    assert (
        lacking("validating.md", KINDS)
        == lacking("protocol.md", OPTIONS)
        == lacking("scoreboard.md", ADAPTERS)
        == []
    )
    for module in ("problem", "reference", "fast", "oracle", "oracle.strategies", "proofs", "plots"):
        assert lacking("api.md", importlib.import_module(f"isotruth.{module}").__all__) == []


def test_what_is_made_from_the_tables_of_kinds_and_keys_is_up_to_date():
    made = runpy.run_path(str(ROOT / "docs" / "tables.py"))["rewritten"]()
    assert [named(path) for path, text in made.items() if path.read_text() != text] == [], "run `make tables`"


def mean(y, weights):
    return sum(a * b for a, b in zip(y, weights)) / sum(weights)


LOSSES = {
    "Squared, Poisson, Bernoulli": [Squared(), Poisson(), Bernoulli()],
    "Absolute, Quantile, Expectile, Huber, SILF": [
        Absolute(),
        Quantile(0.3),
        Expectile(0.3),
        Huber(1),
        SILF(1, 1),
    ],
    "Power, SmoothAbsolute": [Power(1.5), SmoothAbsolute(1)],
    "Chebyshev": [Chebyshev()],
    "Quadratic": [Quadratic([[2 * (i == j) + 1 for j in range(4)] for i in range(4)])],
    "Custom, by derivative": [Custom(lambda y, fit: fit - y)],
    "Custom, by solver": [Custom(solver=mean)],
    "Custom, by both": [Custom(lambda y, fit: fit - y, mean)],
    "Differentiable": [Differentiable(lambda fit: sum(v * v for v in fit), lambda fit: [2 * v for v in fit])],
}


def served(package, losses, orders):
    """The methods that really run, which must be the same for all these losses and orders."""

    def runs(problem, method):
        try:
            package.solve(problem, method=method)
        except UnsupportedError:
            return False
        return True

    problems = [Problem([1, 0, 0.5, 0], loss=loss, **order) for loss in losses for order in orders]
    [methods] = {tuple(method for method in ORDER_METHODS if runs(problem, method)) for problem in problems}
    return ", ".join(method for method in methods if method != "auto") or "none"


@pytest.mark.parametrize("row", LOSSES)
def test_the_table_of_methods_is_true(row):
    chains = [{}, {"x": [1, 1, 2, 3]}, {"x": [1, 1, 2, 2], "ties": "primary"}]
    others = [
        {"order": Order.grid((2, 2))},
        {"order": Order.tree([None, 0, 0, 1])},
    ]
    others.append({"shape": "unimodal", "mode": 1})
    cells = [
        served(package, LOSSES[row], orders) for package in (reference, fast) for orders in (chains, others)
    ]
    assert f"| {' | '.join([row, *cells])} |" in (ROOT / "docs" / "problems.md").read_text().splitlines()
