"""`fast` against `reference`, on problems that Hypothesis draws and shrinks."""

import pytest
from documented_bounds import passes_or_meets_the_bound_for_modes
from families import IRRATIONAL, KINDS, problems_of, share
from hypothesis import given
from hypothesis import strategies as st

from isotruth import fast, oracle, reference
from isotruth.fast.methods import methods_for
from isotruth.oracle import strategies
from isotruth.oracle.features import FEATURES, OPTIONS, Features
from isotruth.problem import Problem, Rational
from isotruth.problem.kinds import allows, kind_of
from isotruth.problem.losses import NAMED_LOSSES, Likelihood, Piecewise
from isotruth.problem.numbers import nearest
from isotruth.problem.shapes import Shape

PIECEWISE = [name for name, loss in NAMED_LOSSES.items() if issubclass(loss, Piecewise)]
ENDS = st.sampled_from(["least", "greatest"])


def require_nearest(problem, pick, method="auto"):
    """At an exact midpoint either neighbour is nearest, so compare distances."""
    exact, got = (
        reference.solve(problem, pick=pick).values,
        fast.solve(problem, pick=pick, method=method).values,
    )
    for value, want in zip(got.tolist(), exact, strict=True):
        assert abs(Rational(value) - want) == abs(Rational(nearest(want)) - want)


@st.composite
def problems(draw, family):
    """On any order, with any options. The oracle's own cases lack the last two with some of the others."""
    supports = {*OPTIONS, *family.names} - {"batch"}
    problem = draw(strategies.problems(supports=supports, max_size=5 if family.loss in IRRATIONAL else 9))
    y, weights = problem.y.floats.tolist(), problem.weights.floats.tolist()
    if problem.ties == "tertiary" and allows({*kind_of(problem), "repeated"}) and draw(st.booleans()):
        rows = [[value, *draw(st.lists(st.sampled_from(y), max_size=2))] for value in y]
        problem = problem.replace(y=rows, weights=weights)
    if not problem.bounded and allows({*kind_of(problem), "min-slope"}) and draw(st.booleans()):
        span = float(problem.positions[-1] - problem.positions[0]) or 1
        problem = problem.replace(min_slope=draw(st.sampled_from([0.1, 1, 3])) * (max(y) - min(y)) / span)
    return problem


@pytest.mark.parametrize("family", Features.read(FEATURES).families, ids=str)
@share(2 / 3)
@given(data=st.data())
def test_fast_meets_its_bound(family, data):
    """The nearest floats where docs/accuracy.md promises them, and the oracle's bound.

    Modes that floats cannot tell apart may get no verdict. test_mode_search.py shows that this is rare.
    """
    problem = data.draw(problems(family))
    if family.shape is Shape.UNIMODAL and problem.mode is None:
        passes_or_meets_the_bound_for_modes(problem, fast.solve(problem).values)
    else:
        oracle.assert_fit(problem, fast.solve(problem).values)
    fixed_order = family.shape is Shape.ISOTONIC or problem.mode is not None
    unreduced = problem.is_order and problem.min_slope is None
    if fixed_order and unreduced and isinstance(problem.loss, Piecewise | Likelihood):
        require_nearest(problem, data.draw(ENDS), data.draw(st.sampled_from(methods_for(problem))))


@share(1 / 3)
@given(order=strategies.orders(max_size=8, cycles=True), pick=ENDS, data=st.data())
def test_a_different_loss_at_each_point_gives_the_nearest_floats(order, pick, data):
    def each(strategy):
        return data.draw(st.lists(strategy, min_size=order.n, max_size=order.n))

    y, losses = each(st.floats(-1e6, 1e6)), each(strategies.losses(names=PIECEWISE))
    require_nearest(Problem(y, order=order, loss=losses), pick)


@pytest.mark.parametrize(
    ("shape", "loss", "structure"), [kind for kind in KINDS if kind[0].penalised], ids=str
)
@share(1 / 12)
@given(data=st.data())
def test_paths_meet_the_fit_at_one_lambda(shape, loss, structure, data):
    problem = data.draw(problems_of(shape, loss, structure))
    assert reference.Path(problem).at(problem.lam).values == reference.solve(problem).values
    oracle.assert_fit(problem, fast.Path(problem).at(problem.lam).values)
