"""The theorems in reading order, what `isotruth prove ID` says of each, and its record in docs/proofs."""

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
from .theorem import Formal, Strength, Theorem

WIDTH = 106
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
"""The modules of each page. The docstring of the first defines the terms that their statements use."""


def _theorems_of(page: str) -> list[Theorem]:
    return [item for module in CHAPTERS[page] for item in vars(module).values() if isinstance(item, Theorem)]


FORMER_IDS = {"coq-certificate": "certificate-sound", "coq-pava": "pava-optimal"}
"""Theorems about a model of the code, and those about the code itself that took their place."""


class _Index(dict[str, Theorem]):
    def __missing__(self, name: str) -> Theorem:
        return self[FORMER_IDS[name]]


THEOREMS = _Index((theorem.id, theorem) for theorem in chain.from_iterable(map(_theorems_of, CHAPTERS)))
"""Each theorem by its id, in the order of the chapters."""


def exposition(theorem: Theorem) -> str:
    """The terms of a theorem's chapter, its statement, the idea of its proof, and the code covered."""
    [page] = [page for page in CHAPTERS if theorem.id in [each.id for each in _theorems_of(page)]]
    formal = [coq_sources.statement(name) for name in _formal(theorem)]
    parts = [
        f"# {CHAPTERS[page][0].__doc__}".strip(),
        f"## {theorem.id}",
        theorem.statement,
        f"**Strength:** {theorem.label}.",
        f"### The proof in outline\n\n{theorem.proof}",
        f"The whole argument is in the manual, at docs/proofs/{page}.md.",
        *(["As Coq states it:", *(indent(text, "    ") for text in formal)] if formal else []),
        f"### Checks\n\nThe code covered: {theorem.covers}.",
    ]
    return "\n\n".join(parts) + "\n"


def bullet(text: str) -> str:
    return fill(text, WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)


def chapter(page: str, text: str) -> str:
    """A page with the record of each theorem brought up to date. One that it lacks is added at the end."""
    for theorem in _theorems_of(page):
        if theorem.id not in RECORD.findall(text):
            text += f"\n## {theorem.id}\n\n{theorem.statement}\n\n{theorem.proof}\n\n{_record(theorem)}\n"
    return RECORD.sub(lambda match: _record(THEOREMS[match[1]]), text)


def _formal(theorem: Theorem) -> list[str]:
    return [each.subject.name for each in theorem.obligations if isinstance(each.subject, Formal)]


def _coq_link(name: str) -> str:
    module, _, theorem = name.partition(".")
    path = coq_sources.files()[module].relative_to(coq_sources.SOURCES)
    return f"[`{theorem}`](../../proofs/coq/{path.as_posix()}#{theorem})"


def _record(theorem: Theorem) -> str:
    """What a page must not restate by hand: the strength, the statements in Coq, and the checks."""
    links = ",\n".join(map(_coq_link, _formal(theorem)))
    shown = " open" if theorem.strength is Strength.TESTED else ""  # Its checks are all that it has to show.
    parts = [
        f"<!-- record of {theorem.id} -->",
        f"**Strength:** {theorem.label}." + f"\n**In Coq:** {links}." * bool(links),
        f"<details{shown}><summary>What the machine checks</summary>",
        theorem.statement,
        *(f"```coq\n{coq_sources.statement(name)}\n```" for name in _formal(theorem)),
        f"The code covered: {theorem.covers}.",
        "\n".join(bullet(str(each)) for each in theorem.obligations),
        "</details>",
        "<!-- end -->",
    ]
    return "\n\n".join(parts)
