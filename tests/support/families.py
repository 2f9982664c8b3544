"""Problems of every kind that problem/kinds.py allows: as Hypothesis strategies, and as seeded examples."""

from math import inf
from random import Random

from hypothesis import settings

from isotruth.oracle.cases.recipes import Recipe
from isotruth.oracle.cases.sampling import Sampler
from isotruth.oracle.families.registry import specs_for
from isotruth.oracle.features import Family, Features
from isotruth.oracle.strategies import problems
from isotruth.problem import Custom, Differentiable, Huber, Order, Problem, Quantile
from isotruth.problem.kinds import allows
from isotruth.problem.losses import NAMED_LOSSES, Irrational, loss_from
from isotruth.problem.shapes import Shape

EXTRAS = ["zero-weights", "decreasing", "point-bounds", "repeated", "smooth"]
STRUCTURES = {
    "chain": ([], lambda problem: True),
    "secondary": (["x"], lambda problem: problem.x is not None),
    "primary": (["ties:primary"], lambda problem: problem.ties == "primary"),
    "tertiary": (["ties:tertiary"], lambda problem: problem.ties == "tertiary"),
    "edges": (["order", "cycles"], lambda problem: problem.order is not None),
    "grid": (["order", "grid"], lambda problem: problem.order is not None),
    "mode": (["x", "mode"], lambda problem: problem.mode is not None),
}
IRRATIONAL = tuple(name for name, loss in NAMED_LOSSES.items() if issubclass(loss, Irrational))
KINDS = [
    (shape, loss, structure)
    for shape in Shape
    for loss in NAMED_LOSSES
    for structure, (options, _) in STRUCTURES.items()
    if allows([*Family(shape, loss).names, *options], "check")
]


def problems_of(shape, loss, structure, extras=EXTRAS, max_size=8):
    features, has_structure = STRUCTURES[structure]
    features = ["grid"] if structure == "grid" else features
    supports = [f"shape:{shape}", f"loss:{loss}", *features, *extras]
    return problems(supports=supports, max_size=max_size).filter(has_structure)


def share(fraction):
    """Settings with that share of the profile's examples."""
    return settings(max_examples=round(settings().max_examples * fraction))


N = 6
EXAMPLES = {
    "decreasing": lambda rng: {"increasing": False},
    "x": lambda rng: {"x": rng.sample([0, 0, 1, 3, 3, 4.5], N)},
    "infinite-x": lambda rng: {"x": rng.sample([-inf, -inf, 1, 3, 3, inf], N)},
    "order": lambda rng: {"order": Order.chain(N)},
    "partial-order": lambda rng: {
        "order": rng.choice([Order.grid((2, 3)), Order.tree([None, 0, 0, 1, 1, 2])])
    },
    "ties:primary": lambda rng: {"ties": "primary"},
    "ties:tertiary": lambda rng: {"ties": "tertiary"},
    "repeated": lambda rng: {"y": [[rng.randint(0, 8) / 8 for _ in range(1 + i % 3)] for i in range(N)]},
    "weights": lambda rng: {"weights": [rng.choice((0.1, 1, 3)) for _ in range(N)]},
    "zero-weights": lambda rng: {"weights": rng.sample([0, 0, 0.1, 1, 2, 3], N)},
    "mode": lambda rng: {"mode": rng.randrange(N)},
    "lam": lambda rng: {"lam": rng.choice((0.1, 0.5))},
    "smooth": lambda rng: {"smooth": 0.05},
    "bounds": lambda rng: {"lower": 0.25, "upper": 0.7},
    "point-bounds": lambda rng: {"lower": rng.sample([None] * (N - 2) + [0.3, 0.4], N)},
    "min-slope": lambda rng: {"min_slope": 0.05},
    "loss:per-point": lambda rng: {"loss": [Huber(0.25), Quantile(0.3)] * (N // 2)},
    "loss:custom": lambda rng: {"loss": Custom(lambda y, f: f - y, _mean, lambda y, f: (f - y) ** 2 / 2)},
    "loss:differentiable": lambda rng: {
        "loss": Differentiable(lambda fit: sum(v * v for v in fit), lambda fit: [2 * v for v in fit])
    },
}
"""The arguments that give a problem each option. The oracle draws an option or a loss that is not here."""


def _mean(y, weights):
    return sum(a * b for a, b in zip(y, weights)) / sum(weights)


def example_loss(name, rng=None):
    recipe = Recipe(Features.read([f"loss:{name}"]), Family(Shape.ISOTONIC, name), ordinary=True)
    rng, y = rng or Random(0), [0.0, 0.5, 1.0] * 2
    while True:  # `Problem` turns Power(2) into Squared.
        loss = loss_from(recipe.completed(recipe.sampler(rng), {"y": y})["loss"])
        if Problem(y, loss=loss).loss.name == name:
            return loss


def completed(names):
    """With the options that those imply or need, and by default the isotonic shape and the squared loss."""
    names = set(names)
    names |= {"x"} if any(name.startswith("ties:") for name in names) and "order" not in str(names) else set()
    names |= {"lam"} if any(name.startswith("shape:nearly") for name in names) else set()
    for wider, option in {
        "infinite-x": "x",
        "partial-order": "order",
        "zero-weights": "weights",
        "point-bounds": "bounds",
    }.items():
        names |= {option} if wider in names else set()
    for default in ("shape:isotonic", "loss:squared"):
        names |= set() if any(name.startswith(default.partition(":")[0]) for name in names) else {default}
    return frozenset(names)


def example(names, rng):
    """A problem of N points with those options, if `Problem` takes it. Its y suit every loss."""
    arguments = {"y": [rng.randint(0, 20) / 20 for _ in range(N)]}
    for name in sorted(names, key=lambda name: ("-" in name, name)):  # A wider option comes after its own.
        group, _, value = name.partition(":")
        if name in EXAMPLES:
            arguments |= EXAMPLES[name](rng)
        elif group in ("shape", "loss"):
            arguments[group] = value if group == "shape" else example_loss(value, rng)
        else:
            [spec], plain = specs_for(frozenset([name])), {"y": [0.0, 0.5, 1.0] * 2}
            drawn = spec.draw(Sampler.for_suite(rng, "float64", "core", True, True), plain, [name])
            arguments |= {key: value for key, value in drawn.items() if key != "y"}
    return Problem(**arguments)
