"""Judge real implementations, confirm each accusation by a direct call, and write docs/scoreboard.md.

python benchmarks/scoreboard.py FOLDER [--python PATH]... [--only PATTERN] [--budget N]

Run it where node_modules is, with the shared libraries and R files that the entries name.
FOLDER keeps each entry's report, and whether its direct calls agreed. Neither is made twice, so a run can be
resumed. A Python entry runs in the first interpreter given that can run it, and otherwise in this one.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

from direct_calls import answer, confirms, program
from scoreboard_entries import ENTRIES

from isotruth import oracle
from isotruth.oracle.cases.requests import in_container
from isotruth.oracle.reports.rendering import particulars
from isotruth.oracle.subjects.adapters import ADAPTERS
from isotruth.oracle.subjects.languages import locate
from isotruth.problem.files import write_text

PAGE = Path(__file__).parents[1] / "docs" / "scoreboard.md"
BEGIN, END = "<!-- begin: written by benchmarks/scoreboard.py -->\n", "<!-- end -->\n"
GLUE = {
    ".py": r"^def NAME\(.*?(?=^\S|\Z)",
    ".R": r"^NAME <- .*?^}",
    ".mjs": r"^export async function NAME\(.*?^}",
}
FAILURES = {
    "error": "raises an error",
    "crash": "kills the process",
    "hang": "never returns",
    "overrun": "writes outside an array",
}


def target_of(entry):
    return shlex.split(entry.arguments)[0]


def check(entry, pythons, budget, path):
    """Save the report, unless the entry cannot be run."""
    adapter = ADAPTERS.get(target_of(entry))
    target = adapter.target if adapter else target_of(entry)
    command = [sys.executable, "-m", "isotruth", "check", *shlex.split(entry.arguments), "--json", path]
    command += ["--budget", budget] if budget else []
    for python in [*pythons, None] if target and not locate(target) else [None]:
        done = subprocess.run(command + ["--python", python] * bool(python), capture_output=True, text=True)
        if path.exists():
            print(done.stdout.splitlines()[-1], flush=True)
            return
    print(f"{entry.title} is left out: {done.stderr.strip()}", flush=True)


def option(report, flag):
    words = shlex.split(report.command)
    return words[words.index(flag) + 1] if flag in words else None


def accusations(report):
    """The plainest fault of the core suite, and a valid input of the extreme suite that ends the process.

    No library is accused of what it makes of a container, such as a Series or a column of shape (n, 1).
    """
    fair = [f for f in report.findings if not in_container(f.request)]
    fair.sort(key=lambda f: (not f.ordinary, f.got is None, len(f.request["y"]), len(f.request)))
    core = [f for f in fair if f in report.faults]
    return core[:1] + [f for f in fair if f.suite == "extreme" and f.kind == "crash"][:1]


def confirmed(entry, report, path):
    """The accusations that their programs bear out, each with its language and source."""
    known = oracle.replay(target_of(entry), [entry.known]).findings if entry.known else []
    calls = [(finding, *program(entry, finding)) for finding in accusations(report) + known]
    path, python = path.with_suffix(".calls"), option(report, "--python") or sys.executable
    agreed = json.loads(path.read_text()) if path.exists() else {}
    for finding, language, source in calls:
        if source not in agreed:
            agreed[source] = confirms(language, source, finding, python)
            write_text(path, json.dumps(agreed))
        if not agreed[source]:
            print(f"{entry.title}: a direct call did not confirm {finding.kind}:{finding.id}", flush=True)
    return [call for call in calls if agreed[call[-1]]]


def glue(entry):
    """The lines of its adapter's function, or of a whole program, without blanks and comments."""
    adapter = ADAPTERS.get(target_of(entry))
    if not (adapter and adapter.has_glue):
        return 0
    file, name = adapter.target.rsplit(":", 1) if adapter.target else (adapter.program[-1], None)
    source = Path(file).read_text()
    if name:
        source = re.search(GLUE[Path(file).suffix].replace("NAME", name), source, re.MULTILINE | re.DOTALL)[0]
    return sum(not re.match(r'\s*(#|//|"""|$)', line) for line in source.splitlines())


