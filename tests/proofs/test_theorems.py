"""The theorems hold of the shipped code, and the pages say what is checked."""

import re
from dataclasses import replace

import pytest
from command import isotruth
from resources import LONG, ROOT

from isotruth.proofs import THEOREMS, Strength, prove
from isotruth.proofs.book import CHAPTERS, RECORD, chapter


@pytest.mark.parametrize(
    "name", [name for name in THEOREMS if name not in ("weak-duality", "extracted-sound")]
)
def test_the_theorem_holds_at_a_smaller_n(name):
    theorem = THEOREMS[name].grown(-3 if name == "pava-branches" else -1)
    others = tuple(each for each in theorem.obligations if each.strength is not Strength.COQ)
    [result] = prove([replace(theorem, obligations=others, strength=others[0].strength)])
    assert [f"{each.obligation} {each}" for each in result.outcomes if each.status != "passed"] == []


@pytest.mark.skipif(not LONG, reason="the whole of `isotruth prove` runs in the long profile")
def test_the_whole_command_passes(real_coq):
    outcome = isotruth("prove")
    assert (outcome.status, outcome.out.splitlines()[-1]) == (0, f"{len(THEOREMS)} passed")


@pytest.mark.skipif(not LONG, reason="it takes most of a minute")
def test_pava_passes_the_checker_on_every_branch_of_eight_points():
    outcome = isotruth("prove", "pava-branches", "--grow", 1)
    assert outcome.status == 0
    assert "up to n = 8" in outcome.out


@pytest.mark.parametrize("page", CHAPTERS)
def test_the_chapter_is_current(page):
    written = (ROOT / "docs" / "proofs" / f"{page}.md").read_text()
    assert written == chapter(page, written), "run: python -m isotruth.proofs docs/proofs"


def unlinked(section):
    """The labels that are not followed, in their own paragraph, by a link of their kind or by "none"."""
    targets = {"In Python": r"\]\(\.\./\.\./[\w/]+\.py[#)]", "Source": r"\]\(sources\.md[#)]"}
    return [
        label
        for label, target in targets.items()
        if not re.search(rf"\*\*{label}:\*\*(?: none\b|(?:(?!\n\n|\*\*).)*{target})", section, re.DOTALL)
    ]


@pytest.mark.parametrize("page", CHAPTERS)
def test_each_theorem_links_to_its_python_and_its_source_or_says_that_it_has_none(page):
    text = (ROOT / "docs" / "proofs" / f"{page}.md").read_text()
    sections = dict(section.split("\n", 1) for section in text.split("\n## ")[1:])
    names = RECORD.findall(text)
    assert names and {name: unlinked(sections[name]) for name in names} == {name: [] for name in names}


@pytest.mark.parametrize(
    ("section", "lacking"),
    [
        ("**In Python:** [a](../../a/b.py#c).\n**Source:** see\n[d](sources.md#d).", []),
        ("**In Python:** none.\n**Source:** none of our five.", []),
        ("[a](../../a/b.py#c), [d](sources.md#d)", ["In Python", "Source"]),
        ("**In Python:** `c`.\n**Source:** [a](../../a/b.py#c).", ["In Python", "Source"]),
        ("**In Python:** [a](../../A.v#b).\n**Source:** a book.\n\n[d](sources.md)", ["In Python", "Source"]),
    ],
)
def test_a_missing_link_is_noticed(section, lacking):
    assert unlinked(section) == lacking


def test_a_chapter_by_hand_keeps_its_words_and_gets_a_current_record_of_each_theorem():
    text = chapter("pava", "# Mine\n\n<!-- record of pava-optimal -->\nstale\n<!-- end -->\n\nMy proof.\n")
    mine, added = text.split("\n\nMy proof.\n")
    assert mine.startswith("# Mine\n") and "stale" not in mine
    assert "PavaOptimal.v#stack_is_optimal)" in mine and "Theorem stack_is_optimal" in mine
    assert "<!-- record of pava-branches -->" in added and "record of pava-optimal" not in added
    assert chapter("pava", text) == text


def test_the_index_gives_each_theorem_its_strength():
    short = {
        "Coq": Strength.COQ,
        "steps": Strength.STEPS,
        "bounded": Strength.BOUNDED,
        "tested": Strength.TESTED,
    }
    index = (ROOT / "docs" / "proofs" / "README.md").read_text()
    rows = re.findall(r"^\| \[`(.+?)`\].*\| (\w+) \|$", index, re.MULTILINE)
    assert {name: short[word] for name, word in rows} == {name: t.strength for name, t in THEOREMS.items()}


def test_every_theorem_that_the_source_cites_exists():
    sources = [
        path for part in ("problem", "reference", "fast", "oracle") for path in (ROOT / part).rglob("*.py")
    ]
    cited = {name for path in sources for name in re.findall(r"[Tt]heorem\s+`([a-z-]+)`", path.read_text())}
    assert {"certificate-sound", "pava-optimal"} <= cited <= set(THEOREMS)
