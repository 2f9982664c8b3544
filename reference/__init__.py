"""Exact solvers that assert their invariants, and check a certificate of optimality before they answer.

Two losses give fits with no certificate: `Differentiable`, whether by `icm` or the active set method, and
`Custom` without a derivative.

Start with `isotonic`, in interface.py. methods.py says which solver serves what, kkt/ holds the checker,
and each other folder holds one kind of solver.
"""

from .bands import band
from .batch import isotonic_batch
from .calibration import decompose, venn_abers
from .convexity.convex_regression import convex, greatest_convex_minorant, least_concave_majorant
from .convexity.iterative_minorant import icm
from .duality import dual_objective, duality_gap
from .enclosure import Enclosure
from .fit import Fit, Step
from .interface import isotonic, solve, steps, unimodal
from .kkt.certificate import Certificate, CertificateError, EnclosureCertificate
from .kkt.invariants import InvariantError
from .kkt.path_certificate import PathCertificate
from .loading import load_certificate
from .operations import soft_rank, soft_sort, sorted_l1_prox
from .paths.nearly import Path, nearly_convex, nearly_convex_path, nearly_isotonic, nearly_isotonic_path

__all__ = [
    "Certificate",
    "CertificateError",
    "Enclosure",
    "EnclosureCertificate",
    "Fit",
    "InvariantError",
    "Path",
    "PathCertificate",
    "Step",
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
    "load_certificate",
    "nearly_convex",
    "nearly_convex_path",
    "nearly_isotonic",
    "nearly_isotonic_path",
    "soft_rank",
    "soft_sort",
    "solve",
    "sorted_l1_prox",
    "steps",
    "unimodal",
    "venn_abers",
]


def __dir__() -> list[str]:
    return __all__
