"""What the oracle knows of each kind of problem: how to draw a case of it, and how to bound an answer.

A *family* is a shape with a loss, or an operation. A file here with a `SPEC` serves some shapes or losses, or
one option that goes with many: start with registry.py, which finds them, and then separable.py. A file with
an `OPERATION` holds one operation: start with ../operations.py, and then soft_rank.py.
"""
