"""The theorems in reading order, and their text. `isotruth prove ID` and docs/proofs both show this."""

import re
from itertools import chain
from textwrap import fill, indent
from types import ModuleType

from . import (
    basics,
    certificates,
    characterisations,
    convex,
    coq_sources,
    envelope,
    errata,
    extracted,
    orders,
    other_losses,
    paths,
    pooling,
    verdicts,
)
from .theorem import Formal, Theorem

WIDTH = 106
WRITTEN = "<!-- Written from proofs/ by `python -m isotruth.proofs docs/proofs`. -->\n"
RECORD = re.compile(r"^<!-- record of (\S+) -->$(?:(?!<!--).)*<!-- end -->", re.MULTILINE | re.DOTALL)

CHAPTERS: dict[str, tuple[ModuleType, ...]] = {
    "basics": (basics,),
    "certificates": (certificates,),
    "extracted": (extracted,),
    "pava": (pooling,),
    "formulas": (characterisations,),
    "losses": (other_losses,),
    "orders": (orders,),
    "paths": (paths,),
    "convex": (convex,),
    "floats": (envelope,),
    "verdicts": (verdicts,),
    "errata": (errata,),
}
"""The modules of each page. The docstring of the first is its title and opening."""


def _theorems_of(page: str) -> list[Theorem]:
    return [item for module in CHAPTERS[page] for item in vars(module).values() if isinstance(item, Theorem)]


FORMER_IDS = {"coq-certificate": "certificate-sound", "coq-pava": "pava-optimal"}
"""Theorems about a model of the code, and those about the code itself that took their place."""


class _Index(dict[str, Theorem]):
    def __missing__(self, name: str) -> Theorem:
        return self[FORMER_IDS[name]]


THEOREMS = _Index((theorem.id, theorem) for theorem in chain.from_iterable(map(_theorems_of, CHAPTERS)))
"""Each theorem by its id, in the order of the chapters."""


def opening(theorem_id: str) -> str:
    """The title and the terms of the chapter that holds a theorem."""
    [page] = [page for page in CHAPTERS if theorem_id in [theorem.id for theorem in _theorems_of(page)]]
    return f"# {CHAPTERS[page][0].__doc__}"


def exposition(theorem: Theorem) -> str:
    """Statement, strength, proof and the code covered, in Markdown."""
    formal = [coq_sources.statement(name) for name in _formal(theorem)]
    parts = [
        f"## {theorem.id}",
        theorem.statement,
        f"**Strength:** {theorem.label}.",
        f"### Proof\n\n{theorem.proof}",
        *(["As Coq states it:", *(indent(text, "    ") for text in formal)] if formal else []),
        f"### Checks\n\nThe code covered: {theorem.covers}.",
    ]
    return "\n\n".join(parts) + "\n"


def bullet(text: str) -> str:
    return fill(text, WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)


def chapter(page: str, text: str = WRITTEN) -> str:
    """A page brought up to date. If its `text` opens with WRITTEN, all of it comes from the theorems.

    Any other page is its author's, but for the record of each theorem. One that it lacks is added at the end.
    """
    theorems = _theorems_of(page)
    if text.startswith(WRITTEN):
        parts = [f"{exposition(theorem)}\n{_obligations(theorem)}" for theorem in theorems]
        return "\n".join([WRITTEN, opening(theorems[0].id), *parts])
    for theorem in theorems:
        if theorem.id not in RECORD.findall(text):
            text += f"\n## {theorem.id}\n\n{theorem.statement}\n\n{theorem.proof}\n\n{_record(theorem)}\n"
    return RECORD.sub(lambda match: _record(THEOREMS[match[1]]), text)


def _obligations(theorem: Theorem) -> str:
    return "".join(bullet(str(each)) + "\n" for each in theorem.obligations)


def _formal(theorem: Theorem) -> list[str]:
    return [each.subject.name for each in theorem.obligations if isinstance(each.subject, Formal)]


def _coq_link(name: str) -> str:
    module, _, theorem = name.partition(".")
    path = coq_sources.files()[module].relative_to(coq_sources.SOURCES)
    return f"[`{theorem}`](../../proofs/coq/{path.as_posix()}#{theorem})"


def _record(theorem: Theorem) -> str:
    """What a page must not restate by hand: the strength, the statements in Coq, and the checks."""
    links = ",\n".join(map(_coq_link, _formal(theorem)))
    parts = [
        f"<!-- record of {theorem.id} -->",
        f"**Strength:** {theorem.label}." + f"\n**In Coq:** {links}." * bool(links),
        "<details><summary>What the machine checks</summary>",
        theorem.statement,
        *(f"```coq\n{coq_sources.statement(name)}\n```" for name in _formal(theorem)),
        f"The code covered: {theorem.covers}.",
        f"{_obligations(theorem)}\n</details>",
        "<!-- end -->",
    ]
    return "\n\n".join(parts)
