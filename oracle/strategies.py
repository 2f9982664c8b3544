"""Hypothesis strategies for your own properties. They use the samplers from which `check` draws its cases.

>>> from hypothesis import given
>>> from isotruth import oracle, reference
>>> @given(problems(supports=["weights", "x", "decreasing"]))
... def test_exact_fits_pass(problem):
...     oracle.assert_fit(problem, [float(value) for value in reference.solve(problem).values])
"""

from collections.abc import Callable, Iterable
from random import Random
from typing import Any

from hypothesis import strategies as st

from ..problem import Loss, Order, Problem, ProblemError
from ..problem.errors import require_choice
from ..problem.formats import read_format
from ..problem.losses import NAMED_LOSSES, Likelihood, Quadratic
from .cases.orders import sample_edges
from .cases.recipes import Recipe
from .cases.requests import SUITES, Case, problem_of
from .features import Features
from .keys import Request

__all__ = ["losses", "orders", "problems", "requests"]

_BITS = 40
_BLOCK = st.binary(min_size=_BITS // 8, max_size=_BITS // 8)


class _Drawn(Random):
    """Each choice is one Hypothesis draw, uniform, and shrinking towards the first option.

    Draws are bytes because Hypothesis mixes constants from the loaded modules into its numbers,
    and the same seed must give the same cases.
    """

    def __init__(self, draw: Callable[[st.SearchStrategy[bytes]], bytes]) -> None:
        super().__init__(0)
        self._draw = draw

    def __new__(cls, draw: Any) -> "_Drawn":
        return super().__new__(cls)

    def _next(self) -> int:
        return int.from_bytes(self._draw(_BLOCK))

    def random(self) -> float:
        # Spread the drawn bits over a full significand, without changing their order.
        bits = self._next()
        return float((bits * 2**13 + bits * 2654435761 % 2**13) / 2**53)

    def getrandbits(self, k: int, /) -> int:
        """The leading bits, so that smaller draws give smaller numbers."""
        blocks = -(-k // _BITS)
        return sum(self._next() << _BITS * block for block in reversed(range(blocks))) >> (blocks * _BITS - k)


@st.composite
def sampled(draw: st.DrawFn, sample: Callable[[Random], Any]) -> Any:
    """Hypothesis makes every choice, so it can shrink them. It favours repeats and degenerate cases."""
    return sample(_Drawn(draw))


def requests(
    *, supports: Iterable[str] = (), suite: str = "core", dtype: str = "float64", max_size: int = 12
) -> st.SearchStrategy[Request]:
    """Requests of the protocol, as dicts of floats and lists.

    Parameters
    ----------
    supports : iterable of str
        The features that they may use, such as "weights", "order", "loss:huber" or "shape:convex".
    suite : {"core", "ordinary", "extreme", "invalid"}
        Magnitudes at which no product overflows; that part of them which a spreadsheet holds; any finite
        floats; or input that should be refused.
    dtype : {"float64", "float32", "float16", "bfloat16"}
        The format in which every number is exact.
    max_size : int
        The most points. A grid may have a few more.

    Returns
    -------
    SearchStrategy of dict

    Examples
    --------
    >>> from hypothesis import find
    >>> len(find(requests(supports=["weights"]), lambda request: "weights" in request)["weights"])
    1
    """
    require_choice("suite", suite, (*SUITES, "ordinary"))
    read_format(dtype)
    features, sizes, ordinary = Features.read(supports), _sizes(max_size), suite == "ordinary"

    def sample(rng: Random) -> Request:
        family, n = rng.choice(features.families), rng.choice(sizes)
        recipe = Recipe(features, family, "core" if ordinary else suite, dtype, ordinary=ordinary)
        return recipe.sample(rng if n <= 30 else Random(rng.random()), n)  # Hypothesis limits the draws.

    return (
        sampled(sample).filter(lambda request: Case(request, dtype).ordinary) if ordinary else sampled(sample)
    )


def problems(
    *, supports: Iterable[str] = (), suite: str = "core", dtype: str = "float64", max_size: int = 12
) -> st.SearchStrategy[Problem]:
    """Problems, ready for `reference.solve`, `fast.solve` or `oracle.verify`.

    Parameters
    ----------
    supports, dtype, max_size
        As for `requests`.
    suite : {"core", "ordinary", "extreme"}

    Returns
    -------
    SearchStrategy of Problem

    Examples
    --------
    >>> from hypothesis import find
    >>> find(problems(supports=["decreasing"]), lambda problem: not problem.increasing).n
    1
    """
    require_choice("suite", suite, (*SUITES[:2], "ordinary"))
    return requests(supports=supports, suite=suite, dtype=dtype, max_size=max_size).map(problem_of)


def orders(*, min_size: int = 1, max_size: int = 12, cycles: bool = False) -> st.SearchStrategy[Order]:
    """Chains, trees, stars, fences, layers, grids, dominance orders and random edges, numbered at random.

    Parameters
    ----------
    min_size, max_size : int
        The fewest and the most points.
    cycles : bool
        Whether some hold cycles, which force their points to be equal.

    Returns
    -------
    SearchStrategy of Order

    Examples
    --------
    >>> from hypothesis import find
    >>> find(orders(min_size=3), lambda order: True)
    Order.from_edges(3, [(0, 1), (1, 2)])
    """
    sizes = _sizes(max_size, min_size)

    def sample(rng: Random) -> Order:
        n = rng.choice(sizes)
        return Order.from_edges(n, sample_edges(rng if n <= 30 else Random(rng.random()), n, cycles))

    return sampled(sample)


def losses(*, names: Iterable[str] | None = None) -> st.SearchStrategy[Loss]:
    """Losses with their parameters.

    Parameters
    ----------
    names : iterable of str, optional
        As the protocol has them. By default, all the losses that take any y of any length.

    Returns
    -------
    SearchStrategy of Loss

    Examples
    --------
    >>> from hypothesis import find
    >>> find(losses(names=["quantile"]), lambda loss: True)
    Quantile('1/2')
    """
    general = [name for name, loss in NAMED_LOSSES.items() if not issubclass(loss, Likelihood | Quadratic)]
    chosen = general if names is None else names
    return problems(supports=[f"loss:{name}" for name in chosen], max_size=2).map(
        lambda problem: problem.loss
    )


def _sizes(max_size: int, min_size: int = 1) -> range:
    if not 1 <= min_size <= max_size:
        raise ProblemError(f"the sizes run from {min_size} to {max_size}: they must rise, from at least 1")
    return range(min_size, max_size + 1)
