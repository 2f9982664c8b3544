"""`isotruth prove`: check the theorems against the code that is installed."""

from collections import Counter
from textwrap import fill, indent
from typing import TYPE_CHECKING, Annotated

import typer

from ...problem import UnsupportedError
from ...problem.errors import require_choice

if TYPE_CHECKING:
    from ...proofs import Result

INSTALL = "install Coq 8.16 to 8.20 or Rocq 9, and Flocq, such as with `apt install coq libcoq-flocq`"


def command(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID]...", help="Outline the proofs of these, and check only them."),
    ] = None,
    grow: Annotated[int, typer.Option(min=-9, max=9, help="Add this to the n of each bounded check.")] = 0,
    require_coq: Annotated[bool, typer.Option("--require-coq", help="Refuse to run without Coq.")] = False,
) -> None:
    """Check the theorems, and print the statement and strength of each. With Coq it takes a few minutes."""
    from ...proofs import THEOREMS, Strength, coq_checker, prove
    from ...proofs.book import FORMER_IDS

    names = list(dict.fromkeys(FORMER_IDS.get(name, name) for name in ids or THEOREMS))
    for name in names:
        require_choice("ID", name, list(THEOREMS))
    compiler = None
    try:
        compiler = coq_checker.compiler()
    except coq_checker.Missing as reason:
        if require_coq:
            raise UnsupportedError(f"--require-coq needs coqc or rocq, but {reason}: {INSTALL}") from None
    results = []
    for result in prove(THEOREMS[name].grown(grow) for name in names):
        print(_in_full(result) if ids else _in_brief(result), end="\n\n", flush=True)
        results.append(result)
    counts = Counter(result.status for result in results)
    outcomes = [each for result in results for each in result.outcomes]
    if counts["not checked here"]:
        print(_unchecked(results), end="\n\n")
    if compiler and any(each.obligation.strength is Strength.COQ for each in outcomes):
        print(f"The proof assistant was {compiler}.")
    print(", ".join(f"{count} {status}" for status, count in counts.items()))
    if counts["FAILED"]:
        raise typer.Exit(1)
    if require_coq and counts["not checked here"]:
        raise UnsupportedError(f"--require-coq needs Coq's libraries, but {_reasons(results)}: {INSTALL}")
    if not any(each.status == "passed" for each in outcomes):
        raise UnsupportedError(f"no theorem could be checked: {INSTALL}")


def _reasons(results: list["Result"]) -> str:
    reasons = {
        each.detail for result in results for each in result.outcomes if each.status == "not checked here"
    }
    return " and ".join(sorted(reasons))


def _unchecked(results: list["Result"]) -> str:
    names = [result.theorem.id for result in results if result.status == "not checked here"]
    return fill(
        f"NOT PROVED HERE, because {_reasons(results)}: {', '.join(names)}. "
        "Their statements are as pinned, and any tests and bounded checks of theirs passed, "
        f"which says nothing of other inputs. To prove them, {INSTALL}.",
        100,
        break_on_hyphens=False,
    )


def _in_brief(result: "Result") -> str:
    theorem = result.theorem
    lines = [f"Strength: {theorem.label}.", theorem.statement, *_checks(result, passed=False)]
    return f"{theorem.id}: {result.status}\n" + indent("\n".join(lines), "    ")


def _in_full(result: "Result") -> str:
    from ...proofs.book import exposition

    theorem = result.theorem
    lines = [exposition(theorem), *_checks(result, passed=True)]
    return "\n".join(lines) + f"\n\n{theorem.id}: {result.status}"


def _checks(result: "Result", *, passed: bool) -> list[str]:
    from ...proofs.book import bullet

    return [
        bullet(f"{each.obligation} => {each}")
        for each in result.outcomes
        if passed or each.status != "passed"
    ]
