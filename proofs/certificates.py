"""Certificates

Every exact answer leaves through one checker. So whatever the solvers do, it is this chapter that makes
an answer right.

A *constraint* asks that a . f >= b, for a fit f. Its *slack* is a . f - b. It is either *hard*, or a
*penalty*, which may be violated at a price for each unit of shortfall. That price is its *capacity*; a hard
constraint has an infinite one. A fit is *feasible* if it meets the hard constraints, and its *objective*
is its loss plus its penalties. A *certificate* is a fit with one number for each constraint, its Lagrange
*multiplier* mu. The *combination* is the vector sum of mu a over the constraints. A vector s is a
*subgradient* of the loss at f if loss(g) >= loss(f) + s . (g - f) for all g. Where a convex loss is smooth,
that is its gradient; at a kink, anything between the left and the right derivative.

The checker tests the four Karush-Kuhn-Tucker (KKT) conditions:

| Condition | Says |
|---|---|
| primal feasibility | no hard constraint has negative slack |
| dual feasibility | each multiplier is from 0 to its capacity |
| complementary slackness | positive slack has multiplier 0, and negative slack has the capacity |
| stationarity | the combination is a subgradient of the loss |
"""

from math import inf

from ..problem.numbers import ONE
from ..reference.kkt import checker
from . import forgeries, plain_data, slopes, untranslated
from .definitions import LOSSES, accepted_combination, arc, dot, minus, posed
from .theorem import REAL_AXIOMS, Choice, Positive, Real, Strength, Theorem, assume, coq, example, step

DUALITY = Theorem(
    "weak-duality",
    Strength.COQ,
    """
    The *Lagrangian* is L(g) = loss(g) - sum mu slack(g). For dual feasible multipliers it is at most the
    objective of every feasible g (weak duality). If a feasible f minimises L and has complementary slackness,
    it is optimal (Lagrangian sufficiency). So the KKT conditions suffice. The loss need not be convex.
    """,
    """
    For each constraint, -mu slack(g) is at most what g pays, and complementary slackness makes that an
    equality at f. So objective(f) = L(f) <= L(g) <= objective(g). Stationarity says just that f minimises L.
    """,
    "none, as this is about any loss and any linear constraints",
    (
        coq("Duality.weak_duality", "1b3a8cfbf8c2", "Weak duality.", REAL_AXIOMS),
        coq("Duality.lagrangian_sufficiency", "8c6d99bc3242", "Lagrangian sufficiency.", REAL_AXIOMS),
        coq("Duality.kkt_sufficiency", "da0f341f844b", "The KKT conditions suffice.", REAL_AXIOMS),
    ),
)

CONSTRAINTS = Theorem(
    "constraints-state-the-shape",
    Strength.COQ,
    """
    The shipped constraints hold of a fit if and only if it has the shape and is within the bounds, and then
    they charge its penalty. That is so for every order, direction, tie rule, least rise and fixed mode, and
    for the convex and the nearly- shapes.
    """,
    """
    Most constraints are one line of the definition, and comparing each tie with the next compares them all.
    Between two primary ties stands a *separator*, a node with no data, whose value can be the greatest of the
    lower tie.
    """,
    "reference/kkt/constraints.py, problem/shapes.py",
    (
        example(forgeries.constraints_meet_the_definitions),
        coq("Statement.constraints_state_the_problem", "59e736b26fa5", "Without separators.", REAL_AXIOMS),
        coq("Statement.separators_state_the_problem", "2d2918a28849", "With primary ties.", REAL_AXIOMS),
    ),
)

DERIVATIVES = Theorem(
    "loss-slopes",
    Strength.COQ,
    """
    For the piecewise losses, Poisson and Bernoulli, with any parameters, each number from the shipped left
    derivative to the right one is a subgradient, and there is none where the loss is infinite. Where the
    loss of a fit is rational, the shipped value of it is that of the formula.
    """,
    """
    A piecewise loss less its tangent is, on each piece, a sum of squares and of products of numbers of one
    sign. For a likelihood, use ln u - ln v <= (u - v) / v.
    """,
    "problem/losses/, and total_loss in reference/kkt/objective.py",
    (
        example(slopes.piecewise_losses),
        example(slopes.likelihoods),
        coq("Losses.derivatives_are_subgradients", "d24554b4e54a", "The derivatives.", REAL_AXIOMS),
        coq("Losses.total_loss_is_misfit", "4324aa359b06", "The values.", REAL_AXIOMS),
    ),
)