def verdicts(report, findings):
    """On ordinary data, and on the rest. Like the accusations, the counts leave out containers."""
    cases = report.ordinary_cases - report.container_cases
    failures = report.ordinary_failures - report.container_failures
    beyond = ", ".join(f"`{finding.kind}`" for finding in findings if not finding.ordinary)
    if finding := next((each for each in findings if each.ordinary), None):
        return f"**{'fails' if finding.got is None else 'wrong'}** in {failures:,} of {cases:,}", beyond
    if failures or not report.conclusive:
        return "no verdict", beyond
    return f"right in all {cases:,}, of up to {report.ordinary_largest:,} points", beyond


def shown(entry, finding, language, source):
    facts = dict(particulars(finding))
    exact = [*finding.expected, *(finding.expected_predictions or []), *(finding.expected_vjp or [])]
    exact = facts["exact"] if exact == finding.expected else f"[{', '.join(exact)}]"
    outcome = FAILURES.get(finding.kind) or f"gives <code>{answer(finding)}</code>"
    title = re.sub("`(.*?)`", r"<code>\1</code>", entry.title)
    summary = f"{title} {outcome}." + f" The exact answer is <code>{exact}</code>." * bool(finding.snippet)
    return f"<details><summary>{summary}</summary>\n\n```{language}\n{source}\n```\n\n</details>\n"


def table(head, rows):
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [head, ["---"] * len(head), *rows])


def write_page(results):
    """Each result is an entry, its report, and its confirmed accusations."""
    scores, faults, commands = [], [], []
    for entry, report, calls in results:
        version = entry.version or next(iter(report.versions.values()))
        scores.append([entry.title, version, *verdicts(report, [call[0] for call in calls])])
        faults += [shown(entry, *call) for call in calls]
        budget = f" --budget {option(report, '--budget')}" if option(report, "--budget") else ""
        commands.append([entry.title, f"`{entry.arguments}{budget}`", str(glue(entry))])
    scores.sort(key=lambda row: ("**wrong" not in row[2], "**" not in row[2]))
    wrong, failing = (sum(row[2].startswith(word) for row in scores) for word in ("**wrong", "**fails"))
    absent = [entry.title for entry in ENTRIES if entry not in [result[0] for result in results]]
    sections = [
        "## Verdicts\n",
        f"On ordinary data, {wrong} of the {len(scores)} entries give **wrong** numbers,"
        f" and {failing} more **fail** with an error or a hang.\n",
        table(["Implementation", "Version", "On ordinary data", "A fault on other data"], scores),
        *[f"Not run: {'; '.join(absent)}.\n"] * bool(absent),
        "## The faults\n\nOpen one for the program that shows it.\n",
        "<!-- fmt: off -->\n",  # The programs stay as they were run.
        *faults,
        "<!-- fmt: on -->\n",
        "## How each is run\n",
        f"{sum(row[2] == '0' for row in commands)} of the {len(commands)} entries need no glue."
        f" {sum('--budget' not in row[1] for row in commands)} were run at the default budget.\n",
        table(["Implementation", "`isotruth check ...`", "Lines of glue"], commands),
    ]
    before, _, rest = PAGE.read_text().partition(BEGIN)
    write_text(PAGE, before + BEGIN + "\n".join([*sections, END]) + rest.partition(END)[2])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python", action="append", default=[])
    parser.add_argument("--only", default="", help="check only the entries whose titles match this")
    parser.add_argument("--budget", help="instead of the default; the page then states it")
    arguments, results = parser.parse_args(), []
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for entry in ENTRIES:
        path = arguments.folder / f"{'-'.join(re.findall('[a-z0-9]+', entry.title.lower()))}.json"
        if not path.exists() and re.search(arguments.only, entry.title):
            check(entry, arguments.python, arguments.budget, path)
        if path.exists():
            report = oracle.load_report(path)
            results.append((entry, report, confirmed(entry, report, path)))
    if results:
        write_page(results)


if __name__ == "__main__":
    main()
