"""The losses. With r = y - fit, the objective is the weighted sum of a loss over the observations.

Start with base.py, then piecewise.py, which has most of them. smooth.py and general.py have the rest.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ..errors import ProblemError, require_choice
from . import general, piecewise, smooth
from .base import Loss, Separable
from .general import Chebyshev, Custom, Differentiable, PerPoint, Quadratic
from .piecewise import SILF, Absolute, Expectile, HalfSquared, Huber, Pieces, Piecewise, Quantile, Squared
from .smooth import Bernoulli, Irrational, Likelihood, Poisson, Power, SmoothAbsolute

__all__ = [
    "LOSSES",
    "NAMED_LOSSES",
    "PARAMETERS",
    "SILF",
    "Absolute",
    "Bernoulli",
    "Chebyshev",
    "Custom",
    "Differentiable",
    "Expectile",
    "HalfSquared",
    "Huber",
    "Irrational",
    "Likelihood",
    "Loss",
    "PerPoint",
    "Pieces",
    "Piecewise",
    "Poisson",
    "Power",
    "Quadratic",
    "Quantile",
    "Separable",
    "SmoothAbsolute",
    "Squared",
    "loss_from",
]

LOSSES: dict[str, type[Loss]] = {
    loss.name: loss
    for module in (piecewise, smooth, general)
    for loss in vars(module).values()
    if isinstance(loss, type) and issubclass(loss, Loss) and "name" in vars(loss)
}
"""Each class in those files that has a name of its own, in the order in which they are written."""
NAMED_LOSSES = {name: loss for name, loss in LOSSES.items() if loss not in (Custom, PerPoint, Differentiable)}
"""Those that a name and some numbers describe, so that a file, a request or a flag can hold them."""
PARAMETERS = {name: [field.name for field in fields(loss)] for name, loss in NAMED_LOSSES.items()}
"""The names of those numbers, for each loss."""


def loss_from(described: Mapping[str, Any]) -> Loss:
    """A loss as the protocol writes it: {"name": "quantile", "level": 0.25}."""
    require_choice("the name of the loss", described.get("name"), list(NAMED_LOSSES))
    kind = NAMED_LOSSES[described["name"]]
    parameters = {key: value for key, value in described.items() if key != "name"}
    if set(parameters) != set(needed := PARAMETERS[kind.name]):
        raise ProblemError(f"the loss {kind.name} takes {' and '.join(needed) or 'no parameter'}")
    return kind(**parameters)
