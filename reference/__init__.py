"""Exact solvers that assert their invariants and certify every answer."""

from .certificate import Certificate, CertificateError, EnclosureCertificate, load_certificate
from .enclosure import Enclosure
from .fit import Fit, Step
from .interface import isotonic, solve, steps, unimodal
from .invariants import InvariantError

__all__ = [
    "Certificate",
    "CertificateError",
    "Enclosure",
    "EnclosureCertificate",
    "Fit",
    "InvariantError",
    "Step",
    "isotonic",
    "load_certificate",
    "solve",
    "steps",
    "unimodal",
]
