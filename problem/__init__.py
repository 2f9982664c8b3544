"""What is asked: data, orders, losses and errors. There is no solver here.

Start with `Problem`, in problem.py. Exact numbers are `Rational`s, which are gmpy2's `mpq`.
"""

from .band import Band
from .calibration import Decomposition
from .errors import LimitError, ProblemError, UnsupportedError
from .iteration import ConvergenceError
from .losses.base import Loss
from .losses.general import Chebyshev, Custom, Differentiable, Quadratic
from .losses.piecewise import SILF, Absolute, Expectile, Huber, Quantile, Squared
from .losses.smooth import Bernoulli, Poisson, Power, SmoothAbsolute
from .numbers import Interval, Rational
from .order import Order
from .problem import Problem

__all__ = [
    "SILF",
    "Absolute",
    "Band",
    "Bernoulli",
    "Chebyshev",
    "ConvergenceError",
    "Custom",
    "Decomposition",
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
    "Rational",
    "SmoothAbsolute",
    "Squared",
    "UnsupportedError",
]


def __dir__() -> list[str]:
    return __all__
