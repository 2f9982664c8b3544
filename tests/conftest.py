"""Hypothesis is seeded by default. ISOTRUTH_PROFILE=long draws twenty times as many examples, afresh."""

import os

from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=1200, derandomize=False, print_blob=True
)
settings.load_profile(os.environ.get("ISOTRUTH_PROFILE", "quick"))

# Hypothesis mixes in constants from whichever of our modules are loaded, so the examples of a seeded test
# would depend on the tests that ran before it. It has no public setting for that.
if settings().derandomize and hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants
