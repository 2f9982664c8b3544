"""The solvers in floats: the interface of `reference`, and often another algorithm.

Start with interface.py. docs/accuracy.md has each solver's method, its twin in `reference`, and its bound.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .bands import band
    from .batch import isotonic_batch
    from .calibration import decompose, venn_abers
    from .convexity.convex_regression import convex, greatest_convex_minorant, least_concave_majorant
    from .convexity.iterative_minorant import icm
    from .duality import dual_objective, duality_gap
    from .fit import Fit
    from .interface import isotonic, solve, unimodal
    from .operations import soft_rank, soft_sort, sorted_l1_prox
    from .paths.nearly import Path, nearly_convex, nearly_convex_path, nearly_isotonic, nearly_isotonic_path

__all__ = [
    "Fit",
    "Path",
    "band",
    "convex",
    "decompose",
    "dual_objective",
    "duality_gap",
    "greatest_convex_minorant",
    "icm",
    "isotonic",
    "isotonic_batch",
    "least_concave_majorant",
    "nearly_convex",
    "nearly_convex_path",
    "nearly_isotonic",
    "nearly_isotonic_path",
    "soft_rank",
    "soft_sort",
    "solve",
    "sorted_l1_prox",
    "unimodal",
    "venn_abers",
]

_EXPORTS = {
    "bands": ("band",),
    "batch": ("isotonic_batch",),
    "calibration": ("decompose", "venn_abers"),
    "convexity.convex_regression": ("convex", "greatest_convex_minorant", "least_concave_majorant"),
    "duality": ("dual_objective", "duality_gap"),
    "fit": ("Fit",),
    "interface": ("isotonic", "solve", "unimodal"),
    "convexity.iterative_minorant": ("icm",),
    "operations": ("soft_rank", "soft_sort", "sorted_l1_prox"),
    "paths.nearly": (
        "Path",
        "nearly_convex",
        "nearly_convex_path",
        "nearly_isotonic",
        "nearly_isotonic_path",
    ),
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        for module, names in _EXPORTS.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f".{module}", __name__), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
