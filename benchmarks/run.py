"""Print the table of docs/performance.md: `python benchmarks/run.py [SECTION ...]`.

The run stops with status 1 if two sides disagree. A missed target is shown, and is not an error.
"""

import argparse
import os
import platform
from importlib.metadata import version

import bands
import chains
import exact
import measure
import scale
import shapes
import verdicts

from isotruth.fast.arithmetic.jit import compiling

SECTIONS = {
    "cold-start": scale.cold_start,
    "chain": chains.least_squares,
    "small": chains.small,
    "batch": chains.batch,
    "list": chains.lists,
    "unsorted": chains.unsorted,
    "losses": chains.losses,
    "unimodal": shapes.unimodal,
    "modes": shapes.modes,
    "nearly": shapes.nearly,
    "path": shapes.path,
    "grid": shapes.grid,
    "convex": shapes.convex,
    "band": bands.rows,
    "growth": scale.growth,
    "memory": scale.memory,
    "large": scale.large,
    "reference": exact.rows,
    "reference-modes": exact.modes,
    "check": verdicts.check,
    "oracle": verdicts.rows,
}
PACKAGES = ("numpy", "numba", "scipy", "scikit-learn", "model-diagnostics", "cvxpy", "clarabel")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of: {', '.join(SECTIONS)}")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a machine that is busy")
    arguments = parser.parse_args()
    chosen = arguments.sections or list(SECTIONS)
    if arguments.cpu:
        measure.clock = measure.cpu_time
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}: use any of {', '.join(SECTIONS)}")
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores,", end=" ")
    print(f"Python {platform.python_version()},")
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES) + ".\n")
    print(measure.HEADER, flush=True)
    for name in chosen:
        for row in SECTIONS[name]():
            print(row, flush=True)


if __name__ == "__main__":
    with compiling("always"):
        main()
