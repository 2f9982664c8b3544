"""The `isotruth` command, reading tables, and plots."""

from .app import main

__all__ = ["main"]
