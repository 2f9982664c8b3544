"""What is asked: data, orders, losses and errors. There is no solver here."""

from .errors import LimitError, ProblemError, UnsupportedError
from .iteration import ConvergenceError
from .losses import (
    SILF,
    Absolute,
    Bernoulli,
    Chebyshev,
    Custom,
    Differentiable,
    Expectile,
    Huber,
    Loss,
    Poisson,
    Power,
    Quadratic,
    Quantile,
    SmoothAbsolute,
    Squared,
)
from .numbers import Interval
from .order import Order
from .problem import Problem

__all__ = [
    "SILF",
    "Absolute",
    "Bernoulli",
    "Chebyshev",
    "ConvergenceError",
    "Custom",
    "Differentiable",
    "Expectile",
    "Huber",
    "Interval",
    "LimitError",
    "Loss",
    "Order",
    "Poisson",
    "Power",
    "Problem",
    "ProblemError",
    "Quadratic",
    "Quantile",
    "SmoothAbsolute",
    "Squared",
    "UnsupportedError",
]
