"""Exact solvers that assert their invariants and certify every answer."""

from .certificate import Certificate, CertificateError, EnclosureCertificate, load_certificate
from .convex_regression import convex, greatest_convex_minorant, least_concave_majorant
from .enclosure import Enclosure
from .fit import Fit, Step
from .interface import isotonic, solve, steps, unimodal
from .invariants import InvariantError
from .iterative_minorant import icm
from .nearly import Path, nearly_convex, nearly_convex_path, nearly_isotonic, nearly_isotonic_path

__all__ = [
    "Certificate",
    "CertificateError",
    "Enclosure",
    "EnclosureCertificate",
    "Fit",
    "InvariantError",
    "Path",
    "Step",
    "convex",
    "greatest_convex_minorant",
    "icm",
    "isotonic",
    "least_concave_majorant",
    "load_certificate",
    "nearly_convex",
    "nearly_convex_path",
    "nearly_isotonic",
    "nearly_isotonic_path",
    "solve",
    "steps",
    "unimodal",
]
