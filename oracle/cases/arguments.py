"""Plain problems as Python callers pass them: other dtypes, layouts and containers, and NumPy scalars."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, cycle
from random import Random

import numpy as np

from ...problem.formats import FORMATS
from ..keys import Request, entries
from .recipes import Recipe

_INTEGERS = ("int64", "int32", "uint8", "int8", "int16", "uint16", "uint32", "uint64", "bool")
_LAYOUTS = ("strided", "read-only", "reversed")
_COLUMNS = ("y", "x", "weights")


def argument_cases(recipe: Recipe, rng: Random) -> Iterator[Request]:
    """Without end, each form in turn. A subject that works in place needs a y that can hold the fit."""
    recipe = _plain(recipe)
    in_place = "in-place" in recipe.features
    layouts = [layout for layout in _LAYOUTS if not (in_place and layout == "read-only")]
    for k in count():
        kind = recipe.dtype if in_place else (*_INTEGERS, "float32", recipe.dtype)[k % (len(_INTEGERS) + 2)]
        yield _typed(recipe, rng, kind, near_limits=False)
        yield _typed(recipe, rng, kind, near_limits=not recipe.near_one)
        request = _with_options(recipe, rng)
        columns = list(entries(request, *_COLUMNS, "predict_at", "cotangent"))
        chosen = columns if k < len(layouts) or rng.random() < 0.5 else [rng.choice(columns)]
        yield request | {"layouts": dict.fromkeys(chosen, layouts[k % len(layouts)])}
        if "batch" in recipe.options("chain"):
            request = recipe.build(recipe.sampler(rng), 12, "chain", recipe.options("chain"))
            yield request | {"layouts": dict.fromkeys(entries(request, *_COLUMNS), "column-major")}
        request = _with_options(recipe, rng)
        if k % 3 == 2:
            given = entries(request, "lower", "upper", "lam")
            whole = {key: float(round(value)) for key, value in given.items() if isinstance(value, float)}
            yield request | whole | {"scalars": "int"}
        else:
            yield request | {"scalars": "numpy"}


def container_cases(recipe: Recipe, rng: Random, layouts: Sequence[str]) -> Iterator[Request]:
    """Without end, each of those layouts in turn: first for all columns, and then often for only one."""
    recipe = _plain(recipe)
    for k, layout in enumerate(cycle(layouts)):
        request = _with_options(recipe, rng)
        columns = [
            key for key in entries(request, *_COLUMNS) if key != "y" or "in-place" not in recipe.features
        ]
        chosen = columns if k < 2 * len(layouts) or rng.random() < 0.4 else rng.sample(columns, bool(columns))
        yield request | {"layouts": dict.fromkeys(chosen, layout)} if chosen else request


def masked_entry_case(recipe: Recipe, rng: Random) -> Request:
    """The worker adds the masked point, so the request is the problem that remains without it."""
    options = [name for name in recipe.options("chain") if name in ("x", "weights") and rng.random() < 0.65]
    request = recipe.build(replace(recipe, ordinary=True).sampler(rng), rng.randint(3, 8), "chain", options)
    return request | {"layouts": {"y": "masked-entry"}}


def _plain(recipe: Recipe) -> Recipe:
    return replace(recipe, ordinary=True).without("repeated", "zero-weights", "point-bounds", "min-slope")


def _with_options(recipe: Recipe, rng: Random) -> Request:
    structure = rng.choice(recipe.structures)
    options = [name for name in recipe.options(structure) if rng.random() < 0.65]
    return recipe.build(recipe.sampler(rng), rng.randint(4, 10), structure, options)


def _typed(recipe: Recipe, rng: Random, kind: str, near_limits: bool) -> Request:
    """Whole numbers, with y of this dtype. Near its limits a sum, a product or a negation overflows it."""
    request = _with_options(recipe.without("predict", "bounds"), rng)
    n, domain = len(request["y"]), recipe.features.domain(recipe.family)
    others: Sequence[str] = (
        ("int64", "float32", recipe.dtype) if not near_limits else (kind, kind, "int64", recipe.dtype)
    )
    others = (recipe.dtype,) if "in-place" in recipe.features else others
    dtypes = {key: kind if key == "y" else rng.choice(others) for key in entries(request, *_COLUMNS)}
    columns = {}
    for key, dtype in dtypes.items():
        least, greatest = 0, 1 if dtype == "bool" else 6
        if near_limits and "int" in dtype:
            # Past what its format counts, a subject may rightly round as it converts to floats.
            own = FORMATS[recipe.dtype]
            limit = 2**64 if recipe.dtype == "float64" else min(own.max_count, int(own.core_range[1]))
            least, greatest = max(np.iinfo(dtype).min, -limit), min(np.iinfo(dtype).max, limit)
        if key == "weights" or (key == "y" and domain != "real"):
            least = int(key == "weights")
        if key == "y" and domain in ("unit", "binary"):
            greatest = 1
        step = 2 ** max(greatest.bit_length() - 24, 0)
        lowest = least if rng.random() < 0.6 else max(least, greatest // 2)
        draws = [rng.choice((least, greatest, *[rng.randint(lowest, greatest)] * 6)) for _ in range(n)]
        columns[key] = [float(draw // step * step or draw) for draw in draws]
    # The parameters are drawn again, as they follow the scale of the data.
    request = recipe.completed(recipe.sampler(rng), request | columns, entries(request, "smooth"))
    return request | {"dtypes": dtypes}
