"""Grading one answer against an error bound. docs/tolerances.md derives every bound.

Start with bound.py, which says what a bound is, and grades.py, which turns any bound into a verdict. Theorems
in proofs/verdicts.py are about chain.py. The other files hold what the bounds of several families share.
The bounds themselves are in ../families.
"""
