"""What is translated, and what the translation takes as given."""

from typing import NamedTuple

from ...problem import Order, Problem, losses
from ...problem.column import Column
from ...problem.graph import Ranking
from ...problem.numbers import Extended, Rational, is_finite, total
from ...problem.shapes import Shape
from ...reference.chain import pava
from ...reference.convexity import iterative_minorant, reparametrisation
from ...reference.kkt import certificate, checker, constraints, invariants, objective, path_certificate
from ...reference.paths import modified_pava

LOSSES = (
    *(losses.Squared, losses.HalfSquared, losses.Absolute, losses.Quantile, losses.Expectile, losses.Huber),
    *(losses.SILF, losses.Poisson, losses.Bernoulli, losses.Chebyshev, losses.Quadratic, losses.PerPoint),
)
"""The losses that a module knows, unless it lists others. Its theorems speak of no other."""


class Module(NamedTuple):
    """A Coq module: its roots, with all that they use and that the modules it is `after` do not hold."""

    after: list[str]
    roots: list[object]
    losses: tuple[type, ...] = LOSSES


MODULES = {
    "ShippedProblem": Module([], [Problem]),
    "ShippedLosses": Module(["ShippedProblem"], [objective.total_loss, checker.derivatives]),
    "ShippedConstraints": Module(
        ["ShippedProblem"], [constraints.constraints, constraints.relaxed_constraints, constraints.at_nodes]
    ),
    "ShippedChecker": Module(["ShippedLosses", "ShippedConstraints"], [checker.violations_under]),
    "ShippedCertificates": Module(
        ["ShippedChecker"], [certificate.Certificate.check, path_certificate.PathCertificate.check]
    ),
    "ShippedPava": Module([], [pava.pool, pava.violate, pava.pava, pava.stack_pava, pava.spread]),
    "ShippedPath": Module([], [modified_pava.join, modified_pava.meeting]),
    "ShippedIcm": Module([], [iterative_minorant.newton_point, iterative_minorant.fenchel]),
    "ShippedSlopes": Module(
        [], [reparametrisation.squared_error, reparametrisation.gradient, reparametrisation.hessian_diagonal]
    ),
}

GIVEN: dict[type, dict[str, object]] = {
    Column: {"exact": list[Rational]},
    Order: {"edges": list[tuple[int, int]]},
    Ranking: {"ties": list[list[int]]},
    Problem: {
        "n": int,
        "y": Column,
        "weights": Column,
        "owners": list[int],
        "loss": losses.Loss,
        "losses": list[losses.Loss],
        "shape": Shape,
        "order": Order | None,
        "ranking": Ranking,
        "positions": list[Rational],
        "ties": str,
        "increasing": bool,
        "rises": list[Rational],
        "bounded": bool,
        "limits": tuple[list[Extended], list[Extended]],
        "lam": Extended | None,
        "smooth": Rational,
        "mode": int | None,
    },
    losses.PerPoint: {},
}
"""The attributes that stand for an object. How NumPy computes them is outside the translation."""

REPLACEABLE = ("lam", "mode")
"""`Problem.replace` of one of these changes no other attribute above."""

GUARDS = (certificate.require_exact, certificate.require_rational_derivatives, invariants.require)
"""These can only raise, so calls to them are left out."""

PRIMITIVES = {
    is_finite: "((elt NegInf value) && (elt value PosInf))",
    total: "(fold_left Qplus terms 0)",
}
"""The translator knows these by name. So the body of each must translate to just this."""

UNKNOWN = (objective.is_likelier,)
"""Not translated: each becomes a parameter of the functions that call it."""
