"""The worker, which serves a Python function or estimator over the protocol.

This folder runs in the subject's environment. It needs Python 3.8, uses NumPy if that is there, and imports
isotruth only for a parameter `problem` or `order`. Start with server.py, then answers.py. It also serves
functions in C, R and JavaScript: see foreign.py.
"""
