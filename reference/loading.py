"""Reading a saved certificate. Every key must play a part in its claim, so that none can mislead a reader."""

import os
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from math import inf
from typing import Any

from ..problem import Problem, ProblemError
from ..problem.encoding import ASKED, decode
from ..problem.files import read_document
from ..problem.losses import Irrational
from ..problem.numbers import Rational, exact, finite, integer
from ..problem.settings import own_settings
from ..problem.shapes import Shape
from .kkt.certificate import ENCLOSURE_LISTS, Certificate, CertificateError, EnclosureCertificate, Rival
from .kkt.checker import check_constraints, derivatives
from .kkt.constraints import at_nodes, constraints
from .kkt.path_certificate import PathCertificate
from .kkt.plain import numbers, read_data
from .kkt.saving import FORMAT
from .mincut.multipliers import balance

MAX_DEPTH = 6
"""Of lists and objects. The deepest in the format, an entry of a Quadratic's matrix, is inside five."""

_FIT = ("values", "multipliers")


@own_settings
def load_certificate(path: str | os.PathLike[str]) -> Certificate | EnclosureCertificate | PathCertificate:
    """Read a saved certificate. It proves nothing until its `check()` has passed.

    Parameters
    ----------
    path : path-like
        A file of at most 64 MiB, from a certificate's `save` or from `isotruth fit --certificate`.
        Each number is read as written, so 0.1 is one tenth, with or without quotes.

    Returns
    -------
    Certificate, EnclosureCertificate or PathCertificate
        Its `problem` is the one in the file.

    Raises
    ------
    ProblemError
        If the file is malformed, or has a key that is unknown, missing or at odds with the others.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from isotruth import reference
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     reference.isotonic([2, 0]).certificate.save(file := pathlib.Path(folder, "proof.json"))
    ...     certificate = load_certificate(file)
    >>> certificate.check()
    >>> print(*certificate.values)
    1 1
    """
    saved = read_document(path, FORMAT, decimal=str)
    _require_shallow(saved)
    problem = _problem(deepcopy(saved.get("problem")))
    evidence = {key: value for key, value in saved.items() if key not in ("format", "problem")}
    certificate = _certificate(problem, evidence)
    # The check is of the file's own numbers, whatever `Problem` has made of its copy of them.
    vars(certificate)["_data"] = read_data(saved["problem"], problem)
    return certificate


def _certificate(
    problem: Problem, evidence: Mapping[str, Any]
) -> Certificate | EnclosureCertificate | PathCertificate:
    if "path" in evidence:
        return _path(problem, evidence)
    if "bits" in evidence or "lower_multipliers" in evidence:
        _require_keys(evidence, (*ENCLOSURE_LISTS, "bits"), "the certificate of an enclosure")
        lower, upper, below, above = _numbers(evidence, ENCLOSURE_LISTS)
        bits = integer(evidence["bits"], "bits")
        below, above = _sound_multipliers(EnclosureCertificate(problem, lower, upper, below, above, bits))
        return EnclosureCertificate(problem, lower, upper, below, above, bits)
    if problem.shape is Shape.UNIMODAL and problem.mode is None:
        return _free_mode(problem, evidence)
    _require_keys(evidence, _FIT, "the certificate of a fit with no free mode")
    values, multipliers = _numbers(evidence, _FIT)
    return Certificate(problem, values, multipliers)


def _problem(saved: Any) -> Problem:
    problem = decode(saved)
    for key in ASKED:
        if key in saved:
            raise ProblemError(
                f"the problem has the key {key!r}, which no certificate vouches for: remove it"
            )
    return problem


def _free_mode(problem: Problem, evidence: Mapping[str, Any]) -> Certificate:
    evidence = {"rivals": [], **evidence}
    _require_keys(evidence, (*_FIT, "mode", "rivals"), "the certificate of a fit with a free mode")
    rivals = tuple(
        Rival(integer(each["first"], "first"), integer(each["last"], "last"), *_numbers(each, _FIT))
        for each in _objects(evidence, "rivals", ("first", "last", *_FIT))
    )
    values, multipliers = _numbers(evidence, _FIT)
    return Certificate(problem, values, multipliers, integer(evidence["mode"], "mode"), rivals)


def _path(problem: Problem, evidence: Mapping[str, Any]) -> PathCertificate:
    _require_keys(evidence, ("path",), "the certificate of a path")
    if problem.lam != inf:
        raise ProblemError('a path is for every lambda: its problem needs a nearly- shape, and "lam": "inf"')
    knots = _objects(evidence, "path", ("lam", *_FIT))
    lams = tuple(exact(each["lam"], "lam") for each in knots)
    fits = {lam: _numbers(each, _FIT) for lam, each in zip(lams, knots)}
    return PathCertificate(problem, lams, lambda lam: (fits[lam][0], fits[lam][1]))


def _sound_multipliers(saved: EnclosureCertificate) -> tuple[tuple[Rational, ...], tuple[Rational, ...]]:
    """Find the multipliers of an end again, if they miss its derivatives by no more than a rounding.

    Version 0.1.0 fitted them to bounds that could be out in the last bits. The ends, which are the claim,
    stay as they are, and `check` trusts the new multipliers no more than the old.
    """
    problem, n, unchanged = saved.problem, saved.problem.n, (saved.lower_multipliers, saved.upper_multipliers)
    if not any(isinstance(loss, Irrational) for loss in getattr(problem.loss, "losses", [problem.loss])):
        return unchanged
    try:
        saved.check()
    except CertificateError as error:
        if not str(error).startswith("stationarity") or len(saved.upper) != n:
            return unchanged
    else:
        return unchanged

    def mended(end: Sequence[Rational], given: tuple[Rational, ...], side: int) -> tuple[Rational, ...]:
        if len(given) != len(saved.lower_multipliers):
            return given
        _, combination = check_constraints(constraints(problem), at_nodes(problem, end), given)
        bounds = [finite(bound) for bound in derivatives(problem, end, saved.bits)[side > 0]]
        miss = max(side * (ours - bound) for ours, bound in zip(combination, bounds))
        if not 0 < miss <= max(abs(bound) for bound in bounds) / 2 ** (saved.bits // 2):
            return given
        found = balance(problem, end, *((bounds, [inf] * n) if side < 0 else ([-inf] * n, bounds)))
        return given if found.stuck else tuple(found.multipliers)

    return mended(saved.lower, saved.lower_multipliers, -1), mended(saved.upper, saved.upper_multipliers, +1)


def _require_shallow(document: object) -> None:
    level: list[Any] = [document]
    for _ in range(MAX_DEPTH):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [member for each in members for member in each if isinstance(member, list | dict)]
    if level:
        raise ProblemError(f"the certificate is nested more than {MAX_DEPTH} deep: see docs/protocol.md")


def _require_keys(saved: Mapping[str, Any], keys: Collection[str], what: str) -> None:
    for key in saved:
        if key not in keys:
            raise ProblemError(f"the key {key!r:.60} has no place in {what}, which takes {', '.join(keys)}")
    for key in keys:
        if key not in saved:
            raise ProblemError(f"the key {key!r} is missing from {what}")


def _objects(saved: Mapping[str, Any], name: str, keys: Collection[str]) -> list[dict[str, Any]]:
    listed = saved[name]
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise ProblemError(f"{name} is not a list of objects")
    for k, each in enumerate(listed):
        _require_keys(each, keys, f"{name}[{k}]")
    return listed


def _numbers(saved: Mapping[str, Any], names: Sequence[str]) -> list[tuple[Rational, ...]]:
    return [numbers(saved[name], name) for name in names]
