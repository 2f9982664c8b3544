"""Tells from a subject's name which language it is written in, and where it lies."""

import os
import re
import shlex
from importlib.util import find_spec
from typing import NamedTuple

from ...problem import ProblemError

SPELLINGS = "module:function, file.py:f, ./lib.so:f, file.R:f, Package::f, file.mjs:f, npm:package:f"
_FILES = {"C": r"\.(so(\.\d+)*|dylib|dll)$", "R": r"\.[Rr]$", "JavaScript": r"\.[cm]?js$"}
_COMPILERS = {
    r"\.c$": "cc -shared -fPIC",
    r"\.(cc|cpp|cxx)$": "c++ -shared -fPIC",
    r"\.[fF](9[05])?$": "gfortran -shared -fPIC",
    r"\.rs$": "rustc --crate-type cdylib",
}


class Location(NamedTuple):
    """A function that is not in Python. `place` is a file, or if `is_package` an installed package."""

    language: str
    place: str
    function: str
    is_package: bool = False


def locate(name: str) -> Location | None:
    """None if the name is that of a Python subject, or of nothing."""
    if found := re.fullmatch(r"([\w.]+):::?([^:]+)", name):
        if not re.search(_FILES["R"], found[1]):
            return Location("R", found[1], found[2], is_package=True)
        name = f"{found[1]}:{found[2]}"
    found = re.fullmatch(r"(.+):([^:/\\]*)", name)
    place, function = found.groups() if found else (name, "")
    if _may_be_python(place):
        return None
    if found := re.fullmatch(r"(?:npm:|(?=@))([^:]+)(?::(.*))?", name):
        return Location("JavaScript", found[1], found[2] or "default", is_package=True)
    for language, ending in _FILES.items():
        if re.search(ending, place):
            if not function and language != "JavaScript":
                raise ProblemError(f"{name!r} names no function: write {place}:FUNCTION")
            return Location(language, place, function or "default")
    for ending, compiler in _COMPILERS.items():
        if re.search(ending, place):
            raise ProblemError(
                f"{place} must be compiled first: run `{compiler} {shlex.quote(place)} -o lib.so`, and"
                f" check ./lib.so:{function or 'FUNCTION'} with its --signature"
            )
    if re.search(r"\.[cm]?ts$", place):
        raise ProblemError(f"{place} must be compiled first: check the JavaScript that tsc makes of it")
    return None


def _may_be_python(place: str) -> bool:
    """The module `r` of a Python package is spelt as an R file is. A file of that name wins."""
    parts = place.split(".")
    if os.path.isfile(place) or not all(part.isidentifier() for part in parts):
        return False
    if len(parts) == 1 or any(os.path.exists(os.path.join(*parts) + end) for end in ("", ".py")):
        return place != "npm"
    found = find_spec(parts[0]) if parts[0] != "__main__" else None
    return bool(found and found.submodule_search_locations)


def other_spellings(name: str) -> str:
    """For a name that Python could not import, and that may have been meant for another language."""
    package, _, function = name.rpartition(":")
    return f"For an R package write {package}::{function}, and for an npm package npm:{package}:{function}"
