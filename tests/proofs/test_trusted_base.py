"""The page on the trusted base counts the lines that a sceptic must read."""

import re

from resources import ROOT

from isotruth.proofs import coq_sources, untranslated

PROOFS = ROOT / "proofs"


def lines(*texts):
    return sum(bool(line.strip()) for text in texts for line in text.splitlines())


def counts():
    own = ("Theorem file_sound", "Definition logarithms_compared")
    statement = [coq_sources.source(module) for module in ("Plain", "Stated")]
    statement += [text for text in coq_sources.meaning("File.file_sound") if text.startswith(own)]
    translator = [*PROOFS.glob("translator/*.py"), PROOFS / "coq" / "Python.v"]
    runner = [PROOFS / f"{name}.py" for name in ("coq_checker", "coq_sources", "checking", "untranslated")]
    return [
        lines(*statement),
        sum(len(untranslated.lines_of(part)) for part in untranslated.READING),
        *(lines(*(path.read_text() for path in part)) for part in (translator, runner)),
    ]


def test_the_counts_are_right_to_a_twentieth():
    page = (ROOT / "docs" / "proofs" / "trust.md").read_text()
    stated = [int(count.replace(",", "")) for count in re.findall(r"\| ([\d,]+) \|$", page, re.MULTILINE)[:4]]
    assert all(abs(said - found) <= found / 20 for said, found in zip(stated, counts(), strict=True)), (
        counts()
    )
    assert f"these {sum(stated):,} lines" in page
