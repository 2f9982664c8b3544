"""Fits on a chain, correctly rounded.

For least squares start with rounded_pava.py, which has the error argument; chunks.py and stack.py pool for
it, and parts.py shares it among threads. vectorised.py and violators.py give the same fit in NumPy, until
compiling pays. For other losses start with piecewise.py.
"""
