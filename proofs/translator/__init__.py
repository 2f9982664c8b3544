"""Translate the shipped Python into Gallina, the language of Coq. docs/proofs/translator.md has the subset.

The promise: whenever the Python returns without an exception, the Gallina has the same value. Anything
that cannot be translated with that promise is refused. coq/Python.v gives the built-ins their meaning.

Read shipped.py (what is translated), kinds.py, objects.py, expressions.py, statements.py and then program.py.
"""

from .program import translated
from .shipped import MODULES

__all__ = ["MODULES", "translated"]
