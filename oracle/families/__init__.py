"""What the oracle knows of each kind of problem: how to draw a case of it, and how to bound an answer.

A *family* is a shape with a loss. Each file here serves some families, or one option or operation that goes
with many, and says so in its `SPEC`. Start with registry.py, which finds them, and then separable.py.
"""
