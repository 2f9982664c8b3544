"""Threads, forked workers, and installs in which nothing can be written."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from resources import ROOT

from isotruth import fast
from isotruth.fast.arithmetic.compiler import dispatcher_of
from isotruth.fast.chain.rounded_pava import rounded_pava


def fitted(seed):
    rng = np.random.default_rng(seed)
    return fast.isotonic(rng.normal(size=100_000), weights=rng.random(100_000)).values


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_threads_get_what_one_thread_gets():
    with ThreadPoolExecutor(4) as threads:
        assert np.array_equal(list(threads.map(fitted, range(16))), list(map(fitted, range(16))))
    assert dispatcher_of(rounded_pava).targetoptions["nogil"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_get_what_their_parent_got():
    in_parent = list(map(fitted, range(4)))
    with multiprocessing.get_context("fork").Pool(2) as workers:
        assert np.array_equal(workers.map_async(fitted, range(4)).get(120), in_parent)


def test_a_chain_loads_one_kernel_from_the_cache_and_no_other_solver():
    fitted(0)
    code = """
import sys, numpy
from numba.core import event
from isotruth import fast
y = numpy.ones(9000)
with event.install_recorder("numba:compile") as compiled:
    fast.isotonic(y), fast.isotonic(y.tolist(), x=y, weights=[2] * 9000, increasing=False)
print(len(compiled.buffer), *(name in sys.modules for name in ("isotruth.fast.mincut", "isotruth.reference")))
"""
    assert python(code, env=os.environ | {"ISOTRUTH_COMPILE": "always"}) == ["0", "False", "False"]


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    """A file stands where each cache folder would go, which stops even the superuser."""
    for package in ("fast", "problem"):
        shutil.copytree(
            ROOT / package, tmp_path / "sealed" / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    for package in (tmp_path / "sealed").rglob("__init__.py"):
        (blocked := package.with_name("__pycache__")).touch()
    environment = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    code = """
import numpy
from sealed.fast.arithmetic.compiler import dispatcher_of
from sealed.fast.chain.pava import stack_pava
stack_pava = dispatcher_of(stack_pava)
stack_pava(out := numpy.array([3.0, 1.0]), numpy.ones(2), out)
print(*out, stack_pava.stats.cache_path)
"""
    assert python(code, cwd=tmp_path, env=environment) == ["2.0", "2.0", "None"]
