"""Finds a subject from its name, and a name from a subject."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import reduce
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

_LOADED_FROM_PATH = "isotruth_subject_"


class HookUpError(Exception):
    """The subject cannot be called as it was described. That is no fault of its own."""


def load(target: str, folders: list[str]) -> Any:
    """What "module:function" or "file.py:function" names. Modules are also looked for in `folders`."""
    module, _, attributes = target.rpartition(":")
    file = os.path.abspath(module) if module.endswith(".py") else None
    folders = [os.path.dirname(file)] if file else folders
    sys.path[:0] = [folder for folder in folders if folder not in sys.path]
    if file:  # It gets a name of its own, as a file in another folder may have the same name.
        name = _LOADED_FROM_PATH + hashlib.sha256(os.fsencode(file)).hexdigest()[:12]
        spec: Any = spec_from_file_location(name, file)
        found = sys.modules[name] = module_from_spec(spec)
        spec.loader.exec_module(found)
    else:
        found = import_module(module)
    return reduce(getattr, attributes.split("."), found)


def module_of(target: Any) -> str | None:
    """The shortest name of a module from which the target can be imported."""
    parts = (getattr(target, "__module__", None) or "__main__").split(".")
    if parts[0] == "__main__" or parts[0].startswith(_LOADED_FROM_PATH):
        return None
    name = getattr(target, "__name__", "")
    modules = (".".join(parts[:k]) for k in range(1, len(parts) + 1))
    return next((each for each in modules if getattr(sys.modules.get(each), name, None) is target), None)
