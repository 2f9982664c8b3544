"""The classical laws of shape-constrained fits. They hold exactly, so they are tested on rational optima.

No law goes through the checker's idea of the constraints, so they test that idea too.
"""

from itertools import pairwise

import numpy as np
from families import EXTRAS, IRRATIONAL, KINDS, example_loss, problems_of
from hypothesis import assume, given
from hypothesis import strategies as st

from isotruth import fast, reference
from isotruth.problem import Order, Rational
from isotruth.problem.losses import NAMED_LOSSES, Likelihood, Piecewise
from isotruth.problem.shapes import Shape

LOSSES = {name: example_loss(name) for name in NAMED_LOSSES}
PIECEWISE = {name: loss for name, loss in LOSSES.items() if isinstance(loss, Piecewise)}
LIKELIHOODS = [name for name, loss in LOSSES.items() if isinstance(loss, Likelihood)]
FLAT = [name for name, loss in PIECEWISE.items() if name == "silf" or not loss.value(0, Rational(1, 10**9))]
"""Losses that may be zero around the data, so that a fit is only one of its own many fits."""
SCALED = ["bernoulli", *(name for name, loss in PIECEWISE.items() if any(loss.pieces.knots))]
"""Losses with a scale of their own."""
ASYMMETRIC = [name for name in PIECEWISE if hasattr(LOSSES[name], "level")]
NUMBERS = st.fractions(-100, 100, max_denominator=12).map(Rational)
POSITIVE = NUMBERS.map(lambda number: abs(number) + Rational(1, 7))


def family(where=lambda shape, structure: True, without=(), extras=EXTRAS):
    """A shape first, so that the many losses of the isotonic one do not crowd out the others.

    A singular Quadratic has no rule for choosing among its optima, so no law binds it.
    """
    left_out = (*without, *IRRATIONAL)
    kinds = [kind for kind in KINDS if kind[1] not in left_out and where(kind[0], kind[2])]
    shapes = [Shape.ISOTONIC] * 3 + [shape for shape in Shape if any(kind[0] is shape for kind in kinds)]
    return (
        st.sampled_from(shapes)
        .flatmap(lambda shape: st.sampled_from([kind for kind in kinds if kind[0] is shape]))
        .flatmap(lambda kind: problems_of(*kind, extras=extras))
        .filter(lambda problem: getattr(problem.loss, "rank", problem.n) == problem.n)
    )


def by_point(problem, numbers):
    """One number for each observation, in the layout of y."""
    numbers, starts = list(numbers), problem.y.starts
    return numbers if starts is None else [numbers[a:b] for a, b in pairwise(starts)]


def mapped(problem, function, **changes):
    """The problem with a rising function applied to y and the bounds."""
    for name in ("lower", "upper"):
        if (bound := getattr(problem, name)) is not None:
            changes[name] = [each if isinstance(each, float) else function(each) for each in bound.exact]
    return problem.replace(y=by_point(problem, map(function, problem.y.exact)), **changes)


def fit(problem, pick="middle"):
    return list(reference.solve(problem, pick=pick).values)


def weighted(problem, values):
    return [value for value, weight in zip(values, problem.point_weights) if weight]


@given(family(lambda shape, _: not shape.penalised, without=FLAT))
def test_a_fit_is_its_own_fit(problem):
    weights = problem.point_weights if problem.weighted else None
    once = fit(problem)
    assert weighted(problem, fit(problem.replace(y=once, weights=weights))) == weighted(problem, once)


@given(family(lambda shape, structure: shape.ordinal and structure != "tertiary", [*FLAT, "quadratic"]))
def test_a_float_fit_on_an_order_is_its_own_fit(problem):
    once = fast.solve(problem).values
    again = fast.solve(problem.replace(y=once, weights=None)).values
    assert again.tolist() == once.tolist()


@given(family(without=LIKELIHOODS), NUMBERS)
def test_shifting_y_shifts_the_fit(problem, shift):
    assert fit(mapped(problem, lambda y: y + shift)) == [value + shift for value in fit(problem)]


