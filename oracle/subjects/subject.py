"""Subjects: the implementations under test, and how they are named."""

import os
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from ...problem import ProblemError
from ...problem.errors import require_choice
from ..operations import operations
from .adapters import ADAPTERS, Adapter
from .callables import mappable
from .languages import SPELLINGS, Location, locate
from .serving.foreign import OWN_NAMES
from .serving.prototypes import EXAMPLE

Isolation = Literal["process", "fork", "none"]
Arrays = Literal["numpy", "lists", "torch", "jax", "pandas", "polars", "typed"]


class SubjectError(ProblemError):
    """The subject could not be run, so there is no verdict.

    It could not be found, loaded or started; its signature does not fit the features declared; or something
    failed that may be isotruth's doing, such as an adapter or a fork. The message gives the cause and the
    likely cure, and the command exits with status 2. A fault of the subject is a `Finding` instead.

    Examples
    --------
    >>> from isotruth import oracle
    >>> try:
    ...     oracle.check("no_such_module:pava")
    ... except oracle.SubjectError as error:
    ...     print(str(error).splitlines()[0])
    cannot load no_such_module:pava: ModuleNotFoundError: No module named 'no_such_module'
    """


class Unjudged(SubjectError):
    """One request got no answer, for a reason that may be ours. Others may still be asked."""


@dataclass(frozen=True)
class Subject:
    """An implementation to judge, with what its signature does not say.

    Give it to `check`, `replay` or `tests`. It declines a case by raising NotImplementedError.

    Parameters
    ----------
    target : function, estimator or str, optional
        A function of y; a class or an object with ``fit(x, y)`` and ``predict`` or ``transform``; or a name:
        ``"module:function"``, ``"file.py:function"``, or an adapter such as ``"scipy"``. In other languages,
        ``"./lib.so:function"``, ``"file.R:function"``, ``"Package::function"``, ``"file.mjs:function"`` or
        ``"npm:package:function"``.
    command : str or sequence of str, optional
        Instead of `target`, a program that speaks the protocol. A string is run by the shell.
    supports : iterable of str, optional
        Its features, such as ``["weights", "decreasing"]``. By default they are read from the names of its
        parameters. A program declares its own.
    dtype : {"float64", "float32", "float16", "bfloat16"}, optional
        The precision in which it works, and gets its arrays.
    name : str, optional
        What the report calls it.
    lists : bool, default False
        The same as ``arrays="lists"``.
    python : path, optional
        Another interpreter to run it in, of Python 3.8 or later. It needs neither isotruth nor NumPy.
    isolation : {"process", "fork", "none"}, optional
        Where a Python subject runs. By default in a fresh interpreter, or if it cannot be sent to one in a
        fork of this process. ``"none"`` calls it here, for coverage and debuggers, with no guard against a
        hang or a crash.
    arrays : {"numpy", "lists", "torch", "jax", "pandas", "polars", "typed"}, optional
        What its columns arrive as. By default what the annotation of y says, and otherwise NumPy arrays.
        JavaScript gets plain arrays, unless this is ``"typed"``.
    parameters : mapping of str to str, optional
        Its own names for y and the keys of a request, such as ``{"weights": "mass", "decreasing": "flip"}``.
    signature : str, optional
        The prototype of a C function, such as ``"void pava(double *y, double *w, int n)"``.

    Notes
    -----
    A subject runs with the caller's rights. No isolation is a sandbox.

    Examples
    --------
    >>> from isotruth import oracle, reference
    >>> def fit(values, mass=None):
    ...     return reference.isotonic(values, weights=mass).values
    >>> subject = oracle.Subject(fit, parameters={"weights": "mass"}, name="mine")
    >>> report = oracle.replay(subject, [{"y": [3.0, 0.0], "weights": [2.0, 1.0]}])
    >>> report.subject, report.supports, report.passed
    ('mine', ['weights'], True)
    """

    target: Any = None
    command: str | Sequence[str] | None = None
    supports: Iterable[str] | None = None
    dtype: str | None = None
    name: str | None = None
    lists: bool = False
    python: str | os.PathLike[str] | None = None
    isolation: Isolation | None = None
    arrays: Arrays | None = None
    parameters: Mapping[str, str] | None = None
    signature: str | None = None
    _called: str | None = field(default=None, repr=False)
    """The name by which it was looked up."""
    _location: Location | None = field(default=None, repr=False)
    """Where it lies, if it is a function in C, R or JavaScript."""

    @property
    def _adapter(self) -> Adapter | None:
        return ADAPTERS.get(self._called or "")

    @property
    def _shell(self) -> str:
        """Its command as a line for the shell."""
        return self.command if isinstance(self.command, str) else shlex.join(map(str, self.command or ()))


