"""Sends a Python object to a fresh interpreter, as it is in the caller's.

1. The sender lists the variables that the object depends on, with a hash of each (state.py).
2. The receiver imports their modules, which starts whatever they start on import, and says which differ.
3. The sender pickles those, and the object. cloudpickle takes lambdas, closures and `__main__` by value.
4. The receiver assigns them, and checks that the hashes now agree.

Whole modules are not sent by value. They often hold a lock, a pool or a compiled function, which cannot be
pickled, and only a comparison shows that it is safe to leave such a thing as it is on import.
"""

import base64
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from .serving.lines import Channel
from .state import SCALARS, Dependencies, Variable, can_pickle, libraries

RECEIVER = f"{__name__}:receive"
RECEIVING = "ISOTRUTH_RECEIVING"
"""Set in the environment while a receiver imports, so that a module which starts a check does not recur."""

_SETTINGS: dict[str, tuple[Callable[[Any], Any], Callable[[Any, Any], object]]] = {
    "sys": (lambda m: m.getrecursionlimit(), lambda m, value: m.setrecursionlimit(value)),
    "decimal": (lambda m: m.getcontext(), lambda m, value: m.setcontext(value)),
    "mpmath": (lambda m: m.mp.prec, lambda m, value: setattr(m.mp, "prec", value)),
    "numpy": (lambda m: m.geterr(), lambda m, value: m.seterr(**value)),
    "torch": (
        lambda m: str(m.get_default_dtype())[6:],
        lambda m, name: m.set_default_dtype(getattr(m, name)),
    ),
}
"""For each library that keeps a setting of arithmetic for the whole process, how to read it and to set it."""


class _Manifest(NamedTuple):
    argv: list[str]
    places: dict[str, tuple[str | None, list[str] | None]]
    """The file and the search path of each module that is not a library's."""
    libraries: frozenset[str]
    hashes: dict[Variable, str]
    settings: dict[str, Any]
    environment: dict[str, str]

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """Finds modules where the caller did. pytest, for one, imports files that are on no search path."""
        file, search = self.places.get(name, (None, None))
        if file and file.endswith(".py"):
            return spec_from_file_location(name, file, submodule_search_locations=search)
        if file or not any(other.startswith(f"{name}.") for other in self.places):
            return None
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = search or []
        return spec

    def differing(self, variables: Iterable[Variable]) -> list[Variable]:
        """Those that are missing in this process, or have another value than in the sender's."""
        here = Dependencies(self.libraries)
        return [
            each
            for each in variables
            if not hasattr(each.owner(), each.path[-1]) or here.hash(each.value()) != self.hashes[each]
        ]


class Sender:
    def __init__(self, target: Any) -> None:
        self._target, self._dependencies = target, Dependencies(libraries(target))
        hashes = self._dependencies.collect(target)
        places = {
            name: (vars(each).get("__file__"), list(each.__path__) if "__path__" in vars(each) else None)
            for name, each in list(sys.modules.items())
            if self._dependencies.follows(name) and type(each) is ModuleType
            if each.__name__ == name != "__main__"
        }
        settings = {
            name: get(sys.modules[name]) for name, (get, _) in _SETTINGS.items() if name in sys.modules
        }
        # JAX must know this before it makes its first array, which may be on import.
        wide = getattr(getattr(sys.modules.get("jax"), "config", None), "jax_enable_x64", False)
        environment = {"JAX_ENABLE_X64": "1"} if wide else {}
        manifest = _Manifest(sys.argv, places, self._dependencies.libraries, hashes, settings, environment)
        self.manifest = _line(manifest)
        """The first line to send."""
        self.caches: set[Variable] = set()
        """The variables that cannot be pickled, and that the subject's own code may have filled."""
        self.assigned = self._dependencies.assigned
        self.sends_caches = True

    def payload(self, differing: Mapping[str, str]) -> bytes:
        """The second line to send, given the variables that differ there, each with its `_emptiness`."""
        values = self._dependencies.values
        there = {each: differing[str(each)] for each in values if str(each) in differing}
        self.caches = {
            each
            for each, state in there.items()
            if (state == "empty" or (state == "unset" and each in self.assigned))
            and not can_pickle(values[each])
        }
        changed = {each: values[each] for each in there if self.sends_caches or each not in self.caches}
        unchanged = {each: values[each] for each in values.keys() - changed.keys()}
        return _line((_dumps(changed, unchanged), _dumps(self._target, values)))


def _line(value: Any) -> bytes:
    return b'"' + base64.b64encode(pickle.dumps(value)) + b'"\n'


def _dumps(value: Any, by_name: Mapping[Variable, Any]) -> bytes:
    """A pickle in which the objects of `by_name` stand for the receiver's own, and are not copied."""
    names = {
        id(each): name for name, each in by_name.items() if not issubclass(type(each), (*SCALARS, tuple))
    }

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, each: Any) -> Any:
            return tuple(names[id(each)]) if id(each) in names else None

    Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: Any) -> Any:
        return Variable(*name).value()


def _emptiness(variable: Variable) -> str:
    value = getattr(variable.owner(), variable.path[-1], None)
    if isinstance(value, dict | list | set) and not value:
        return "empty"
    return "unset" if value is None or (isinstance(value, int) and not value) else "set"


def receive(channel: Channel) -> Any:
    """The sender's object. The worker calls this before it starts the protocol."""
    manifest: _Manifest = pickle.loads(base64.b64decode(channel.receive()))
    sys.argv = manifest.argv
    sys.meta_path.insert(0, manifest)
    os.environ.update(manifest.environment | {RECEIVING: "1"})
    channel.send({"differing": {str(each): _emptiness(each) for each in manifest.differing(manifest.hashes)}})
    patches, target = pickle.loads(base64.b64decode(channel.receive()))
    changed = _Unpickler(io.BytesIO(patches)).load()
    for variable, value in changed.items():
        setattr(variable.owner(), variable.path[-1], value)
    if stale := manifest.differing(changed):
        raise RuntimeError(f"{stale[0]} is not as its file defines it")
    found = _Unpickler(io.BytesIO(target)).load()
    for name in manifest.settings.keys() & sys.modules.keys():
        _SETTINGS[name][1](sys.modules[name], manifest.settings[name])
    del os.environ[RECEIVING]
    return found
