"""What is translated, and what the translation takes as given."""

from typing import NamedTuple

from ...oracle.grading import chain, grades
from ...problem import Order, Problem, intervals, losses
from ...problem.column import Column
from ...problem.graph import Ranking, components
from ...problem.numbers import is_finite, total
from ...reference.chain import pava
from ...reference.convexity import iterative_minorant, reparametrisation
from ...reference.kkt import (
    certificate,
    checker,
    constraints,
    invariants,
    objective,
    path_certificate,
    prepared,
)
from ...reference.orders import active_set, linear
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
    "ShippedPrepared": Module(["ShippedLosses"], [prepared.prepared, prepared.flaws]),
    "ShippedCertificates": Module(
        ["ShippedChecker", "ShippedPrepared"],
        [certificate.Certificate.check, path_certificate.PathCertificate.check],
    ),
    "ShippedEnclosure": Module(
        [], [certificate.EnclosureCertificate.check], (*LOSSES, losses.Power, losses.SmoothAbsolute)
    ),
    "ShippedActiveSet": Module(["ShippedChecker"], [active_set.iterates]),
    "ShippedPava": Module([], [pava.pool, pava.violate, pava.pava, pava.stack_pava, pava.spread]),
    "ShippedGrading": Module(["ShippedPava"], [grades.decide, chain.Chain.tests]),
    "ShippedPath": Module([], [modified_pava.join, modified_pava.meeting]),
    "ShippedIcm": Module([], [iterative_minorant.newton_point, iterative_minorant.fenchel]),
    "ShippedSlopes": Module(
        [], [reparametrisation.squared_error, reparametrisation.gradient, reparametrisation.hessian_diagonal]
    ),
}

TWINS: dict[type, type] = {
    Problem: prepared.Prepared,
    Column: prepared.Numbers,
    Order: prepared.Edges,
    Ranking: prepared.Ties,
}
"""Each pair is one record in Coq, with the name of the first and the fields of the second."""

REPLACEABLE = ("lam", "mode")
"""The fields of that first record for which `_replace` is translated."""

GUARDS = (certificate.require_exact, certificate.require_rational_derivatives, invariants.require)
"""These can only raise, so calls to them are left out."""

PRIMITIVES = {
    is_finite: "((elt NegInf value) && (elt value PosInf))",
    total: "(fold_left Qplus terms 0)",
}
"""The translator knows these by name. So the body of each must translate to just this."""

UNKNOWN = (
    *(objective.is_likelier, components, linear.solve_linear),
    *(intervals.rounded, intervals.rounded_sqrt, intervals.rounded_pow),
)
"""Not translated: each becomes a parameter of the functions that call it."""
