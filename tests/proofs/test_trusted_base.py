"""The trusted base: how many lines a sceptic must read, and that they do not lean on other code."""

import re

import pytest
from resources import ROOT

from isotruth.problem import Problem, ProblemError
from isotruth.proofs import coq_sources, untranslated
from isotruth.proofs.theorem import Failure
from isotruth.reference.kkt.plain import read_data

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


@pytest.mark.parametrize(
    ("file", "call", "instead"),
    [
        ("certificate.py", "    require_exact(values, multipliers)\n", ""),
        ("certificate.py", "require_exact(values, multipliers)", "require_exact(values[:2], multipliers)"),
        ("certificate.py", "        require_rational_derivatives(self._data.loss)\n", ""),
        ("path_certificate.py", "require_exact(lams)", "if not lams: require_exact(lams)"),
    ],
)
def test_a_change_to_a_call_of_a_guard_breaks_the_pin(monkeypatch, tmp_path, file, call, instead):
    """The translation leaves such a call out, so Coq cannot notice."""
    [part] = [part for part in untranslated.PARTS if part.file == f"reference/kkt/{file}"]
    source = (ROOT / part.file).read_text()
    (tmp_path / file).write_text(source)
    monkeypatch.setattr(untranslated, "ROOT", tmp_path)
    monkeypatch.setattr(untranslated, "PARTS", [part._replace(file=file)])
    assert untranslated.is_as_pinned()
    (tmp_path / file).write_text(source.replace(call, instead))
    with pytest.raises(Failure, match="no longer has its pin"):
        untranslated.is_as_pinned()


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"increasing": "false"}, "give true or false"),
        ({"weight": [3, 1]}, "does not read the key 'weight'"),
        ({"ranking": [[1], [0]]}, "does not read the key 'ranking'"),
        ({"loss": {"name": "absolute", "level": "0.9"}}, "with those parameters"),
        ({"loss": {"name": "quantile"}}, "with those parameters"),
    ],
)
def test_the_trusted_reader_does_not_rely_on_problem_to_refuse_a_file(keys, reason):
    with pytest.raises(ProblemError, match=reason):
        read_data({"y": [2, 0]} | keys, Problem([2, 0]))