SOUND = Theorem(
    "certificate-sound",
    Strength.COQ,
    """
    If the shipped checker accepts a fit for a prepared problem, the fit is feasible, and no feasible fit of
    real numbers has a lower objective. So an optimum exists. That is so for any number of points, every
    shape, order, tie rule and bound, and every named loss with rational derivatives. `file-sound` shows that
    the problem is prepared rightly. With a free mode and a likelihood it assumes that the comparison of two
    logarithms by intervals is right.
    """,
    """
    The checker builds the constraints (`constraints-state-the-shape`) and tests the KKT conditions, which
    suffice (`weak-duality`). Its test of stationarity finds a subgradient (`loss-slopes`). With a free mode,
    any fit that peaks elsewhere is no better than one of the certificate's certified rivals.
    """,
    "reference/kkt/certificate.py, checker.py and constraints.py",
    (
        example(forgeries.each_condition_is_tested),
        example(forgeries.small_forgeries_are_refused),
        example(forgeries.likelihoods_are_compared_exactly),
        example(forgeries.objectives_meet_the_definitions),
        example(forgeries.relaxations_meet_their_definition),
        example(forgeries.only_optima_survive_a_change),
        example(forgeries.only_the_best_mode_passes),
        coq(
            "Soundness.accepted_is_optimal", "3fe418946b91", "What the check accepts is optimal.", REAL_AXIOMS
        ),
    ),
)

FILE = Theorem(
    "file-sound",
    Strength.COQ,
    """
    If the shipped `Certificate.check` accepts, the values are optimal for the problem that the certificate's
    plain data state: y, weights, x, edges, loss, bounds and options. Nothing is assumed of those data, and
    nothing that a `Problem` computes is trusted. With a free mode and a likelihood it assumes that the
    comparison of two logarithms by intervals is right.
    """,
    """
    The checker tests the plain data, the ranking of x and any matrix, and then prepares the problem itself.
    So the prepared problem meets the hypotheses of `certificate-sound`. Shape by shape, it has the same
    feasible fits and the same objective as the plain one.
    """,
    "reference/kkt/prepared.py, `Certificate.check`, and the pivots of `Quadratic`",
    (
        example(untranslated.is_as_pinned),
        example(untranslated.nothing_is_rebound),
        example(plain_data.problems_keep_their_data),
        example(plain_data.problems_are_prepared_alike),
        example(plain_data.flawed_data_are_refused),
        coq(
            "File.file_sound",
            "3f9785924616",
            "What the check accepts is optimal for the plain data.",
            REAL_AXIOMS,
        ),
        coq(
            "Example.hypotheses_can_be_met",
            "ade10f004398",
            "One fit is accepted, and another is not.",
            REAL_AXIOMS,
        ),
    ),
)

PATH = Theorem(
    "path-certificate",
    Strength.COQ,
    """
    If the shipped `PathCertificate.check` accepts, the lambdas rise from 0, the straight line between the
    fits at two neighbours is optimal for every real lambda between them, and the last fit is optimal for
    every greater lambda. That is so for every nearly- problem, whether or not its pieces can split. As in
    `file-sound`, the problem is the one that the plain data state.
    """,
    """
    Each end of a stretch meets the first three conditions with the multipliers of the other end too. The
    capacities and the gradient are linear, so all four conditions hold all the way between. The last fit has
    no fall to pay for, and a rival's objective can only grow with lambda.
    """,
    "reference/kkt/path_certificate.py",
    (
        example(forgeries.only_a_whole_path_passes),
        coq(
            "File.path_file_sound",
            "7bcfa4ac37f1",
            "The path is optimal throughout.",
            REAL_AXIOMS,
        ),
    ),
)


