"""Judge real implementations, confirm each finding by a direct call, and write docs/scoreboard.md's tables.

python benchmarks/scoreboard.py FOLDER [--python PATH]... [--only TEXT] [--budget N]

FOLDER keeps each entry's report and result. An entry that has them is not run again, so a run can be resumed.
A Python entry runs in the first interpreter given that has its package, and otherwise in this one.
"""

import argparse
import ast
import json
import re
import subprocess
import sys
from pathlib import Path

from direct_calls import confirmed
from scoreboard_entries import ENTRIES

from isotruth import oracle
from isotruth.oracle.reports.rendering import particulars
from isotruth.oracle.subjects import adapters
from isotruth.problem.files import write_text

PAGE = Path(__file__).parents[1] / "docs" / "scoreboard.md"
BEGIN, END = "<!-- begin: written by benchmarks/scoreboard.py -->\n", "<!-- end -->\n"
BUDGET = 200
"""The least with which every stage of a check runs in full, for a subject of one family."""


def installed(entry, pythons):
    """An interpreter that has the entry's packages, and their versions."""
    code = "import sys, importlib.metadata as m\n"
    code += "print(*(name + ' ' + m.version(name) for name in sys.argv[1:]), sep=', ')"
    for python in [*pythons, sys.executable]:
        result = subprocess.run([python, "-c", code, *entry.packages.split()], capture_output=True, text=True)
        if not result.returncode:
            return python, result.stdout.strip()
    raise oracle.SubjectError(f"no interpreter has {entry.packages}")


def judged(entry, pythons, budget, path):
    python, versions = installed(entry, pythons) if entry.language == "Python" else (None, None)
    options = {"budget": budget} | entry.options
    report = oracle.check(entry.target, python=python, **options)
    report.save(path.with_suffix(".report.json"))
    agreed = confirmed(entry, python, report.dtype, report.findings)
    versions = versions or report.subject.split()[-1]
    write_text(path, json.dumps({"versions": versions, "budget": options["budget"], "confirmed": agreed}))
    print(
        f"{entry.title}: {str(report).splitlines()[-1]}; {sum(agreed)} of {len(agreed)} confirmed", flush=True
    )


def glue(entry):
    """The lines of the entry's own function in its adapter, without blanks and comments."""
    adapter, folder = adapters.ADAPTERS.get(entry.target), Path(adapters.__file__).parent
    if not (adapter and adapter.has_glue):
        return 0
    if entry.language == "Python":
        name = adapter.target.rpartition(":")[2]
        [node] = [
            n for n in ast.parse((folder / "peers.py").read_text()).body if getattr(n, "name", "") == name
        ]
        return node.end_lineno - node.lineno + 1 - bool(ast.get_docstring(node))
    file, pattern = {
        "R": ("peers.R", rf"^{entry.target[2:]} <- function.*?^}}"),
        "Java": ("Weka.java", r"^  static double\[\] fit\(.*?^  }"),
    }[entry.language]
    lines = re.search(pattern, (folder / file).read_text(), re.MULTILINE | re.DOTALL)[0].splitlines()
    return sum(not line.strip().startswith("#") for line in lines)


def command(entry, budget):
    options = entry.options | {"budget": budget}
    flags = {name: ",".join(value) if isinstance(value, list) else value for name, value in options.items()}
    return " ".join([entry.target, *(f"--{name} {value}" for name, value in flags.items())])


def example(finding):
    facts = dict(particulars(finding))
    got = (
        f"gives `{facts['got']}`"
        if "got" in facts
        else {"crash": "kills it"}.get(finding.kind, "is an error")
    )
    return f"`{facts['sent']}` {got}, not `{facts['exact']}`"


def rows(entry, path):
    """Its row in each of the tables. Only confirmed findings are named."""
    report, result = oracle.load_report(path.with_suffix(".report.json")), json.loads(path.read_text())
    found = [each for each, agreed in zip(report.findings, result["confirmed"]) if agreed]

    def smallest(findings):
        return min(findings, key=lambda f: (f.got is None, len(f.request["y"]), len(f.request)), default=None)

    def kinds(suite):
        seen = {each.kind for each in report.findings if each.suite == suite}
        named = {each.kind for each in found if each.suite == suite}
        return ", ".join(sorted(named) + ["an unconfirmed finding"] * bool(seen - named)) or "none"

    if wrong := smallest([each for each in found if each.ordinary]):
        verdict = f"**wrong** in {report.ordinary_failures:,} of {report.ordinary_cases:,}: {example(wrong)}"
    elif report.ordinary_failures:
        verdict = "a finding that a direct call did not confirm"
    else:
        verdict = f"right in all {report.ordinary_cases:,}, of up to {report.ordinary_largest:,} points"
    other = None if wrong else smallest([each for each in found if each.suite == "core"])
    return (
        [entry.title, result["versions"], verdict],
        [entry.title, *map(kinds, ("core", "extreme", "invalid")), example(other) if other else ""],
        [entry.title, f"`{command(entry, result['budget'])}`", str(glue(entry))],
    )


def table(title, head, body):
    lines = [f"| {' | '.join(cells)} |\n" for cells in [head, ["---"] * len(head), *body]]
    return f"## {title}\n\n{''.join(lines)}\n"


def write_page(results):
    ordinary, beyond, calls = zip(*results)
    ordinary = sorted(ordinary, key=lambda row: (not row[2].startswith("**"), "float32" in row[0]))
    suites = ["Core", "Extreme", "Invalid", "Smallest core counterexample, if none is ordinary"]
    tables = [
        table("On ordinary data", ["Implementation", "Versions", "Cases"], ordinary),
        table("On all data", ["Implementation", *suites], beyond),
        table("How each is run", ["Implementation", "`isotruth check ...`", "Lines of glue"], calls),
    ]
    before, _, rest = PAGE.read_text().partition(BEGIN)
    write_text(PAGE, before + BEGIN + "".join(tables) + END + rest.partition(END)[2])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python", action="append", default=[])
    parser.add_argument("--only", default="", help="run only the entries whose language or title match this")
    parser.add_argument("--budget", type=int, default=BUDGET)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    paths = [arguments.folder / f"{re.sub(r'[^a-z0-9]+', '-', each.title.lower())}.json" for each in ENTRIES]
    for entry, path in zip(ENTRIES, paths):
        if not path.exists() and re.search(arguments.only, f"{entry.language} {entry.title}"):
            try:
                judged(entry, arguments.python, arguments.budget, path)
            except oracle.SubjectError as error:
                print(f"{entry.title}: left out: {error}", flush=True)
    if results := [rows(entry, path) for entry, path in zip(ENTRIES, paths) if path.exists()]:
        write_page(results)


if __name__ == "__main__":
    main()
