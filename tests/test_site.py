"""The built manual. `make docs` fails on any warning; these tests look at what it writes and refuses."""

import re
import sys
from importlib import import_module

import pytest
from browser import NARROW, WIDE, chromium, errors, scrolls_sideways, visit
from bs4 import BeautifulSoup
from resources import LONG, ROOT
from walkthrough import run

OFFLINE_BUILD = """
import sys
from sphinx.cmd.build import main

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise SystemExit(f"the build used the network: {arguments}")

sys.addaudithook(refuse)
sys.exit(main(["--quiet", "--fail-on-warning", "--no-color", *sys.argv[1:]]))
"""
PYTHON = (
    "LIMIT = 3\n\n\nclass Block:\n    def value(self):\n        return 1 < 2\n\n\ndef pool():\n    pass\n"
)
COQ = "Lemma first : True.\nProof. easy. Qed.\n\nTheorem second n :\n  Nat.add n 0 = n.\nProof. easy. Qed.\n"
SOUND = r"""# Sound

[a](../code/pava.py#Block.value), [b](../code/Fit.v#second), [c](../code/pava.py#LIMIT),
[d](../code), `[e](../none)`

$$
\begin{aligned} \mu_k &= 2 \sum_{i=0}^{k} r_i \\ &\ge 0 \end{aligned}
$$

```python title="mine.py"
pass
```

```{picture}
:alt: Three points.

from isotruth import plots, reference

plots.fit(reference.isotonic([1, 3, 2]))
```
"""
FAULTS = {
    "[a](../code/gone.py)": "the repository has no code/gone.py",
    "[a](../code/pava.py#value)": "code/pava.py does not define value",
    "[a](../code/pava.py#L3)": "code/pava.py does not define L3",
    "[a](../code/Fit.v#third)": "code/Fit.v does not define third",
    "[a](index.md#gone)": "local id not found",
    "```{picture}\n1\n```": "a picture needs :alt:",
    "```{picture}\n:alt: None.\n\nfigure = 1\n```": "must be an expression that gives a Matplotlib figure",
    "```{picture}\n:alt: None.\n\n1 / 0\n```": "ZeroDivisionError",
}


def build(source, site):
    return run(sys.executable, "-P", "-c", OFFLINE_BUILD, "--conf-dir", ROOT / "docs", source, site)


def build_page(folder, text):
    """A repository with one page, which is built with the manual's settings."""
    for name, content in {"docs/index.md": text, "code/pava.py": PYTHON, "code/Fit.v": COQ}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content)
    return build(folder / "docs", folder / "site")


def parsed(path):
    return BeautifulSoup(path.read_text(), "html.parser")


def undrawn_formulas(browser):
    return browser.execute_script(
        """return Promise.resolve(window.MathJax?.startup?.promise).then(() =>
            [...document.querySelectorAll(".math")]
                .filter(each => !each.querySelector("mjx-math") || each.querySelector("mjx-merror"))
                .map(each => each.textContent))"""
    )


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    done = build_page(folder, SOUND + "\nNo such command: $\\nonsense$.\n")
    assert done.returncode == 0, done.stdout
    return folder / "site"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if not LONG:
        pytest.skip("`make docs` builds the whole site in every run of CI")
    done = build(ROOT / "docs", folder := tmp_path_factory.mktemp("manual"))
    assert done.returncode == 0, done.stdout
    return folder


@pytest.mark.slow
def test_a_stale_link_or_a_broken_picture_fails_the_build(tmp_path):
    done = build_page(tmp_path, "\n\n".join(["# Faults", *FAULTS]))
    assert done.returncode == 1
    assert [message for message in FAULTS.values() if message not in done.stdout] == []


@pytest.mark.slow
def test_a_link_by_name_leads_to_the_lines_of_that_definition(sample):
    page = parsed(sample / "index.html").article
    *named, folder = (link["href"] for link in page.select("p a"))
    lines = [parsed(sample / file).find(id=name).text for file, name in (each.split("#") for each in named)]
    assert lines == [
        "    def value(self):\n        return 1 < 2\n",
        "Theorem second n :\n  Nat.add n 0 = n.\n",
        "LIMIT = 3\n",
    ]
    listed = [link["href"] for link in parsed(sample / folder).select("article a")]
    assert listed == ["code/Fit.v.html", "code/pava.py.html"]
    assert "[e](../none)" in page.text


@pytest.mark.slow
def test_a_picture_is_svg_with_its_words_and_a_file_has_its_name(sample):
    page = parsed(sample / "index.html").article
    assert page.img["alt"] == "Three points."
    assert "Isotonic fit" in (sample / page.img["src"]).read_text()
    assert page.select_one(".caption-text").text == "mine.py"


@pytest.mark.slow
def test_a_browser_draws_formulas_from_local_files_and_an_unknown_command_is_noticed(sample):
    with chromium() as browser:
        visit(browser, sample / "index.html")
        [undrawn] = undrawn_formulas(browser)
        assert "nonsense" in undrawn
        assert errors(browser) == []
    assert loading_from_elsewhere(sample) == []


def loading_from_elsewhere(site):
    remote = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="(?:https?:)?//')
    return [page for page in site.rglob("*.html") if remote.search(page.read_text())]


def test_no_page_loads_anything_from_elsewhere(site):
    assert loading_from_elsewhere(site) == []


@pytest.mark.parametrize("width", [WIDE, NARROW])
def test_every_page_fits_the_screen_and_has_its_formulas_drawn(site, width):
    with chromium() as browser:
        for page in sorted((ROOT / "docs").rglob("*.md")):
            visit(browser, site / page.relative_to(ROOT / "docs").with_suffix(".html"), width)
            assert (undrawn_formulas(browser), errors(browser), scrolls_sideways(browser)) == (
                [],
                [],
                False,
            ), page


@pytest.mark.parametrize("package", sorted(page.stem for page in (ROOT / "docs" / "api").glob("*.md")))
def test_every_public_name_is_shown(site, package):
    shown = re.findall(rf'id="isotruth\.{package}\.(\w+)"', (site / f"api/{package}.html").read_text())
    assert sorted(shown) == sorted(import_module(f"isotruth.{package}").__all__)


def test_overloads_and_absolute_values_are_shown(site):
    assert parsed(site / "api/reference.html").find(id="isotruth.reference.isotonic").find_next_sibling("dt")
    assert "|y - fit|" in parsed(site / "api/problem.html").text