def resolve(subject: Any, **declared: Any) -> Subject:
    """A Subject from a Subject, a function, an estimator or a name. Nothing is loaded yet."""
    given = subject if isinstance(subject, Subject) else Subject(subject)
    given = replace(given, **{key: value for key, value in declared.items() if value is not None})
    if (given.target is None) == (given.command is None):
        raise SubjectError("give one subject: a function, an estimator, a name or a command")
    if isinstance(given.supports, Iterator):
        given = replace(given, supports=list(given.supports))
    try:
        if isinstance(given.target, str) and not given._called:
            given = _looked_up(given, given.target)
        _require_consistent(given)
        _require_options_of_its_language(given)
    except ProblemError as error:
        raise SubjectError(str(error)) from None
    return given


def _looked_up(subject: Subject, name: str) -> Subject:
    if adapter := ADAPTERS.get(name):
        if not (command := adapter.command()) and not adapter.target:
            raise SubjectError(adapter.missing)
        supports = adapter.supports if subject.supports is None else subject.supports
        subject = replace(subject, target=adapter.target, command=command, supports=supports)
        return replace(subject, _called=name, _location=locate(adapter.target) if adapter.target else None)
    if not (location := locate(name)) and name.rpartition(":")[0] in ("", "r"):
        raise SubjectError(f"{name!r} is not a target: use {SPELLINGS}, or one of {', '.join(ADAPTERS)}")
    return replace(subject, name=subject.name or name, _called=name, _location=location)


def _require_consistent(subject: Subject) -> None:
    for option, choices in (("isolation", Isolation), ("arrays", Arrays)):
        if getattr(subject, option) is not None:
            require_choice(option, getattr(subject, option), get_args(choices))
    names = {} if subject.parameters is None else subject.parameters
    if not (isinstance(names, Mapping) and all(isinstance(name, str) for name in names.values())):
        raise ProblemError(f'parameters is {names!r:.60}: map our names to yours, like {{"weights": "mass"}}')
    for key in names:
        require_choice("a key of parameters", key, [*mappable(), *(OWN_NAMES if subject._location else ())])
    if len(set(names.values())) < len(names):
        raise ProblemError("parameters gives one name twice: each takes one key")
    if subject.python is not None and subject.isolation not in (None, "process"):
        raise ProblemError(
            f"--python starts another interpreter, so --isolation cannot be {subject.isolation}"
        )


def _require_options_of_its_language(subject: Subject) -> None:
    language = subject._location.language if subject._location else "Python"
    what = "a program" if subject.command is not None else f"in {language}"
    if subject.arrays == "typed" and language != "JavaScript":
        raise ProblemError(f"--arrays typed is for JavaScript, and this subject is {what}")
    is_given = {
        "python": subject.python is not None,
        "isolation": subject.isolation not in (None, "process"),
        "arrays": subject.arrays and not (language == "JavaScript" and subject.arrays in ("typed", "lists")),
        "parameters": subject.parameters and subject.command is not None,
    }
    for option, given in is_given.items():
        if given and what != "in Python":
            raise ProblemError(f"--{option} is for Python subjects, and this one is {what}")
    if language == "C" and not isinstance(subject.signature, str):
        raise ProblemError(
            f"a library does not say what its functions take: give the prototype, as in {EXAMPLE}"
        )
    if language == "C" and isinstance(subject.supports, Iterable):
        in_parts = [each.feature for each in operations().values() if each.parts]
        for name in (name for name in subject.supports if name in ("batch", "repeated", *in_parts)):
            raise ProblemError(f"a C function takes and gives flat arrays, so it cannot support {name}")
    if language != "C" and subject.signature is not None:
        raise ProblemError(f"--signature is for a C function, as ./lib.so:f, and this subject is {what}")
    if language != "C" and "n" in (subject.parameters or ()):
        raise ProblemError(f"--parameters n= is for a C function, and this subject is {what}")


def read_parameters(text: str) -> dict[str, str]:
    """Text such as "weights=sw,x=scores"."""
    pairs = [word.partition("=") for word in text.replace(",", " ").split()]
    if not all(key and name for key, _, name in pairs):
        raise SubjectError(f"--parameters is {text!r}: write OURS=YOURS, such as weights=sw,x=scores")
    return {key: name for key, _, name in pairs}
