"""The oracle in a project's own test suite: pytest examples/ci"""

from hypothesis import given

from isotruth import oracle
from isotruth.oracle import strategies


def my_pava(y, weights=None):
    """Stands for your implementation."""
    blocks = []
    for value, weight in zip(y, [1.0] * len(y) if weights is None else weights):
        size = 1
        while blocks and blocks[-1][0] > value:
            other, other_weight, other_size = blocks.pop()
            value = (other_weight * other + weight * value) / (other_weight + weight)
            weight, size = other_weight + weight, other_size + size
        blocks.append((value, weight, size))
    return [value for value, _, size in blocks for _ in range(size)]


# The whole search, as parametrised tests. Without `strict` only the core suite runs, and needs no excuses.
test_my_pava = oracle.tests(
    my_pava,
    budget=150,
    strict=True,
    expect={
        "overflow": "our data are never near 1e308",
        "underflow": "nor near 1e-308",
        "invalid:invalid-accepted": "callers validate",
        "invalid:not-finite": "callers drop zero weights",
    },
)


@given(strategies.problems(supports=["weights"]))
def test_a_property_of_your_own(problem):
    oracle.assert_fit(problem, my_pava(problem.y.floats, problem.weights.floats))
