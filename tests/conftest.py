"""Seeded Hypothesis profiles. ISOTRUTH_PROFILE=long runs twenty times as many examples."""

import os

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=1200)
settings.load_profile(os.environ.get("ISOTRUTH_PROFILE", "quick"))
