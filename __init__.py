"""Ground truth for isotonic regression.

`problem` says what is asked, `reference` answers exactly, `fast` answers in floats, `oracle` judges
other implementations and `proofs` checks the theorems. Each loads only when it is imported.
"""

__version__ = "0.2.0"
