"""How the worker calls a function or an estimator, and whether that fits the features declared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...problem import ProblemError
from ...problem.losses import PARAMETERS
from ..features import Features
from ..keys import ARGUMENT_KEYS, KEYS
from ..operations import operations
from .serving.parameters import ONLY_BY_NAME, passing
from .serving.signatures import Parameter, Signature

_KEYS = [key for key in KEYS if key not in (*ARGUMENT_KEYS, "batch")]
_OFFERED = [*_KEYS, "between", "outside", "decreasing", "concave"]
"""What a worker may pass to a subject, besides the parameters of a loss."""


def mappable() -> list[str]:
    """The keys that `parameters` may give another name."""
    of_losses = [name for names in PARAMETERS.values() for name in names]
    of_operations = [key.name for operation in operations().values() for key in operation.keys]
    return list(dict.fromkeys([*_OFFERED, *of_losses, *of_operations]))


@dataclass(frozen=True)
class Call:
    """`name` is the function's own, `module` one to import it from, and `arrays` what its columns are.

    `details` is what it takes to write a call in another `language` than Python.
    """

    signature: Signature
    name: str
    module: str | None
    arrays: str
    is_class: bool
    language: str
    details: Mapping[str, Any]

    @classmethod
    def read(cls, hello: Mapping[str, Any], names: Mapping[str, str]) -> "Call":
        call = hello["call"]
        parameters = {name: Parameter(*each) for name, each in call["parameters"].items()}
        signature = Signature(parameters, call.get("names", names), call["estimator"])
        foreign = call.get("language", "Python"), call.get("details", {})
        return cls(signature, hello["name"], call["module"], call["arrays"], call["is_class"], *foreign)


def require_callable(signature: Signature, features: Features) -> None:
    """A signature that does not fit the features is the user's mistake, and no fault of the subject."""
    what = "the estimator has no setting" if signature.estimator else "the function has no parameter"
    for key, name in signature.names.items():
        if name not in signature.parameters and not signature.takes_any_keyword:
            raise ProblemError(f"--parameters gives {key}={name}, but {what} {name!r}")
    of_losses = {each for name in features.listed("loss:") for each in PARAMETERS[name]}
    of_operations = {key.name for name in features.listed("op:") for key in operations()[name].keys}
    lacking = (_needed(features, signature, of_losses) | of_operations) - signature.keys.keys()
    if signature.estimator or signature.first == "problem":
        _require_single_fits(features)
    if signature.estimator:
        _require_curve_shows_fit(features)
        if lacking:
            raise ProblemError(
                f"{what} {min(lacking)!r}: name it with --parameters, or wrap it in a function"
            )
    elif not signature.first:
        raise ProblemError("the function takes no argument: it must take y")
    elif signature.first not in ("request", "problem"):
        given = {signature.keys.get(key) for key in (*_OFFERED, *of_losses, *of_operations, *signature.names)}
        for name, parameter in signature.parameters.items():
            if parameter.default == "required" and name != signature.first and name not in given:
                remedy = f"say what it is, as in --parameters weights={name}, or give it a default"
                takers = [op.feature for op in operations().values() if name in op.all_keys.keys() - KEYS]
                remedy = f"if it is an operation, give --supports {' or '.join(takers)}" if takers else remedy
                raise ProblemError(f"the function needs {name!r}, which no request holds: {remedy}")
        if signature.takes_any_keyword:
            lacking &= {*ONLY_BY_NAME}
        if lacking:
            raise ProblemError(
                f"the declared features need a parameter {min(lacking)!r}, which the function lacks:"
                f" if it has another name, give --parameters {min(lacking)}=NAME"
            )


def _needed(features: Features, signature: Signature, of_losses: set[str]) -> set[str]:
    """The keys without which a subject could not tell what it is asked.

    A key is needed if its feature is declared, except where one of the rules below decides.
    """
    needed = {key: (passing(key).implies or KEYS[key].feature) in features.names for key in _KEYS}
    needed |= dict.fromkeys(of_losses, "loss" not in signature.keys)
    needed |= {
        "x": "x" in features and not signature.estimator,
        "predict_at": False,  # The result may have a method `predict`.
        "grid": "grid" in features and "edges" not in signature.keys,
        "ties": len(features.tie_rules) > 1,
        "loss": len(features.listed("loss:")) > 1,
        "shape": len(features.listed("shape:")) > 1 + ("concave" in signature.keys),
        "op": len({family.op for family in features.families}) > 1,
        "lam": any(family.shape.penalised for family in features.families),
    }
    return {key for key, need in needed.items() if need}


def _require_single_fits(features: Features) -> None:
    for name in sorted(features.names):
        if name == "batch" or name.startswith("op:"):
            raise ProblemError(f"an estimator or a Problem stands for one fit: {name} needs a function of y")


def _require_curve_shows_fit(features: Features) -> None:
    """An estimator gives only predictions, and a centred curve determines the fit only in the plain case."""
    others = set(features.listed("loss:")) - {"squared", "poisson", "bernoulli"}
    others |= set(features.listed("shape:")) - {"isotonic"}
    others |= {"point-bounds", "ties:primary", "ties:tertiary"} & features.names
    if "between:centred" in features and others:
        raise ProblemError(
            "a centred estimator shows no fit, and its curve alone cannot be judged with "
            f"{min(others)}: wrap it in a function that returns the fit too"
        )
