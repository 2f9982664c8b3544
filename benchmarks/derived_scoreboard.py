"""Judge real centred curves, Venn-Abers pairs, decompositions and derivatives, for docs/scoreboard.md.

python benchmarks/derived_scoreboard.py [PYTHON]...

Each library is called directly, by derived_peers.py, in the first interpreter that has it.
"""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

from isotruth import oracle
from isotruth.problem import Problem
from isotruth.problem.files import write_text
from isotruth.problem.formats import FORMATS

PAGE = Path(__file__).parents[1] / "docs" / "scoreboard.md"
BEGIN, END = "<!-- begin: written by benchmarks/derived_scoreboard.py -->\n", "<!-- end of derived -->\n"
SIZES = {2: 30, 3: 30, 6: 30, 40: 10}
"""The number of cases of each size."""


def labels(rng, n):
    """Outcomes of both kinds, and forecasts of them with ties."""
    x = rng.integers(1, 10, n) / 10 if rng.random() < 0.5 else rng.integers(1, 100, n) / 100
    y = (rng.random(n) < x).astype(int)
    return (y.tolist(), x.tolist()) if 0 < y.sum() < n else labels(rng, n)


def weights(rng, n):
    return rng.integers(1, 5, n).tolist() if rng.random() < 0.5 else None


def doses(keep, rng, n):
    x = np.sort(rng.choice(2 * n, n, replace=False)).tolist()
    y = (np.clip(rng.integers(-3, 4, n) + np.arange(n) * 12 // n, 0, 10) / 10).tolist()
    return {"y": y, "x": x, "weights": weights(rng, n), "at": x, "keep": keep}


def scores(rng, n):
    y, x = labels(rng, n)
    return {"y": y, "x": x, "at": [x[0], *(rng.integers(0, 101, 2) / 100).tolist()]}


def forecasts(loss, rng, n):
    y, x = labels(rng, n)
    if loss["name"] == "quantile":  # The library takes no weights with it.
        return {"y": (rng.integers(0, 11, n) / 10).tolist(), "x": x, "weights": None, "loss": loss}
    return {"y": y, "x": x, "weights": weights(rng, n), "loss": loss}


def cotangents(dtype, scale, rng, n):
    y = ((rng.integers(0, 9, n) + np.arange(n) // 2) * scale).astype(dtype)
    return {"y": y.tolist(), "g": rng.integers(0, 4, n).tolist(), "dtype": dtype}


def of_curve(answer, tolerance, y, x, weights, at, keep):
    asked = {"predict_at": at, "predictions": answer, "between": "centred", "keep": keep}
    return oracle.verify(Problem(y, x=x, weights=weights), None, tolerance=tolerance, **asked)


def of_pairs(answer, tolerance, y, x, at):
    return oracle.verify_venn_abers(y, x, at, *answer, tolerance=tolerance)


def of_parts(answer, tolerance, y, x, weights, loss):
    return oracle.verify_decomposition(y, x, answer, weights=weights, loss=loss, tolerance=tolerance)


def of_vjp(answer, tolerance, y, g, dtype):
    return oracle.verify_vjp(Problem(y), g, answer, dtype=dtype, tolerance=tolerance)


ENTRIES = [
    ("cir-model", "the centred curve", partial(doses, [0, 1]), of_curve),
    ("venn-abers", "`VennAbers`", scores, of_pairs),
    ("model-diagnostics", "`decompose`, squared error", partial(forecasts, {"name": "squared"}), of_parts),
    ("model-diagnostics", "`decompose`, log loss", partial(forecasts, {"name": "bernoulli"}), of_parts),
    (
        "model-diagnostics",
        "`decompose`, pinball loss",
        partial(forecasts, {"name": "quantile", "level": 0.25}),
        of_parts,
    ),
    ("jaxopt", "the derivative, float32", partial(cotangents, "float32", 1), of_vjp),
    ("jaxopt", "the same, y in units of 1e-10", partial(cotangents, "float32", 1e-10), of_vjp),
    ("jaxopt", "the derivative, float64", partial(cotangents, "float64", 1), of_vjp),
]


def called(name, cases, pythons):
    for python in [*pythons, sys.executable]:
        command = [python, Path(__file__).with_name("derived_peers.py"), name]
        done = subprocess.run(command, input=json.dumps(cases), capture_output=True, text=True)
        if not done.returncode:
            return json.loads(done.stdout.splitlines()[-1])
    sys.exit(f"no interpreter has {name}")


def fault(judge, case, reply, tolerance):
    if "error" in reply:
        return f"raises {reply['error'].splitlines()[0][:80]}"
    verdict = judge(reply["answer"], tolerance, **case)
    return None if verdict.passed or verdict.grade == "inconclusive" else verdict.message.partition(";")[0]


def row(title, judge, pairs):
    faults = [(case, reply, text) for case, reply in pairs if (text := fault(judge, case, reply, 0))]
    gross = [
        (case, text)
        for case, reply, _ in faults
        if (text := fault(judge, case, reply, FORMATS[case.get("dtype", "float64")].ordinary_error))
    ]
    example = "none"
    if shown := gross or faults:
        case, *_, text = min(shown, key=lambda each: (len(each[0]["y"]), len(str(each[0]))))
        given = (f"{key}={value}" for key, value in case.items() if value and key not in ("dtype", "loss"))
        example = f"`{', '.join(given)}`: `{text}`"
    return f"| {title} | {len(pairs)} | {len(faults)} | {len(gross)} | {example} |\n"


def main(*pythons):
    rows = [
        "| Implementation | Cases | Beyond rounding | Wrong | Smallest counterexample |\n",
        "|---|--:|--:|--:|---|\n",
    ]
    for name in dict.fromkeys(entry[0] for entry in ENTRIES):
        entries, rng = [entry for entry in ENTRIES if entry[0] == name], np.random.default_rng(0)
        cases = [
            [draw(rng, n) for n, count in SIZES.items() for _ in range(count)] for _, _, draw, _ in entries
        ]
        result = called(name, [case for each in cases for case in each], pythons)
        replies = iter(result["answers"])
        for (_, what, _, judge), each in zip(entries, cases):
            rows.append(
                row(f"{name} {result['version']}, {what}", judge, [(case, next(replies)) for case in each])
            )
            print(rows[-1], end="", flush=True)
    before, found, rest = PAGE.read_text().partition(BEGIN)
    if found:
        write_text(PAGE, before + BEGIN + "".join(rows) + END + rest.partition(END)[2])


if __name__ == "__main__":
    main(*sys.argv[1:])