def one_side_is_tested(y: Real, w: Positive, f: Real, bound: Real, m: Real, choose: Choice) -> bool:
    """The checker accepts a lower end only if the combination is at least a derivative; an upper, at most."""
    side, sign = choose([-1, 1]), choose([-1, 1])
    problem = posed([y], weights=[w], loss=LOSSES["quantile"], **{"lower" if sign > 0 else "upper": [bound]})
    assume(not any(checker.violations(problem, [f], [m], side)))
    [left], [right] = checker.derivatives(problem, [f])
    return bool(left <= sign * m if side < 0 else sign * m <= right)


def clamping_is_free(f0: Real, f1: Real, g0: Real, g1: Real, bound: Real, m: Real, choose: Choice) -> bool:
    """Clamping a rival to an end keeps an edge or a bound, and does not move it along the combination."""
    constraint = choose([(arc(inf)[0], bound, inf), (((0, ONE),), bound, inf), (((0, -ONE),), bound, inf)])
    combination, clamp = accepted_combination(constraint, [f0, f1], m), choose([max, min])
    rival, clamped = [g0, g1], [clamp(f0, g0), clamp(f1, g1)]
    assume(sum(a * rival[i] for i, a in constraint[0]) >= bound)
    kept = sum(a * clamped[i] for i, a in constraint[0]) >= bound
    return bool(kept and dot(combination, minus(clamped, rival)) <= 0)


ENCLOSURE = Theorem(
    "enclosure-sound",
    Strength.COQ,
    """
    For a separable convex loss on an order, let a lower end L and an upper end U >= L both meet the first
    three conditions. Let the combination be at least a left derivative at each point of L, and at most a
    right derivative at each point of U. Then an optimum exists, and one lies between L and U. Any optimum,
    once clamped between them, is still an optimum. Every optimum is between them at each point that has
    positive weight and the loss `Power` or `SmoothAbsolute`.

    All this holds of a certificate's plain data, if the shipped `EnclosureCertificate.check` accepts it: for
    any number of points, every order, bound and least rise, and each named separable loss or mixture of them.
    It assumes of MPFR that conversion, `sqrt` and `pow` round in the direction that is asked, and that an
    underflow is reported.
    """,
    """
    Raising any feasible fit to L, and lowering it to U, makes it no worse. The fits between L and U are a
    closed and bounded set, on which the loss has a least value. Where a loss is strictly convex, two optima
    cannot differ. An irrational derivative is replaced by a rational bound to the safe side.
    """,
    "a translation of EnclosureCertificate.check and all that it calls, down to `rounded`, `rounded_sqrt` "
    "and `rounded_pow` in problem/intervals.py. Those three call MPFR, and `directed` in "
    "proofs/coq/orders/Mpfr.v is what is assumed of them. A Custom loss is not translated: the first Coq "
    "theorem covers it, if it is convex and has the derivative that it claims",
    (
        example(untranslated.is_as_pinned),
        example(slopes.irrational_derivatives),
        example(slopes.powers),
        example(slopes.logarithms),
        example(forgeries.only_a_true_enclosure_passes),
        step(one_side_is_tested),
        step(clamping_is_free),
        *(
            coq(name, pin, text, REAL_AXIOMS)
            for name, pin, text in [
                ("Clamping.ends_hold_an_optimum", "955151083f04", "For any separable loss."),
                ("IrrationalLosses.power_is_convex", "e1958976d2dd", "Power is strictly convex."),
                ("IrrationalLosses.root_is_convex", "2687927935ed", "So is SmoothAbsolute."),
                ("Mpfr.power_derivative_is_bounded", "b25867b418ec", "The bounds hold for Power."),
                ("Mpfr.root_derivative_is_bounded", "6031ba700870", "They hold for SmoothAbsolute."),
                ("EnclosureFile.accepted_enclosure_holds_an_optimum", "037025a3b366", "The shipped check."),
                (
                    "EnclosureExample.enclosure_hypotheses_can_be_met",
                    "67566930c44b",
                    "An example meets the hypotheses.",
                ),
            ]
        ),
    ),
)
