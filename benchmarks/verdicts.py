"""The oracle's commands, as whole processes: `verify` on long tables, and `check`.

If ISOTRUTH_COMPARE_WITH names the folder `isotruth` of another checkout or install, `check` is timed
against that.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from measure import Row, Timing, compared, cpu_time, duration

import isotruth
from isotruth import fast
from isotruth.problem import Order

SIDE = 317
TURNS = 3
MEASURED = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20)
"""
"""Linux counts a parent's peak memory as its child's too, so a small process starts the command."""


def timed(work, arguments, seconds, gibibytes=None):
    command = [sys.executable, "-c", MEASURED, sys.executable, "-m", "isotruth", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE)
    if done.returncode:
        raise SystemExit(f"{work}: isotruth {' '.join(arguments)} did not pass")
    spent, memory = map(float, done.stdout.split())
    met = spent <= seconds and memory <= (gibibytes or memory)
    target = (
        f"at most {seconds} s{f' and {gibibytes} GiB' if gibibytes else ''}: {'met' if met else 'MISSED'}"
    )
    return Row(work, duration(spent) + (f", {memory:.2f} GiB" if gibibytes else ""), target=target)


def verified(work, columns, flags, *target):
    with tempfile.TemporaryDirectory() as folder:
        table, header = Path(folder) / "table.csv", ",".join(columns)
        np.savetxt(table, np.column_stack(list(columns.values())), "%.17g", ",", header=header, comments="")
        return timed(f"`verify`, {work}", ["verify", str(table), "--y", "y", *flags.split()], *target)


def _check_of(package, bytecode, *flags):
    """The time and the processor time of `check scipy`, by the package in that folder."""
    environment = os.environ | {"PYTHONPYCACHEPREFIX": bytecode, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-m", "isotruth", "check", "scipy", *flags]
    start, before = perf_counter(), cpu_time()
    if subprocess.run(command, cwd=package.parent, env=environment, stdout=subprocess.DEVNULL).returncode:
        raise SystemExit(f"`check scipy` did not pass in {package}")
    return perf_counter() - start, cpu_time() - before


def check():
    """The packages take turns in this interpreter, each with its bytecode cached, as an install has it."""
    if not (other := os.environ.get("ISOTRUTH_COMPARE_WITH")):
        yield timed("`check scipy`", ["check", "scipy"], 20)
        return
    packages = [Path(isotruth.__file__).parent, Path(other).resolve()]
    for package in packages:
        if package.name != "isotruth" or not (package / "__main__.py").is_file():
            raise SystemExit(f"{package} is not the folder of a package named isotruth")
    with tempfile.TemporaryDirectory() as bytecode:
        for package in packages:
            _check_of(package, bytecode, "--budget", "1")
        best = np.min([[_check_of(package, bytecode) for package in packages] for _ in range(TURNS)], axis=0)
    yield compared("`check scipy`", Timing(best[0, 0]), "the other version", Timing(best[1, 0]), 0.5)
    yield compared(
        "`check scipy`, processor time", Timing(best[0, 1]), "the other version", Timing(best[1, 1])
    )


def rows():
    rng = np.random.default_rng(0)
    x = rng.random(10**6)
    y = x + rng.normal(size=len(x))
    yield verified("10^6 rows", {"x": x, "y": y, "fit": fast.isotonic(y, x=x).values}, "--x x", 20, 0.7)
    x, noise = np.linspace(0, 1, 10**5), rng.normal(size=10**5)
    y = np.sin(3 * x) + noise
    yield verified("unimodal, 10^5", {"y": y, "fit": fast.unimodal(y).values}, "--shape unimodal", 60)
    y = 4 * (x - 0.4) ** 2 + noise
    yield verified("convex, 10^5", {"y": y, "fit": fast.convex(y).values}, "--shape convex", 60)
    ramp = np.linspace(0, 1, SIDE)
    y = np.add.outer(ramp, ramp).ravel() + rng.normal(0, 0.3, SIDE**2)
    fit = fast.isotonic(y, order=Order.grid((SIDE, SIDE))).values
    yield verified(f"grid, {SIDE} x {SIDE}", {"y": y, "fit": fit}, f"--grid {SIDE}x{SIDE}", 60)
