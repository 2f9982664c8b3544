"""Programs written against a release keep working. Never rewrite the lists of what each release had.

stored/api-1.json is that of commit 257e813, and api-2.json that of 8bd1545. Each name there has its
parameters, or null if it is not something that a program calls.
"""

import inspect
import json
import pkgutil

import pytest
import typer
from resources import ROOT

from isotruth import proofs
from isotruth.cli.app import app
from isotruth.oracle.features import Features
from isotruth.oracle.subjects.adapters import ADAPTERS

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/stored/api-*.json"))}


def lost(released, function):
    """The released parameters that a call can no longer use as it did, and new ones that it must give."""
    now = inspect.signature(function).parameters
    positional = [name for name, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    by_position, _, by_keyword = f" {released} ".partition(" * ")
    places = {entry: k for k, entry in enumerate(by_position.replace(", ", ",").split())}
    places |= dict.fromkeys(by_keyword.replace(", ", ",").split())
    required, found = {name for name, each in now.items() if each.default is each.empty}, []
    required -= {name for name, each in now.items() if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)}
    for entry, place in places.items():
        name, _, default = entry.partition("=")
        if name.startswith("**"):
            continue
        if name not in now or (place is not None and positional[place : place + 1] != [name]):
            found.append(name)
        elif default not in ("", "...", repr(now[name].default).replace(", ", ",")):
            found.append(entry)
        required.discard(name)
    return found + sorted(required)


def test_the_comparison_notices_each_kind_of_break():
    assert lost("y lam * x=None", lambda y, lam, x=None, extra=1: None) == []
    assert lost("y lam * x=None", lambda lam, y, x=None: None) == ["y", "lam"]
    assert lost("y * x=None pick='middle'", lambda y, *, pick="least", new: None) == [
        "x",
        "pick='middle'",
        "new",
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_takes_its_released_arguments(release):
    broken = {}
    for name, parameters in RELEASES[release]["names"].items():
        module, _, path = name.partition(":")
        owner, _, member = path.partition(".")
        found = pkgutil.resolve_name(f"isotruth.{module}:{owner}")
        if member and parameters is None:
            declared = {field for kind in found.__mro__ for field in inspect.get_annotations(kind)}
            broken[name] = member not in {*dir(found), *declared}
        elif parameters is not None:
            broken[name] = lost(parameters, getattr(found, member) if member else found)
    assert {name: what for name, what in broken.items() if what} == {}


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_remains(release):
    commands = typer.main.get_command(app).commands
    for command, flags in RELEASES[release]["flags"].items():
        now = {flag for option in commands[command].params for flag in (*option.opts, *option.secondary_opts)}
        assert set(flags.split()) <= now, command


def test_every_released_feature_adapter_and_theorem_keeps_its_name():
    released = RELEASES["api-2"]
    for feature in released["features"].split():
        assert Features.read([feature]).names
    assert set(released["adapters"].split()) <= set(ADAPTERS)
    assert set(released["theorems"].split()) <= set(proofs.THEOREMS)
