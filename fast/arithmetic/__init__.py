"""How kernels are compiled, and the arithmetic that they use where floats are too narrow.

Start with jit.py, which compiler.py and fingerprint.py serve. Then, by growing precision: compensated.py,
double_double.py, expansions.py, bigint.py. array_sums.py does the work of compensated.py in NumPy.
"""