@given(family(without=SCALED), POSITIVE)
def test_scaling_y_and_the_penalties_scales_the_fit(problem, scale):
    penalties = (
        {"lam": problem.lam * scale, "smooth": problem.smooth * scale} if problem.lam is not None else {}
    )
    penalties |= {"lam": problem.lam} if isinstance(problem.lam, float) else {}
    assert fit(mapped(problem, lambda y: y * scale, **penalties)) == [value * scale for value in fit(problem)]


@given(family(lambda shape, _: not shape.penalised, without=["quadratic"]), POSITIVE)
def test_scaling_the_weights_changes_nothing(problem, scale):
    weights = by_point(problem, (scale * weight for weight in problem.weights.exact))
    assert fit(problem.replace(weights=weights)) == fit(problem)


@given(
    family(
        lambda shape, _: shape is not Shape.UNIMODAL,
        [*LIKELIHOODS, *ASYMMETRIC],
        ["zero-weights", "repeated", "smooth"],
    )
)
def test_negating_y_mirrors_the_shape_and_swaps_least_with_greatest(problem):
    shape = problem.shape
    words = ("concave", "convex") if shape.concave else ("convex", "concave")
    mirror = {"shape": shape.replace(*words)} if shape.curved else {"increasing": False}
    assert fit(mapped(problem, lambda y: -y, **mirror), "least") == [-v for v in fit(problem, "greatest")]


@given(
    family(
        lambda shape, structure: (
            structure == "mode" or (shape.endswith("isotonic") and structure != "tertiary")
        ),
        without=["chebyshev", "quadratic", "bernoulli"],
    ),
    st.sampled_from(["least", "greatest"]),
    st.data(),
)
def test_raising_y_lowers_no_fitted_value(problem, pick, data):
    higher = [y + abs(data.draw(NUMBERS)) for y in problem.y.exact]
    before, after = fit(problem, pick), fit(problem.replace(y=by_point(problem, higher)), pick)
    assert all(weighted(problem, [a <= b for a, b in zip(before, after)]))


@given(
    family(
        without={loss for _, loss, _ in KINDS} - {"squared", *LIKELIHOODS},
        extras=[extra for extra in EXTRAS if extra != "point-bounds"],
    )
)
def test_least_squares_preserves_the_weighted_total_and_convex_fits_the_first_moment(problem):
    values = fit(problem)
    residuals = [
        w * (y - values[i]) for i, y, w in zip(problem.owners, problem.y.exact, problem.weights.exact)
    ]
    assert sum(residuals) == 0
    if problem.shape.curved:
        x = range(problem.n) if problem.x is None else problem.x.exact
        assert sum(place * residual for place, residual in zip(x, residuals)) == 0


def relabelled(problem, new):
    """Point k of the result is point new[k] of the problem."""
    place = np.argsort(new)

    def moved(items):
        return [items[i] for i in new]

    changes = {"y": moved(by_point(problem, problem.y.exact))}
    if problem.weighted:
        changes["weights"] = moved(by_point(problem, problem.weights.exact))
    if problem.order is None:
        changes["x"] = moved(range(problem.n) if problem.x is None else problem.x.exact)
    else:
        changes["order"] = Order.from_edges(problem.n, place[problem.order.edges])
    if problem.bounded:
        changes["lower"], changes["upper"] = map(moved, problem.limits)
    if problem.mode is not None:
        changes["mode"] = place[problem.mode]
    if problem.loss.name == "quadratic":
        changes["loss"] = type(problem.loss)(moved(list(map(moved, problem.loss.matrix))))
    return problem.replace(**changes)


@given(family(), st.data())
def test_relabelling_the_points_relabels_the_fit(problem, data):
    assume(problem.n > 1)
    new, values = data.draw(st.permutations(range(problem.n))), fit(problem)
    assert fit(relabelled(problem, new)) == [values[i] for i in new]
