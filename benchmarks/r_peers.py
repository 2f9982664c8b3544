"""Peers in R. They are timed inside R, so that starting it and passing the data are not counted."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measure import PATIENCE, REPEATS, Timing

ABSENT = 3
SCRIPT = """
if (!requireNamespace("{package}", quietly = TRUE)) quit(status = {absent})
file <- commandArgs(trailingOnly = TRUE)[1]
y <- readBin(file, "double", {size})
{prepare}
times <- c()
while (length(times) < {repeats} && sum(times) < {patience}) {{
  gc()
  start <- Sys.time()
  found <- {package}::{call}
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}}
writeBin(c(min(times), as.numeric({fit})), file)
"""


def in_r(package, call, y, fit="found"):
    """Time `found <- package::call` on y, and give the R expression `fit`. None if it is absent."""
    if not shutil.which("Rscript"):
        return None
    prepare = "dim(y) <- c({}, {})".format(*y.shape) if y.ndim == 2 else ""
    fields = {"absent": ABSENT, "repeats": REPEATS, "patience": PATIENCE, "size": y.size, "prepare": prepare}
    with tempfile.TemporaryDirectory() as folder:
        y.ravel("F").tofile(numbers := Path(folder, "numbers"))
        (script := Path(folder, "peer.R")).write_text(
            SCRIPT.format(package=package, call=call, fit=fit, **fields)
        )
        done = subprocess.run(["Rscript", script, numbers], stdout=subprocess.DEVNULL)
        if done.returncode == ABSENT:
            return None
        done.check_returncode()
        answer = np.fromfile(numbers)
    return Timing(answer[0], answer[1:].reshape(-1, *y.shape[1:], order="F"))
