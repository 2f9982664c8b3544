"""Serves a Python function or estimator over isotruth's protocol, in any interpreter from Python 3.8 on.

    python worker.py mypackage.isotonic:pava ['{"supports": ["weights"], "dtype": "float32"}']

The work is done by the folder serving/, which must lie beside this file.
"""

import json
import os
import sys
from importlib import import_module
from types import ModuleType


def main() -> None:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    target, options = sys.argv[1], json.loads(sys.argv[2]) if sys.argv[2:] else {}
    del sys.argv[1:]
    here = os.path.dirname(__file__)
    # The folder is imported without isotruth, and under a name that hides no module of the subject's.
    package = sys.modules["isotruth_serving"] = ModuleType("isotruth_serving")
    package.__path__ = [os.path.join(os.path.dirname(os.path.realpath(__file__)), "serving")]
    server = import_module("isotruth_serving.server")
    sys.path[:] = options.get("path") or [folder for folder in sys.path if folder != here]
    server.serve_named(target, options)


if __name__ == "__main__":
    main()
