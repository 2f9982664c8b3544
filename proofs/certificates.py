"""Certificates

Every exact answer leaves through one checker. So whatever the solvers do, it is this chapter that makes
an answer right.

A *constraint* asks that a . f >= b, for a fit f. Its *slack* is a . f - b. It is either *hard*, or a
*penalty*, which may be violated at a price for each unit of shortfall. That price is its *capacity*; a hard
constraint has an infinite one. A fit is *feasible* if it meets the hard constraints, and its *objective*
is its loss plus its penalties. A *certificate* is a fit with one number for each constraint, its Lagrange
*multiplier* m. The *combination* is the vector sum of m a over the constraints. A vector s is a
*subgradient* of the loss at f if loss(g) >= loss(f) + s . (g - f) for all g. Where a convex loss is smooth,
that is its gradient; at a kink, anything between the left and the right derivative.

The checker tests the four Karush-Kuhn-Tucker (KKT) conditions:

| Condition | Says |
|---|---|
| primal feasibility | no hard constraint has negative slack |
| dual feasibility | each multiplier is from 0 to its capacity |
| complementary slackness | positive slack has multiplier 0, and negative slack has the capacity |
| stationarity | the combination is a subgradient of the loss |

**By hand.** Take y = (1, 3, 2), w = (1, 1, 2) and the loss sum w (y - f)^2. The constraints are
f[1] - f[0] >= 0 and f[2] - f[1] >= 0. Offer f = (1, 7/3, 7/3) with the multipliers (0, 4/3). The slacks
are 4/3 and 0, so the first three conditions hold. The combination is 0 (-1, 1, 0) + 4/3 (0, -1, 1) =
(0, -4/3, 4/3), and the gradient 2 w (f - y) is (0, -4/3, 4/3) too. So f is optimal.

```pycon
>>> from isotruth import reference
>>> certificate = reference.isotonic([1, 3, 2], weights=[1, 1, 2]).certificate
>>> print(*certificate.values, "|", *certificate.multipliers)
1 7/3 7/3 | 0 4/3

```

The Coq theorems below are about [a translation](translator.md) of the shipped Python. The terms of
`file-sound` are defined in [Plain.v](../../proofs/coq/file/Plain.v), and those of the steps towards it in
[Textbook.v](../../proofs/coq/checker/Textbook.v).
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
    The *Lagrangian* is L(g) = loss(g) - sum m slack(g). For dual feasible multipliers it is at most the
    objective of every feasible g (weak duality). If a feasible f minimises L and has complementary slackness,
    it is optimal (Lagrangian sufficiency). So the KKT conditions suffice. The loss need not be convex.
    """,
    """
    **Weak duality.** Take one constraint. If it is hard, m >= 0 and slack(g) >= 0, so -m slack(g) <= 0. If it
    is a penalty, -m slack(g) is at most m times the shortfall, and m is at most the capacity. Either way
    -m slack(g) is at most what g pays. Sum over the constraints, and add the loss.

    **Sufficiency.** Complementary slackness makes each of those an equality at f. So
    objective(f) = L(f) <= L(g) <= objective(g).

    **KKT.** L(g) - L(f) = loss(g) - loss(f) - combination . (g - f). That this is never negative is just
    what stationarity says.

    In the example, L(g) = 2/3 + sum w (g - f)^2. So no rising g has a loss below 2/3, which is that of f.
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
    A *tie* is the set of points at one x. Most constraints are one line of the definition. These are not:

    **Secondary ties** have one value. Each point is held both above and below the next in its tie, so all
    are equal, and one constraint from a tie to the next orders all their points.

    **Tertiary ties** are ordered in their weighted means. A tie of no weight has none, so each is compared
    with the next that has one. The order between any two follows by adding up those steps.

    **Primary ties** need every point of a tie to be below every point of the next. For ties of a and b
    points, that would be a b constraints. Instead a *separator* s, a node with no data, stands between them,
    with f[i] <= s <= f[j]. Those a + b constraints imply the others. And a fit that meets the others has a
    value for s: the greatest f[i].

    **A penalty** of lambda on a falling slope is one of lambda / spacing on a falling value. `smooth` charges
    for a step either way, so it adds to that capacity, and makes an opposite constraint too.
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
    For a piecewise loss, split on the piece that holds the fit and on the one that holds the rival. In each
    case the loss less its tangent is a sum of squares and of products of numbers of one sign.

    For a likelihood, ln u - ln v <= (u - v) / v, as the exponential lies above its tangent at 0. Multiply
    by y, and for Bernoulli add the same for 1 - u and 1 - v. At an end of the domain that equals y, one
    derivative is infinite, which allows any multiplier that pushes outwards. Elsewhere outside, both are
    infinite of one sign, and no number lies between them.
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
    suffice (`weak-duality`). It remains to see that its test of stationarity finds a subgradient.

    **A sum over the observations.** Each term lies above its tangents (`loss-slopes`). So the weighted sums
    of the left and the right derivatives at a point bracket subgradients of that point's loss.

    **A quadratic form** exceeds its tangent by d'Md, where d = g - f. That is not negative.

    **Chebyshev.** Let E(f) be the greatest weighted error. A term of weight w that attains it with the fit
    above its y gives w d[i] <= E(g) - E(f), and one with the fit below gives -w d[i] <= E(g) - E(f). The
    checker writes the combination as a mixture of such terms, with shares that add up to some S. So
    combination . d <= S (E(g) - E(f)), which is the claim if S = 1. A point may attain E(f) on both sides,
    with two observations or with no error at all. Then one of its two bounds shows E(g) >= E(f), and
    any S <= 1 will do.

    **Separators** have no loss, so the checker requires their combination to be 0. A feasible rival has
    values for them that meet the constraints, and the argument runs on points and separators together.

    **A free mode** is not a convex problem. The multipliers show that f is best among the fits that peak
    where it does. Any other fit g peaks in the span of one of the certificate's *rivals*. So it rises
    before that span and falls after it, and the rival is certified to be the best of all such fits. The
    checker has found the rival to be no better than f.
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
    The statement, in Plain.v, compares all pairs of points by their x. The checker works on ties in rising
    order, and on one list of the observations. It makes those itself, after it has tested the data.

    **The tests.** The lengths agree, the options go together, no weight is negative, and each loss has its
    parameters in range, and y in its domain.

    **The ranking** of x is a hint. It lists n points and misses none, so it lists each once. The points of a
    tie have one x, which rises from tie to tie. So it is the right ranking, and to compare all pairs it is
    enough to compare each tie with the next.

    **A matrix** is tested to be symmetric, and is then eliminated. With a first pivot a > 0 and the rest r
    of its row, a u'Mu = (a u[0] + r . v)^2 + v'(aN - rr')v, where v and N are u and M without that point. So
    M is semidefinite if aN - rr' is. A pivot of 0 must have r = 0, and then M is semidefinite if N is.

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
    **Between two knots.** The check passes each fit with its own multipliers, and the first three conditions
    with those of the other end. So a constraint with slack at either end has multiplier 0 at both, and one
    violated at either end is at its capacity at both. Now interpolate the fit and the multipliers. The
    capacities are linear in lambda, and the gradient of the squared loss is linear in the fit. So all four
    conditions hold all the way.

    **After the last knot,** K. The last fit f also passes with lambda infinite, so it has no fall to pay
    for, and its objective is the same for every lambda. A rival's objective can only grow with lambda, and it
    was no lower at K.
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
    Strength.STEPS,
    """
    For a separable convex loss on an order, let a lower end L and an upper end U >= L both meet the first
    three conditions. Let the combination be at least a left derivative at each point of L, and at most a
    right derivative at each point of U. Then an optimum exists, and one lies between L and U.
    """,
    """
    Take any feasible g, and raise it to h = max(g, L), on the separators too. That is feasible. Where h
    moved it equals L, so loss(h) - loss(g) <= combination . (h - g). An edge with a multiplier is tight in
    L, so its lower end is raised at least as far as its upper end, and it adds nothing positive to that
    product. Nor does a bound. So h is no worse than g. By symmetry, nor is the result of lowering h to U.

    So every feasible fit is matched by one between L and U. Those form a closed and bounded set that holds L.
    On it the loss is continuous, but for rising to infinity, so it has a least value, which is the optimum.

    An irrational derivative is replaced by a rational bound to the safe side. MPFR guarantees the direction
    of each rounding; our use of it is tested only.
    """,
    "EnclosureCertificate in reference/kkt/certificate.py, problem/intervals.py",
    (
        example(slopes.irrational_derivatives),
        example(slopes.powers),
        example(slopes.logarithms),
        example(forgeries.only_a_true_enclosure_passes),
        step(one_side_is_tested),
        step(clamping_is_free),
    ),
)
